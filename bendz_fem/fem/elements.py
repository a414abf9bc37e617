"""Reference elements and quadrature rules for each order."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import basix
import basix.ufl
import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.curves import xy

TRIANGLE = basix.CellType.triangle


@dataclass(frozen=True)
class Rule:
    """A quadrature rule on the reference triangle."""

    degree: int
    points: Array
    weights: Array


@functools.cache
def rule(degree: int) -> Rule:
    """Return the rule that the forms use for this degree."""
    points, weights = basix.make_quadrature(TRIANGLE, degree)
    return Rule(degree, points[:, 0] + 1j * points[:, 1], np.asarray(weights))


@functools.cache
def lagrange(order: int) -> Any:
    """Return the Lagrange element. Its first 3 * order unknowns lie on the cell's edges."""
    return basix.ufl.element("Lagrange", "triangle", order, lagrange_variant=basix.LagrangeVariant.gll_warped)


@functools.cache
def skeleton(order: int) -> Any:
    """Return the Lagrange element without its interior unknowns."""
    full = lagrange(order).basix_element
    if order < 3:
        return lagrange(order)
    x = [[np.array(p) for p in points] for points in full.x[:2]] + [[np.zeros((0, 2))]]
    matrices = [[np.array(m) for m in entity] for entity in full.M[:2]] + [[np.zeros((0, 1, 0, 1))]]
    span = np.ascontiguousarray(full.coefficient_matrix[: 3 * order])
    return basix.ufl.custom_element(
        TRIANGLE, [], span, x, matrices, 0, basix.MapType.identity, basix.SobolevSpace.H1, False, 1, order
    )


def tabulate(order: int, points: Array) -> Array:
    """Return the basis (0) and its two derivatives (1, 2), by unknown and point."""
    return np.ascontiguousarray(lagrange(order).basix_element.tabulate(1, xy(points))[..., 0].transpose(0, 2, 1))


@functools.cache
def tabulated(order: int, degree: int) -> Array:
    """Return `tabulate` at the points of a rule."""
    return tabulate(order, rule(degree).points)


def orthonormal(degree: int, points: Array) -> Array:
    """Return orthonormal polynomials in order of degree, by polynomial and point."""
    return np.asarray(basix.tabulate_polynomials(basix.PolynomialType.legendre, TRIANGLE, degree, xy(points)))


@functools.cache
def linear_on_edges(order: int) -> Array:
    """Return the three linear functions' values at the unknowns on the edges."""
    x, y = lagrange(order).basix_element.points[: 3 * order].T
    return np.stack([1 - x - y, x, y], axis=1).round(15)


def degrees(order: int) -> tuple[int, int]:
    """Return the degrees of the rule that assembles, and of the finer one that measures the energy."""
    return max(2 * order - 1, 4), max(2 * order + 3, 7)
