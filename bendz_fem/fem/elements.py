"""Reference elements and quadrature rules for each order. A reference point is the complex number x + iy."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import basix
import basix.ufl
import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.vectors import xy

type Element = Any  # A Basix element wrapped for UFL. Their common class is private.

TRIANGLE = basix.CellType.triangle

# The peak field and the losses look at the same few sets of points in every solve. A table is then 3 MB at most.
_KEPT_TABLES = 8
_MOST_KEPT_POINTS = 2000


@dataclass(frozen=True)
class Rule:
    """A quadrature rule on the reference triangle."""

    degree: int
    points: Points
    weights: Reals


class Table(NamedTuple):
    """A basis and its derivatives along the two reference axes, each by unknown and point."""

    values: Reals
    d1: Reals
    d2: Reals


@functools.cache
def rule(degree: int) -> Rule:
    """Return the rule that the forms use for this degree."""
    points, weights = basix.make_quadrature(TRIANGLE, degree)
    return Rule(degree, points[:, 0] + 1j * points[:, 1], np.asarray(weights))


def assembly_degree(order: int) -> int:
    """Return the degree of the rule that assembles: one above that of ∇u·∇v, for the weight and the cell's shape."""
    return max(2 * order - 1, 4)


def measuring_degree(order: int) -> int:
    """Return the degree of the finer rule that measures the energy. Their difference estimates its error."""
    return max(2 * order + 3, 7)


@functools.cache
def lagrange(order: int) -> Element:
    """Return the Lagrange element. Its first 3 * order unknowns lie on the cell's edges, the vertices first."""
    return basix.ufl.element("Lagrange", "triangle", order, lagrange_variant=basix.LagrangeVariant.gll_warped)


@functools.cache
def lagrange_with_lift(order: int) -> Element:
    """Return the element of a tapered field: the Lagrange unknowns, then the three vertex values of a linear lift."""
    return basix.ufl.mixed_element([lagrange(order), lagrange(1)])


@functools.cache
def skeleton(order: int) -> Element:
    """Return the Lagrange element without its interior unknowns. It serves only to number those on the edges."""
    if order < 3:
        return lagrange(order)
    full = lagrange(order).basix_element
    # Basix lists points and interpolation matrices by dimension: vertices, edges, and then the interior.
    points = [[np.array(entity) for entity in dimension] for dimension in full.x[:2]]
    points.append([np.zeros((0, 2))])
    matrices = [[np.array(entity) for entity in dimension] for dimension in full.M[:2]]
    matrices.append([np.zeros((0, 1, 0, 1))])
    span = np.ascontiguousarray(full.coefficient_matrix[: 3 * order])
    return basix.ufl.custom_element(
        TRIANGLE, [], span, points, matrices, 0, basix.MapType.identity, basix.SobolevSpace.H1, False, 1, order
    )


@functools.cache
def constants(count: int) -> Element:
    """Return the element that has this many unknowns in each cell, and shares none."""
    return basix.ufl.element("DG", "triangle", 0, shape=(count,))


@functools.cache
def nedelec(order: int) -> Element:
    """Return the Nédélec element that holds the gradients of `lagrange(order)`. An edge's first unknown is its mean."""
    return basix.ufl.element("N1curl", "triangle", order, lagrange_variant=basix.LagrangeVariant.legendre)


def tabulate(order: int, points: Points) -> Table:
    """Return the Lagrange basis at some points. The table must not be changed, as the latest few are kept."""
    if len(points) > _MOST_KEPT_POINTS:
        return _table(order, points)
    return _kept_table(order, np.asarray(points, complex).tobytes())


@functools.lru_cache(maxsize=_KEPT_TABLES)
def _kept_table(order: int, packed_points: bytes) -> Table:
    return _table(order, np.frombuffer(packed_points, complex))


def _table(order: int, points: Points) -> Table:
    by_point = lagrange(order).basix_element.tabulate(1, xy(points))[..., 0]
    table = np.ascontiguousarray(by_point.transpose(0, 2, 1))
    table.flags.writeable = False
    return Table(*table)


@functools.cache
def tabulated(order: int, degree: int) -> Table:
    """Return the Lagrange basis at the points of a rule."""
    return tabulate(order, rule(degree).points)


def orthonormal(degree: int, points: Points) -> Reals:
    """Return orthonormal polynomials in order of degree, by polynomial and point."""
    return np.asarray(basix.tabulate_polynomials(basix.PolynomialType.legendre, TRIANGLE, degree, xy(points)))


@functools.cache
def linear_on_edges(order: int) -> Reals:
    """Return the three linear functions' values, by unknown on the edges and vertex."""
    x, y = lagrange(order).basix_element.points[: 3 * order].T
    values: Reals = np.stack([1 - x - y, x, y], axis=1)
    return values.round(15)  # A function is exactly zero on the edge that faces its vertex.
