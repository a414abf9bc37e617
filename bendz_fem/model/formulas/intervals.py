"""Interval arithmetic: the least and greatest values that each operation can give.

Ends may be infinite. They are rounded as the formula itself is, not outwards. A function is bounded over the part of
its argument's interval on which it is defined; if there is none, the result is unbounded.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Mask, Reals
from bendz_fem.model.formulas.terms import PSI, Term, Z, gathered, number


class Interval(NamedTuple):
    """The values from `low` to `high`, by box."""

    low: Reals
    high: Reals

    @property
    def least_size(self) -> Reals:
        """The least absolute value."""
        return np.maximum(np.maximum(self.low, -self.high), 0)

    @property
    def greatest_size(self) -> Reals:
        """The greatest absolute value."""
        return np.maximum(-self.low, self.high)

    def within(self, low: Reals | float, high: Reals | float) -> Interval:
        """Return the part that is also between two other bounds. If round-off leaves none, return the nearer one."""
        return Interval(np.fmin(np.fmax(self.low, low), high), np.fmax(np.fmin(self.high, high), low))


class Bounded(NamedTuple):
    """A term's interval, and whether the term may have a jump or a kink there."""

    interval: Interval
    is_broken: Mask


_EVERYWHERE = (-math.inf, math.inf)
_POSITIVE = (0.0, math.inf)
# The functions that only rise or only fall, and where each is defined.
_MONOTONIC = {
    **dict.fromkeys(("exp", "atan", "sinh", "tanh", "asinh", "floor", "ceil", "sign"), _EVERYWHERE),
    **dict.fromkeys(("sqrt", "log", "log10", "log2"), _POSITIVE),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1.0, 1.0)),
    "acosh": (1.0, math.inf),
}
STEPS = ("floor", "ceil", "sign")


def bounded(term: Term, given: Mapping[Term, Interval]) -> Bounded:
    """Bound a term, given the intervals of the coordinates, or of the arguments of its levels."""
    with np.errstate(all="ignore"):
        return _bounded(term, given)


def bounded_anywhere(term: Term) -> Bounded:
    """Bound a term over the whole plane, or as much of it as its levels are confined to."""
    anywhere = Interval(np.array([-math.inf]), np.array([math.inf]))
    return bounded(term, {PSI: anywhere, Z: anywhere})


def _bounded(term: Term, given: Mapping[Term, Interval]) -> Bounded:
    if term.is_number:
        return Bounded(Interval(np.array(term.value), np.array(term.value)), np.array(False))
    if not term.arguments:
        return Bounded(given[term], np.array(False))
    if term.operation == "level" and term.arguments[0] in given:
        return Bounded(given[term.arguments[0]].within(*term.within), np.array(False))
    arguments = [_bounded(argument, given) for argument in term.arguments]
    interval = of_term(term, *(argument.interval for argument in arguments))
    return Bounded(interval, _is_broken(term.operation, arguments) & (interval.low != interval.high))


def _is_broken(operation: str, arguments: list[Bounded]) -> Mask:
    first = arguments[0]
    last = arguments[-1]
    if operation in STEPS:
        return np.array(True)
    if operation == "atan2":
        return first.is_broken | last.is_broken | meets_cut(first.interval, last.interval)
    if operation == "abs":
        return first.is_broken | ((first.interval.low < 0) & (first.interval.high > 0))
    if operation in ("minimum", "maximum"):
        lesser, greater = (first, last) if operation == "minimum" else (last, first)
        in_order = [first.interval.high <= last.interval.low, last.interval.high <= first.interval.low]
        return np.select(in_order, [lesser.is_broken, greater.is_broken], default=True)
    return first.is_broken | last.is_broken


def pruned(term: Term) -> Term:
    """Return a term with a number for each part that is constant, as far as its levels are confined."""
    with np.errstate(all="ignore"):
        return _pruned(term)[0]


def _pruned(term: Term) -> tuple[Term, Interval]:
    if not term.arguments:
        low, high = (term.value, term.value) if term.is_number else _EVERYWHERE
        return term, Interval(np.array(low), np.array(high))
    found = [_pruned(argument) for argument in term.arguments]
    interval = of_term(term, *(each for _, each in found))
    if interval.low == interval.high:
        return number(float(interval.low)), interval
    if term.operation == "level":  # It is known by its argument, which must stay as it is.
        return term, interval
    arguments = tuple(each for each, _ in found)
    return gathered(term._replace(arguments=arguments)), interval


def of_term(term: Term, *arguments: Interval) -> Interval:
    """Return the interval of a term from those of its arguments."""
    if term.operation == "level":
        return arguments[0].within(*term.within)
    return of(term.operation, *arguments)


def of(operation: str, *arguments: Interval) -> Interval:
    """Return the interval of an operation's result."""
    if operation in _MONOTONIC:
        low, high = _monotonic(getattr(np, operation), arguments[0], *_MONOTONIC[operation])
    else:
        low, high = _RULES[operation](*arguments)
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))  # These turn nan into no bound.


def _between(one: Reals, other: Reals) -> Interval:
    return Interval(np.minimum(one, other), np.maximum(one, other))


def _monotonic(function: Callable[[Reals], Reals], x: Interval, first: float, last: float) -> Interval:
    return _between(function(np.maximum(x.low, first)), function(np.minimum(x.high, last)))


def _product(a: Interval, b: Interval) -> Interval:
    corners = np.array([one * other for one in a for other in b])
    corners[np.isnan(corners)] = 0  # An infinite end is never reached, so zero times it is zero.
    return Interval(corners.min(axis=0), corners.max(axis=0))


def _reciprocal(x: Interval) -> Interval:
    has_pole = (x.low < 0) & (x.high > 0)
    low = np.where(has_pole | ((x.high == 0) & (x.low < 0)), -np.inf, 1 / (x.high + 0.0))
    high = np.where(has_pole | (x.low == 0), np.inf, 1 / x.low)
    return Interval(low, high)


def _quotient(a: Interval, b: Interval) -> Interval:
    if b.low.ndim == 0 and b.low == b.high:  # Dividing by a number rounds as the formula does.
        return _between(a.low / b.low, a.high / b.low)
    return _product(a, _reciprocal(b))


def _size(x: Interval) -> Interval:
    return Interval(x.least_size, x.greatest_size)


def _power(base: Interval, exponent: Interval) -> Interval:
    if exponent.low.ndim == 0 and exponent.low == exponent.high and float(exponent.low).is_integer():
        whole = float(exponent.low)
        rising = base if whole % 2 else _size(base)
        raised = _between(rising.low ** abs(whole), rising.high ** abs(whole))
        return _reciprocal(raised) if whole < 0 else raised
    # The size of a power is monotonic in its base's size, and in its exponent.
    can_be_whole = np.floor(exponent.high) >= exponent.low
    size = Interval(base.least_size, np.where(can_be_whole, base.greatest_size, base.high))
    corners = np.array([one**other for one in size for other in exponent])
    high = corners.max(axis=0)
    low = np.where(can_be_whole & (base.low < 0), -high, corners.min(axis=0))
    # As in (-1)^floor(z), between its jumps.
    is_known = (base.low == base.high) & (exponent.low == exponent.high)
    known = base.low**exponent.low
    return Interval(np.where(is_known, known, low), np.where(is_known, known, high))


def _passes(x: Interval, place: float, period: float) -> Mask:
    """Return whether an interval holds a place, give or take whole periods."""
    return np.floor((x.high - place) / period) >= np.ceil((x.low - place) / period)


def _wave(function: Callable[[Reals], Reals], x: Interval, crest: float) -> Interval:
    low, high = _between(function(x.low), function(x.high))
    reaches_trough = _passes(x, crest + math.pi, math.tau)
    return Interval(np.where(reaches_trough, -1.0, low), np.where(_passes(x, crest, math.tau), 1.0, high))


def _tangent(x: Interval) -> Interval:
    has_pole = _passes(x, math.pi / 2, math.pi)
    return Interval(np.where(has_pole, -np.inf, np.tan(x.low)), np.where(has_pole, np.inf, np.tan(x.high)))


def meets_cut(y: Interval, x: Interval) -> Mask:
    """Return where atan2(y, x) may jump by a whole turn."""
    return (x.low <= 0) & (y.low < 0) & (y.high >= 0)


def _angle(y: Interval, x: Interval) -> Interval:
    corners = np.array([np.atan2(one + 0.0, other) for one in y for other in x])  # Adding zero turns -0 into 0.
    is_cut = meets_cut(y, x)
    return Interval(np.where(is_cut, -math.pi, corners.min(axis=0)), np.where(is_cut, math.pi, corners.max(axis=0)))


_RULES: dict[str, Callable[..., Interval]] = {
    "add": lambda a, b: Interval(a.low + b.low, a.high + b.high),
    "subtract": lambda a, b: Interval(a.low - b.high, a.high - b.low),
    "multiply": _product,
    "reciprocal": _reciprocal,
    "divide": _quotient,
    "fraction": lambda a, b: _quotient(a, b).within(np.where(a.low >= 0, 0, -1), np.where(a.high <= 0, 0, 1)),
    "power": _power,
    "abs": _size,
    "minimum": lambda a, b: Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "maximum": lambda a, b: Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
    "hypot": lambda a, b: Interval(np.hypot(a.least_size, b.least_size), np.hypot(a.greatest_size, b.greatest_size)),
    "cosh": lambda x: Interval(np.cosh(x.least_size), np.cosh(x.greatest_size)),
    "sin": lambda x: _wave(np.sin, x, crest=math.pi / 2),
    "cos": lambda x: _wave(np.cos, x, crest=0.0),
    "tan": _tangent,
    "atan2": _angle,
    "phase": _angle,
}
