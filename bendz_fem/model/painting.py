"""Paint the shapes of a case into one network of edges, each with a material or metal on either side."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.crossings import cut, joined
from bendz_fem.geometry.curves import Arc, Array, Curve, Line, box_of
from bendz_fem.geometry.shapes import Contour, Shape, place
from bendz_fem.model.materials import Material, Region
from bendz_fem.reading.schema import WALLS, Section

# An edge's label is the index of its conductor, or one of these.
INTERFACE, WALL, AXIS, FAR = -1, -2, -3, -4
NO_FIELD = -1

SNAP = 1e-9  # Points closer than this fraction of the cross-section's size are one point.


@dataclass(frozen=True)
class Edge:
    """A curve between two vertices. `left` is a material; `right` is one too, or NO_FIELD."""

    curve: Curve
    start: int
    end: int
    left: int
    right: int
    label: int

    def reversed(self) -> Edge:
        return Edge(self.curve.part(1, 0), self.end, self.start, self.right, self.left, self.label)


@dataclass(frozen=True)
class Layout:
    """The edges of a cross-section, relative to `origin` and in the case's units.

    In open space, FAR edges form a circle about zero, beyond which there is only the domain's material.
    `blur` is how far rounding and snapping may have moved an edge.
    """

    section: Section
    origin: complex
    size: float
    points: Array
    edges: tuple[Edge, ...]
    materials: tuple[Material, ...]
    blur: float
    warnings: tuple[str, ...] = ()


def paint(section: Section) -> Layout:
    """Lay out a drawn cross-section."""
    regions = (section.domain, *section.dielectrics)
    drawn = [r.shape for r in regions if r.shape] + [c.shape for c in section.conductors if c.shape]
    if sum(len(contour) for shape in drawn for contour in shape.all_contours()) > limits.CURVES:
        raise CaseError(f"the shapes have more than the limit of {limits.CURVES} sides and arcs; simplify them")
    low, high = section.domain.shape.box if section.domain.shape else box_of([c for s in drawn for c in s.box])
    size, reach = abs(high - low), max(abs(low), abs(high))
    if section.domain.shape:
        origin, domain = (low + high) / 2, section.domain.shape
        labels = [WALL if wall in section.magnetic else None for wall in WALLS] if section.magnetic else []
    else:
        origin, domain, labels = _near_space(section, low, high)
    snap = SNAP * size + 1e-14 * reach
    canvas = _Canvas([domain, *drawn], _layer_lines(regions), origin, snap)
    inside = canvas.inside(domain)
    materials, sides, warnings = _fill(canvas, regions, inside)
    label = np.full(len(canvas.pieces), INTERFACE)
    label[inside[0] != inside[1]] = len(section.conductors) - 1
    for curve, kind in zip(domain.contours[0], labels, strict=False):
        if kind is not None:
            label[canvas.along(curve) & (inside[0] != inside[1])] = kind
    warnings += _place_metal(section, canvas, inside, sides, label)

    edges = []
    for piece, left, right, kind in zip(canvas.pieces, *sides.tolist(), label.tolist(), strict=True):
        if max(left, right) != NO_FIELD and (left != right or kind != INTERFACE):
            edge = Edge(piece.curve, piece.start, piece.end, left, right, kind)
            edges.append(edge if left != NO_FIELD else edge.reversed())
    points = canvas.points
    moved = [abs(points[v] - p) for e in edges for v, p in zip((e.start, e.end), e.curve.ends, strict=True)]
    blur = max(moved, default=0) + 2e-16 * reach
    return Layout(section, origin, size, points, _dissolved(edges, snap), materials, blur, tuple(warnings))


def _near_space(section: Section, low: complex, high: complex) -> tuple[complex, Shape, list[int | None]]:
    """Return the centre, outline and edge labels of a disc, or part of one, that holds every shape."""
    grounded, bent = section.space == "half-space", section.bend is not None
    center = complex(0 if bent else (low + high).real / 2, 0 if grounded else (low + high).imag / 2)
    radius = 1.6 * abs(
        complex(*(max(abs(part(low - center)), abs(part(high - center))) for part in (np.real, np.imag)))
    )
    right, top = center + radius, center + 1j * radius
    sides: list[tuple[Curve, int | None]]
    if grounded and bent:
        sides = [(Arc.about(center, right, math.pi / 2), FAR), (Line(top, center), AXIS), (Line(center, right), None)]
    elif grounded:
        sides = [(Arc.about(center, right, math.pi), FAR), (Line(center - radius, right), None)]
    elif bent:
        bottom = center - 1j * radius
        sides = [(Line(top, bottom), AXIS), (Arc.about(center, bottom, math.pi), FAR)]
    else:
        sides = [(Arc.about(center, right, math.tau), FAR)]
    return center, Shape("polygon", (tuple(curve for curve, _ in sides),)), [label for _, label in sides]


def _layer_lines(regions: tuple[Region, ...]) -> list[Curve]:
    lines: list[Curve] = []
    for region in regions:
        if region.shape:
            low, high = region.shape.box
            lines += [Line(complex(psi, low.imag), complex(psi, high.imag)) for psi in region.edges[1:-1]]
    return lines


class _Canvas:
    """All curves cut into pieces. Queries answer for the left (row 0) and right (row 1) of every piece."""

    def __init__(self, shapes: list[Shape], lines: list[Curve], origin: complex, snap: float) -> None:
        self.origin, self.snap = origin, snap
        drawn = {id(c): c for shape in shapes for contour in shape.all_contours() for c in contour}
        self._index = {key: index for index, key in enumerate(drawn)}
        self._curves = [curve.mapped(1, -origin) for curve in (*drawn.values(), *lines)]
        self.points, self.pieces = cut(self._curves, snap)
        self.middles = np.array([piece.curve.at(0.5) for piece in self.pieces])
        self._runs: list[list[tuple[int, int]]] = [[] for _ in self._curves]
        for number, piece in enumerate(self.pieces):
            for owner, sign in piece.owners:
                self._runs[owner].append((number, sign))

    def _pieces_of(self, contour: Contour) -> Iterator[tuple[int, int]]:
        for curve in contour:
            yield from self._runs[self._index[id(curve)]]

    def along(self, *contour: Curve) -> Array:
        """Return which pieces lie on some curves."""
        on = np.zeros(len(self.pieces), bool)
        on[[number for number, _ in self._pieces_of(contour)]] = True
        return on

    def inside(self, shape: Shape) -> Array:
        """Return which sides of the pieces lie in a closed shape."""
        result = np.zeros((2, len(self.pieces)), bool)
        low, high = (corner - self.origin for corner in shape.box)
        x, y = self.middles.real, self.middles.imag
        boxed = (x > low.real) & (x < high.real) & (y > low.imag) & (y < high.imag)
        for contour in shape.contours:
            ask = boxed.copy()
            for number, sign in self._pieces_of(contour):
                result[int(sign < 0), number] ^= True
                ask[number] = False
            if ask.any():
                points = self.middles[ask]
                turning = sum(self._curves[self._index[id(curve)]].turning(points) for curve in contour)
                result[:, ask] ^= np.abs(turning) > math.pi
        for hole in shape.holes:
            result &= ~self.inside(hole)
        return result

    def psi_beside(self) -> Array:
        """Return psi just off either side of each piece."""
        normal = np.array([1j * piece.curve.direction(0.5) for piece in self.pieces])
        return (self.origin + self.middles).real + 3 * self.snap * np.array([normal.real, -normal.real])


def _fill(canvas: _Canvas, regions: tuple[Region, ...], inside: Array) -> tuple[tuple[Material, ...], Array, list[str]]:
    """Paint the dielectrics in order. Return the distinct materials, and which is on each side of each piece."""
    painted, warnings = np.where(inside, 0, NO_FIELD), []
    for index, region in enumerate(regions[1:], 1):
        assert region.shape is not None
        covered = canvas.inside(region.shape) & inside
        painted[covered] = index
        if not covered.any():
            warnings.append(f"The {region.material.where} lies outside the domain and has no effect.")
    materials: dict[Material, int] = {}
    sides = np.full(painted.shape, NO_FIELD)
    psi = canvas.psi_beside() if any(region.edges for region in regions) else np.zeros(painted.shape)
    for index, region in enumerate(regions):
        bands = np.searchsorted(region.edges[1:-1], psi)
        for band in sorted(set(bands[painted == index].tolist())):
            sides[(painted == index) & (bands == band)] = materials.setdefault(region.band(band), len(materials))
    return tuple(materials), sides, warnings


def _place_metal(section: Section, canvas: _Canvas, inside: Array, sides: Array, label: Array) -> list[str]:
    """Cut the conductors out of `sides`, label their edges, and refuse nets that touch."""
    conductors, nets, warnings = section.conductors, section.nets, []
    ends = np.array([(piece.start, piece.end) for piece in canvas.pieces])
    occupied = []
    solid, grounded = np.zeros_like(inside), label == len(conductors) - 1
    for index, conductor in enumerate(conductors[:-1]):
        assert conductor.shape is not None
        if conductor.shape.kind == "strip":
            held = canvas.along(*conductor.shape.contours[0]) & inside.any(axis=0)
            grounded &= ~held
            label[held & ~solid.any(axis=0)] = index
        else:
            within = canvas.inside(conductor.shape) & inside
            held = within.any(axis=0)
            label[held] = index
            solid |= within
        occupied.append(held)
        if not held.any():
            if conductor.role != "ground":
                raise CaseError(f"{conductor.where} lies outside the domain; move it inside, or enlarge the domain")
            warnings.append(f"Ground {conductor.where} lies outside the domain and has no effect.")
    sides[solid] = NO_FIELD
    holder = np.full(len(canvas.points), -1)
    for index, held in enumerate([*occupied, grounded]):
        vertices = ends[held].ravel()
        for vertex in vertices[holder[vertices] >= 0].tolist():
            if nets[holder[vertex]] != nets[index]:
                cure = "leave a gap, or join them with `net`"
                if index == len(occupied):
                    cure = "move it inside, or make that wall magnetic"
                raise CaseError(
                    f"{conductors[holder[vertex]].where} touches or overlaps {conductors[index].where}, "
                    f"at {place(canvas.origin + canvas.points[vertex])}; {cure}"
                )
        holder[vertices] = index
    return warnings


def _dissolved(edges: list[Edge], snap: float) -> tuple[Edge, ...]:
    """Remove vertices at which an edge merely continues, since each would force small cells round it."""
    alive = dict(enumerate(edges))
    touching: dict[int, list[int]] = {}
    for index, edge in alive.items():
        touching.setdefault(edge.start, []).append(index)
        touching.setdefault(edge.end, []).append(index)
    for vertex, pair in touching.items():
        if len(pair) != 2 or pair[0] == pair[1] or type(alive[pair[0]].curve) is not type(alive[pair[1]].curve):
            continue
        i, j = pair if alive[pair[0]].end == vertex else pair[::-1]
        a = alive[i] if alive[i].end == vertex else alive[i].reversed()
        b = alive[j] if alive[j].start == vertex else alive[j].reversed()
        if (a.left, a.right, a.label) == (b.left, b.right, b.label) and (whole := joined(a.curve, b.curve, snap)):
            alive[i] = replace(a, curve=whole, end=b.end)
            del alive[j]
            touching[b.end][touching[b.end].index(j)] = i
    return tuple(alive.values())
