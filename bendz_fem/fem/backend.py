"""Every use of DOLFINx's private C++ layer. `tests/test_dolfinx.py` names what is relied on.

The public layer would do the same work, but it partitions and reorders the cells, wants their true coordinates, and
packs coefficients from functions. Here the cells keep their order, each is the reference triangle, and coefficients go
in as plain arrays. Nothing of that layer leaves this file, except as the arrays and matrices that it makes.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dolfinx
import numpy as np
from dolfinx import cpp
from petsc4py import PETSc

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.base.parallel import Comm, alone
from bendz_fem.fem.compiling import Recipe, compiled
from bendz_fem.fem.elements import Element, constants
from bendz_fem.fem.lock import exclusive

_TRIANGLE = dolfinx.mesh.CellType.triangle
_OVER_CELLS = dolfinx.fem.IntegralType.cell
_LINEAR_MAP = dolfinx.fem.coordinate_element(_TRIANGLE, 1)._cpp_object
_REFERENCE_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_NO_CONSTANTS = np.empty(0)
_NO_KERNEL = 0  # A form with this address is never assembled, but still says which unknowns are coupled.


@dataclass(frozen=True)
class CompressedRows:
    """A square or rectangular sparse matrix, as the three arrays of the CSR format."""

    data: Reals
    indices: Indices
    indptr: Indices


class Mesh:
    """This rank's cells, in their given order, each shaped as the reference triangle.

    `vertices` runs over cell and corner. `shared` lists the vertices that other ranks may have too.
    """

    @exclusive
    def __init__(self, comm: Comm, vertices: Indices, shared: Sequence[int] = ()) -> None:
        count = len(vertices)
        first = (comm.exscan(count) or 0) if comm.size > 1 else 0
        # DOLFINx 0.11 takes any sequences here, but its next version takes only arrays.
        topology = cpp.mesh.create_topology(
            comm,
            [_TRIANGLE],
            [np.ascontiguousarray(vertices, np.int64).ravel()],
            [np.arange(first, first + count, dtype=np.int64)],
            [np.empty(0, np.int32)],  # The owners of ghost cells, of which there are none.
            np.array(shared, np.int64),
            1,  # Threads.
        )
        nodes = np.tile(np.arange(3, dtype=np.int32), (count, 1))  # All cells have the same three nodes.
        node_map = cpp.common.IndexMap(comm, 3)
        geometry = cpp.mesh.Geometry_float64(node_map, nodes, _LINEAR_MAP, _REFERENCE_CORNERS, np.arange(3))
        self._cpp = cpp.mesh.Mesh_float64(comm, topology, geometry)

    @exclusive
    def space(self, element: Element) -> Space:
        """Number the unknowns of an element over the cells."""
        finite_element = _finite_element(element)
        dofmap = cpp.fem.create_dofmap(self._cpp.comm, self._cpp.topology, finite_element)
        return Space(cpp.fem.FunctionSpace_float64(self._cpp, finite_element, dofmap))


@functools.cache
def _finite_element(element: Element) -> Any:
    return dolfinx.fem.finiteelement(_TRIANGLE, element, np.float64)._cpp_object


class Space:
    """Numbered unknowns. `dofs` gives this rank's numbers by cell and local unknown.

    `index_map` is the public `dolfinx.common.IndexMap`, which says which of them this rank owns.
    """

    def __init__(self, cpp_space: Any) -> None:
        self._cpp = cpp_space
        self.dofs: Indices = np.array(cpp_space.dofmap.map())
        self.index_map: dolfinx.common.IndexMap = cpp_space.dofmap.index_map

    @exclusive
    def petsc_matrix(self) -> PETSc.Mat:
        """Return a distributed matrix with room to couple the unknowns of each cell."""
        return cpp.fem.petsc.create_matrix(self._form(_NO_KERNEL, len(self.dofs)), None)

    @exclusive
    def gradient_into(self, nedelec: Space) -> CompressedRows:
        """Return the matrix that takes a Lagrange function of this space to its gradient."""
        # Through the public wrapper, because the next version's C++ call also wants a count of threads.
        dolfinx.mesh.Topology(self._cpp.mesh.topology).create_entity_permutations()
        return _copied(cpp.fem.discrete_gradient(self._cpp, nedelec._cpp))

    def _form(self, address: int, count: int, rank: int = 2) -> Any:
        """Return the form that runs the kernel at an address over the first `count` cells."""
        integral = (0, address, np.arange(count, dtype=np.int32), np.empty(0, np.int8))
        return cpp.fem.Form_float64([self._cpp] * rank, {_OVER_CELLS: [integral]}, [], [], False, [], self._cpp.mesh)


class Kernel:
    """A compiled bilinear form. Its coefficients come by cell and quadrature point, in the order that it lists them."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._compiled = compiled(recipe)  # Keeps the code loaded.
        function = self._compiled.ufcx_form.form_integrals[0].tabulate_tensor_float64
        self._address = int(self._compiled.module.ffi.cast("uintptr_t", function))

    @exclusive
    def assemble(self, space: Space, coefficients: Sequence[Reals]) -> CompressedRows:
        """Return the matrix over all the cells of a space."""
        form = space._form(self._address, len(space.dofs))
        matrix = _empty_matrix(form)
        cpp.fem.assemble_matrix(matrix, form, _NO_CONSTANTS, {(_OVER_CELLS, 0): self._packed(coefficients)}, [])
        return _copied(matrix)

    def _packed(self, coefficients: Sequence[Reals]) -> Reals:
        """Return each cell's coefficients as one row. One that is the same at all points may be given just once."""
        count = len(coefficients[0])
        points = self._recipe.points
        at_all_points = [c if c.shape[1] == points else c.repeat(points, axis=1) for c in coefficients]
        columns = [np.ascontiguousarray(c, float).reshape(count, -1) for c in at_all_points]
        return np.concatenate(columns, axis=1)


class CellAssembler:
    """Gives each cell's own matrix, which DOLFINx has no call for.

    The kernel is run as if its matrix were a vector, on `batch` cells that each have an unknown for every entry. The
    assembled vector is then the cells' matrices, one after another.
    """

    def __init__(self, recipe: Recipe, batch: int) -> None:
        self._kernel = Kernel(recipe)
        self._batch = batch
        self.size: int = recipe.element.dim
        self._space = _unconnected_space(self.size**2, batch)

    @exclusive
    def fill(self, out: Reals, coefficients: Sequence[Reals]) -> None:
        """Write the matrices into `out`, which is contiguous, by cell, row and column."""
        packed = self._kernel._packed(coefficients)
        for start in range(0, len(out), self._batch):
            rows = slice(start, start + self._batch)
            out[rows] = 0
            form = self._space._form(self._kernel._address, len(out[rows]), rank=1)
            entries = out[rows].reshape(-1, copy=False)
            cpp.fem.assemble_vector(entries, form, _NO_CONSTANTS, {(_OVER_CELLS, 0): packed[rows]})


def _unconnected_space(per_cell: int, count: int) -> Space:
    """Return a space whose unknowns are numbered cell by cell."""
    reordered = Mesh(alone(), np.arange(3 * count).reshape(-1, 3)).space(constants(per_cell))._cpp
    by_cell = cpp.graph.AdjacencyList_int32(np.arange(count, dtype=np.int32).reshape(count, 1))
    layout = reordered.dofmap.dof_layout
    dofmap = cpp.fem.DofMap(layout, cpp.common.IndexMap(alone(), count), per_cell, by_cell, per_cell)
    return Space(cpp.fem.FunctionSpace_float64(reordered.mesh, reordered.element, dofmap))


def _empty_matrix(form: Any) -> Any:
    pattern = cpp.fem.create_sparsity_pattern(form)
    pattern.finalize()
    return cpp.la.MatrixCSR_float64(pattern, cpp.la.BlockMode.compact)


def _copied(matrix: Any) -> CompressedRows:
    """Copy a matrix's arrays, which are views that cannot be resized."""
    return CompressedRows(np.array(matrix.data), np.array(matrix.indices), np.array(matrix.indptr))
