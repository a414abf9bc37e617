"""Chebyshev models: a polynomial for each box, with a proved bound on the function's distance from it.

Each operation of a formula takes models to a model, so no feature can fall between samples. Where a function is not
smooth enough for that, as across a jump, its model is the middle of its interval, give or take half the width.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.model.formulas import intervals, slopes
from bendz_fem.model.formulas.chebyshev import Grid, size
from bendz_fem.model.formulas.intervals import Interval
from bendz_fem.model.formulas.terms import Term

_LARGEST_MULTIPLIED_POWER = 64  # Whole powers up to this are repeated products, which allow any sign of base.


@dataclass(frozen=True)
class Model:
    """By box: a function is within `error` of the `series`, and also within `interval`."""

    grid: Grid
    series: Reals
    error: Reals
    interval: Interval

    @functools.cached_property
    def values(self) -> Reals:
        """The series at the grid's nodes."""
        return self.grid.values(self.series)

    @functools.cached_property
    def extent(self) -> Interval:
        """The interval, narrowed by what the series shows."""
        with np.errstate(all="ignore"):
            low, high = self.grid.extent(self.series, self.values)
            return self.interval.within(np.fmax(low - self.error, -np.inf), np.fmin(high + self.error, np.inf))


def relative_error(model: Model) -> Reals:
    """Return the error over the function's least size, which is infinite if that is unknown."""
    with np.errstate(all="ignore"):
        return np.fmin(model.error / model.extent.least_size, np.inf)


def sampled(grid: Grid, values: Reals, interval: Interval) -> Model:
    """Return the model of a function that is known to be smooth, from its values at the nodes.

    The terms that the nodes cannot show are taken to be less than those that they show beyond the degree.
    """
    series, cut_off = grid.fitted(values)
    return Model(grid, series, 2 * cut_off, interval)


def modelled(term: Term, given: Mapping[Term, Model]) -> Model:
    """Return the model of a term, given those of the coordinates, or of the arguments of its levels."""
    with np.errstate(all="ignore"):
        return _modelled(term, dict(given))


def _modelled(term: Term, known: dict[Term, Model]) -> Model:
    if term in known:
        return known[term]
    if term.is_number:
        return _constant(next(iter(known.values())), term.value)
    arguments = [_modelled(argument, known) for argument in term.arguments]
    known[term] = _applied(term, *arguments)
    return known[term]


def _applied(term: Term, *arguments: Model) -> Model:
    operation = term.operation
    first = arguments[0]
    last = arguments[-1]
    last_term = term.arguments[-1]
    if operation == "multiply" and term.arguments[0].is_number:
        return _scaled(last, term.arguments[0].value)
    if operation in ("multiply", "divide") and last_term.is_number:
        return _scaled(first, getattr(np, operation)(1.0, last_term.value))
    if operation in _UNAIDED:
        return _UNAIDED[operation](*arguments)
    if operation in slopes.SLOPES:
        return _function(operation, first)

    if operation == "power" and last_term.is_number:
        interval = intervals.of("power", first.extent, Interval(np.array(last_term.value), np.array(last_term.value)))
        found = _power(first, last_term.value, interval)
    else:
        interval = intervals.of_term(term, *(argument.extent for argument in arguments))
        found = _AIDED[operation](*arguments)
    return _model(found, found.series, found.error, interval)


def _model(like: Model, series: Reals, error: Reals, interval: Interval) -> Model:
    """Return a model, with the interval in place of the series wherever that is as good."""
    half_width = np.fmin((interval.high - interval.low) / 2, np.inf)
    is_worse = ~(error < half_width)  # Written so that nan is worse too.
    if is_worse.any():
        series = np.where(is_worse[:, None, None], 0.0, series)
        series[is_worse, 0, 0] = np.where(half_width < np.inf, interval.low + half_width, 0)[is_worse]
        error = np.where(is_worse, half_width, error)
    return Model(like.grid, series, error, interval)


def _constant(like: Model, value: Reals | float) -> Model:
    values = np.broadcast_to(value, like.error.shape)
    return _model(like, like.series, np.full(len(values), np.inf), Interval(values, values))


def _unknown(like: Model) -> Model:
    return replace(like, error=np.full(len(like.error), np.inf))


def _scaled(x: Model, factor: Reals | float) -> Model:
    factors = np.asarray(factor)
    interval = intervals.of("multiply", x.interval, Interval(factors, factors))
    return _model(x, x.series * factors[..., None, None], x.error * np.abs(factors), interval)


def _sum(a: Model, b: Model) -> Model:
    return _model(a, a.series + b.series, a.error + b.error, intervals.of("add", a.interval, b.interval))


def _difference(a: Model, b: Model) -> Model:
    return _model(a, a.series - b.series, a.error + b.error, intervals.of("subtract", a.interval, b.interval))


def _product(a: Model, b: Model) -> Model:
    series, cut_off = a.grid.fitted(a.values * b.values)
    error = cut_off + a.error * b.extent.greatest_size + b.error * (a.extent.greatest_size + a.error)
    if a is b:
        return _model(a, series, error, Interval(a.extent.least_size**2, a.extent.greatest_size**2))
    return _model(a, series, error, intervals.of("multiply", a.extent, b.extent))


def reciprocal(x: Model) -> Model:
    """Return the model of 1 / x. Any q is (1 - q x) / x away from that, and this residual is a polynomial."""
    with np.errstate(all="ignore"):
        series, _ = x.grid.fitted(1 / x.values)
        product, cut_off = x.grid.fitted(x.grid.values(series) * x.values)
        product[:, 0, 0] -= 1
        error = (size(product) + cut_off + size(series) * x.error) / x.extent.least_size
        return _model(x, series, error, intervals.of("reciprocal", x.extent))


def _quotient(a: Model, b: Model) -> Model:
    return _product(a, reciprocal(b))


def _root(x: Model) -> Model:
    """Any positive q is (x - q²) / (√x + q) away from √x."""
    series, _ = x.grid.fitted(np.sqrt(np.maximum(x.values, 0)))
    values = x.grid.values(series)
    square, cut_off = x.grid.fitted(values**2)
    interval = intervals.of("sqrt", x.extent)
    least_sum = interval.low + x.grid.extent(series, values).low
    error = (size(square - x.series) + cut_off + x.error) / np.maximum(least_sum, 0)
    return _model(x, series, error, interval)


def _composed(function: Callable[[Reals], Reals], slope: slopes.Slope, x: Model, interval: Interval) -> Model:
    """Interpolate an analytic function of the series, and bound the error by how it grows off the real square."""
    series, cut_off = x.grid.fitted(function(x.values))
    reach = Interval(x.extent.low - x.error, x.extent.high + x.error)  # This holds both x and its series.
    from_argument = slope(reach, np.zeros(len(x.error))) * x.error

    real, imaginary = x.grid.continued(x.series)
    rectangle = Interval(reach.low[:, None] - real, reach.high[:, None] + real)
    variation = slope(rectangle, imaginary) * np.hypot((rectangle.high - rectangle.low) / 2, imaginary)
    return _model(x, series, cut_off + from_argument + x.grid.interpolation_error(variation), interval)


def _function(name: str, x: Model) -> Model:
    return _composed(getattr(np, name), slopes.SLOPES[name], x, intervals.of(name, x.extent))


def _power(x: Model, exponent: float, interval: Interval) -> Model:
    if not exponent.is_integer() or not 0 < abs(exponent) <= _LARGEST_MULTIPLIED_POWER:
        return _composed(lambda base: base**exponent, functools.partial(slopes.of_power, exponent), x, interval)
    return _whole_power(reciprocal(x) if exponent < 0 else x, int(abs(exponent)))


def _whole_power(x: Model, exponent: int) -> Model:
    if exponent == 1:
        return x
    half = _whole_power(x, exponent // 2)
    square = _product(half, half)
    return _product(square, x) if exponent % 2 else square


def _varying_power(base: Model, exponent: Model) -> Model:
    found = _function("exp", _product(exponent, _function("log", base)))
    return replace(found, error=np.where(base.extent.low > 0, found.error, np.inf))


def _greater(a: Model, b: Model) -> Model:
    """Follow the one that is mostly greater. The other adds to the error by as much as it may exceed it."""
    lead = _difference(replace(a, interval=a.extent), replace(b, interval=b.extent)).extent
    from_a = a.error + np.maximum(-lead.low, 0)
    from_b = b.error + np.maximum(lead.high, 0)
    series = np.where((from_a <= from_b)[:, None, None], a.series, b.series)
    return Model(a.grid, series, np.minimum(from_a, from_b), intervals.of("maximum", a.extent, b.extent))


def _lesser(a: Model, b: Model) -> Model:
    return _scaled(_greater(_scaled(a, -1), _scaled(b, -1)), -1)


def _phase(y: Model, x: Model) -> Model:
    """Measure the angle from that of the box's middle, so that it is continuous unless the box is near the origin."""
    middle = np.atan2(y.series[:, 0, 0], x.series[:, 0, 0])
    ahead = _sum(_scaled(x, np.cos(middle)), _scaled(y, np.sin(middle)))
    aside = _difference(_scaled(y, np.cos(middle)), _scaled(x, np.sin(middle)))
    angle = _sum(_constant(x, middle), _function("atan", _quotient(aside, ahead)))
    is_ahead = ahead.extent.low > 0
    plain = intervals.of("atan2", y.extent, x.extent)
    interval = Interval(*np.where(is_ahead, angle.interval, plain))
    return _model(x, angle.series, np.where(is_ahead, angle.error, np.inf), interval)


def _angle(y: Model, x: Model) -> Model:
    angle = _phase(y, x)
    return replace(angle, error=np.where(intervals.meets_cut(y.extent, x.extent), np.inf, angle.error))


# These find their own intervals.
_UNAIDED: dict[str, Callable[..., Model]] = {
    "add": _sum,
    "subtract": _difference,
    "multiply": _product,
    "divide": _quotient,
    "sqrt": _root,
    "phase": _phase,
}
# These give a series and its error, and interval arithmetic gives the rest.
_AIDED: dict[str, Callable[..., Model]] = {
    **dict.fromkeys(intervals.STEPS, _unknown),
    "level": lambda x: x,
    "fraction": _quotient,
    "power": _varying_power,
    "hypot": lambda a, b: _root(_sum(_product(a, a), _product(b, b))),
    "abs": lambda x: _greater(x, _scaled(x, -1)),
    "maximum": _greater,
    "minimum": _lesser,
    "atan2": _angle,
}
