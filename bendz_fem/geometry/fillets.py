"""Round the corners of a contour with tangent arcs."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from bendz_fem.base.errors import CaseError, placed
from bendz_fem.geometry.curves import Arc, Curve, joined
from bendz_fem.geometry.shapes import Contour, place
from bendz_fem.geometry.vectors import cross, dot

_SNAP = 1e-9  # The snapping distance for joining sides, as a fraction of the perimeter.
_SMOOTH_TURN = 1e-9  # Radians. Sides that meet at a smaller angle make no corner.
_T_TOLERANCE = 1e-9  # Lets fillets use up a side exactly, despite round-off in t.
_CENTER_TOLERANCE = 1e-14  # Relative round-off in the lengths that place a fillet's centre.
_NEWTON_ITERATIONS = 40  # A fillet that is not found in this many is taken not to fit.


class _Fillet(NamedTuple):
    """The arc in a corner, if any, with the t at which it leaves the side before and joins the side after."""

    leaves: float
    arc: Arc | None
    joins: float


def rounded(contour: Contour, radius: float) -> Contour:
    """Replace every corner by a tangent arc."""
    sides = _whole_sides(contour)
    at_starts = [_fillet(sides[i - 1], side, radius) for i, side in enumerate(sides)]
    at_ends = at_starts[1:] + at_starts[:1]
    curves: list[Curve] = []
    for side, at_start, at_end in zip(sides, at_starts, at_ends, strict=True):
        t0 = at_start.joins
        t1 = at_end.leaves
        if not -_T_TOLERANCE <= t0 <= t1 + _T_TOLERANCE <= 1 + 2 * _T_TOLERANCE:
            at = side.ends[0]
            raise placed(CaseError(f"{radius:g} does not fit on the side from {place(at)}; make it smaller"), at)
        if at_start.arc is not None:
            curves.append(at_start.arc)
        if t1 - t0 > _T_TOLERANCE:
            curves.append(side.part(t0, t1))
    return tuple(curves)


def _whole_sides(contour: Contour) -> list[Curve]:
    """Join sides that continue each other, so that a fillet may reach past the point between them."""
    sides = list(contour)
    snap = _SNAP * sum(side.length for side in sides)
    for i in reversed(range(len(sides))):
        if len(sides) <= 2:
            break
        both = joined(sides[i - 1], sides[i], snap)
        if both is not None:
            sides[i - 1] = both
            del sides[i]
    return sides


def _fillet(before: Curve, after: Curve, radius: float) -> _Fillet:
    """Return the fillet between two sides.

    Its centre is one radius inward of before(s), and also of after(t). Newton's method makes the two agree, from a
    first guess that is exact for lines.
    """
    turn = cmath.phase(after.direction(0.0) / before.direction(1.0))
    if abs(turn) < _SMOOTH_TURN:
        return _Fillet(leaves=1.0, arc=None, joins=0.0)
    to_left = math.copysign(radius, turn)
    setback = radius * math.tan(abs(turn) / 2)
    s = 1 - setback / before.length
    t = setback / after.length
    for _ in range(_NEWTON_ITERATIONS):
        center = _offset_point(before, s, to_left)
        miss = _offset_point(after, t, to_left) - center
        if abs(miss) <= _CENTER_TOLERANCE * (abs(center) + radius + setback):
            return _Fillet(leaves=s, arc=_arc_between(before.at(s), after.at(t), center), joins=t)
        # Cramer's rule for velocity_before ds - velocity_after dt = miss.
        velocity_before = _offset_velocity(before, s, to_left)
        velocity_after = _offset_velocity(after, t, to_left)
        determinant = cross(velocity_before, velocity_after)
        if determinant == 0:
            break
        s += cross(miss, velocity_after) / determinant
        t += cross(miss, velocity_before) / determinant
    at = after.ends[0]
    raise placed(CaseError(f"{radius:g} does not fit in the corner at {place(at)}; make it smaller"), at)


def _offset_point(curve: Curve, t: float, to_left: float) -> complex:
    """Return a point of the parallel curve at a signed distance to the left."""
    return curve.at(t) + 1j * to_left * curve.direction(t)


def _offset_velocity(curve: Curve, t: float, to_left: float) -> complex:
    """Return the derivative of `_offset_point` by t. The parallel curve is slower on the inside of a turn."""
    return curve.at(t, 1) * (1 - to_left * curve.curvature(t))


def _arc_between(start: complex, end: complex, center: complex) -> Arc:
    """Return the shorter arc from `start` to `end`."""
    sweep = math.atan2(cross(start - center, end - center), dot(start - center, end - center))
    return Arc.about(complex(center), complex(start), sweep)
