"""Bounds on the derivatives of the smooth functions, over rectangles of the complex plane.

A rectangle has its real part in `x`, and an imaginary part of at most `y` either way. A bound that is infinite or nan
says that the function may not be analytic there.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.model.formulas import intervals
from bendz_fem.model.formulas.intervals import Interval

type Slope = Callable[[Interval, Reals], Reals]


def of_power(exponent: float, x: Interval, y: Reals) -> Reals:
    """The slope of a power, away from zero and from negative bases."""
    nearest = x.low ** (exponent - 1)
    furthest = np.hypot(x.high, y) ** (exponent - 1)
    return np.where(x.low > 0, abs(exponent) * np.maximum(nearest, furthest), np.inf)


def _inverse(distance: Reals) -> Reals:
    return np.where(distance > 0, 1 / distance, np.inf)


def _of_tan(x: Interval, _: Reals) -> Reals:
    """|cos z|² = cos² x + sinh² y."""
    return _inverse(intervals.of("cos", x).least_size ** 2)


def _of_tanh(x: Interval, y: Reals) -> Reals:
    """|cosh z|² = sinh² x + cos² y."""
    return _inverse(np.sinh(x.least_size) ** 2 + np.where(y < math.pi / 2, np.cos(y) ** 2, 0))


def _of_atan(x: Interval, y: Reals) -> Reals:
    """|1 + z²| is the product of the distances to i and to -i."""
    return _inverse(np.hypot(x.least_size, np.maximum(1 - y, 0)) * np.hypot(x.least_size, 1))


def _of_atanh(x: Interval, _: Reals) -> Reals:
    return _inverse(1 - x.greatest_size**2)


SLOPES: dict[str, Slope] = {
    "exp": lambda x, _: np.exp(x.high),
    "log": lambda x, _: _inverse(x.low),
    "log2": lambda x, _: _inverse(x.low) / math.log(2),
    "log10": lambda x, _: _inverse(x.low) / math.log(10),
    "sin": lambda _, y: np.cosh(y),
    "cos": lambda _, y: np.cosh(y),
    "tan": _of_tan,
    "sinh": lambda x, _: np.cosh(x.greatest_size),
    "cosh": lambda x, _: np.cosh(x.greatest_size),
    "tanh": _of_tanh,
    "asin": lambda x, y: np.sqrt(_of_atanh(x, y)),
    "acos": lambda x, y: np.sqrt(_of_atanh(x, y)),
    "atan": _of_atan,
    "asinh": lambda x, y: np.sqrt(_of_atan(x, y)),
    "acosh": lambda x, _: np.sqrt(_inverse(x.low - 1) * _inverse(x.low + 1)),
    "atanh": _of_atanh,
}
