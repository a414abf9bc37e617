"""The view of an assembly: its numbered cross-section, and its lower half in perspective."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.typing import ColorType
from shapely.plotting import patch_from_polygon

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.shapes import polyline
from bendz_fem.model.parts import FOIL, Assembly, Part
from bendz_fem.output.figures import Picture, legend_text, new_figure
from bendz_fem.output.pictures.materials import Palette
from bendz_fem.results.exported import Exported, assembly_in

_METAL = "#d9822b"
_INK = "#33404d"
_MOST_NAMED = 16
_ELEVATION = math.radians(32)
_AZIMUTH = math.radians(-65)  # Of the viewer. The near end lies in the plane y = 0.
_TO_VIEWER = np.array([math.cos(_AZIMUTH), math.sin(_AZIMUTH), math.tan(_ELEVATION)]) * math.cos(_ELEVATION)
_RIGHT = np.array([-math.sin(_AZIMUTH), math.cos(_AZIMUTH), 0])
_UP = np.cross(_TO_VIEWER, _RIGHT)
_STEPS = 36  # Along the line.
_DETAIL = 2e-3  # Of the cross-section's size: what the outlines may lose in perspective.


class _Face(NamedTuple):
    """Rings of points in space, [point, axis], with their colours. The deepest face is painted first."""

    depth: float
    rings: list[Reals]
    fill: ColorType
    edge: ColorType


def assembly_chart(exported: Exported) -> Picture:
    """Draw the parts with their numbers, as the drawing and the cut list have them."""
    assembly = assembly_in(exported)
    palette = Palette(part.material for part in assembly.parts if part.material)
    colours = [palette.colour(part.material) if part.material else _METAL for part in assembly.parts]
    figure = new_figure(assembly.title, width=11, height=4.6)
    flat, solid = figure.subplots(1, 2, width_ratios=(2, 3))
    _draw_section(flat, assembly, colours)
    _draw_lower_half(solid, assembly, colours)
    named = enumerate(zip(assembly.parts[:_MOST_NAMED], colours, strict=False), 1)
    entries = [Patch(fc=colour, ec=_INK, label=legend_text(f"{n}  {part.name}")) for n, (part, colour) in named]
    figure.legend(handles=entries, loc="outside right center", fontsize=8, frameon=False)
    return figure


def _draw_section(axes: Axes, assembly: Assembly, colours: list[ColorType]) -> None:
    for contour in assembly.bore:
        points = polyline(contour)
        axes.plot(points.real, points.imag, color=_INK, lw=1.2)
    for number, (part, colour) in enumerate(zip(assembly.parts, colours, strict=True), 1):
        if part.kind == FOIL:
            points = polyline(part.outline)
            axes.plot(points.real, points.imag, color=colour, lw=2)
        else:
            axes.add_patch(patch_from_polygon(part.polygon(), fc=colour, ec=_INK, lw=0.6))
        if number <= _MOST_NAMED:
            place = part.roomiest_place
            axes.text(place.real, place.imag, str(number), ha="center", va="center", fontsize=9)
    section = assembly.section
    across = "ψ" if section.bend else "x"
    axes.set(aspect="equal", xlabel=f"{across}, {section.units}", ylabel=f"z, {section.units}")


def _draw_lower_half(axes: Axes, assembly: Assembly, colours: list[ColorType]) -> None:
    """Paint the outer faces from far to near, and then the cut, which nothing hides from above."""
    low, high = assembly.box
    level = assembly.box.center.imag
    below = shapely.box(low.real, low.imag, high.real, level)
    halves = [
        (piece, colour)
        for part, colour in zip(assembly.parts, colours, strict=True)
        for piece in _pieces_within(part, below, _DETAIL * assembly.box.diagonal)
    ]
    faces = [face for piece, colour in halves for face in _faces(assembly, piece, colour, level)]
    faces.sort(key=lambda face: -face.depth)
    paths = [Path.make_compound_path(*map(_projected, face.rings)) for face in faces]
    fills = [face.fill for face in faces]
    axes.add_collection(PathCollection(paths, fc=fills, ec=[face.edge for face in faces], lw=0.5, rasterized=True))
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.set_title("The lower half", fontsize=10)


def _pieces_within(part: Part, window: shapely.Polygon, detail: float) -> list[shapely.Polygon]:
    if part.kind == FOIL:
        return []
    pieces = shapely.get_parts(part.polygon().simplify(detail / 4).intersection(window))
    return [shapely.orient_polygons(piece) for piece in pieces if piece.area]


def _faces(assembly: Assembly, piece: shapely.Polygon, colour: ColorType, level: float) -> Iterator[_Face]:
    """Yield the ends and the sides of a swept piece that face the viewer."""
    rings = [np.array(ring.coords).view(complex)[:, 0] for ring in (piece.exterior, *piece.interiors)]
    stations = np.linspace(0, assembly.extent, _STEPS + 1)
    for station, sign in ((0.0, -1), (assembly.extent, 1)):
        turn = station if assembly.section.bend else 0.0
        if sign * np.array([-math.sin(turn), math.cos(turn), 0]) @ _TO_VIEWER > 0:
            in_space = [_swept(assembly, ring, np.array([station]))[:, 0] for ring in rings]
            # An end is in front of the sides that meet it, though its middle may be further away than theirs.
            nearest = (in_space[0] @ _TO_VIEWER).max() + assembly.box.diagonal
            yield _Face(-nearest, in_space, _shaded(colour, 0.88), _INK)
    for ring in rings:
        grid = _swept(assembly, ring, stations)
        for index in range(len(ring) - 1):
            if np.abs(ring[index : index + 2].imag - level).max() < 1e-9 * assembly.box.diagonal:
                yield _Face(-math.inf, [np.vstack([grid[index], grid[index + 1, ::-1]])], colour, _INK)
            else:
                yield from _side_faces(grid[index], grid[index + 1], colour)


def _side_faces(first: Reals, second: Reals, colour: ColorType) -> Iterator[_Face]:
    """Yield the quadrangles between the tracks of two neighbouring points."""
    normals = np.cross(first[1:] - first[:-1], second[:-1] - first[:-1])
    facing = normals @ _TO_VIEWER / np.linalg.norm(normals, axis=1).clip(1e-300)
    for step in np.flatnonzero(facing > 0):
        corners = np.array([first[step], first[step + 1], second[step + 1], second[step]])
        shade = _shaded(colour, 0.6 + 0.3 * facing[step])
        yield _Face(-float(corners.mean(axis=0) @ _TO_VIEWER), [corners], shade, shade)


def _swept(assembly: Assembly, points: Points, stations: Reals) -> Reals:
    """Return the places of a cross-section's points along the line, by [point, station, axis]."""
    psi = points.real[:, None]
    plan = psi * np.exp(1j * stations) if assembly.section.bend else psi + 1j * stations
    return np.stack([plan.real, plan.imag, np.broadcast_to(points.imag[:, None], plan.shape)], axis=-1)


def _projected(ring: Reals) -> Path:
    flat = np.stack([ring @ _RIGHT, ring @ _UP], axis=-1)
    return Path(np.vstack([flat, flat[:1]]), closed=True)


def _shaded(colour: ColorType, brightness: float) -> ColorType:
    red, green, blue = to_rgb(colour)
    return red * brightness, green * brightness, blue * brightness
