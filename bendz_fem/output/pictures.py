"""Cross-sections, drawn to scale."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, colors, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation
from shapely.plotting import patch_from_polygon

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.curves import box_of, xy
from bendz_fem.geometry.shapes import polyline
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import INTERFACE, WALL, Layout
from bendz_fem.model.samples import FieldMap
from bendz_fem.model.section import WALLS, Section
from bendz_fem.output.figures import Picture, literal, new_figure

type Box = tuple[complex, complex]

_METAL = {"signal": "#d9822b", "ground": "#3d434b", "floating": "#9a7fb8"}
_FIELD_LINE, _EQUIPOTENTIAL, _WALL = "#c0392b", "#16324f", "#1e8e5a"
_PERMITTIVITY = colors.LinearSegmentedColormap.from_list("eps_r", ["#ffffff", "#d3e9e2", "#8cc7cf", "#5b9bd0"])


def view_of(section: Section, layout: Layout | None = None) -> Box:
    """Return the window to draw: the domain, or in open space the conductors and their surroundings."""
    if section.domain.shape:
        boxes = [section.domain.shape.box, *(c.shape.box for c in section.conductors if c.shape and layout is None)]
        low, high = box_of(boxes)
        margin = 0.03 * abs(high - low)
    elif section.is_open:
        low, high = box_of([c.shape.box for c in section.conductors if c.shape])
        low = complex(low.real, 0) if section.space == "half-space" else low
        margin = 0.6 * abs(high - low)
    else:
        assert layout is not None
        low, high = box_of([c + layout.origin for edge in layout.edges for c in edge.curve.box])
        margin = 0.03 * abs(high - low)
    low, high = low - margin * (1 + 1j), high + margin * (1 + 1j)
    if section.space == "half-space":
        low = complex(low.real, -0.06 * high.imag)
    if section.bend and low.real < 0.4 * (high - low).real:
        low = complex(min(-0.03 * high.real, 0 if section.is_open else low.real), low.imag)
    return low, high


def panels(title: str, view: Box, count: int, columns: int | None = None) -> tuple[Picture, list[Axes]]:
    """Return a figure with panels of the view's shape: side by side, or stacked if it is wide."""
    aspect = min(max((view[1] - view[0]).imag / (view[1] - view[0]).real, 0.1), 2.0)
    columns = 1 if aspect < 0.5 else min(count, columns or 2)
    rows, width = math.ceil(count / columns), (8.0 if aspect < 0.5 else (5.2, 4.2, 3.1)[columns - 1] / max(aspect, 1))
    figure = new_figure(title, max(columns * (width + 1.5), 6), rows * (width * aspect + 0.9) + 0.9)
    figure.get_layout_engine().set(wspace=0.06)  # type: ignore[union-attr, call-arg]
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def frame(axes: Axes, section: Section, view: Box, layout: Layout | None, *, names: bool = True) -> None:
    """Draw the metal, the interfaces, the walls and the bend's axis, and set the scale."""
    low, high = view
    for edge in layout.edges if layout else ():
        if edge.label >= WALL:
            x = xy(polyline((edge.curve,)) + layout.origin)  # type: ignore[union-attr]
            style: dict[str, Any] = {"color": "#7a8691", "lw": 0.5}
            if edge.label != INTERFACE:
                style = (
                    {"color": _METAL[section.conductors[edge.label].role], "lw": 2}
                    if edge.label >= 0
                    else _wall_style()
                )
            axes.plot(*x.T, **style, zorder=4 if edge.label != INTERFACE else 2, solid_capstyle="round")
    if section.space == "half-space":
        axes.axhspan(low.imag, 0, color=_METAL["ground"], lw=0, zorder=4)
    for number, conductor in enumerate(c for c in section.conductors if c.shape):
        assert conductor.shape is not None
        outline, colour = conductor.shape.polygon(), _METAL[conductor.role]
        if layout and section.domain.shape:
            outline = outline.intersection(section.domain.shape.polygon().buffer(1e-6 * layout.size))
        if conductor.shape.kind == "strip":
            axes.plot(*xy(polyline(conductor.shape.contours[0])).T, color=colour, lw=2.2, zorder=5)
        elif outline.area:
            axes.add_patch(
                patch_from_polygon(outline, fc=colour, ec=colour, lw=0.8, alpha=1 if layout else 0.8, zorder=5)
            )
        if names and len(section.conductors) <= 9 and not outline.is_empty:
            left, _, right, top = outline.bounds
            axes.annotate(
                literal(conductor.name, 16),
                ((left + right) / 2, top),
                (0, 5 + 11 * (number % 2) * (right - left < 0.08 * (high - low).real)),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                zorder=7,
                bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1},
            )
    if section.bend and low.real <= 0:
        axes.axvline(0, color="black", ls="-.", lw=1, zorder=6)
        axes.annotate(
            "axis",
            (0, 0.98),
            (3, 0),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            va="top",
            fontsize=8,
            rotation=90,
        )
    across = "ψ" if section.bend else "x"
    beyond = "   (the axis is to the left, at ψ = 0)" if section.bend and low.real > 0 and names else ""
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    axes.set(xlabel=f"{across}, {section.units}{beyond}", ylabel=f"{'z' if section.bend else 'y'}, {section.units}")


def _wall_style() -> dict[str, Any]:
    return {"color": _WALL, "lw": 1.6, "ls": (0, (2, 1.5))}


def _legend(figure: Picture, section: Section, extra: list[Any], walls: bool) -> None:
    roles = dict.fromkeys(c.role for c in section.conductors)
    handles = [*extra, *(Patch(color=_METAL[role], label=role) for role in roles)]
    handles += [Line2D([], [], label="magnetic wall", **_wall_style())] * walls
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 5), frameon=False, fontsize=9)


def geometry_figure(title: str, section: Section) -> Picture:
    """Draw the shapes as the case gives them, whether or not they fit together."""
    layout = lay_out(section) if section.mesh else None
    view = view_of(section, layout)
    figure, (axes,) = panels(title, view, 1)
    handles: list[Patch] = []
    for number, region in enumerate((section.domain, *section.dielectrics)):
        if region.shape is None:
            continue
        outline, eps_r = region.shape.polygon(), region.material.eps_r
        colour = colormaps["Pastel2"](number % 8) if eps_r != 1 else "white"
        axes.add_patch(patch_from_polygon(outline, fc=colour, ec="#7a8691", lw=0.6))
        for psi in region.edges[1:-1]:
            line = shapely.LineString([(psi, outline.bounds[1]), (psi, outline.bounds[3])]).intersection(outline)
            axes.add_collection(
                LineCollection([p.coords for p in shapely.get_parts(line) if p.length], color="#7a8691", lw=0.5)
            )
        if eps_r != 1 and len(handles) < 8:
            text = (
                f"{len(region.edges) - 1} layers"
                if region.edges
                else f"ε_r = {eps_r}"
                if callable(eps_r)
                else f"ε_r = {eps_r:g}"
            )
            handles.append(Patch(fc=colour, ec="#7a8691", label=literal(text, 30)))
    for rank, contour in enumerate(section.domain.shape.all_contours() if section.domain.shape else ()):
        for side, curve in enumerate(contour):
            is_wall = section.magnetic and rank == 0 and WALLS[side] in section.magnetic
            axes.plot(*xy(polyline((curve,))).T, **(_wall_style() if is_wall else {"color": _METAL["ground"], "lw": 2}))
    frame(axes, section, view, layout)
    _legend(figure, section, list({h.get_label(): h for h in handles}.values()), bool(section.magnetic))
    return figure


def _colour_bar(axes: Axes, shading: Any, label: str, view: Box) -> Any:
    aspect = (view[1] - view[0]).imag / (view[1] - view[0]).real
    place = [1.03, 0, 0.04, 1] if aspect > 0.5 else [1.02, 0, 0.02, 1]
    bar = axes.figure.colorbar(shading, cax=axes.inset_axes(tuple(place)), label=label)  # type: ignore[arg-type]
    if isinstance(shading.norm, colors.LogNorm):
        decades = math.log10(shading.norm.vmax / shading.norm.vmin)  # type: ignore[operator]
        bar.locator = ticker.LogLocator(subs=(1, 2, 5) if decades < 2.1 and aspect > 0.25 else (1, 3))
        bar.formatter = ticker.FormatStrFormatter("%g")
        bar.minorticks_off()
    return bar


def _norm(low: float, high: float) -> colors.Normalize:
    return colors.LogNorm(low, high) if high > 6 * low else colors.Normalize(low, high)


def field_figure(title: str, field_map: FieldMap, show: str) -> Picture:
    """Draw the permittivity with equipotentials and field lines, the field's strength, or both."""
    layout = field_map.layout
    section = layout.section
    mesh = field_map.cell_outlines is not None
    view = view_of(section, layout)
    found = field_map.samples
    x = found.points
    grid = Triangulation(x.real, x.imag, found.triangles)
    seen = (x.real >= view[0].real) & (x.real <= view[1].real) & (x.imag >= view[0].imag) & (x.imag <= view[1].imag)
    kinds = ["permittivity", "field"] if show == "both" else [show]
    figure, all_axes = panels(title, view, len(kinds))
    handles = []
    for axes, kind in zip(all_axes, kinds, strict=True):
        if kind == "permittivity":
            low, high = found.eps_r[seen].min(), min(found.eps_r[seen].max(), 1e4 * np.median(found.eps_r[seen]))
            uniform = high < low * (1 + 1e-9)
            norm = colors.Normalize(min(1, low), 2 * high + 1) if uniform else _norm(low, high)
            shading = axes.tripcolor(
                grid, found.eps_r, shading="gouraud", cmap=_PERMITTIVITY, norm=norm, rasterized=True
            )
            if uniform:
                axes.set_title(f"ε_r = {low:g}", fontsize=10)
            else:
                _colour_bar(axes, shading, "ε_r", view)
            if not mesh:
                axes.tricontour(grid, found.potential[0], np.arange(1, 10) / 10, colors=_EQUIPOTENTIAL, linewidths=0.7)
                lines = [xy(line) for line in field_map.field_lines]
                axes.add_collection(LineCollection(lines, color=_FIELD_LINE, lw=0.7, zorder=3))
                handles += [
                    Line2D([], [], color=_EQUIPOTENTIAL, label="0.1 V steps"),
                    Line2D([], [], color=_FIELD_LINE, label="field lines"),
                ]
        else:
            strength = np.abs(found.field[0]) / section.metres
            shading = axes.tripcolor(
                grid,
                strength.clip(1e-300),
                shading="gouraud",
                cmap="viridis",
                norm=_strength_norm(grid, strength, view),
                rasterized=True,
            )
            _colour_bar(axes, shading, "|E| at 1 V, V/m", view)
        if (outlines := field_map.cell_outlines) is not None:
            colour = "#33404d" if kind == "permittivity" else "white"
            axes.add_collection(
                LineCollection(list(xy(outlines)), color=colour, lw=0.35, zorder=3, rasterized=len(outlines) > 5000)
            )
        frame(axes, section, view, layout, names=axes is all_axes[0] and not mesh)
    _legend(figure, section, handles, any(edge.label == WALL for edge in layout.edges))
    return figure


def _strength_norm(grid: Triangulation, strength: Array, view: Box) -> colors.Normalize:
    """Scale by the field in cells that are large enough to see, since a sharp corner's is unbounded."""
    x = (grid.x + 1j * grid.y)[grid.triangles]
    visible = grid.triangles[np.abs(x[:, 0] - x[:, 1]) > 3e-4 * abs(view[1] - view[0])]
    values = strength[visible] if len(visible) else strength
    high = float(values.max())
    low = max(float(np.percentile(values, 2)), high / 300)
    return colors.Normalize(0, 1.3 * high) if high < 1.01 * low else _norm(low, high)
