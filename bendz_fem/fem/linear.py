"""The global system on the cells' edges, solved by PETSc: directly if small, by multigrid if large."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import dolfinx
import numpy as np
from petsc4py import PETSc

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import SolveError
from bendz_fem.base.parallel import Comm, total
from bendz_fem.fem import elements
from bendz_fem.fem.assembly import function_space, petsc_matrix, reference_mesh

type Options = Mapping[str, object]

_OWN_CHOLESKY = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_ordering_type": "qmd"}
_MUMPS = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
# The natural norm measures the error's energy, which is all that an unfinished solve adds to the bracket.
_KRYLOV = {"ksp_type": "cg", "ksp_norm_type": "natural", "ksp_rtol": 3e-7, "ksp_max_it": 2000}
_ALGEBRAIC = {
    "pc_type": "gamg",
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_threshold": 0.05,
    "pc_gamg_coarse_eq_limit": 500,
}
_SMOOTHER = {"mg_levels_ksp_type": "richardson", "mg_levels_pc_type": "sor", "mg_levels_ksp_max_it": 1}
_TWO_LEVEL = {"pc_type": "mg", "pc_mg_galerkin": "both", "mg_coarse_ksp_type": "preonly"}


@contextmanager
def _options(defaults: Options, chosen: Options) -> Iterator[None]:
    """Set PETSc options for a while. What the user chose, here or in PETSC_OPTIONS, beats the defaults."""
    database = PETSc.Options()
    chosen = {name.lstrip("-"): value for name, value in chosen.items()}
    if "pc_type" in chosen or database.hasName("pc_type"):
        direct = chosen.get("pc_type", database.getString("pc_type", "")) in ("lu", "cholesky")
        defaults = _MUMPS if direct else {**defaults, **_KRYLOV}
    values = {name: value for name, value in defaults.items() if not database.hasName(name)} | chosen
    before = {name: database.getString(name) for name in values if database.hasName(name)}
    for name, value in values.items():
        database[name] = value
    try:
        yield
    finally:
        for name in values:
            database.delValue(name)
        for name, value in before.items():
            database[name] = value


class System:
    """One numbering, sparsity pattern and solver, shared by all the problems on a mesh."""

    def __init__(
        self, comm: Comm, vertices: Array, shared: Sequence[int], order: int, multigrid: bool, options: Options
    ) -> None:
        self.comm, self.order, self.multigrid, self.options = comm, order, multigrid, options
        self._mesh = reference_mesh(comm, vertices, shared)
        space = function_space(self._mesh, elements.skeleton(order))
        self.dofs: Array = np.array(space.dofmap.map())
        self._index_map = space.dofmap.index_map
        self._matrix = petsc_matrix(space)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._ksp: Any = None
        self._is_direct = False

    def close(self) -> None:
        """Free PETSc's objects now, on all ranks alike; the garbage collector would leak their communicators."""
        if self._ksp is not None:
            self._ksp.destroy()
        self._matrix.destroy()

    def _summed(self, by_cell: Array) -> Array:
        """Add up columns given by cell and local unknown, over all ranks, at the unknowns that this rank owns."""
        width, size = by_cell.shape[2], self._index_map.size_local + self._index_map.num_ghosts
        slots = self.dofs if width == 1 else self.dofs[:, :, None] * np.int64(width) + np.arange(width)
        sums = np.bincount(slots.ravel(), by_cell.ravel(), size * width)
        if self.comm.size > 1:
            vector = dolfinx.la.vector(self._index_map, width)
            vector.array[:] = sums
            vector.scatter_reverse(dolfinx.la.InsertMode.add)
            sums = vector.array.copy()
        return sums.reshape(-1, width)[: self._index_map.size_local]

    def _with_ghosts(self, owned: Array) -> Array:
        if self.comm.size == 1:
            return owned
        vector = dolfinx.la.vector(self._index_map, owned.shape[1])
        vector.array[: owned.size] = owned.ravel()
        vector.scatter_forward()
        return vector.array.reshape(-1, owned.shape[1]).copy()

    def solve(self, matrices: Array, fixed: Array, loads: Array) -> Array:
        """Solve for each column of `loads`, with the `fixed` unknowns at zero. Everything comes and goes by cell."""
        matrix, size = self._matrix, 3 * self.order
        if matrix.assembled:
            matrix.zeroEntries()
        for start in range(0, len(matrices), 20_000):
            dofs, block = self.dofs[start : start + 20_000], matrices[start : start + 20_000, :size, :size]
            matrix.setValuesLocalRCV(dofs, dofs, block.reshape(len(dofs), -1), addv=True)
        matrix.assemble()
        is_fixed = self._summed(fixed[:, :, None])[:, 0] > 0
        matrix.zeroRowsColumnsLocal(np.flatnonzero(is_fixed).astype(PETSc.IntType))
        right = self._summed(loads)
        right[is_fixed] = 0
        try:
            if self._is_direct:  # The factorisation keeps its ordering; multigrid starts afresh.
                self._ksp.setOperators(matrix)
                solution = self._solve_columns(right)
            else:
                with _options(self._defaults(), self.options):
                    self._prepare(is_fixed)
                    solution = self._solve_columns(right)
        except PETSc.Error as error:
            detail = str(error).strip().splitlines()[-1].split("] ", 1)[-1]
            raise SolveError(f"PETSc failed ({detail}); check any PETSc options") from None
        solution[is_fixed] = 0
        return self._with_ghosts(solution)[self.dofs]

    def _solve_columns(self, right: Array) -> Array:
        right, rows = np.asfortranarray(right), (len(right), self._index_map.size_global)
        solution = np.zeros(right.shape, order="F")
        if self._is_direct and self.comm.size == 1 and right.shape[1] > 1:
            self._run(
                self._ksp.matSolve,
                *(PETSc.Mat().createDense(a.shape, array=a, comm=self.comm) for a in (right, solution)),
            )
        else:
            for pair in zip(right.T, solution.T, strict=True):
                self._run(self._ksp.solve, *(PETSc.Vec().createWithArray(a, rows, comm=self.comm) for a in pair))
        if total(self.comm, int(not np.isfinite(solution).all())):
            raise SolveError("the linear solver gave values that are not numbers; remove any PETSc options")
        return np.ascontiguousarray(solution)

    def _run(self, solve: Any, b: Any, x: Any) -> None:
        try:
            solve(b, x)
        finally:
            b.destroy()
            x.destroy()
        if (reason := self._ksp.getConvergedReason()) <= 0:
            names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.startswith("DIV")}
            raise SolveError(
                f"the linear solver did not converge ({names.get(reason, reason)}); "
                "remove any PETSc options, or try -pc_type cholesky"
            )

    def _defaults(self) -> Options:
        if not self.multigrid:
            small = self.comm.size == 1 and self._index_map.size_global < 1300
            return _OWN_CHOLESKY if small or not PETSc.Sys.hasExternalPackage("mumps") else _MUMPS
        algebraic = {**_ALGEBRAIC, **_SMOOTHER}
        if self.order == 1:
            return {**_KRYLOV, **algebraic}
        return {**_KRYLOV, **_TWO_LEVEL, **_SMOOTHER, **{f"mg_coarse_{k}": v for k, v in algebraic.items()}}

    def _prepare(self, is_fixed: Array) -> None:
        if self._ksp is not None:
            self._ksp.destroy()
        self._ksp = PETSc.KSP().create(self.comm)
        self._ksp.setOperators(self._matrix)
        if PETSc.Options().getString("pc_type") == "mg":
            self._ksp.pc.setType("mg")
            self._ksp.pc.setMGLevels(2)
            interpolation = self._from_linear(is_fixed)
            self._ksp.pc.setMGInterpolation(1, interpolation)
            interpolation.destroy()
        self._ksp.setFromOptions()
        self._is_direct = self._ksp.getType() == "preonly" and self._ksp.pc.getType() in ("lu", "cholesky")

    def _from_linear(self, is_fixed: Array) -> Any:
        """Return the interpolation from linear elements, on which algebraic multigrid works best."""
        linear = function_space(self._mesh, elements.lagrange(1)).dofmap
        ends = linear.index_map.local_to_global(linear.map().ravel()).reshape(-1, 3)
        owned, weights = len(is_fixed), elements.linear_on_edges(self.order)
        fixed = self._with_ghosts(is_fixed[:, None].astype(float))[:, 0] > 0
        columns, values = np.full((len(fixed), 2), -1, PETSc.IntType), np.zeros((len(fixed), 2))
        for local, row in enumerate(weights):
            for slot, vertex in enumerate(np.flatnonzero(np.abs(row) > 1e-12)):
                columns[self.dofs[:, local], slot], values[self.dofs[:, local], slot] = ends[:, vertex], row[vertex]
        columns, values = columns[:owned], values[:owned]
        # A fixed unknown takes nothing from the free vertices, and gives nothing to a free unknown.
        fixed_ends = np.unique(ends[fixed[self.dofs[:, :3]]])
        values[np.isin(columns, fixed_ends) != is_fixed[:, None]] = 0
        matrix = PETSc.Mat().createAIJ(((owned, None), (linear.index_map.size_local, None)), nnz=(2, 2), comm=self.comm)
        rows = np.arange(*self._index_map.local_range, dtype=PETSc.IntType)[:, None]
        matrix.setValuesRCV(rows, columns, values)
        matrix.assemble()
        return matrix
