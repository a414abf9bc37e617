"""Lagrange and Nédélec spaces on a closed cross-section, with the gradients set apart.

A transverse field is ∇g + c. The potential g is constant on each piece of metal, and c uses only the Nédélec
unknowns that gradients leave free (a tree-cotree split). The curl of ∇g is then exactly zero and not round-off,
which would swamp the mass terms at low frequency and in the tiny cells at corners.
"""

from __future__ import annotations

import functools
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from scipy.sparse.csgraph import breadth_first_order

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.fem import elements, forms
from bendz_fem.fem.algebra import Sparse
from bendz_fem.fem.assembly import metric
from bendz_fem.fem.backend import Space
from bendz_fem.fem.media import Stretch
from bendz_fem.fem.scalars import Form, Scalars, kernel, to_scipy
from bendz_fem.geometry.graphs import END, START, components
from bendz_fem.meshing.cells import Cells
from bendz_fem.model.layout import INTERFACE, NO_FIELD, WALL

_SCALAR_FORMS = (forms.energy, forms.scalar_mass)
_VECTOR_FORMS = (forms.vector_mass, forms.curl_energy, forms.cross_product)
_NO_NET = -1
_ROUND_OFF = 1e-13  # Smaller entries of the discrete gradient are zeros, and would only fill the matrices.


class Pieces(NamedTuple):
    """Each separate piece of metal: the shield first, then other grounds, floating metal, and the signals last."""

    node: Indices
    net: Indices
    part: Indices


class _Links(NamedTuple):
    """Pairs of Lagrange unknowns."""

    start: Indices
    end: Indices


class Spaces:
    """Assembles the wave forms. Weights are given at `x`, by cell and quadrature point.

    Attributes:
        dofs: The Lagrange unknowns of each cell, of which there are `size` in all.
        off_metal, off_walls: Those that do not lie on or in metal, or on a magnetic wall.
        is_solid: The cells that are metal throughout, because the mesh serves another cross-section too.
    """

    def __init__(self, cells: Cells, order: int) -> None:
        self.cells = cells
        self.order = order
        self._scalars = Scalars(cells.vertices, order)
        geometry = cells.geometry(self._scalars.rule.points)
        self.x: Points = geometry.x
        self._geometry = geometry
        self._area = geometry.det
        self._metric = metric(geometry)

        self.dofs = self._scalars.dofs
        self.size = self._scalars.size

        self._net = cells.on_sides(cells.patches.nets, inside=_NO_NET, cap=_NO_NET)
        self.is_solid: Mask = cells.patches.material[cells.patch] == NO_FIELD
        self._net[self.is_solid] = cells.patches.nets[cells.patch[self.is_solid], :1]
        on_wall = cells.on_sides(cells.patches.label == WALL, inside=False, cap=False)
        self.off_metal: Indices = np.setdiff1d(np.arange(self.size), self._metal_links.end)
        self.off_walls: Indices = np.setdiff1d(self.dofs[~self.is_solid], self._scalars.unknowns_on(on_wall))

    @property
    def potentials(self) -> int:
        """The number of unknowns g."""
        return len(self.off_metal) + len(self.lifted)

    def stiffness(self, weight: Reals, stretch: Stretch | None = None) -> Sparse:
        """∫ weight ∇u·T∇v, on all Lagrange unknowns. Without a stretch, T is the identity."""
        return self._scalars.stiffness(weight, self._metric_with(stretch))

    def mass(self, weight: Reals) -> Sparse:
        """∫ weight u v, on all Lagrange unknowns."""
        return self._scalars.mass(weight, self._area)

    def vector_mass(self, weight: Reals, stretch: Stretch | None = None) -> Sparse:
        """∫ weight E·TF, on the unknowns (g off the metal, g on the pieces of metal, c)."""
        if stretch is None and weight.min() == weight.max():
            return weight.flat[0] * self._plain_mass
        return self.mass_with(self, weight, stretch)

    def curl_energy(self, weight: Reals) -> Sparse:
        """∫ weight curl E curl F, on the unknowns c."""
        return self.curl_with(self, weight)

    def mass_with(self, other: Spaces, weight: Reals, stretch: Stretch | None = None) -> Sparse:
        """∫ weight E·TF, for E in other spaces that differ from these only in their metal."""
        on_nedelec = self._assemble(forms.vector_mass, weight, self._metric_with(stretch))
        return (self.split.T @ on_nedelec @ other.split).tocsr()

    def curl_with(self, other: Spaces, weight: Reals) -> Sparse:
        """∫ weight curl E curl F, likewise."""
        return self._assemble(forms.curl_energy, weight, self._area)[self.cotree][:, other.cotree]

    def _metric_with(self, stretch: Stretch | None) -> Reals:
        return metric(stretch.geometry(self._geometry)) if stretch else self._metric

    @cached_property
    def _plain_mass(self) -> Sparse:
        return self.mass_with(self, np.ones(self.x.shape))

    @cached_property
    def curl_load(self) -> Sparse:
        """∫ h curl F, from a Lagrange h that is zero on the walls to the unknowns c. By parts, it is ∫ F × ∇h."""
        ones = np.ones((len(self.cells), 1))
        return (self._assemble(forms.cross_product, ones) @ self._gradient)[self.cotree]

    @cached_property
    def pieces(self) -> Pieces:
        """The node, net and connected part of the field of every piece of metal."""
        patches = self.cells.patches
        section = patches.layout.section
        ground = len(section.signals)
        shield = len(section.conductors) - 1

        cell, side = np.nonzero(self._net != _NO_NET)
        net = self._net[cell, side]
        node = self._node[self.dofs[cell, START[side]]]
        on_shield = self.cells.on_sides(patches.label, inside=INTERFACE, cap=INTERFACE)[cell, side] == shield
        ranked = np.lexsort((net < ground, net != ground, ~on_shield))  # The last key counts most.
        _, first_places = np.unique(node[ranked], return_index=True)
        first = ranked[np.sort(first_places)]
        return Pieces(node[first], net[first], patches.part[self.cells.patch[cell[first]]])

    @cached_property
    def lifted(self) -> Indices:
        """Which of `pieces` have a potential among the unknowns. In each part the first has none, and is its zero."""
        _, first_of_part = np.unique(self.pieces.part, return_index=True)
        return np.setdiff1d(np.arange(len(self.pieces.part)), first_of_part)

    def _assemble(self, form: Form, *coefficients: Reals) -> Sparse:
        matrix = kernel(form, elements.nedelec, self.order).assemble(self._vector, coefficients)
        return to_scipy(matrix, len(matrix.indptr) - 1)

    @cached_property
    def _vector(self) -> Space:
        return self._scalars.mesh.space(elements.nedelec(self.order))

    @cached_property
    def _gradient(self) -> Sparse:
        gradient = to_scipy(self._scalars.space.gradient_into(self._vector), self.size)
        gradient.data[np.abs(gradient.data) < _ROUND_OFF] = 0
        gradient.eliminate_zeros()
        return gradient

    @cached_property
    def _node(self) -> Indices:
        """Number the Lagrange unknowns, giving one number to all those on a piece of metal."""
        return components(self.size, *self._metal_links)

    @cached_property
    def _metal_links(self) -> _Links:
        """Join each Lagrange unknown on a metal side, or in a solid cell, to the first one there."""
        groups = (self._scalars.unknowns_on(self._net != _NO_NET), self.dofs[self.is_solid])
        firsts = [np.repeat(group[:, 0], group.shape[1]) for group in groups]
        return _Links(np.concatenate(firsts), np.concatenate([group.ravel() for group in groups]))

    @cached_property
    def cotree(self) -> Indices:
        """The Nédélec unknowns of c.

        Gradients account for all of an edge's unknowns but its mean, for the means along a spanning tree of the nodes,
        and for part of each interior. On metal the tangential field is zero.
        """
        dofs = self._vector.dofs
        side_means = dofs[:, : 3 * self.order : self.order]
        cell, side = np.nonzero(~np.isin(side_means, side_means[self._net != _NO_NET]))
        means, first = np.unique(side_means[cell, side], return_index=True)
        start = self._node[self.dofs[cell, START[side]]][first]
        end = self._node[self.dofs[cell, END[side]]][first]
        off_tree = np.setdiff1d(means, self._spanning_tree(start, end, means))
        return np.concatenate([off_tree, dofs[~self.is_solid][:, _rotational_interior(self.order)].ravel()])

    def _spanning_tree(self, start: Indices, end: Indices, edges: Indices) -> list[int]:
        """Return the edges that join every node to the zero of its part by the fewest steps."""
        joining = zip(start.tolist(), end.tolist(), edges.tolist(), strict=True)
        edge_between = {frozenset((a, b)): edge for a, b, edge in joining}
        graph = sparse.coo_array((np.ones(len(edges)), (start, end)), shape=(self.size, self.size)).tocsr()
        tree = []
        for root in np.delete(self.pieces.node, self.lifted):
            reached, parent = breadth_first_order(graph, root, directed=False)
            tree += [edge_between[frozenset((node, parent[node]))] for node in reached[1:]]
        return tree

    @cached_property
    def nodal(self) -> Sparse:
        """In columns, the Lagrange coefficients of each unknown g."""
        by_node = sparse.csc_array((np.ones(self.size), (np.arange(self.size), self._node)))
        return by_node[:, np.concatenate([self._node[self.off_metal], self.pieces.node[self.lifted]])]

    @cached_property
    def split(self) -> Sparse:
        """In columns, the Nédélec coefficients of each unknown g and c."""
        identity = sparse.eye_array(self._gradient.shape[0], format="csc")
        return sparse.hstack([self._gradient @ self.nodal, identity[:, self.cotree]], format="csr")


def compile_forms(order: int) -> None:
    """Compile the wave forms of one order ahead of need."""
    for form in _SCALAR_FORMS:
        kernel(form, elements.lagrange, order)
    for form in _VECTOR_FORMS:
        kernel(form, elements.nedelec, order)


@functools.cache
def _rotational_interior(order: int) -> Indices:
    """Return the interior Nédélec unknowns that are left once the gradients of bubbles have taken theirs."""
    nedelec = elements.nedelec(order).basix_element
    on_edges = 3 * order  # In both elements.
    interior = np.arange(on_edges, nedelec.dim)
    if order < 3:  # There are no bubbles.
        return interior
    table = elements.tabulate(order, nedelec.points[:, 0] + 1j * nedelec.points[:, 1])
    gradients = nedelec.interpolation_matrix @ np.vstack([table.d1.T, table.d2.T])
    bubbles = gradients[interior, on_edges:]
    # Pivoting puts first the unknowns that tell the bubbles' gradients apart best.
    _, _, pivots = scipy.linalg.qr(bubbles.T, pivoting=True)
    left: Indices = np.sort(pivots[bubbles.shape[1] :])
    return interior[left]
