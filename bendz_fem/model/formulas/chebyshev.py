"""Polynomials on the square from -1 to 1, as Chebyshev series whose terms run over [box, first axis, second axis].

No Chebyshev polynomial exceeds 1 there, so a series is bounded by the sum of its terms' sizes.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.model.formulas.intervals import Interval

_NOISE = 3e-16  # A term below this share of the largest value is the transform's round-off.

# How far a series is continued off the square, as the logarithms of the sizes of Bernstein's ellipses.
ELLIPSES = np.array([0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.3, 1.7, 2.3, 3.0, 4.5])


class _Axis:
    """Chebyshev's extreme points for twice a degree, on which a product of two series is still exact."""

    def __init__(self, degree: int) -> None:
        self.terms = degree + 1
        self.steps = 2 * degree
        self.spacing = math.pi / max(self.steps, 1)
        counts = np.arange(self.steps + 1)
        self.nodes: Reals = np.cos(self.spacing * counts)
        # Whole turns are taken off first, which keeps the cosines accurate to the last digit.
        cosines = np.cos(self.spacing * (np.outer(counts, counts) % max(2 * self.steps, 1)))
        self.to_values: Reals = cosines[:, : self.terms].copy()
        halved = np.where((counts == 0) | (counts == self.steps), 0.5, 1.0)
        self.to_terms: Reals = 2 / self.steps * np.outer(halved, halved) * cosines if degree else cosines


class Grid:
    """The points at which series of two degrees are sampled. With a second degree of zero, they have one variable."""

    def __init__(self, first_degree: int, second_degree: int) -> None:
        self._first = _Axis(first_degree)
        self._second = _Axis(second_degree)
        self.shape = (self._first.terms, self._second.terms)
        self.nodes = (self._first.nodes[:, None], self._second.nodes[None, :])

    def values(self, series: Reals) -> Reals:
        """Return a series' values, by box and the nodes of each axis."""
        return _transformed(self._first.to_values, series, self._second.to_values)

    def fitted(self, values: Reals) -> tuple[Reals, Reals]:
        """Return the series through some values, cut to the degrees, and a bound on what was cut off."""
        series = _transformed(self._first.to_terms, values, self._second.to_terms)
        series[np.abs(series) < _NOISE * np.abs(values).max(axis=(1, 2), keepdims=True)] = 0
        kept = series[:, : self.shape[0], : self.shape[1]].copy()
        series[:, : self.shape[0], : self.shape[1]] = 0
        return kept, size(series)

    def extent(self, series: Reals, values: Reals) -> Interval:
        """Return bounds on a series, given its values."""
        sizes = np.abs(series)
        # With x = cos θ, each extreme is a stationary point in θ, and a node lies within half a spacing of it.
        phase = np.add.outer(*(np.arange(axis.terms) * axis.spacing / 2 for axis in (self._first, self._second)))
        slack = sizes.reshape(len(sizes), -1) @ (phase.ravel() ** 2 / 2)
        sampled = Interval(values.min(axis=(1, 2)) - slack, values.max(axis=(1, 2)) + slack)

        # The terms of first degree are extreme at the corners. That is exact for a straight cell's coordinates.
        sizes[:, :2, :2] = 0
        higher = 2 * sizes.sum(axis=(1, 2))
        corners = values[:, [0, 0, -1, -1], [0, -1, 0, -1]]
        return sampled.within(corners.min(axis=1) - higher, corners.max(axis=1) + higher)

    def continued(self, series: Reals) -> tuple[Reals, Reals]:
        """Bound how far a series' real and imaginary parts leave its real range, by [axis, box, ellipse].

        One variable goes off the square at a time. On the ellipse τ, the term of degree k is cos k(θ + iτ).
        """
        sizes = np.abs(series)
        by_degree = (sizes.sum(axis=2), sizes.sum(axis=1))
        growths = [np.outer(np.arange(terms), ELLIPSES) for terms in self.shape]
        real = [each @ (np.cosh(growth) - 1) for each, growth in zip(by_degree, growths, strict=True)]
        imaginary = [each @ np.sinh(growth) for each, growth in zip(by_degree, growths, strict=True)]
        return np.array(real), np.array(imaginary)

    def interpolation_error(self, variation: Reals) -> Reals:
        """Bound the error of interpolating an analytic function that varies so much, by [axis, box, ellipse].

        Along one axis this is Theorem 8.2 of Trefethen's Approximation Theory and Approximation Practice. The other
        axis's error passes through the first one's interpolation, which is bounded by Lebesgue's constant.
        """
        decay = 4 * np.exp(-self._first.steps * ELLIPSES) / np.expm1(ELLIPSES)
        error: Reals = np.fmin.reduce(variation[0] * decay, axis=1)
        if self._second.steps:
            lebesgue = 1 + 2 / math.pi * math.log(self._first.steps + 1)
            decay = 4 * np.exp(-self._second.steps * ELLIPSES) / np.expm1(ELLIPSES)
            error += lebesgue * np.fmin.reduce(variation[1] * decay, axis=1)
        return error


@functools.cache
def grid(first_degree: int, second_degree: int) -> Grid:
    """Return the grid for two degrees."""
    return Grid(first_degree, second_degree)


def size(series: Reals) -> Reals:
    """Return a bound on the absolute value of each box's series."""
    bound: Reals = np.abs(series).sum(axis=(1, 2))
    return bound


def _transformed(first: Reals, array: Reals, second: Reals) -> Reals:
    """Apply a matrix along each of the last two axes."""
    along_second = array.reshape(-1, array.shape[2]) @ second.T
    return first @ along_second.reshape(len(array), array.shape[1], -1)
