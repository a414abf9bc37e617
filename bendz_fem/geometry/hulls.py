"""What control points tell about where two curves meet. A line or a spline lies within their convex hull."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Points
from bendz_fem.geometry.curves import Curve, Line, Spline
from bendz_fem.geometry.vectors import dot

_APART_SNAPS = 100  # Hulls this many snapping distances apart are clear of any touch, and of round-off.
_LEAST_COSINE = 0.5  # Curves within 60° of opposite directions from their joint part as fast as they leave it.


def evident_meeting_points(a: Curve, b: Curve, snap: float) -> list[complex] | None:
    """Return no point for curves that lie apart, or the joint of two that part at it. Return None if in doubt."""
    first = _control_points(a)
    second = _control_points(b) if first is not None else None
    if first is None or second is None:
        return None
    for one in (first, first[::-1]):
        for other in (second, second[::-1]):
            if abs(one[0] - other[0]) <= snap:
                return [complex(one[0])] if _part_at_once(one, other) else None
    return [] if _lie_apart(first, second, _APART_SNAPS * snap) else None


def _part_at_once(one: Points, other: Points) -> bool:
    """Return whether two rows of control points lie in opposite cones, whose tips are their first points."""
    rays = np.concatenate([one[1:] - one[0], other[0] - other[1:]])
    lengths = np.abs(rays)
    if not lengths.all():
        return False
    directions = rays / lengths
    axis = complex(directions.sum())
    return bool((dot(directions, axis) > _LEAST_COSINE * abs(axis)).all())


def _lie_apart(first: Points, second: Points, margin: float) -> bool:
    """Return whether a gap shows between two sets of points, across either's chord or between their middles."""
    for axis in (1j * (first[-1] - first[0]), 1j * (second[-1] - second[0]), second.mean() - first.mean()):
        separations = dot(first[:, None] - second, complex(axis))
        if max(separations.min(), -separations.max()) > margin * abs(axis):
            return True
    return False


@lru_cache(maxsize=limits.CURVES)
def _control_points(curve: Curve) -> Points | None:
    """Return a curve's Bézier points from its start to its end, if it has any whose hull holds it."""
    if isinstance(curve, Line):
        return np.array(curve.ends)
    if not isinstance(curve, Spline):
        return None
    count = max(len(curve.numerator), len(curve.denominator))
    # The coefficients in Bernstein's basis follow from the values at as many places.
    t = np.linspace(0, 1, count)[:, None]
    k = np.arange(count)
    basis = np.array([math.comb(count - 1, n) for n in range(count)]) * t**k * (1 - t) ** k[::-1]
    s = curve.start + (curve.stop - curve.start) * t[:, 0]
    denominators = np.polyval(curve.denominator, s)
    numerators = np.polyval(curve.numerator, s)
    # Measured from its own start, a curve far from the origin keeps its digits.
    origin = numerators[0] / denominators[0]
    weighted, weights = np.linalg.solve(basis, np.column_stack([numerators - origin * denominators, denominators])).T
    if not (weights.real > 0).all():
        return None
    points: Points = origin + weighted / weights.real
    return points
