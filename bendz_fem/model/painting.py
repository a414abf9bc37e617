"""Paint the shapes of a case into one network of edges, each with a material or metal on either side."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Mask, Points
from bendz_fem.base.errors import CaseError, placed
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.canvas import LEFT, RIGHT, Canvas
from bendz_fem.geometry.curves import Curve, Line, joined
from bendz_fem.geometry.cutting import ROUND_OFF_SNAP
from bendz_fem.geometry.shapes import Shape, place
from bendz_fem.geometry.vectors import box_of
from bendz_fem.model.contacts import Claims
from bendz_fem.model.enclosure import Enclosure, enclosure_of
from bendz_fem.model.formulas.guides import NO_GUIDES, Guides, guides_for
from bendz_fem.model.layout import COORDINATE_ROUNDING, INTERFACE, NO_FIELD, Edge, Layout
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.section import Conductor, Section

SNAP = 1e-9  # Points closer than this fraction of the cross-section's size are one point.


def paint(section: Section) -> Layout:
    """Lay out a drawn cross-section."""
    layout, snap = _painted(section, NO_GUIDES)
    guides = guides_for(layout, snap)  # Where a formula needs curves depends on what is left of its region.
    return _painted(section, guides)[0] if guides.curves else guides.confined(layout)


def _painted(section: Section, guides: Guides) -> tuple[Layout, float]:
    """Return the layout, and its snapping distance."""
    regions = section.regions
    shapes = section.shapes
    _check_curve_count(shapes)
    box = section.domain.shape.box if section.domain.shape else box_of([shape.box for shape in shapes])
    enclosure = enclosure_of(section, guides.reach or box)
    snap = SNAP * box.diagonal + ROUND_OFF_SNAP * box.magnitude
    canvas = Canvas(
        [enclosure.shape, *shapes, *guides.fences], [*layer_lines(regions), *guides.curves], enclosure.origin, snap
    )

    painting = _Painting(section, canvas, enclosure)
    materials = painting.paint_dielectrics(regions)
    painting.paint_conductors()
    painting.material, materials = guides.repainted(canvas, painting.material, materials)
    edges = bounding_edges(canvas, painting.material, painting.label)
    layout = Layout(
        section=section,
        origin=enclosure.origin,
        size=box.diagonal,
        points=canvas.points,
        edges=dissolved(edges, snap),
        materials=materials,
        shape_error=_largest_snap(edges, canvas.points) + COORDINATE_ROUNDING * box.magnitude + guides.shape_error,
        warnings=tuple(painting.warnings),
    )
    return layout, snap


def _check_curve_count(shapes: list[Shape]) -> None:
    count = sum(len(contour) for shape in shapes for contour in shape.all_contours())
    if count > limits.CURVES:
        raise CaseError(f"the shapes have more than the limit of {limits.CURVES} sides and arcs; simplify them")


def layer_lines(regions: tuple[Region, ...]) -> list[Curve]:
    """Return the lines between layers, each as tall as its region."""
    lines: list[Curve] = []
    for region in regions:
        if region.shape:
            low, high = region.shape.box
            lines += [Line(complex(psi, low.imag), complex(psi, high.imag)) for psi in region.edges[1:-1]]
    return lines


class _Painting:
    """What has been painted on a canvas so far. Later paint covers earlier paint.

    `inside` (the enclosure) and `material` run over side and piece. `label` runs over the pieces.
    """

    def __init__(self, section: Section, canvas: Canvas, enclosure: Enclosure) -> None:
        self.section = section
        self.canvas = canvas
        self.warnings: list[Notice] = []
        self.inside = canvas.inside(enclosure.shape)
        self.material: Indices = np.full(self.inside.shape, NO_FIELD)
        self.label: Indices = np.full(len(canvas.pieces), INTERFACE)
        # The enclosure's edge is the last conductor, which is ground, unless it is labelled otherwise.
        self.grounded_edge = len(section.conductors) - 1
        on_edge = self.inside[LEFT] != self.inside[RIGHT]
        self.label[on_edge] = self.grounded_edge
        for side, label in enclosure.labels:
            self.label[canvas.along(side) & on_edge] = label

    def paint_dielectrics(self, regions: tuple[Region, ...]) -> tuple[Material, ...]:
        """Paint the domain and then each dielectric. Return the distinct materials, which `material` indexes."""
        uppermost = self._uppermost_regions(regions)
        has_layers = any(region.edges for region in regions)
        psi = self.canvas.psi_beside() if has_layers else np.zeros(uppermost.shape)
        numbers: dict[Material, int] = {}
        for index, region in enumerate(regions):
            visible = uppermost == index
            # Without the outermost edges, the end layers fill whatever lies beyond them.
            bands = np.searchsorted(region.edges[1:-1], psi)
            for band in sorted(set(bands[visible].tolist())):
                number = numbers.setdefault(region.band(band), len(numbers))
                self.material[visible & (bands == band)] = number
        return tuple(numbers)

    def _uppermost_regions(self, regions: tuple[Region, ...]) -> Indices:
        """Return the last region that covers each side of each piece, or NO_FIELD outside the enclosure."""
        uppermost = np.where(self.inside, 0, NO_FIELD)
        for index, region in enumerate(regions[1:], 1):
            assert region.shape is not None
            covered = self.canvas.inside(region.shape) & self.inside
            uppermost[covered] = index
            if not covered.any():
                self._warn_outside(f"The {region.material.where}")
        return uppermost

    def paint_conductors(self) -> None:
        """Cut the conductors out of the materials, label their edges, and refuse nets that touch."""
        in_metal = np.zeros_like(self.inside)
        grounded = self.label == self.grounded_edge
        pieces_held = []
        for index, conductor in enumerate(self.section.conductors[:-1]):
            assert conductor.shape is not None
            if conductor.shape.kind == "strip":
                held = self.canvas.along(*conductor.shape.contours[0]) & self.inside.any(axis=0)
                # A strip along the enclosure's edge takes its place there, but solid metal keeps its own surface.
                grounded &= ~held
                self.label[held & ~in_metal.any(axis=0)] = index
            else:
                within = self.canvas.inside(conductor.shape) & self.inside
                held = within.any(axis=0)
                self.label[held] = index
                in_metal |= within
            if not held.any():
                self._report_outside(conductor)
            pieces_held.append(held)
        self.material[in_metal] = NO_FIELD
        self._check_nets_apart([*pieces_held, grounded])

    def _report_outside(self, conductor: Conductor) -> None:
        if conductor.role != "ground":
            error = CaseError(f"{conductor.where} lies outside the domain; move it inside, or enlarge the domain")
            raise placed(error, conductor.shape.box.center if conductor.shape else None)
        self._warn_outside(f"Ground {conductor.where}")

    def _warn_outside(self, subject: str) -> None:
        self.warnings.append(Notice(Code.OUTSIDE_DOMAIN, f"{subject} lies outside the domain and has no effect."))

    def _check_nets_apart(self, pieces_held: list[Mask]) -> None:
        """Refuse nets that touch, given the pieces on or in each conductor. Overlapping ones share a vertex too."""
        canvas = self.canvas
        ends = np.array([(piece.start, piece.end) for piece in canvas.pieces])
        claims = Claims(self.section, len(canvas.points))
        for index, held in enumerate(pieces_held):
            contact = claims.claim(index, ends[held].ravel())
            if contact is None:
                continue
            if index == self.grounded_edge:
                cure = "move it inside, or make that wall magnetic"
            else:
                cure = "leave a gap, or join them with `net`"
            at = canvas.origin + canvas.points[contact.vertex]
            other = self.section.conductors[index]
            text = f"{contact.conductor.where} touches or overlaps {other.where}, at {place(at)}; {cure}"
            raise placed(CaseError(text), at)


def bounding_edges(canvas: Canvas, material: Indices, labels: Indices) -> list[Edge]:
    """Return the pieces that bound the field or part two materials, each with the field on its left."""
    lefts, rights = material.tolist()
    edges = []
    for piece, left, right, label in zip(canvas.pieces, lefts, rights, labels.tolist(), strict=True):
        borders_field = left != NO_FIELD or right != NO_FIELD
        separates = left != right or label != INTERFACE
        if borders_field and separates:
            edge = Edge(piece.curve, piece.start, piece.end, left, right, label)
            edges.append(edge.reversed() if left == NO_FIELD else edge)
    return edges


def _largest_snap(edges: list[Edge], points: Points) -> float:
    """Return how far the end of any edge's curve is from its vertex."""
    largest = 0.0
    for edge in edges:
        first, last = edge.curve.ends
        largest = max(largest, abs(points[edge.start] - first), abs(points[edge.end] - last))
    return largest


def dissolved(edges: list[Edge], snap: float) -> tuple[Edge, ...]:
    """Remove vertices at which an edge merely continues, since each would force small cells round it."""
    remaining = dict(enumerate(edges))
    meeting: dict[int, list[int]] = {}
    for index, edge in remaining.items():
        meeting.setdefault(edge.start, []).append(index)
        meeting.setdefault(edge.end, []).append(index)
    for vertex, met in meeting.items():
        # Two different edges must meet here. A loop keeps its only vertex.
        if len(met) != 2 or met[0] == met[1]:
            continue
        kept, absorbed = met if remaining[met[0]].end == vertex else reversed(met)
        both = _joined_at(vertex, remaining[kept], remaining[absorbed], snap)
        if both is not None:
            remaining[kept] = both
            del remaining[absorbed]
            at_far_end = meeting[both.end]
            at_far_end[at_far_end.index(absorbed)] = kept
    return tuple(remaining.values())


def _joined_at(vertex: int, before: Edge, after: Edge, snap: float) -> Edge | None:
    """Return one edge for two that meet at a vertex, if neither the curve nor what lies beside it changes there."""
    if type(before.curve) is not type(after.curve):
        return None
    if before.end != vertex:
        before = before.reversed()
    if after.start != vertex:
        after = after.reversed()
    if (before.left, before.right, before.label) != (after.left, after.right, after.label):
        return None
    curve = joined(before.curve, after.curve, snap)
    if curve is None:
        return None
    return replace(before, curve=curve, end=after.end)
