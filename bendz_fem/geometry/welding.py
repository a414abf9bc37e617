"""Close small gaps between curves, by moving their ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from bendz_fem.geometry.crossings import boxes
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline
from bendz_fem.geometry.cutting import SHORTEST_LOOP_SNAPS, Vertices


class Miss(NamedTuple):
    """How far apart two things were that are now one, and where."""

    distance: float
    where: complex


NO_MISS = Miss(0.0, 0j)


def widest(misses: list[Miss]) -> Miss:
    """Return the widest of any number of misses."""
    return max(misses, key=lambda miss: miss.distance, default=NO_MISS)


def welded(curves: list[Curve], gap: float) -> tuple[list[Curve], Miss]:
    """Move ends that nearly meet onto one point."""
    vertices = Vertices(gap)
    moved = []
    misses = []
    # The first end to reach a place stays there, so lines go last and give way to curves.
    for curve in sorted(curves, key=lambda curve: isinstance(curve, Line)):
        start = vertices.points[vertices.add(curve.ends[0])]
        end = vertices.points[vertices.add(curve.ends[1])]
        misses += [Miss(abs(start - curve.ends[0]), start), Miss(abs(end - curve.ends[1]), end)]
        if start != end:
            moved.append(stretched(curve, start, end))
        elif curve.length > SHORTEST_LOOP_SNAPS * gap:
            # A loop has no chord to be stretched by, but its halves do.
            middle = complex(curve.at(0.5))
            moved.append(stretched(curve.part(0, 0.5), start, middle))
            moved.append(stretched(curve.part(0.5, 1), middle, end))
    return moved, widest(misses)


def attached(curves: list[Curve], gap: float) -> tuple[list[Curve], Miss]:
    """Make a joint wherever an end nearly lies on the middle of another curve. The ends must be welded already."""
    ends = list(dict.fromkeys(end for curve in curves for end in curve.ends))
    stops: list[list[tuple[float, complex]]] = [[] for _ in curves]
    target: dict[complex, complex] = {}
    for end, number, t in feet(ends, curves, gap):
        host = curves[number]
        if min(abs(end - tip) for tip in host.ends) > gap:
            # The end gives way, so that the curve which it meets keeps its shape.
            stops[number].append((t, target.setdefault(end, complex(host.at(t)))))
    parts = []
    for curve, inner_stops in zip(curves, stops, strict=True):
        first, last = (target.get(end, end) for end in curve.ends)
        t0 = 0.0
        start = first
        for t1, stop in [*sorted(inner_stops, key=lambda inner: inner[0]), (1.0, last)]:
            if t1 > t0 and stop != start:
                parts.append(stretched(curve.part(t0, t1) if inner_stops else curve, start, stop))
                t0 = t1
                start = stop
    return parts, widest([Miss(abs(foot - end), foot) for end, foot in target.items()])


def feet(points: list[complex], curves: list[Curve], gap: float) -> list[tuple[complex, int, float]]:
    """Return a point, a curve's number and the nearest t on it, for each point and curve within `gap` of another."""
    array = np.array(points)
    tree = shapely.STRtree(shapely.points(array.real, array.imag))
    found = []
    for number, (curve, box) in enumerate(zip(curves, boxes(curves, gap), strict=True)):
        nearby = np.array([point for point in array[tree.query(box)].tolist() if point not in curve.ends])
        if len(nearby):
            t = curve.nearest(nearby)
            close = np.abs(curve.at(t) - nearby) <= gap
            found += [(point, number, at) for point, at in zip(nearby[close].tolist(), t[close].tolist(), strict=True)]
    return found


def stretched(curve: Curve, a: complex, b: complex) -> Curve:
    """Turn and scale a curve ever so slightly, so that it runs from a to b."""
    start, end = curve.ends
    if (start, end) == (a, b):
        return curve
    factor = (b - a) / (end - start)
    if isinstance(curve, Arc):
        return Arc(a, curve.u * factor, curve.v * factor, curve.sweep)
    if isinstance(curve, Spline):
        return curve.mapped(factor, a - start * factor)
    return Line(a, b)
