"""A closed cross-section as the parts that a shop makes: each connected piece of dielectric, and each conductor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import shapely

from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Curve, joined
from bendz_fem.geometry.faces import walks_round_faces
from bendz_fem.geometry.nesting import contour_box, first_moment, polygon_of, signed_area
from bendz_fem.geometry.shapes import Contour
from bendz_fem.geometry.vectors import Box, box_of
from bendz_fem.model.identities import given_materials, numbered
from bendz_fem.model.layout import NO_FIELD, Edge, Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.metal_layout import Pieces, Solid, with_metal
from bendz_fem.model.metals import Metal
from bendz_fem.model.painting import SNAP
from bendz_fem.model.section import Section

DIELECTRIC = "dielectric"
CONDUCTOR = "conductor"
SHIELD = "shield"
FOIL = "foil"  # Metal of no thickness.

_ANY_METAL = Metal(1.0)  # Only metal that resists is laid out as a body.
_PLACES = 7  # Parts are ordered by their positions, to so many decimals of the cross-section's size.


@dataclass(frozen=True)
class Part:
    """One piece, in the case's own coordinates. `material` is None for metal.

    `outline` runs anticlockwise and `holes` clockwise. A foil's outline is open.
    """

    kind: str
    name: str
    material: Material | None
    outline: Contour
    holes: tuple[Contour, ...] = ()

    @property
    def contours(self) -> tuple[Contour, ...]:
        """The outline, and then the holes."""
        return (self.outline, *self.holes)

    @cached_property
    def box(self) -> Box:
        return contour_box(self.outline)

    @property
    def area(self) -> float:
        return 0.0 if self.kind == FOIL else sum(map(signed_area, self.contours))

    @property
    def moment(self) -> float:
        """The area times the psi of its centroid, which by Pappus's rule is the volume per radian."""
        return 0.0 if self.kind == FOIL else sum(map(first_moment, self.contours))

    @property
    def roomiest_place(self) -> complex:
        """Where its number is best written."""
        if self.kind == FOIL:
            return self.outline[0].at(0.5)
        return complex(*shapely.maximum_inscribed_circle(self.polygon()).coords[0])

    def polygon(self) -> shapely.Geometry:
        """Return a close polygonal copy of a part that has an area."""
        holes = [polygon_of(hole).buffer(0) for hole in self.holes]
        return polygon_of(self.outline).buffer(0).difference(shapely.union_all(holes))


@dataclass(frozen=True)
class Assembly:
    """The parts, numbered from 1, and the outline of the space that they lie in.

    `extent` is how far they are swept: in radians in a bend, and otherwise in the case's units.
    """

    title: str
    section: Section
    parts: tuple[Part, ...]
    bore: tuple[Contour, ...]
    extent: float

    @cached_property
    def box(self) -> Box:
        return box_of([*(part.box for part in self.parts), *map(contour_box, self.bore)])

    def volume(self, part: Part) -> float:
        """Return a part's volume, in the case's units."""
        return self.extent * (part.moment if self.section.bend else part.area)


@dataclass(frozen=True)
class _NumberedPieces(Pieces):
    """Conductors that stay apart, even within a net. Their parts are numbered from `first`."""

    first: int = 0

    def solid(self, conductor: int, *, is_endless: bool = False) -> Solid | None:
        solid = super().solid(conductor, is_endless=is_endless)
        return solid and replace(solid, part=self.first + conductor)


def assembly_of(title: str, layout: Layout, extent: float) -> Assembly:
    """Return the dielectrics from the axis outwards, and then the metal. Vacuum that has no name is no part."""
    section = layout.section
    if section.is_open:
        raise CaseError("an open line has no end to draw; give the domain a closed shape")
    materials = given_materials(section)
    first_metal = len(materials) + 1
    bodies = _with_bodies(layout, first_metal)
    loops = _loops_by_part(bodies)

    dielectrics = [
        Part(DIELECTRIC, material.label, material, outline, holes)
        for number, material in enumerate(materials, 1)
        if material.name or material != Material()
        for outline, holes in _pieces(loops.get(number, []))
    ]
    dielectrics.sort(key=lambda part: _position(part, layout.size))
    metal = []
    for index, conductor in enumerate(section.conductors):
        kind = CONDUCTOR if conductor.name else SHIELD
        pieces = _pieces(loops.get(first_metal + index, []))
        metal += [Part(kind, conductor.name or SHIELD, None, outline, holes) for outline, holes in pieces]
        if conductor.shape and conductor.shape.kind == "strip":
            metal.append(Part(FOIL, conductor.name, None, conductor.shape.contours[0]))

    domain = section.domain.shape
    bore = tuple(domain.all_contours()) if domain else tuple(loops[NO_FIELD])
    return Assembly(title, section, (*dielectrics, *metal), bore, extent)


def _with_bodies(layout: Layout, first_metal: int) -> Layout:
    """Lay the cross-section out again, with a `part` of its own for each region, band and conductor."""
    section = numbered(layout.section, list(range(1, first_metal)))
    *drawn, wall = section.conductors
    wall = replace(wall, metal=_ANY_METAL if section.wall_thickness else None)
    conductors = (*(replace(each, metal=_ANY_METAL) for each in drawn), wall)
    pieces = _NumberedPieces(section.nets, tuple(each.metal for each in conductors), first_metal)
    return with_metal(replace(layout, section=replace(section, conductors=conductors)), math.inf, pieces)


def _loops_by_part(layout: Layout) -> dict[int, list[Contour]]:
    """Return the closed contours that have each part on their left. Those with nothing there are under NO_FIELD."""
    edges = [edge for edge in layout.edges if edge.left != edge.right]
    darts = [each for edge in edges for each in (edge, edge.reversed())]
    snap = SNAP * layout.size
    loops: dict[int, list[Contour]] = {}
    for walk in walks_round_faces([dart.curve for dart in darts], [dart.start for dart in darts]):
        side = darts[walk[0]].left
        part = NO_FIELD if side == NO_FIELD else layout.materials[side].part
        for loop in _simple_loops([darts[dart] for dart in walk]):
            curves = _without_seams([edge.curve for edge in loop], snap)
            loops.setdefault(part, []).append(tuple(curve.mapped(1, layout.origin) for curve in curves))
    return loops


def _simple_loops(walk: list[Edge]) -> Iterator[list[Edge]]:
    """Cut a walk wherever it comes to a vertex again, as it does where a hole touches its outline."""
    path: list[Edge] = []
    left_at: dict[int, int] = {}
    for edge in walk:
        left_at[edge.start] = len(path)
        path.append(edge)
        if edge.end in left_at:
            first = left_at[edge.end]
            yield path[first:]
            for closed in path[first:]:
                del left_at[closed.start]
            del path[first:]


def _without_seams(curves: list[Curve], snap: float) -> list[Curve]:
    """Join the curves of a closed contour that continue each other, where only a neighbour had a corner."""
    kept = curves[:1]
    for curve in curves[1:]:
        if both := joined(kept[-1], curve, snap):
            kept[-1] = both
        else:
            kept.append(curve)
    if len(kept) > 1 and (both := joined(kept[-1], kept[0], snap)):
        return [both, *kept[1:-1]]
    return kept


def _pieces(loops: list[Contour]) -> Iterator[tuple[Contour, tuple[Contour, ...]]]:
    """Yield each outline with its holes. A hole belongs to the smallest outline round it."""
    outlines = sorted((loop for loop in loops if signed_area(loop) > 0), key=signed_area)
    holes: list[list[Contour]] = [[] for _ in outlines]
    for loop in loops:
        if signed_area(loop) < 0:
            inside = polygon_of(loop).buffer(0).representative_point()
            larger = [index for index, outline in enumerate(outlines) if signed_area(outline) > -signed_area(loop)]
            owner = min(larger, key=lambda index: polygon_of(outlines[index]).distance(inside))
            holes[owner].append(loop)
    yield from zip(outlines, map(tuple, holes), strict=True)


def _position(part: Part, size: float) -> tuple[float, float]:
    return round(part.box.low.real / size, _PLACES), -round(part.box.high.imag / size, _PLACES)
