"""Hand cells and coefficients to DOLFINx, and get matrices back."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import basix.ufl
import dolfinx
import numpy as np
from dolfinx import cpp

from bendz_fem.base.arrays import Array
from bendz_fem.base.parallel import Comm, alone
from bendz_fem.fem import elements, forms
from bendz_fem.fem.compiling import compiled
from bendz_fem.geometry.curves import dot
from bendz_fem.meshing.maps import Geometry

_TRIANGLE = dolfinx.mesh.CellType.triangle
_CELL = dolfinx.fem.IntegralType.cell
_COORDINATES = dolfinx.fem.coordinate_element(_TRIANGLE, 1)._cpp_object


def reference_mesh(comm: Comm, vertices: Array, shared: Sequence[int] = ()) -> Any:
    """Return a DOLFINx mesh with this rank's cells in their given order, each shaped as the reference triangle."""
    count = len(vertices)
    first = (comm.exscan(count) or 0) if comm.size > 1 else 0
    topology = cpp.mesh.create_topology(
        comm, [_TRIANGLE], [vertices.ravel().tolist()], [range(first, first + count)], [[]], list(shared), 1
    )
    corners = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    nodes = np.tile(np.arange(3, dtype=np.int32), (count, 1))
    geometry = cpp.mesh.Geometry_float64(cpp.common.IndexMap(comm, 3), nodes, _COORDINATES, corners, np.arange(3))
    return cpp.mesh.Mesh_float64(comm, topology, geometry)


@functools.cache
def _finite_element(element: Any) -> Any:
    return dolfinx.fem.finiteelement(_TRIANGLE, element, np.float64)._cpp_object


def function_space(mesh: Any, element: Any) -> Any:
    """Number the unknowns of a UFL element over a mesh."""
    finite_element = _finite_element(element)
    return cpp.fem.FunctionSpace_float64(
        mesh, finite_element, cpp.fem.create_dofmap(mesh.comm, mesh.topology, finite_element)
    )


def petsc_matrix(space: Any) -> Any:
    """Return a distributed PETSc matrix with room to couple the unknowns of each cell."""
    cells = np.arange(len(space.dofmap.map()), dtype=np.int32)
    no_kernel = (0, 0, cells, np.empty(0, np.int8))
    form = cpp.fem.Form_float64([space, space], {_CELL: [no_kernel]}, [], [], False, [], space.mesh)
    return cpp.fem.petsc.create_matrix(form, None)


def metric(geometry: Geometry) -> Array:
    """Return the three distinct entries of det J (JᵀJ)⁻¹."""
    d1, d2 = geometry.d1, geometry.d2
    return np.stack([dot(d2, d2), -dot(d1, d2), dot(d1, d1)], axis=-1) / geometry.det[..., None]


class Kernel:
    """A compiled bilinear form."""

    def __init__(self, form: Callable[[Any, int], Any], element: Any, degree: int) -> None:
        self.element, self.points = element, len(elements.rule(degree).points)
        self._compiled = compiled(f"{form.__name__}-{element.dim}-{degree}", lambda: form(element, degree))
        self._integral = self._compiled.ufcx_form.form_integrals[0]

    def on(self, space: Any, count: int) -> Any:
        """Return the DOLFINx form over the first `count` cells of a space."""
        address = int(self._compiled.module.ffi.cast("uintptr_t", self._integral.tabulate_tensor_float64))
        integral = (0, address, np.arange(count, dtype=np.int32), np.empty(0, np.int8))
        return cpp.fem.Form_float64([space, space], {_CELL: [integral]}, [], [], False, [], space.mesh)

    def add_to(self, matrix: Any, form: Any, coefficients: Sequence[Array]) -> None:
        """Assemble into a DOLFINx matrix. Coefficients come by cell and point, in the order that the form lists."""
        count = len(coefficients[0])
        columns = [np.broadcast_to(c, (count, self.points, *c.shape[2:])).reshape(count, -1) for c in coefficients]
        cpp.fem.assemble_matrix(matrix, form, np.empty(0), {(_CELL, 0): np.hstack(columns)}, [])


def empty_matrix(form: Any) -> Any:
    """Return a DOLFINx matrix with room for a form."""
    pattern = cpp.fem.create_sparsity_pattern(form)
    pattern.finalize()
    return cpp.la.MatrixCSR_float64(pattern, cpp.la.BlockMode.compact)


class CellMatrices:
    """Assembles the energy form cell by cell, as the blocks of a matrix on a batch of unconnected cells."""

    def __init__(self, order: int, at_axis: bool) -> None:
        element = elements.lagrange(order)
        if at_axis:
            element = basix.ufl.mixed_element([element, elements.lagrange(1)])
        self._kernel = Kernel(forms.energy_at_axis if at_axis else forms.energy, element, elements.degrees(order)[0])
        self.size = element.dim
        self.batch = max(60_000 // self.size**2, 16)
        mesh = reference_mesh(alone(), np.arange(3 * self.batch).reshape(-1, 3))
        space = function_space(mesh, element)
        unknowns = np.arange(self.batch * self.size, dtype=np.int32)
        in_order = cpp.graph.AdjacencyList_int32(unknowns.reshape(self.batch, -1))
        dofmap = cpp.fem.DofMap(space.dofmap.dof_layout, cpp.common.IndexMap(alone(), len(unknowns)), 1, in_order, 1)
        self._space = cpp.fem.FunctionSpace_float64(mesh, space.element, dofmap)
        self._matrix = empty_matrix(self._kernel.on(self._space, self.batch))

    def __call__(self, coefficients: Sequence[Array], out: Array) -> None:
        blocks = self._matrix.data.reshape(self.batch, self.size, self.size)
        for start in range(0, len(out), self.batch):
            rows = slice(start, start + self.batch)
            count = len(out[rows])
            blocks[:count] = 0
            self._kernel.add_to(self._matrix, self._kernel.on(self._space, count), [c[rows] for c in coefficients])
            out[rows] = blocks[:count]


cell_matrices = functools.cache(CellMatrices)
