"""Ellipses and splines as the rational Bézier curves that CAD files hold. The conversion is exact."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.curves import Arc, Curve, Spline


class Bezier(NamedTuple):
    """Control points, and their weights."""

    points: Points
    weights: Reals

    @property
    def degree(self) -> int:
        return len(self.points) - 1


def beziers(curve: Curve) -> list[Bezier]:
    """Return an arc or a spline as pieces that follow each other."""
    if isinstance(curve, Spline):
        return [_of_spline(curve)]
    assert isinstance(curve, Arc)
    count = math.ceil(curve.sweep / (math.pi / 2) - 1e-9) or 1
    return [_of_short_arc(curve.part(index / count, (index + 1) / count)) for index in range(count)]


def _of_short_arc(arc: Arc) -> Bezier:
    """The middle point is where the two end tangents meet."""
    start, end = arc.ends
    half = arc.sweep / 2
    return Bezier(np.array([start, start + arc.v * math.tan(half), end]), np.array([1, math.cos(half), 1]))


def _of_spline(spline: Spline) -> Bezier:
    degree = max(len(spline.numerator), len(spline.denominator), 2) - 1
    argument = Polynomial([spline.start, spline.stop - spline.start])

    def in_bernstein_basis(terms: tuple[complex, ...]) -> Points:
        """t^j is the sum over i of C(i, j) / C(degree, j) times the ith Bernstein polynomial."""
        powers = Polynomial(np.array(terms[::-1], complex))(argument).coef
        table = [[math.comb(i, j) / math.comb(degree, j) for j in range(len(powers))] for i in range(degree + 1)]
        coefficients: Points = np.array(table) @ powers
        return coefficients

    weights = in_bernstein_basis(spline.denominator).real
    return Bezier(in_bernstein_basis(spline.numerator) / weights, weights)
