"""The picture of a case's shapes, which needs no solve."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from shapely.plotting import patch_from_polygon

from bendz_fem.base.arrays import Points
from bendz_fem.geometry.shapes import polyline
from bendz_fem.geometry.vectors import xy
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.section import WALLS, Section
from bendz_fem.output.figures import Picture
from bendz_fem.output.pictures.frames import (
    GROUND_STYLE,
    INTERFACE_COLOUR,
    WALL_STYLE,
    LineStyle,
    add_legend,
    draw_frame,
)
from bendz_fem.output.pictures.framing import Zoom, geometry_window
from bendz_fem.output.pictures.materials import Palette, bands_of, legend_entries, materials_of
from bendz_fem.output.pictures.window import new_panels


def geometry_figure(title: str, section: Section, zoom: Zoom = 1.0) -> Picture:
    """Draw the shapes as the case gives them, whether or not they fit together."""
    layout = lay_out(section) if section.mesh else None  # A mesh has no shapes, so its cells and edges are drawn.
    window = geometry_window(section, layout, zoom)
    figure, (axes,) = new_panels(title, window, 1)
    palette = Palette(materials_of(section))
    if layout:
        _fill_cells(axes, layout, palette)
    else:
        _fill_regions(axes, section, palette)
    for points, style in styled_domain_edge(section):
        axes.plot(points.real, points.imag, **style)
    draw_frame(axes, section, window, layout)
    entries = legend_entries(palette.materials, [palette.colour(material) for material in palette.materials])
    add_legend(figure, section, entries, walls=bool(section.magnetic))
    return figure


def _fill_regions(axes: Axes, section: Section, palette: Palette) -> None:
    if section.is_open:
        axes.set_facecolor(palette.colour(section.domain.material))
    for region in section.regions:
        for outline, material in pieces_of(region):
            axes.add_patch(patch_from_polygon(outline, fc=palette.colour(material), ec=INTERFACE_COLOUR, lw=0.6))


def pieces_of(region: Region) -> Iterator[tuple[shapely.Geometry, Material]]:
    """Yield each piece of a region that has one material."""
    if region.shape is None:
        return
    outline = region.shape.polygon()
    if not region.edges:
        yield outline, region.material
        return
    _, bottom, _, top = outline.bounds
    for (inner, outer), material in zip(itertools.pairwise(region.edges), bands_of(region), strict=True):
        band = outline.intersection(shapely.box(inner, bottom, outer, top))
        yield from ((piece, material) for piece in shapely.get_parts(band) if piece.area)


def _fill_cells(axes: Axes, layout: Layout, palette: Palette) -> None:
    assert layout.triangles is not None
    corners = layout.points[layout.triangles[:, :3]] + layout.origin
    colours = to_rgba_array([palette.colour(material) for material in layout.materials])[layout.triangles[:, 3]]
    axes.add_collection(PolyCollection(list(xy(corners)), fc=colours, ec=colours, lw=0.3, rasterized=True))


def styled_domain_edge(section: Section) -> Iterator[tuple[Points, LineStyle]]:
    """Yield the points along each side of the domain, and its style."""
    if not section.domain.shape:
        return
    for number, contour in enumerate(section.domain.shape.all_contours()):
        # Only a rectangle has magnetic walls. Its outer contour comes first, with its sides in the order of WALLS.
        has_walls = number == 0 and bool(section.magnetic)
        for side, curve in enumerate(contour):
            is_wall = has_walls and WALLS[side] in section.magnetic
            yield polyline((curve,)), WALL_STYLE if is_wall else GROUND_STYLE
