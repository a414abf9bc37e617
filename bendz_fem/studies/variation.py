"""Vary one parameter of a case: how far it can go, and how fast an impedance follows it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bendz_fem.base.errors import CaseError
from bendz_fem.base.memo import Memo
from bendz_fem.base.parallel import alone
from bendz_fem.reading.case import Case, layout_of
from bendz_fem.studies.solving import solve

_SCALE_AT_ZERO = 0.1  # Of the cross-section's size, for a parameter whose own value gives no scale.

_REACH = 1e4  # The range goes this many times further out, or further in, than the case's own value.
_LEAST_REACH_SCALE = 100  # A tiny parameter reaches as far as if it were the cross-section's size over this.
_NEAR_STEPS = np.geomspace(1e-2, 10, 25)  # In scales. They are close, so as not to step over another shape.
_FIRST_FAR_STEP = 20  # In scales.
_FAR_STEPS = 10
_EDGE_PRECISION = 1e-7  # In scales: how closely the edge of what is valid is found.

_SLOPE_TOL = 1e-8  # The solves' errors are divided by the step, so they must be far smaller than it.
_FIRST_SLOPE_STEP = 3e-3  # In scales.
_SLOPE_STEP_DIVISOR = 8
_SLOPE_ATTEMPTS = 5
_CENTRAL_ATTEMPTS = 2  # These insist on both sides, since a smaller step may yet fit.
_LARGEST_CHANGE = 0.03  # An impedance that changes by more over the step may be too curved for a difference.


class Range(NamedTuple):
    """The least and the greatest value of a parameter."""

    low: float
    high: float


def scale_of(case: Case, name: str) -> float:
    """Return the size against which a change in a parameter is large or small."""
    return abs(case.parameters[name]) or _SCALE_AT_ZERO * _size(case)


def valid_range(case: Case, name: str) -> Range:
    """Return how far a parameter can go either way before the geometry fails. This needs no solve."""
    return Range(low=_furthest_valid(case, name, -1), high=_furthest_valid(case, name, 1))


def sensitivities(case: Case, key: str) -> dict[str, float | None]:
    """Return the slope of a result's attribute `key` against each parameter; None where there is none."""
    with Memo().in_use():
        return {name: _slope(case, name, key) for name in case.parameters}


def _size(case: Case) -> float:
    layout = layout_of(case)
    return 1.0 if layout.section.mesh else layout.size


def _changed(case: Case, name: str, value: float) -> Case | None:
    """Return the case with another value of a parameter, or None if that is not valid."""
    try:
        return case.with_parameters(**{name: value})
    except CaseError:
        return None


def _furthest_valid(case: Case, name: str, direction: int) -> float:
    """Step ever further in one direction, and return the last value before the case fails."""
    start = case.parameters[name]
    scale = scale_of(case, name)
    furthest = _REACH * max(scale, _size(case) / _LEAST_REACH_SCALE)
    far_steps = np.geomspace(_FIRST_FAR_STEP * scale, furthest, _FAR_STEPS)
    valid = start
    for step in (*(scale * _NEAR_STEPS), *far_steps):
        value = start + direction * step
        if _changed(case, name, value) is None:
            edge = _edge_between(case, name, valid, value)
            return edge + (start - edge) / _REACH  # Stop just short of where shapes touch, or of zero.
        valid = value
    return valid


def _edge_between(case: Case, name: str, valid: float, invalid: float) -> float:
    """Bisect for the last valid value."""
    precision = _EDGE_PRECISION * scale_of(case, name)
    while abs(invalid - valid) > precision:
        middle = (valid + invalid) / 2
        if _changed(case, name, middle) is None:
            invalid = middle
        else:
            valid = middle
    return valid


def _slope(case: Case, name: str, key: str) -> float | None:
    """Take a central difference, or a one-sided one at the edge of what is valid."""
    value = case.parameters[name]
    for attempt in range(_SLOPE_ATTEMPTS):
        step: float = _FIRST_SLOPE_STEP * scale_of(case, name) / _SLOPE_STEP_DIVISOR**attempt
        below = _changed(case, name, value - step)
        above = _changed(case, name, value + step)
        valid_sides = sum(side is not None for side in (below, above))
        # Zero is often the very edge, as for a radius, and then no smaller step would fit either.
        one_side_will_do = attempt >= _CENTRAL_ATTEMPTS or value == 0
        if valid_sides < (1 if one_side_will_do else 2):
            continue

        result_below = solve(below or case, tol=_SLOPE_TOL, comm=alone())
        result_above = solve(above or case, tol=_SLOPE_TOL, comm=alone())
        ohms_below: float | None = getattr(result_below, key)
        ohms_above: float | None = getattr(result_above, key)
        if ohms_below is None or ohms_above is None:
            return None
        change = ohms_above - ohms_below
        if abs(change) <= (result_below.error_bound + result_above.error_bound) * ohms_above:
            return 0.0  # The solves' own errors could account for all of it.
        is_last_attempt = attempt == _SLOPE_ATTEMPTS - 1
        if abs(ohms_above / ohms_below - 1) < _LARGEST_CHANGE or is_last_attempt:
            return change / step / valid_sides
    return None
