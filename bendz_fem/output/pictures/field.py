"""The picture of a solved cross-section: its permittivity, equipotentials, field lines, field strength and cells."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from bendz_fem.base.arrays import Points
from bendz_fem.geometry.shapes import place
from bendz_fem.geometry.vectors import xy
from bendz_fem.model.layout import WALL
from bendz_fem.model.samples import FieldMap
from bendz_fem.model.section import Section
from bendz_fem.output.figures import Picture
from bendz_fem.output.pictures.frames import LINE_LAYER, MARK_LAYER, LineStyle, add_legend, draw_frame
from bendz_fem.output.pictures.framing import Zoom, field_window
from bendz_fem.output.pictures.materials import Palette, legend_entries, materials_of
from bendz_fem.output.pictures.shading import (
    CELL_COLOURS,
    EQUIPOTENTIAL_COLOUR,
    FIELD_LINE_COLOUR,
    Shading,
    equipotential_volts,
    logarithmic_ticks,
    permittivity_shading,
    strength_shading,
)
from bendz_fem.output.pictures.window import WIDE_ASPECT, Window, new_panels

_SINGULAR_STYLE: LineStyle = {"ls": "", "marker": "o", "ms": 9, "mfc": "none", "mec": "#ff1f4b", "mew": 1.6}

_MOST_VECTOR_CELLS = 5000  # More are drawn as pixels, to keep SVG and PDF files small.
_SHORT_BAR_ASPECT = 0.25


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
            shading = permittivity_shading(samples, window)
            _shade(axes, grid, shading, window)
            entries += _named_materials(section, shading)
            if cells is None:
                entries += _draw_lines(axes, grid, field_map)
        else:
            _shade(axes, grid, strength_shading(field_map, window), window)
        if cells is not None:
            _draw_cells(axes, cells, CELL_COLOURS[quantity])
        names = axes is panels[0] and cells is None
        draw_frame(axes, section, window, layout, names=names, voltages=field_map.voltages)
    entries += _mark_singular_point(panels, field_map, window)
    has_walls = any(edge.label == WALL for edge in layout.edges)
    add_legend(figure, section, entries, walls=has_walls, voltages=field_map.voltages)
    return figure


def _named_materials(section: Section, shading: Shading) -> list[Patch]:
    """Return the legend's entries for the materials that have names, or values that the shading does not show.

    One that varies has the scale's middle colour.
    """
    named = Palette(
        material
        for material in materials_of(section)
        if material.name or not material.is_isotropic or material.mu_r != 1
    ).materials
    levels = [0.5 if callable(material.eps_r) else float(shading.norm(material.eps_r)) for material in named]
    return legend_entries(named, [shading.colours(level) for level in levels])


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
    volts = equipotential_volts(field_map.voltages)
    potential = field_map.samples.potential[0]
    axes.tricontour(grid, potential, volts, colors=EQUIPOTENTIAL_COLOUR, linewidths=0.7, linestyles="solid")
    field_lines = [xy(line) for line in field_map.field_lines]
    axes.add_collection(LineCollection(field_lines, color=FIELD_LINE_COLOUR, lw=0.7, zorder=LINE_LAYER))
    return [
        Line2D([], [], color=EQUIPOTENTIAL_COLOUR, label="0.1 V steps"),
        Line2D([], [], color=FIELD_LINE_COLOUR, label="field lines"),
    ]


def _shade(axes: Axes, grid: Triangulation, shading: Shading, window: Window) -> None:
    shaded = axes.tripcolor(
        grid, shading.values, shading="gouraud", cmap=shading.colours, norm=shading.norm, rasterized=True
    )
    if not shading.has_bar:
        axes.set_title(shading.label, fontsize=10)
        return
    # Left, bottom, width and height, as fractions of the panel. A wide panel needs less of its width.
    bounds = (1.03, 0, 0.04, 1) if window.aspect > WIDE_ASPECT else (1.02, 0, 0.02, 1)
    bar = axes.figure.colorbar(shaded, cax=axes.inset_axes(bounds), label=shading.label)
    if isinstance(shading.norm, LogNorm):
        bar.locator = logarithmic_ticks(shading.norm, is_short=window.aspect <= _SHORT_BAR_ASPECT)
        bar.formatter = ticker.FormatStrFormatter("%g")
        bar.minorticks_off()


def _draw_cells(axes: Axes, outlines: Points, colour: str) -> None:
    """Draw `outlines`, which runs over cell and point."""
    as_pixels = len(outlines) > _MOST_VECTOR_CELLS
    lines = LineCollection(list(xy(outlines)), color=colour, lw=0.35, zorder=LINE_LAYER, rasterized=as_pixels)
    axes.add_collection(lines)
