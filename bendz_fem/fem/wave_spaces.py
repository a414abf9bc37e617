"""Lagrange and Nédélec spaces on a closed cross-section, with the gradients set apart.

A transverse field is ∇g + c. The potential g is constant on each piece of metal, and c uses only the Nédélec
unknowns that gradients leave free (a tree-cotree split). The curl of ∇g is then exactly zero and not round-off,
which would swamp the mass terms at low frequency and in the tiny cells at corners.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import basix
import basix.ufl
import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from dolfinx import cpp
from scipy.sparse.csgraph import breadth_first_order

from bendz_fem.base.arrays import Array
from bendz_fem.base.parallel import alone
from bendz_fem.fem import elements, forms
from bendz_fem.fem.algebra import Sparse
from bendz_fem.fem.assembly import Kernel, empty_matrix, function_space, metric, reference_mesh
from bendz_fem.geometry.graphs import END, START, components
from bendz_fem.meshing.cells import Cells
from bendz_fem.model.layout import WALL

_SCALAR_FORMS = (forms.energy, forms.scalar_mass)
_VECTOR_FORMS = (forms.vector_mass, forms.curl_energy, forms.cross_product)


@functools.cache
def _nedelec(order: int) -> Any:
    return basix.ufl.element("N1curl", "triangle", order, lagrange_variant=basix.LagrangeVariant.legendre)


@functools.cache
def _rotational_interior(order: int) -> Array:
    """Return the interior Nédélec unknowns that are left once the gradients of bubbles have taken theirs."""
    nedelec, interior = _nedelec(order).basix_element, np.arange(3 * order, _nedelec(order).dim)
    if order < 3:
        return interior
    table = elements.tabulate(order, nedelec.points[:, 0] + 1j * nedelec.points[:, 1])
    gradients = nedelec.interpolation_matrix @ np.vstack([table[1].T, table[2].T])
    bubbles = gradients[interior, 3 * order :]
    return interior[np.sort(scipy.linalg.qr(bubbles.T, pivoting=True)[2][bubbles.shape[1] :])]


def _degree(order: int) -> int:
    return 2 * order + 3


@functools.cache
def _kernel(form: Callable[..., Any], order: int) -> Kernel:
    return Kernel(form, _nedelec(order) if form in _VECTOR_FORMS else elements.lagrange(order), _degree(order))


def compile_forms(order: int) -> None:
    """Compile the wave forms of one order ahead of need."""
    for form in (*_SCALAR_FORMS, *_VECTOR_FORMS):
        _kernel(form, order)


def _to_scipy(matrix: Any, columns: int) -> Sparse:
    rows = len(matrix.indptr) - 1
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(rows, columns), copy=True)


class Spaces:
    """Assembles the wave forms. Weights are given at `x`, by cell and quadrature point."""

    def __init__(self, cells: Cells, order: int) -> None:
        self.cells, self.order = cells, order
        geometry = cells.geometry(elements.rule(_degree(order)).points)
        self.x, self._area, self._metric = geometry.x, geometry.det, metric(geometry)
        self._mesh = reference_mesh(alone(), cells.vertices)
        self._scalar = function_space(self._mesh, elements.lagrange(order))
        self.dofs: Array = np.array(self._scalar.dofmap.map())
        self.size = int(self.dofs.max()) + 1
        self._net = cells.on_sides(cells.patches.nets, -1, -1)
        self.off_metal = np.setdiff1d(np.arange(self.size), self._on(self._net >= 0))
        self.off_walls = np.setdiff1d(
            np.arange(self.size), self._on(cells.on_sides(cells.patches.label == WALL, False, False))
        )

    def _on(self, sides: Array) -> Array:
        """Return the Lagrange unknowns along each of the marked cell edges, start first."""
        cell, k = np.nonzero(sides)
        local = np.column_stack([START[k], END[k], 3 + k[:, None] * (self.order - 1) + np.arange(self.order - 1)])
        return self.dofs[cell[:, None], local]

    def _assemble(self, form: Callable[..., Any], *coefficients: Array) -> Sparse:
        kernel = _kernel(form, self.order)
        bound = kernel.on(self._vector if form in _VECTOR_FORMS else self._scalar, len(self.cells))
        matrix = empty_matrix(bound)
        kernel.add_to(matrix, bound, coefficients)
        return _to_scipy(matrix, len(matrix.indptr) - 1)

    def stiffness(self, weight: Array) -> Sparse:
        """∫ weight ∇u·∇v, on all Lagrange unknowns."""
        return self._assemble(forms.energy, weight, self._metric)

    def mass(self, weight: Array) -> Sparse:
        """∫ weight u v, on all Lagrange unknowns."""
        return self._assemble(forms.scalar_mass, weight, self._area)

    def vector_mass(self, weight: Array) -> Sparse:
        """∫ weight E·F, on the unknowns (g off the metal, g on the pieces of metal, c)."""
        return (self._split.T @ self._assemble(forms.vector_mass, weight, self._metric) @ self._split).tocsr()

    def curl_energy(self, weight: Array) -> Sparse:
        """∫ weight curl E curl F, on the unknowns c."""
        return self._assemble(forms.curl_energy, weight, self._area)[self._cotree][:, self._cotree]

    @cached_property
    def curl_load(self) -> Sparse:
        """∫ h curl F, from a Lagrange h that is zero on the walls to the unknowns c."""
        ones = np.ones((len(self.cells), 1))
        return (self._assemble(forms.cross_product, ones) @ self._gradient)[self._cotree]

    @cached_property
    def _vector(self) -> Any:
        return function_space(self._mesh, _nedelec(self.order))

    @cached_property
    def _gradient(self) -> Sparse:
        self._mesh.topology.create_entity_permutations()
        gradient = _to_scipy(cpp.fem.discrete_gradient(self._scalar, self._vector), self.size)
        gradient.data[np.abs(gradient.data) < 1e-13] = 0
        gradient.eliminate_zeros()
        return gradient

    @cached_property
    def _node(self) -> Array:
        """Number the Lagrange unknowns, giving one number to all those on a piece of metal."""
        on_metal = self._on(self._net >= 0)
        return components(self.size, np.repeat(on_metal[:, 0], on_metal.shape[1]), on_metal.ravel())

    @cached_property
    def pieces(self) -> tuple[Array, Array, Array]:
        """The number, net and connected part of every piece of metal: the shield first, and the signals last."""
        cell, k = np.nonzero(self._net >= 0)
        patches, net = self.cells.patches, self._net[cell, k]
        ground, shield = len(patches.layout.section.signals), len(patches.layout.section.conductors) - 1
        on_shield = self.cells.on_sides(patches.label, -1, -1)[cell, k] == shield
        order = np.lexsort((net < ground, net != ground, ~on_shield))
        node = self._node[self.dofs[cell, START[k]]]
        first = order[np.sort(np.unique(node[order], return_index=True)[1])]
        return node[first], net[first], patches.part[self.cells.patch[cell[first]]]

    @cached_property
    def lifted(self) -> Array:
        """Which of `pieces` have a potential among the unknowns. In each part the first has none, and is its zero."""
        return np.setdiff1d(np.arange(len(self.pieces[0])), np.unique(self.pieces[2], return_index=True)[1])

    @cached_property
    def _cotree(self) -> Array:
        dofs, p = np.array(self._vector.dofmap.map()), self.order
        cell, k = np.nonzero(self._net < 0)
        lowest, first = np.unique(dofs[cell, k * p], return_index=True)
        a, b = (self._node[self.dofs[cell, end[k]]][first] for end in (START, END))
        edge = {(min(pair), max(pair)): dof for *pair, dof in zip(a.tolist(), b.tolist(), lowest.tolist(), strict=True)}
        graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(self.size, self.size)).tocsr()
        tree = []
        for root in np.delete(self.pieces[0], self.lifted):
            reached, parent = breadth_first_order(graph, root, directed=False)
            tree += [edge[min(node, parent[node]), max(node, parent[node])] for node in reached[1:]]
        return np.concatenate([np.setdiff1d(lowest, tree), dofs[:, _rotational_interior(p)].ravel()])

    @cached_property
    def _split(self) -> Sparse:
        """The Nédélec coefficients of each unknown."""
        by_node = sparse.csc_array((np.ones(self.size), (np.arange(self.size), self._node)))
        potentials = by_node[:, np.concatenate([self._node[self.off_metal], self.pieces[0][self.lifted]])]
        identity = sparse.eye_array(self._gradient.shape[0], format="csc")
        return sparse.hstack([self._gradient @ potentials, identity[:, self._cotree]], format="csr")

    @property
    def potentials(self) -> int:
        """The number of unknowns g."""
        return len(self.off_metal) + len(self.lifted)
