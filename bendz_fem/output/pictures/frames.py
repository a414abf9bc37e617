"""What every picture of a cross-section has: metal, interfaces, walls, the bend's axis, scales and a legend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.shapes import Shape, polyline
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, WALL, Layout
from bendz_fem.model.section import Section
from bendz_fem.output.figures import Picture, legend_text, literal
from bendz_fem.output.pictures.window import Window

type LineStyle = dict[str, Any]  # Keywords of Matplotlib's `Line2D`.

INTERFACE_COLOUR = "#7a8691"
WALL_STYLE: LineStyle = {"color": "#1e8e5a", "lw": 1.6, "ls": (0, (2, 1.5))}
_METAL_COLOURS = {"signal": "#d9822b", "ground": "#3d434b", "floating": "#9a7fb8"}
_METAL_LINE = 2  # Points.
GROUND_STYLE: LineStyle = {"color": _METAL_COLOURS["ground"], "lw": _METAL_LINE}
_DRIVEN_COLOURS = {1: _METAL_COLOURS["signal"], -1: "#b02e6e", 0: "#a89584"}  # By the sign of a signal's voltage.

# The order of drawing, from the back. Shading lies behind all of these.
_INTERFACE_LAYER = 2
LINE_LAYER = 3  # Field lines and cells.
_BOUNDARY_LAYER = 4
_METAL_LAYER = 5
_AXIS_LAYER = 6
_NAME_LAYER = 7
MARK_LAYER = 8

_CLIP_MARGIN = 1e-6  # Of the layout's size. Metal that lies along the domain's edge survives clipping by this much.
MOST_NAMED = 8  # With more conductors than this in view, their names would crowd, and only the driven have them.
_LONGEST_NAME = 16  # Characters on a line.
_NARROW_CONDUCTOR = 0.08  # Of the window's width. The names of narrower ones alternate between two heights.
_NAME_GAP = 5  # Points above the metal.
_NAME_HEIGHT = 11  # Points.
_LEGEND_CHARACTERS_PER_INCH = 14
_LEGEND_KEY_CHARACTERS = 8  # The room that an entry's sample and spacing take.
_LEGEND_ROW_INCHES = 0.2


class MetalLook(NamedTuple):
    """How a conductor is shown, and listed in the legend."""

    colour: str
    label: str
    is_driven: bool = False


def draw_frame(
    axes: Axes,
    section: Section,
    window: Window,
    layout: Layout | None,
    *,
    names: bool = True,
    voltages: Reals | None = None,
) -> None:
    """Draw the metal, the interfaces, the walls and the bend's axis, and set the scale.

    Without a `layout` the metal is drawn as the case gives it: unclipped, and translucent so that overlaps show.
    With the signals' `voltages`, those that are driven stand out.
    """
    metals = metal_looks(section, voltages)
    if layout:
        for points, style in styled_edges(layout, metals):
            axes.plot(points.real, points.imag, **style, solid_capstyle="round")
    if section.space == "half-space" and window.low.imag < 0:
        axes.axhspan(window.low.imag, 0, color=_METAL_COLOURS["ground"], lw=0, zorder=_BOUNDARY_LAYER)
    _draw_conductors(axes, section, metals, window, layout, names=names)
    if section.bend and window.low.real <= 0:
        _draw_bend_axis(axes)
    _set_scales(axes, section, window, mention_axis=names)


def add_legend(
    figure: Picture, section: Section, entries: Sequence[Artist], *, walls: bool, voltages: Reals | None = None
) -> None:
    """Add a legend of each kind of metal, then any magnetic wall, then the picture's own `entries`."""
    colours = {metal.label: metal.colour for metal in metal_looks(section, voltages)}
    handles: list[Artist] = [Patch(color=colour, label=legend_text(label)) for label, colour in colours.items()]
    if walls:
        handles.append(Line2D([], [], label="magnetic wall", **WALL_STYLE))
    handles += entries

    widths = [max(map(len, str(handle.get_label()).split("\n"))) + _LEGEND_KEY_CHARACTERS for handle in handles]
    rows = _legend_rows(widths, _LEGEND_CHARACTERS_PER_INCH * figure.get_figwidth())
    figure.set_figheight(figure.get_figheight() + (rows - 1) * _LEGEND_ROW_INCHES)
    columns = math.ceil(len(handles) / rows)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def _legend_rows(widths: list[int], room: float) -> int:
    """Return the fewest rows in which entries of these widths fit. Matplotlib fills one column after another."""
    for rows in range(1, len(widths)):
        columns = np.array_split(widths, math.ceil(len(widths) / rows))
        if sum(column.max() for column in columns) <= room:
            return rows
    return len(widths)


def metal_looks(section: Section, voltages: Reals | None) -> list[MetalLook]:
    """Return how each conductor is shown."""
    metals = []
    for conductor, net in zip(section.conductors, section.nets, strict=True):
        if voltages is None or conductor.role != "signal":
            metals.append(MetalLook(_METAL_COLOURS[conductor.role], conductor.role))
            continue
        volts = voltages[net]
        whose = conductor.net if volts or len(voltages) == 2 else "other signals"
        metals.append(MetalLook(_DRIVEN_COLOURS[int(np.sign(volts))], f"{whose} at {volts:g} V", is_driven=bool(volts)))
    return metals


def styled_edges(layout: Layout, metals: list[MetalLook]) -> Iterator[tuple[Points, LineStyle]]:
    """Yield the points along each edge that is shown, and its style."""
    for edge in layout.edges:
        if edge.label in (AXIS, FAR):  # These end the mesh, but nothing is there.
            continue
        style: LineStyle
        if edge.label == INTERFACE:
            style = {"color": INTERFACE_COLOUR, "lw": 0.5, "zorder": _INTERFACE_LAYER}
        elif edge.label == WALL:
            style = WALL_STYLE | {"zorder": _BOUNDARY_LAYER}
        else:
            style = {"color": metals[edge.label].colour, "lw": _METAL_LINE, "zorder": _BOUNDARY_LAYER}
        yield polyline((edge.curve,)) + layout.origin, style


def metal_outline(shape: Shape, layout: Layout | None) -> shapely.Geometry:
    """Return a conductor's outline. With a layout, that is only the part within the domain."""
    domain = layout.section.domain.shape if layout else None
    if layout is None or domain is None:
        return shape.polygon()
    return shape.polygon().intersection(domain.polygon().buffer(_CLIP_MARGIN * layout.size))


def axis_labels(section: Section) -> tuple[str, str]:
    """Return the labels across and up."""
    across, up = ("ψ", "z") if section.bend else ("x", "y")
    return f"{across}, {section.units}", f"{up}, {section.units}"


def _draw_conductors(
    axes: Axes, section: Section, metals: list[MetalLook], window: Window, layout: Layout | None, *, names: bool
) -> None:
    opacity = 1 if layout else 0.8
    visible = shapely.box(window.low.real, window.low.imag, window.high.real, window.high.imag)
    in_view = []
    for conductor, metal in zip(section.conductors, metals, strict=True):
        shape = conductor.shape
        if shape is None:
            continue
        colour = metal.colour
        outline = metal_outline(shape, layout)
        if shape.kind == "strip":
            points = polyline(shape.contours[0])
            axes.plot(points.real, points.imag, color=colour, lw=2.2, zorder=_METAL_LAYER)
        elif outline.area:
            patch = patch_from_polygon(outline, fc=colour, ec=colour, lw=0.8, alpha=opacity, zorder=_METAL_LAYER)
            axes.add_patch(patch)
        seen = outline.envelope.intersection(visible)
        if not seen.is_empty:
            in_view.append((conductor.name, metal, seen))

    for number, (name, metal, seen) in enumerate(in_view):
        if names and (len(in_view) <= MOST_NAMED or metal.is_driven):
            _write_name(axes, name, seen, window, may_raise=number % 2 == 1)


def _write_name(axes: Axes, name: str, outline: shapely.Geometry, window: Window, *, may_raise: bool) -> None:
    left, _, right, top = outline.bounds
    gap = _NAME_GAP
    if may_raise and right - left < _NARROW_CONDUCTOR * window.width:
        gap += _NAME_HEIGHT
    if top >= window.high.imag:  # The metal runs out of the picture, so its name goes on it.
        gap = -_NAME_HEIGHT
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
    across, up = axis_labels(section)
    if section.bend and mention_axis and window.low.real > 0:
        across += "   (the axis is to the left, at ψ = 0)"
    axes.set(xlim=(window.low.real, window.high.real), ylim=(window.low.imag, window.high.imag), aspect="equal")
    axes.set(xlabel=across, ylabel=up)
