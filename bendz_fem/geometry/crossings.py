"""Where curves meet, and the network of edges that they cut each other into."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.curves import Arc, Curve, Line, cross, dot


@dataclass
class Piece:
    """A stretch of curve between two vertices, and the input curves that run along it (+1) or against it (-1)."""

    curve: Curve
    start: int
    end: int
    owners: list[tuple[int, int]]


class Vertices:
    """Numbers points, giving the same number to those closer than `snap`."""

    def __init__(self, snap: float) -> None:
        self.snap = snap
        self.points: list[complex] = []
        self._squares: dict[tuple[int, int], list[int]] = {}

    def add(self, point: complex) -> int:
        """Return the number of a point."""
        i, j = math.floor(point.real / self.snap / 2 - 0.5), math.floor(point.imag / self.snap / 2 - 0.5)
        for square in ((i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)):
            for index in self._squares.get(square, ()):
                if abs(self.points[index] - point) <= self.snap:
                    return index
        home = math.floor(point.real / self.snap / 2), math.floor(point.imag / self.snap / 2)
        self._squares.setdefault(home, []).append(len(self.points))
        self.points.append(point)
        return len(self.points) - 1


def boxes(curves: Sequence[Curve], margin: float | Array = 0.0) -> Array:
    """Return the curves' bounding boxes as Shapely polygons."""
    low, high = np.array([curve.box for curve in curves]).T
    return shapely.box(low.real - margin, low.imag - margin, high.real + margin, high.imag + margin)


def cut(curves: Sequence[Curve], snap: float) -> tuple[Array, list[Piece]]:
    """Split curves wherever they cross, touch or part, and merge the stretches that coincide."""
    vertices = Vertices(snap)
    ends = [(vertices.add(curve.ends[0]), vertices.add(curve.ends[1])) for curve in curves]
    outlines = boxes(curves, snap)
    for i, j in shapely.STRtree(outlines).query(outlines).T.tolist():
        if i < j:
            for point in _meeting_points(curves[i], curves[j], snap):
                vertices.add(point)
    points = np.array(vertices.points)
    tree = shapely.STRtree(shapely.points(points.real, points.imag))
    between: dict[tuple[int, int], list[Piece]] = {}
    for index, (curve, (first, last)) in enumerate(zip(curves, ends, strict=True)):
        stops = [(0.0, first), (1.0, last)]
        near = np.array([v for v in tree.query(outlines[index]).tolist() if v not in (first, last)], dtype=int)
        if len(near):
            t = curve.nearest(points[near])
            on = (np.abs(curve.at(t) - points[near]) <= 2 * snap) & (t > 0) & (t < 1)
            stops[1:1] = sorted(zip(t[on].tolist(), near[on].tolist(), strict=True))
        for (t0, start), (t1, end) in zip(stops, stops[1:], strict=False):
            part = curve.part(t0, t1) if len(stops) > 2 else curve
            if start != end or part.length > 10 * snap:
                _merge(
                    between.setdefault((min(start, end), max(start, end)), []), Piece(part, start, end, []), index, snap
                )
    return points, [piece for pieces in between.values() for piece in pieces]


def _merge(rivals: list[Piece], piece: Piece, owner: int, snap: float) -> None:
    for rival in rivals:
        t = np.array([0.3, 0.6])
        probes = piece.curve.at(t)
        s = rival.curve.nearest(probes)
        if np.abs(rival.curve.at(s) - probes).max() <= 4 * snap:
            rival.owners.append((owner, 1 if dot(rival.curve.at(s[0], 1), piece.curve.at(t[0], 1)) > 0 else -1))
            return
    piece.owners.append((owner, 1))
    rivals.append(piece)


def _is_simple(curve: Curve) -> bool:
    return isinstance(curve, Line) or (isinstance(curve, Arc) and curve.is_circular and curve.sweep > 1e-3)


def _meeting_points(a: Curve, b: Curve, snap: float) -> list[complex]:
    """Return where two curves cross or touch. Where they run together, their ends mark the stretch."""
    if isinstance(b, Line):
        a, b = b, a
    if isinstance(a, Line) and isinstance(b, Line):
        return _line_line(a, b, snap)
    if isinstance(a, Line) and isinstance(b, Arc) and _is_simple(b):
        found = _line_circle(a, b.center, abs(b.u), snap)
    elif isinstance(a, Arc) and isinstance(b, Arc) and _is_simple(a) and _is_simple(b):
        found = _circle_circle(a.center, abs(a.u), b.center, abs(b.u), snap)
    else:
        found = _search(*sorted((a, b), key=lambda curve: (_is_simple(curve), curve.length)), snap=snap)
    if not found:
        return []
    points = np.array(found)
    for curve in (a, b):
        points = points[np.abs(curve.at(curve.nearest(points)) - points) <= 2 * snap]
    return points.tolist()


def _line_line(a: Line, b: Line, snap: float) -> list[complex]:
    across_a = [cross(a.b - a.a, p - a.a) / a.length for p in (b.a, b.b)]
    across_b = [cross(b.b - b.a, p - b.a) / b.length for p in (a.a, a.b)]
    if all(min(pair) < -snap and max(pair) > snap for pair in (across_a, across_b)):
        return [b.at(across_a[0] / (across_a[0] - across_a[1]))]
    return []


def _line_circle(line: Line, center: complex, radius: float, snap: float) -> list[complex]:
    along = line.direction(0.0)
    foot = line.a + along * dot(center - line.a, along)
    depth = radius - abs(foot - center)
    if depth <= snap:
        return [foot] if depth >= -snap else []
    half = math.sqrt(depth * (2 * radius - depth))
    return [foot - half * along, foot + half * along]


def _circle_circle(c1: complex, r1: float, c2: complex, r2: float, snap: float) -> list[complex]:
    distance = abs(c2 - c1)
    depth = min(r1 + r2 - distance, distance - abs(r1 - r2))
    if distance <= snap or depth < -snap:
        return []
    along, x = (c2 - c1) / distance, (distance**2 + (r1 - r2) * (r1 + r2)) / (2 * distance)
    if depth <= snap:
        return [c1 + along * math.copysign(r1, x)]
    y = math.sqrt(max((r1 - x) * (r1 + x), 0))
    return [c1 + along * complex(x, y), c1 + along * complex(x, -y)]


def _search(a: Curve, b: Curve, *, snap: float) -> list[complex]:
    """Follow `a`, and find the zeros of its signed distance from `b`, double zeros included."""

    def measure(t: Array) -> tuple[Array, Array]:
        points = a.at(t)
        s = b.nearest(points)
        along = b.direction(s)
        return cross(along, points - b.at(s)), cross(along, a.direction(t))

    def zeros(t: Array, values: Array, which: int) -> Array:
        from scipy.optimize.elementwise import find_root

        change = np.flatnonzero(values[:-1] * values[1:] < 0)
        if not len(change):
            return t[:0]
        roots = find_root(lambda t: measure(np.atleast_1d(t))[which], (t[change], t[change + 1]), maxiter=60).x
        return roots[np.isfinite(roots)]

    t = np.linspace(0, 1, 65)
    distance, slope = measure(t)
    slope[(np.abs(distance) > a.length / 16) | (np.abs(slope) < 1e-9)] = 0
    turns = zeros(t, slope, 1)
    t = np.sort(np.concatenate([t, turns]))
    distance = measure(t)[0] if len(turns) else distance
    on = np.abs(distance) <= snap
    apart = np.concatenate([[True], np.diff(t) > 1e-6])
    t, on, distance = t[apart], on[apart], distance[apart]
    lone = on & ~np.append(on[1:], False) & ~np.append(False, on[:-1])
    return a.at(np.concatenate([t[lone], zeros(t, np.where(on, 0, distance), 0)])).tolist()


def joined(a: Curve, b: Curve, snap: float) -> Curve | None:
    """Return one curve for `a` followed by `b`, if they continue the same line or ellipse."""
    if isinstance(a, Line) and isinstance(b, Line):
        whole = Line(a.a, b.b)
        if dot(a.b - a.a, b.b - b.a) > 0 and abs(cross(whole.direction(0.0), a.b - a.a)) <= 1e-6 * snap:
            return whole
    if isinstance(a, Arc) and isinstance(b, Arc):
        after = a.part(1, 2)
        if abs(after.u - b.u) + abs(after.v - b.v) <= 1e-5 * snap:
            return Arc(a.a, a.u, a.v, a.sweep + b.sweep)
    return None
