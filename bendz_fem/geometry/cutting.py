"""Cut curves into a network of pieces that meet only at their ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Points
from bendz_fem.geometry.crossings import ON_CURVE_SNAPS, meeting_points
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.extents import Extents, extents, overlaps
from bendz_fem.geometry.graphs import components
from bendz_fem.geometry.vectors import dot

# The least snapping distance, as a fraction of the coordinates' magnitude: some tens of roundings.
ROUND_OFF_SNAP = 1e-14
# A curve whose ends are one vertex is a loop if it is longer than this many snapping distances, and else a point.
SHORTEST_LOOP_SNAPS = 10

# Two pieces between the same vertices coincide if they agree at these t, to within what each may be off a vertex.
_PROBES = np.array([0.3, 0.6])
COINCIDENT_SNAPS = 2 * ON_CURVE_SNAPS


class Owner(NamedTuple):
    """An input curve, by its number, that runs along a piece or against it."""

    curve: int
    forward: bool


class _Stop(NamedTuple):
    """A vertex on a curve."""

    t: float
    vertex: int


@dataclass
class Piece:
    """A stretch of curve between two vertices, and the input curves that share it."""

    curve: Curve
    start: int
    end: int
    owners: list[Owner]


class Vertices:
    """Numbers points, giving the same number to those closer than `snap`.

    Points are filed in a grid of squares of side 2 snap, so all within `snap` of a place are in the four nearest.
    """

    def __init__(self, snap: float) -> None:
        self.snap = snap
        self.points: list[complex] = []
        self._squares: dict[tuple[int, int], list[int]] = {}

    def add(self, point: complex) -> int:
        """Return the number of a point."""
        x = point.real / self.snap / 2
        y = point.imag / self.snap / 2
        i = math.floor(x - 0.5)
        j = math.floor(y - 0.5)
        for square in ((i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)):
            for number in self._squares.get(square, ()):
                if abs(self.points[number] - point) <= self.snap:
                    return number
        number = len(self.points)
        self._squares.setdefault((math.floor(x), math.floor(y)), []).append(number)
        self.points.append(point)
        return number


def cut(curves: Sequence[Curve], snap: float, also_at: Sequence[complex] = ()) -> tuple[Points, list[Piece]]:
    """Split curves wherever they cross, touch, end or pass `also_at`, and merge the stretches that coincide.

    Return the vertices, and the pieces between them.
    """
    # Ends are numbered first, so that a crossing near an end snaps to the end.
    vertices = Vertices(snap)
    ends = [(vertices.add(curve.ends[0]), vertices.add(curve.ends[1])) for curve in curves]
    boxes = extents(curves, snap)
    for i, j in overlaps(boxes, boxes):
        if i < j:
            for point in meeting_points(curves[i], curves[j], snap):
                vertices.add(point)
    for point in also_at:
        vertices.add(point)

    points = np.array(vertices.points)
    in_box: list[list[int]] = [[] for _ in curves]
    for number, vertex in overlaps(boxes, Extents(points, points)):
        if vertex not in ends[number]:
            in_box[number].append(vertex)
    all_stops = []
    for curve, nearby, (first, last) in zip(curves, in_box, ends, strict=True):
        all_stops.append([_Stop(0.0, first), *_stops_along(curve, points, nearby, snap), _Stop(1.0, last)])
    merged_into = _crowded_stops_merged(all_stops, points, snap)

    between: dict[tuple[int, int], list[Piece]] = {}
    for number, (curve, stops) in enumerate(zip(curves, all_stops, strict=True)):
        for piece in _split(curve, [_Stop(t, merged_into[vertex]) for t, vertex in stops], snap):
            pair = (min(piece.start, piece.end), max(piece.start, piece.end))
            _merge(between.setdefault(pair, []), piece, number, snap)
    return points, [piece for pieces in between.values() for piece in pieces]


def _stops_along(curve: Curve, points: Points, nearby: list[int], snap: float) -> list[_Stop]:
    """Return, in order of t, the nearby vertices that lie between a curve's ends."""
    if not nearby:
        return []
    vertices = np.array(nearby)
    places = points[vertices]
    t = curve.nearest(places)
    on = (np.abs(curve.at(t) - places) <= ON_CURVE_SNAPS * snap) & (t > 0) & (t < 1)
    return sorted(map(_Stop, t[on].tolist(), vertices[on].tolist()))


def _crowded_stops_merged(all_stops: list[list[_Stop]], points: Points, snap: float) -> list[int]:
    """Return the vertex that stands for each. Two on one curve may be side by side, with no length of it between."""
    pairs = np.array([(one.vertex, other.vertex) for stops in all_stops for one, other in pairwise(stops)], int)
    one, other = pairs.reshape(-1, 2).T
    is_crowded = (one != other) & (np.abs(points[one] - points[other]) <= COINCIDENT_SNAPS * snap)
    if not is_crowded.any():
        return list(range(len(points)))
    cluster = components(len(points), one[is_crowded], other[is_crowded])
    _, firsts, cluster_number = np.unique(cluster, return_index=True, return_inverse=True)
    merged_into: list[int] = firsts[cluster_number].tolist()
    return merged_into


def _split(curve: Curve, stops: list[_Stop], snap: float) -> list[Piece]:
    """Return a curve's pieces from stop to stop, as yet without owners."""
    pieces = []
    for (t0, start), (t1, end) in pairwise(stops):
        part = curve.part(t0, t1) if len(stops) > 2 else curve
        if start != end or part.length > SHORTEST_LOOP_SNAPS * snap:
            pieces.append(Piece(part, start, end, []))
    return pieces


def _merge(known: list[Piece], piece: Piece, owner: int, snap: float) -> None:
    """Add a piece to those known between its two vertices, or only its owner if it coincides with one of them."""
    for other in known:
        probes = piece.curve.at(_PROBES)
        t = other.curve.nearest(probes)
        if np.abs(other.curve.at(t) - probes).max() <= COINCIDENT_SNAPS * snap:
            forward = dot(other.curve.at(t[0], 1), piece.curve.at(_PROBES[0], 1)) > 0
            other.owners.append(Owner(owner, bool(forward)))
            return
    piece.owners.append(Owner(owner, True))
    known.append(piece)


def pieces_at_vertices(pieces: Sequence[Piece]) -> dict[int, list[Piece]]:
    """Return the pieces that end at each vertex. A loop is listed twice."""
    meeting: dict[int, list[Piece]] = {}
    for piece in pieces:
        meeting.setdefault(piece.start, []).append(piece)
        meeting.setdefault(piece.end, []).append(piece)
    return meeting
