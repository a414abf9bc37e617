"""What every picture of a cross-section has: metal, interfaces, walls, the bend's axis, scales and a legend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from bendz_fem.geometry.shapes import polyline
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, WALL, Layout
from bendz_fem.model.section import Section
from bendz_fem.output.figures import Picture, literal
from bendz_fem.output.pictures.window import Window

type LineStyle = dict[str, Any]  # Keywords of Matplotlib's `Line2D`.

INTERFACE_COLOUR = "#7a8691"
WALL_STYLE: LineStyle = {"color": "#1e8e5a", "lw": 1.6, "ls": (0, (2, 1.5))}
_METAL_COLOURS = {"signal": "#d9822b", "ground": "#3d434b", "floating": "#9a7fb8"}

# The order of drawing, from the back. Shading lies behind all of these.
_INTERFACE_LAYER = 2
LINE_LAYER = 3  # Field lines and cells.
_BOUNDARY_LAYER = 4
_METAL_LAYER = 5
_AXIS_LAYER = 6
_NAME_LAYER = 7

_CLIP_MARGIN = 1e-6  # Of the layout's size. Metal that lies along the domain's edge survives clipping by this much.
_MOST_NAMED = 9  # With more conductors than this, the domain's edge among them, their names would crowd.
_LONGEST_NAME = 16  # Characters on a line.
_NARROW_CONDUCTOR = 0.08  # Of the window's width. The names of narrower ones alternate between two heights.
_NAME_GAP = 5  # Points above the metal.
_NAME_HEIGHT = 11  # Points.
_MOST_LEGEND_COLUMNS = 5


def metal_style(role: str) -> LineStyle:
    """Return the style of a metal surface."""
    return {"color": _METAL_COLOURS[role], "lw": 2}


def draw_frame(axes: Axes, section: Section, window: Window, layout: Layout | None, *, names: bool = True) -> None:
    """Draw the metal, the interfaces, the walls and the bend's axis, and set the scale.

    Without a `layout` the metal is drawn as the case gives it: unclipped, and translucent so that overlaps show.
    """
    if layout:
        _draw_edges(axes, section, layout)
    if section.space == "half-space":
        axes.axhspan(window.low.imag, 0, color=_METAL_COLOURS["ground"], lw=0, zorder=_BOUNDARY_LAYER)
    _draw_conductors(axes, section, window, layout, names=names and len(section.conductors) <= _MOST_NAMED)
    if section.bend and window.low.real <= 0:
        _draw_bend_axis(axes)
    _set_scales(axes, section, window, mention_axis=names)


def add_legend(figure: Picture, section: Section, entries: Sequence[Artist], *, walls: bool) -> None:
    """Add a legend of the picture's own `entries`, then each role of metal, then any magnetic wall."""
    handles = list(entries)
    for role in dict.fromkeys(conductor.role for conductor in section.conductors):
        handles.append(Patch(color=_METAL_COLOURS[role], label=role))
    if walls:
        handles.append(Line2D([], [], label="magnetic wall", **WALL_STYLE))
    columns = min(len(handles), _MOST_LEGEND_COLUMNS)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def _draw_edges(axes: Axes, section: Section, layout: Layout) -> None:
    for edge in layout.edges:
        if edge.label in (AXIS, FAR):  # These end the mesh, but nothing is there.
            continue
        style: LineStyle
        if edge.label == INTERFACE:
            style = {"color": INTERFACE_COLOUR, "lw": 0.5}
        elif edge.label == WALL:
            style = WALL_STYLE
        else:
            style = metal_style(section.conductors[edge.label].role)
        layer = _INTERFACE_LAYER if edge.label == INTERFACE else _BOUNDARY_LAYER
        points = polyline((edge.curve,)) + layout.origin
        axes.plot(points.real, points.imag, **style, zorder=layer, solid_capstyle="round")


def _draw_conductors(axes: Axes, section: Section, window: Window, layout: Layout | None, *, names: bool) -> None:
    shaped = [(conductor, conductor.shape) for conductor in section.conductors if conductor.shape]
    opacity = 1 if layout else 0.8
    for number, (conductor, shape) in enumerate(shaped):
        colour = _METAL_COLOURS[conductor.role]
        outline = shape.polygon()
        if layout and section.domain.shape:
            domain = section.domain.shape.polygon().buffer(_CLIP_MARGIN * layout.size)
            outline = outline.intersection(domain)

        if shape.kind == "strip":
            points = polyline(shape.contours[0])
            axes.plot(points.real, points.imag, color=colour, lw=2.2, zorder=_METAL_LAYER)
        elif outline.area:
            patch = patch_from_polygon(outline, fc=colour, ec=colour, lw=0.8, alpha=opacity, zorder=_METAL_LAYER)
            axes.add_patch(patch)
        if names and not outline.is_empty:
            _write_name(axes, conductor.name, outline, window, may_raise=number % 2 == 1)


def _write_name(axes: Axes, name: str, outline: shapely.Geometry, window: Window, *, may_raise: bool) -> None:
    left, _, right, top = outline.bounds
    gap = _NAME_GAP
    if may_raise and right - left < _NARROW_CONDUCTOR * window.width:
        gap += _NAME_HEIGHT
    axes.annotate(
        literal(name, _LONGEST_NAME),
        xy=((left + right) / 2, top),
        xytext=(0, gap),
        textcoords="offset points",
        ha="center",
        fontsize=8,
        zorder=_NAME_LAYER,
        bbox={"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1},
    )


def _draw_bend_axis(axes: Axes) -> None:
    axes.axvline(0, color="black", ls="-.", lw=1, zorder=_AXIS_LAYER)
    axes.annotate(
        "axis",
        xy=(0, 0.98),
        xytext=(3, 0),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        va="top",
        fontsize=8,
        rotation=90,
    )


def _set_scales(axes: Axes, section: Section, window: Window, *, mention_axis: bool) -> None:
    if section.bend:
        across = f"ψ, {section.units}"
        up = f"z, {section.units}"
        if mention_axis and window.low.real > 0:
            across += "   (the axis is to the left, at ψ = 0)"
    else:
        across = f"x, {section.units}"
        up = f"y, {section.units}"
    axes.set(xlim=(window.low.real, window.high.real), ylim=(window.low.imag, window.high.imag), aspect="equal")
    axes.set(xlabel=across, ylabel=up)
