"""Where two curves cross or touch. Points closer than the snapping distance, `snap`, count as one."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.extents import extents
from bendz_fem.geometry.hulls import evident_meeting_points
from bendz_fem.geometry.parametric import SAMPLE_STEPS
from bendz_fem.geometry.vectors import cross, dot

# A point within this many snapping distances of a curve is on it: one for a near miss, and one for being snapped.
ON_CURVE_SNAPS = 2

_FLAT_SWEEP = 1e-3  # Radians. A flatter arc's centre is too far away for the closed forms to keep their digits.

# For curves that have no closed form.
_TOUCHING_RANGE = 1 / 16  # Of a curve's length. From samples further from the other curve, no touch is looked for.
_PARALLEL_SINE = 1e-9  # Below this the curves run together, and the sign of the angle between them is noise.
_HUGGING = 1e-4  # Of a curve's length. This close, and nearly parallel, it may cross several times between samples.
_HUGGING_SINE = 1e-2
_CLOSER_STEPS = np.arange(1, 32) / 32  # Such steps are cut so finely that what still hides is less than a snap.
_SAME_T = 1e-6  # Values of t that are closer count as one sample.
_ROOT_ITERATIONS = 60  # Enough for bisection alone to reach round-off.


def boxes(curves: Sequence[Curve], margin: float | Reals = 0.0) -> NDArray[np.object_]:
    """Return the curves' bounding boxes as Shapely polygons, grown by one margin or by one for each."""
    return extents(curves, margin).polygons()


def meeting_points(a: Curve, b: Curve, snap: float) -> list[complex]:
    """Return where two curves cross or touch. Where they run together, their ends mark the stretch."""
    if isinstance(b, Line):
        return _line_line(b, a, snap) if isinstance(a, Line) else _curved_meeting_points(b, a, snap)
    return _curved_meeting_points(a, b, snap)


def _curved_meeting_points(a: Curve, b: Curve, snap: float) -> list[complex]:
    """Return the meeting points of any curve `a` with a curve `b` that is not a line."""
    # The spans of a spline nearly always lie apart or merely join, and a search would take milliseconds to find that.
    evident = evident_meeting_points(a, b, snap)
    if evident is not None:
        return evident
    if isinstance(a, Line) and isinstance(b, Arc) and _has_closed_form(b):
        candidates = _line_circle(a, b, snap)
    elif isinstance(a, Arc) and isinstance(b, Arc) and _has_closed_form(a) and _has_closed_form(b):
        candidates = _circle_circle(a, b, snap)
    else:
        # Distances from a line or circle are exact, so the other curve is sampled. Failing that, the shorter one is.
        followed, other = sorted((a, b), key=lambda curve: (_has_closed_form(curve), curve.length))
        candidates = _search(followed, other, snap)
    # Candidates may lie on a curve's continuation beyond its ends. A line's box rules out most of those cheaply.
    if isinstance(a, Line):
        candidates = [point for point in candidates if a.box.holds(point, ON_CURVE_SNAPS * snap)]
    if not candidates:
        return []
    points = np.array(candidates)
    for curve in (a, b):
        distance = np.abs(curve.at(curve.nearest(points)) - points)
        points = points[distance <= ON_CURVE_SNAPS * snap]
    on_both: list[complex] = points.tolist()
    return on_both


def _has_closed_form(curve: Curve) -> bool:
    if isinstance(curve, Arc):
        return curve.is_circular and curve.sweep > _FLAT_SWEEP
    return isinstance(curve, Line)


def _line_line(a: Line, b: Line, snap: float) -> list[complex]:
    """Return where two lines cross outright. If they only touch, they do so at an end, which is a vertex already."""
    first = _distance_to_left(a, b.a)
    last = _distance_to_left(a, b.b)
    if _straddle(first, last, snap) and _straddle(_distance_to_left(b, a.a), _distance_to_left(b, a.b), snap):
        return [b.at(first / (first - last))]
    return []


def _distance_to_left(line: Line, point: complex) -> float:
    return cross(line.b - line.a, point - line.a) / line.length


def _straddle(first: float, last: float, snap: float) -> bool:
    """Return whether two signed distances are clearly of opposite sign."""
    return min(first, last) < -snap and max(first, last) > snap


def _line_circle(line: Line, arc: Arc, snap: float) -> list[complex]:
    """Return where an endless line meets an arc's full circle. An overlap within `snap` is one touch."""
    center = arc.center
    radius = abs(arc.u)
    along = line.direction(0.0)
    foot = line.a + along * dot(center - line.a, along)  # Of the perpendicular from the centre.
    overlap = radius - abs(foot - center)
    if overlap <= snap:
        return [foot] if overlap >= -snap else []
    half_chord = math.sqrt(overlap * (2 * radius - overlap))
    return [foot - half_chord * along, foot + half_chord * along]


def _circle_circle(a: Arc, b: Arc, snap: float) -> list[complex]:
    """Return where two arcs' full circles meet. An overlap within `snap` is one touch."""
    center = a.center
    r1 = abs(a.u)
    r2 = abs(b.u)
    distance = abs(b.center - center)
    # Circles part either by moving apart or by one passing inside the other.
    overlap = min(r1 + r2 - distance, distance - abs(r1 - r2))
    if distance <= snap or overlap < -snap:
        return []
    # With x along the line of centres, x² + y² = r1² and (x - distance)² + y² = r2².
    along = (b.center - center) / distance
    x = (distance**2 + (r1 - r2) * (r1 + r2)) / (2 * distance)
    if overlap <= snap:
        return [center + along * math.copysign(r1, x)]
    y = math.sqrt(max((r1 - x) * (r1 + x), 0))
    return [center + along * complex(x, y), center + along * complex(x, -y)]


def _search(a: Curve, b: Curve, snap: float) -> list[complex]:
    """Follow `a`, and find the zeros of its signed distance from `b`, double zeros included."""
    t, distance, sine = _sampled_distance(a, b)
    on = np.abs(distance) <= snap
    touches = t[_most_parallel_of_each_run(on, sine)]
    crossings = _zeros(lambda t: _distance_and_sine(a, b, t)[0], t, np.where(on, 0, distance))
    points: list[complex] = a.at(np.concatenate([touches, crossings])).tolist()
    return points


def _sampled_distance(a: Curve, b: Curve) -> tuple[Reals, Reals, Reals]:
    """Return rising values of t along `a`, and `_distance_and_sine` at each.

    The distance's turning points near `b`, where the curves are parallel, are among them. A touch is then a sample,
    and two crossings close together have a sample between them.
    """
    t = SAMPLE_STEPS
    distance, sine = _distance_and_sine(a, b, t)
    hugs = (np.abs(distance) < _HUGGING * a.length) & (np.abs(sine) < _HUGGING_SINE)
    if hugs.any():
        steps = np.flatnonzero(hugs[:-1] | hugs[1:])
        t = np.union1d(t, t[steps, None] + np.diff(t)[steps, None] * _CLOSER_STEPS)
        distance, sine = _distance_and_sine(a, b, t)

    is_telling = (np.abs(distance) <= _TOUCHING_RANGE * a.length) & (np.abs(sine) >= _PARALLEL_SINE)
    turning_points = _zeros(lambda t: _distance_and_sine(a, b, t)[1], t, np.where(is_telling, sine, 0))
    if len(turning_points):
        t = np.sort(np.concatenate([t, turning_points]))
        distance, sine = _distance_and_sine(a, b, t)
    apart = np.concatenate([[True], np.diff(t) > _SAME_T])
    return t[apart], distance[apart], sine[apart]


def _distance_and_sine(a: Curve, b: Curve, t: Reals) -> tuple[Reals, Reals]:
    """Return how far `a` is to the left of `b` at each t, and the sine of the angle between them, its slope."""
    points = a.at(t)
    s = b.nearest(points)
    along = b.direction(s)
    return cross(along, points - b.at(s)), cross(along, a.direction(t))


def _zeros(function: Callable[[Reals], Reals], t: Reals, values: Reals) -> Reals:
    """Return a zero of a function between each two neighbouring samples whose `values` differ in sign."""
    from scipy.optimize.elementwise import find_root  # Slow to import, and lines and circles never need it.

    change = np.flatnonzero(values[:-1] * values[1:] < 0)
    if not len(change):
        return t[:0]
    brackets = (t[change], t[change + 1])
    roots: Reals = find_root(lambda t: function(np.atleast_1d(t)), brackets, maxiter=_ROOT_ITERATIONS).x
    return roots[np.isfinite(roots)]


def _most_parallel_of_each_run(on: Mask, sine: Reals) -> Indices:
    """Return one sample of each run that is on the other curve, unless it has an end, which is a vertex already."""
    samples = np.flatnonzero(on)
    runs = np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1)
    inner_runs = [run for run in runs if len(run) and run[0] > 0 and run[-1] < len(on) - 1]
    return np.array([run[np.abs(sine[run]).argmin()] for run in inner_runs], int)
