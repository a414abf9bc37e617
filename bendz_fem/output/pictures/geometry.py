"""The picture of a case's shapes, which needs no solve."""

from __future__ import annotations

from collections.abc import Sequence

import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.typing import ColorType
from shapely.plotting import patch_from_polygon

from bendz_fem.geometry.shapes import polyline
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.materials import Region
from bendz_fem.model.section import WALLS, Section
from bendz_fem.output.figures import Picture, literal
from bendz_fem.output.pictures.frames import INTERFACE_COLOUR, WALL_STYLE, add_legend, draw_frame, metal_style
from bendz_fem.output.pictures.window import new_panels, window_of

_PALETTE = "Pastel2"
_PALETTE_SIZE = 8  # Its colours then repeat, so the legend lists no more regions than this.
_LONGEST_LABEL = 30  # Characters on a line of the legend.


def geometry_figure(title: str, section: Section) -> Picture:
    """Draw the shapes as the case gives them, whether or not they fit together."""
    layout = lay_out(section) if section.mesh else None  # A mesh has no shapes, so its edges are drawn instead.
    window = window_of(section, layout)
    figure, (axes,) = new_panels(title, window, 1)
    entries = _draw_regions(axes, section)
    _draw_domain_edge(axes, section)
    draw_frame(axes, section, window, layout)
    add_legend(figure, section, entries, walls=bool(section.magnetic))
    return figure


def _draw_regions(axes: Axes, section: Section) -> list[Patch]:
    """Fill the domain and the dielectrics, and return the legend's entries, one for each label."""
    entries: list[Patch] = []
    for number, region in enumerate((section.domain, *section.dielectrics)):
        if region.shape is None:
            continue
        is_vacuum = region.material.eps_r == 1
        colour: ColorType = "white" if is_vacuum else colormaps[_PALETTE](number % _PALETTE_SIZE)
        outline = region.shape.polygon()
        axes.add_patch(patch_from_polygon(outline, fc=colour, ec=INTERFACE_COLOUR, lw=0.6))
        _draw_layer_interfaces(axes, outline, region.edges[1:-1])
        if not is_vacuum and len(entries) < _PALETTE_SIZE:
            entries.append(Patch(fc=colour, ec=INTERFACE_COLOUR, label=literal(_label(region), _LONGEST_LABEL)))
    by_label = {entry.get_label(): entry for entry in entries}
    return list(by_label.values())


def _draw_layer_interfaces(axes: Axes, outline: shapely.Geometry, radii: Sequence[float]) -> None:
    for psi in radii:
        _, bottom, _, top = outline.bounds
        inside = shapely.LineString([(psi, bottom), (psi, top)]).intersection(outline)
        segments = [part.coords for part in shapely.get_parts(inside) if part.length]
        axes.add_collection(LineCollection(segments, color=INTERFACE_COLOUR, lw=0.5))


def _label(region: Region) -> str:
    if region.edges:
        return f"{len(region.edges) - 1} layers"
    eps_r = region.material.eps_r
    if callable(eps_r):
        return f"ε_r = {eps_r}"
    return f"ε_r = {eps_r:g}"


def _draw_domain_edge(axes: Axes, section: Section) -> None:
    if not section.domain.shape:
        return
    for number, contour in enumerate(section.domain.shape.all_contours()):
        # Only a rectangle has magnetic walls. Its outer contour comes first, with its sides in the order of WALLS.
        has_walls = number == 0 and bool(section.magnetic)
        for side, curve in enumerate(contour):
            is_wall = has_walls and WALLS[side] in section.magnetic
            style = WALL_STYLE if is_wall else metal_style("ground")
            points = polyline((curve,))
            axes.plot(points.real, points.imag, **style)
