"""The picture of a solved cross-section: its permittivity, equipotentials, field lines, field strength and cells."""

from __future__ import annotations

import math

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.geometry.shapes import place
from bendz_fem.geometry.vectors import cross, xy
from bendz_fem.model.layout import WALL
from bendz_fem.model.samples import FieldMap, Samples
from bendz_fem.model.section import Section
from bendz_fem.output.figures import Picture
from bendz_fem.output.pictures.frames import LINE_LAYER, MARK_LAYER, LineStyle, add_legend, draw_frame
from bendz_fem.output.pictures.framing import Zoom, field_window
from bendz_fem.output.pictures.materials import Palette, legend_entries, materials_of
from bendz_fem.output.pictures.window import WIDE_ASPECT, Window, new_panels

_FIELD_LINE_COLOUR = "#c0392b"
_EQUIPOTENTIAL_COLOUR = "#16324f"
_SINGULAR_STYLE: LineStyle = {"ls": "", "marker": "o", "ms": 9, "mfc": "none", "mec": "#ff1f4b", "mew": 1.6}
_CELL_COLOURS = {"permittivity": "#33404d", "field": "white"}  # Each stands out against that panel's shading.
_PERMITTIVITY_COLOURS = LinearSegmentedColormap.from_list("eps_r", ["#ffffff", "#d3e9e2", "#8cc7cf", "#5b9bd0"])

_MOST_VECTOR_CELLS = 5000  # More are drawn as pixels, to keep SVG and PDF files small.
_LOGARITHMIC_RATIO = 6  # A scale whose top is more than this times its bottom is logarithmic.
_FEW_DECADES = 2.1  # A logarithmic bar that spans fewer has room for three ticks in each, unless it is short.
_SHORT_BAR_ASPECT = 0.25

_UNIFORM_EPS_R = 1e-9  # The relative variation that is taken for round-off.
_EPS_R_OVER_MEDIAN = 1e4  # The top of the scale at most, since the grading is unbounded at the axis.

_VISIBLE_CELL = 3e-4  # The least side, over the window's diagonal, of a triangle that helps to set the field's scale.
_VISIBLE_WIDTH = 1e-5  # Its least width, likewise.
_WEAKEST_PERCENTILE = 2  # The scale starts here, so that the zeros in concave corners do not stretch it.
_FIELD_RANGE = 300  # The largest ratio of its top to its bottom.
_UNIFORM_FIELD = 1.01  # Below this ratio the field is drawn in one colour, on a scale from zero.
_UNIFORM_HEADROOM = 1.3  # The top of that scale, over the field.
_LEAST_FIELD = 1e-300  # A logarithmic scale would leave zeros blank.


def field_figure(title: str, field_map: FieldMap, show: str, zoom: Zoom) -> Picture:
    """Draw the permittivity with equipotentials and field lines, the field's strength, or both.

    If the map holds the cells' outlines, these are drawn in place of the lines and the conductors' names.
    """
    layout = field_map.layout
    section = layout.section
    samples = field_map.samples
    cells = field_map.cell_outlines
    window = field_window(field_map, zoom)
    grid = Triangulation(samples.points.real, samples.points.imag, samples.triangles)

    quantities = ["permittivity", "field"] if show == "both" else [show]
    figure, panels = new_panels(title, window, len(quantities))
    entries: list[Artist] = []
    for axes, quantity in zip(panels, quantities, strict=True):
        if quantity == "permittivity":
            norm = _shade_permittivity(axes, grid, samples, window)
            entries += _named_materials(section, norm)
            if cells is None:
                entries += _draw_lines(axes, grid, field_map)
        else:
            _shade_strength(axes, grid, np.abs(samples.field[0]) / section.metres, window, field_map.voltages)
        if cells is not None:
            _draw_cells(axes, cells, _CELL_COLOURS[quantity])
        names = axes is panels[0] and cells is None
        draw_frame(axes, section, window, layout, names=names, voltages=field_map.voltages)
    entries += _mark_singular_point(panels, field_map, window)
    has_walls = any(edge.label == WALL for edge in layout.edges)
    add_legend(figure, section, entries, walls=has_walls, voltages=field_map.voltages)
    return figure


def _in_view(grid: Triangulation, window: Window) -> Indices:
    """Return the triangles that reach into a window; or all of them, if it shows only metal."""
    x = grid.x[grid.triangles]
    y = grid.y[grid.triangles]
    in_width = (x.max(axis=1) >= window.low.real) & (x.min(axis=1) <= window.high.real)
    in_height = (y.max(axis=1) >= window.low.imag) & (y.min(axis=1) <= window.high.imag)
    triangles: Indices = grid.triangles[in_width & in_height]
    return triangles if len(triangles) else grid.triangles


def _shade_permittivity(axes: Axes, grid: Triangulation, samples: Samples, window: Window) -> Normalize:
    """Shade by permittivity, and return the scale."""
    in_window = samples.eps_r[_in_view(grid, window)]
    low = float(in_window.min())
    high = float(min(in_window.max(), _EPS_R_OVER_MEDIAN * np.median(in_window)))
    is_uniform = high < low * (1 + _UNIFORM_EPS_R)
    # On the scale for a uniform filling, vacuum is white and any other dielectric is a pale tint.
    norm = Normalize(min(1, low), 2 * high + 1) if is_uniform else _norm(low, high)
    shading = axes.tripcolor(
        grid, samples.eps_r, shading="gouraud", cmap=_PERMITTIVITY_COLOURS, norm=norm, rasterized=True
    )
    if is_uniform:
        axes.set_title(f"ε_r = {low:g}", fontsize=10)
    else:
        _add_colour_bar(axes, shading, "ε_r", window)
    return norm


def _named_materials(section: Section, norm: Normalize) -> list[Patch]:
    """Return the legend's entries for the materials that have names, or values that the shading does not show.

    One that varies has the scale's middle colour.
    """
    named = Palette(
        material
        for material in materials_of(section)
        if material.name or not material.is_isotropic or material.mu_r != 1
    ).materials
    levels = [0.5 if callable(material.eps_r) else float(norm(material.eps_r)) for material in named]
    return legend_entries(named, [_PERMITTIVITY_COLOURS(level) for level in levels])


def _mark_singular_point(panels: list[Axes], field_map: FieldMap, window: Window) -> list[Line2D]:
    """Ring the point at which the field is unbounded, if that is in view, and return its entry for the legend."""
    at = field_map.singular_point
    if at is None or not window.contains(np.array([at])).all():
        return []
    label = f"field unbounded at {place(at)}"
    rings = [axes.plot(at.real, at.imag, **_SINGULAR_STYLE, zorder=MARK_LAYER, label=label) for axes in panels]
    return rings[0]


def _draw_lines(axes: Axes, grid: Triangulation, field_map: FieldMap) -> list[Line2D]:
    """Draw the equipotentials and the field lines, and return their entries for the legend."""
    steps = np.arange(1, 10) / 10  # A level at a conductor's own voltage would trace the round-off along its surface.
    volts = np.append(-steps[::-1], steps) if field_map.voltages.min() < 0 else steps
    potential = field_map.samples.potential[0]
    axes.tricontour(grid, potential, volts, colors=_EQUIPOTENTIAL_COLOUR, linewidths=0.7, linestyles="solid")
    field_lines = [xy(line) for line in field_map.field_lines]
    axes.add_collection(LineCollection(field_lines, color=_FIELD_LINE_COLOUR, lw=0.7, zorder=LINE_LAYER))
    return [
        Line2D([], [], color=_EQUIPOTENTIAL_COLOUR, label="0.1 V steps"),
        Line2D([], [], color=_FIELD_LINE_COLOUR, label="field lines"),
    ]


def _shade_strength(axes: Axes, grid: Triangulation, strength: Reals, window: Window, voltages: Reals) -> None:
    """Shade by `strength`, which is |E| in V/m at each point of the grid."""
    norm = _strength_norm(grid, strength, window)
    positive = strength.clip(_LEAST_FIELD)
    shading = axes.tripcolor(grid, positive, shading="gouraud", cmap="viridis", norm=norm, rasterized=True)
    drive = "±1 V" if voltages.min() < 0 else "1 V"
    _add_colour_bar(axes, shading, f"|E| at {drive}, V/m", window)


def _strength_norm(grid: Triangulation, strength: Reals, window: Window) -> Normalize:
    """Scale by the field in triangles that are large enough to see, since a sharp corner's is unbounded."""
    triangles = _in_view(grid, window)
    vertices = (grid.x + 1j * grid.y)[triangles]
    visible = triangles[_are_visible(vertices, window)]
    values = strength[visible] if len(visible) else strength[triangles]
    high = max(float(values.max()), _LEAST_FIELD)
    low = max(float(np.percentile(values, _WEAKEST_PERCENTILE)), high / _FIELD_RANGE)
    if high < _UNIFORM_FIELD * low:
        return Normalize(0, _UNIFORM_HEADROOM * high)
    return _norm(low, high)


def _are_visible(vertices: Points, window: Window) -> Mask:
    """Tell which triangles have the length and the width to be seen. Those in a cusp have only the length."""
    sides = vertices - np.roll(vertices, 1, axis=1)
    longest = np.abs(sides).max(axis=1)
    doubled_areas = np.abs(cross(sides[:, 0], sides[:, 1]))
    are_long = np.abs(sides[:, 1]) > _VISIBLE_CELL * window.diagonal
    are_wide = doubled_areas > _VISIBLE_WIDTH * window.diagonal * longest
    are_visible: Mask = are_long & are_wide
    return are_visible


def _norm(low: float, high: float) -> Normalize:
    return LogNorm(low, high) if high > _LOGARITHMIC_RATIO * low else Normalize(low, high)


def _add_colour_bar(axes: Axes, shading: Collection, label: str, window: Window) -> None:
    # Left, bottom, width and height, as fractions of the panel. A wide panel needs less of its width.
    bounds = (1.03, 0, 0.04, 1) if window.aspect > WIDE_ASPECT else (1.02, 0, 0.02, 1)
    bar = axes.figure.colorbar(shading, cax=axes.inset_axes(bounds), label=label)
    norm = shading.norm
    if isinstance(norm, LogNorm):
        assert norm.vmin is not None and norm.vmax is not None
        decades = math.log10(norm.vmax / norm.vmin)
        has_room = decades < _FEW_DECADES and window.aspect > _SHORT_BAR_ASPECT
        bar.locator = ticker.LogLocator(subs=(1, 2, 5) if has_room else (1, 3))
        bar.formatter = ticker.FormatStrFormatter("%g")
        bar.minorticks_off()


def _draw_cells(axes: Axes, outlines: Points, colour: str) -> None:
    """Draw `outlines`, which runs over cell and point."""
    as_pixels = len(outlines) > _MOST_VECTOR_CELLS
    lines = LineCollection(list(xy(outlines)), color=colour, lw=0.35, zorder=LINE_LAYER, rasterized=as_pixels)
    axes.add_collection(lines)
