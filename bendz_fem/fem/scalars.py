"""A Lagrange space on one rank, with its matrices for SciPy."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse as sparse
import ufl

from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.base.parallel import alone
from bendz_fem.fem import elements, forms
from bendz_fem.fem.algebra import Sparse
from bendz_fem.fem.backend import CompressedRows, Kernel, Mesh
from bendz_fem.fem.compiling import Recipe
from bendz_fem.geometry.graphs import END, START

type Form = Callable[[elements.Element, int], ufl.Form]


class Scalars:
    """`dofs` holds the unknowns of each cell, of which there are `size`. Coefficients are by cell and `rule` point."""

    def __init__(self, vertices: Indices, order: int) -> None:
        self.order = order
        self.rule = rule_for(order)
        self.mesh = Mesh(alone(), vertices)
        self.space = self.mesh.space(elements.lagrange(order))
        self.dofs = self.space.dofs
        self.size = int(self.dofs.max()) + 1

    def stiffness(self, weight: Reals, metric: Reals) -> Sparse:
        """∫ weight ∇u·∇v."""
        return self._assemble(forms.energy, weight, metric)

    def mass(self, weight: Reals, area: Reals) -> Sparse:
        """∫ weight u v."""
        return self._assemble(forms.scalar_mass, weight, area)

    def unknowns_on(self, sides: Mask) -> Indices:
        """Return the unknowns along each of the marked cell edges, start first."""
        cell, side = np.nonzero(sides)
        per_edge = self.order - 1
        between_ends = 3 + side[:, None] * per_edge + np.arange(per_edge)
        unknowns: Indices = self.dofs[cell[:, None], np.column_stack([START[side], END[side], between_ends])]
        return unknowns

    def _assemble(self, form: Form, *coefficients: Reals) -> Sparse:
        return to_scipy(kernel(form, elements.lagrange, self.order).assemble(self.space, coefficients), self.size)


def rule_for(order: int) -> elements.Rule:
    """Return the quadrature rule: three degrees above that of a mass term, for the weight and the cell's shape."""
    return elements.rule(2 * order + 3)


@functools.cache
def kernel(form: Form, family: Callable[[int], elements.Element], order: int) -> Kernel:
    """Return a compiled form with that rule."""
    return Kernel(Recipe(form, family, order, rule_for(order).degree))


def to_scipy(matrix: CompressedRows, columns: int) -> Sparse:
    """Return a matrix as SciPy's."""
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(len(matrix.indptr) - 1, columns))
