"""Cut a network of edges along the real axis, here called the mirror, and close the upper half with walls.

Both steps give None where the network cannot be symmetric, or where they cannot be sure of the answer.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Points
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.model.layout import NO_FIELD, WALL, Edge

_LEAST_ANGLE = 1e-3  # Radians. Edges that leave a vertex closer together cannot be ordered by their tangents.
_CLEAR_OF_END = 1e-9  # In t. A crossing that is nearer to an end is that end.


@dataclass(frozen=True)
class Halves:
    """The edges above the mirror and below it, and the upper faces of the strips that lie along it.

    The vertices on the mirror are exactly on it. `shift` is the furthest that one was moved for that.
    """

    points: Points
    upper: list[Edge]
    lower: list[Edge]
    along: list[Edge]
    shift: float


class _Ray(NamedTuple):
    """An edge as it leaves a vertex on the mirror, and the materials on its two sides."""

    angle: float
    clockwise: int
    anticlockwise: int


def cut_along_mirror(points: list[complex], edges: list[Edge], slack: float) -> Halves | None:
    """Sort the edges by side, cutting those that cross. A point within `slack` of the mirror is on it."""
    points = list(points)
    pieces = []
    for edge in edges:
        pieces += _cut_at(edge, _square_crossings(edge.curve, slack), points)

    places = np.array(points)
    on_mirror = np.abs(places.imag) <= slack
    shift = float(np.abs(places.imag[on_mirror]).max(initial=0))
    places.imag[on_mirror] = 0

    halves = Halves(places, [], [], [], shift)
    for piece in pieces:
        curve = piece.curve
        if isinstance(curve, Line) and on_mirror[piece.start] and on_mirror[piece.end]:
            if piece.left != piece.right:
                return None
            rightwards = piece if curve.b.real > curve.a.real else piece.reversed()
            halves.along.append(replace(rightwards, right=NO_FIELD))
        elif curve.at(0.5).imag < 0:
            halves.lower.append(piece)
        elif curve.box.low.imag >= -slack:
            halves.upper.append(piece)
        else:
            return None
    return halves


def _square_crossings(curve: Curve, slack: float) -> list[float]:
    """Return the t at which a curve may cross the mirror squarely. No other crossing is its own image."""
    candidates = []
    if isinstance(curve, Line) and abs(curve.a.imag) > slack:
        candidates = [0.5]
    elif isinstance(curve, Arc):
        upright = math.atan2(curve.v.real, curve.u.real) % math.pi  # The tangent is upright twice in a turn.
        candidates = [upright / curve.sweep, (upright + math.pi) / curve.sweep]
    return [t for t in candidates if _CLEAR_OF_END < t < 1 - _CLEAR_OF_END and abs(curve.at(t).imag) <= slack]


def _cut_at(edge: Edge, cuts: list[float], points: list[complex]) -> list[Edge]:
    """Return the pieces of an edge, and add their new vertices to `points`."""
    if not cuts:
        return [edge]
    vertices = [edge.start, *range(len(points), len(points) + len(cuts)), edge.end]
    points += [complex(edge.curve.at(t)) for t in cuts]
    stretches = zip(pairwise([0.0, *cuts, 1.0]), pairwise(vertices), strict=True)
    return [Edge(edge.curve.part(*t), *ends, edge.left, edge.right, edge.label) for t, ends in stretches]


def walls_along_mirror(halves: Halves) -> list[Edge] | None:
    """Return a magnetic wall for each stretch of the mirror that has field above it and no strip on it."""
    rays = _rays_from_mirror(halves)
    for fan in rays.values():
        if any(after.angle - before.angle < _LEAST_ANGLE for before, after in pairwise(fan)):
            return None
    strips = {(edge.start, edge.end) for edge in halves.along}
    walls = []
    for start, end in pairwise(sorted(rays, key=lambda vertex: halves.points[vertex].real)):
        if (start, end) in strips:
            continue
        # Each end tells what lies between them.
        first = rays[start][0]
        last = rays[end][-1]
        is_grazed = first.angle < _LEAST_ANGLE or last.angle > math.pi - _LEAST_ANGLE
        if is_grazed or first.clockwise != last.anticlockwise:
            return None
        if first.clockwise != NO_FIELD:
            line = Line(complex(halves.points[start]), complex(halves.points[end]))
            walls.append(Edge(line, start, end, first.clockwise, NO_FIELD, WALL))
    return walls


def _rays_from_mirror(halves: Halves) -> dict[int, list[_Ray]]:
    """Return the upper half's rays at each vertex on the mirror, anticlockwise from 0 to π."""
    rays: dict[int, list[_Ray]] = {}
    for edge in (*halves.upper, *halves.along):
        if halves.points[edge.start].imag == 0:
            angle = abs(cmath.phase(edge.curve.at(0.0, 1)))
            rays.setdefault(edge.start, []).append(_Ray(angle, edge.right, edge.left))
        if halves.points[edge.end].imag == 0:
            angle = abs(cmath.phase(-edge.curve.at(1.0, 1)))
            rays.setdefault(edge.end, []).append(_Ray(angle, edge.left, edge.right))
    return {vertex: sorted(fan) for vertex, fan in rays.items()}
