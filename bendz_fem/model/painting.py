"""Paint the shapes of a case into one network of edges, each with a material or metal on either side."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.canvas import Canvas
from bendz_fem.geometry.curves import Arc, Curve, Line, box_of, joined
from bendz_fem.geometry.shapes import Shape, place
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, NO_FIELD, WALL, Edge, Layout
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.section import WALLS, Section

SNAP = 1e-9  # Points closer than this fraction of the cross-section's size are one point.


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
    canvas = Canvas([domain, *drawn], _layer_lines(regions), origin, snap)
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
    shape_error = max(moved, default=0) + 2e-16 * reach
    return Layout(section, origin, size, points, _dissolved(edges, snap), materials, shape_error, tuple(warnings))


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


def _fill(
    canvas: Canvas, regions: tuple[Region, ...], inside: Array
) -> tuple[tuple[Material, ...], Array, list[Notice]]:
    """Paint the dielectrics in order. Return the distinct materials, and which is on each side of each piece."""
    painted, warnings = np.where(inside, 0, NO_FIELD), []
    for index, region in enumerate(regions[1:], 1):
        assert region.shape is not None
        covered = canvas.inside(region.shape) & inside
        painted[covered] = index
        if not covered.any():
            warnings.append(
                Notice(Code.OUTSIDE_DOMAIN, f"The {region.material.where} lies outside the domain and has no effect.")
            )
    materials: dict[Material, int] = {}
    sides = np.full(painted.shape, NO_FIELD)
    psi = canvas.psi_beside() if any(region.edges for region in regions) else np.zeros(painted.shape)
    for index, region in enumerate(regions):
        bands = np.searchsorted(region.edges[1:-1], psi)
        for band in sorted(set(bands[painted == index].tolist())):
            sides[(painted == index) & (bands == band)] = materials.setdefault(region.band(band), len(materials))
    return tuple(materials), sides, warnings


def _place_metal(section: Section, canvas: Canvas, inside: Array, sides: Array, label: Array) -> list[Notice]:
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
            warnings.append(
                Notice(Code.OUTSIDE_DOMAIN, f"Ground {conductor.where} lies outside the domain and has no effect.")
            )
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
