"""The global system on the cells' edges, solved by PETSc: directly if small, by multigrid if large."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import dolfinx
import numpy as np
from petsc4py import PETSc

from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.base.errors import SolveError
from bendz_fem.base.parallel import Comm, total
from bendz_fem.fem import blas, elements, failures
from bendz_fem.fem.lock import exclusive
from bendz_fem.fem.skeletons import SharedSkeleton, skeleton_of
from bendz_fem.fem.solver_options import FACTORISATIONS, LEAST_PIVOT, ORDERING, Options, Task, is_plain, options_set

_NO_COLUMN = -1  # PETSc ignores a value with a negative index.
_CURE = "check any PETSc options"
_EXACT_RESIDUAL = 1e-6  # Of the load. A preconditioner that leaves more than this is no solver by itself.


class System:
    """One numbering, sparsity pattern and solver, shared by all the problems on a mesh.

    `vertices` are those of this rank's cells, and `shared` those that other ranks may have too.
    """

    @exclusive
    def __init__(
        self, comm: Comm, vertices: Indices, shared: Sequence[int], order: int, multigrid: bool, options: Options
    ) -> None:
        self.comm = comm
        self.order = order
        self._options = options
        with failures.explained(_CURE):
            self._skeleton = skeleton_of(comm, vertices, shared, order)
        self._dofs = self._skeleton.dofs
        self._matrix = self._skeleton.matrix
        self._task = Task(self._skeleton.total, comm.size, order, multigrid)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._ksp = PETSc.KSP()  # A null handle, until the first solve.
        self._is_direct = False

    @exclusive
    def close(self) -> None:
        """Free PETSc's objects now, on all ranks alike; the garbage collector would leak their communicators."""
        self._ksp.destroy()
        self._matrix.destroy()

    @exclusive
    def solve(self, matrices: Reals, fixed: Mask, loads: Reals) -> Reals:
        """Solve for each column of `loads`, with the `fixed` unknowns at zero.

        Everything comes and goes by cell and local unknown. Rows and columns of `matrices` past the edges' are ignored.
        """
        is_fixed = self._summed(fixed[:, :, None])[:, 0] > 0
        on_edges = self._dofs.shape[1]
        with failures.explained(_CURE):
            self._skeleton.assemble(matrices[:, :on_edges, :on_edges], is_fixed.nonzero()[0])
            right = self._summed(loads)
            right[is_fixed] = 0
            if self._is_direct:  # The factorisation keeps its ordering; multigrid starts afresh.
                self._ksp.setOperators(self._matrix)
                solution = self._solve_columns(right)
            elif is_plain(self._task, self._options):
                self._make_plain_solver()
                solution = self._solve_columns(right)
            else:
                with options_set(self._task, self._options):
                    self._make_solver(is_fixed)
                    solution = self._solve_columns(right)
        solution[is_fixed] = 0  # Exactly, whatever the solver left there: the bounds rest on the boundary values.
        return self._with_ghosts(solution)[self._dofs]

    def _summed(self, by_cell: Reals | Mask) -> Reals:
        """Add up columns given by cell and local unknown, over all ranks, at the unknowns that this rank owns."""
        columns = by_cell.shape[2]
        owned = self._skeleton.owned
        size = owned + self._skeleton.ghosts
        slots = self._dofs if columns == 1 else self._dofs[:, :, None] * np.int64(columns) + np.arange(columns)
        sums: Reals = np.bincount(slots.ravel(), by_cell.ravel(), size * columns).astype(float, copy=False)
        if self.comm.size > 1:
            vector = self._shared_vector(columns)
            vector.array[:] = sums
            vector.scatter_reverse(dolfinx.la.InsertMode.add)
            sums = vector.array.copy()
        return sums.reshape(-1, columns)[:owned]

    def _with_ghosts(self, owned: Reals) -> Reals:
        """Append to this rank's own rows those that its cells touch and other ranks own."""
        if self.comm.size == 1:
            return owned
        columns = owned.shape[1]
        vector = self._shared_vector(columns)
        vector.array[: owned.size] = owned.ravel()
        vector.scatter_forward()
        return np.array(vector.array).reshape(-1, columns)

    def _shared_vector(self, columns: int) -> dolfinx.la.Vector:
        assert isinstance(self._skeleton, SharedSkeleton)
        return self._skeleton.vector(columns)

    def _make_plain_solver(self) -> None:
        """Make what the default options would, without the time that PETSc takes to look for every other."""
        self._ksp = PETSc.KSP().create(self.comm)
        self._ksp.setOperators(self._matrix)
        self._ksp.setType("preonly")
        factorisation = self._ksp.pc
        factorisation.setType("cholesky")
        factorisation.setFactorOrdering(ORDERING)
        factorisation.setFactorPivot(zeropivot=LEAST_PIVOT)
        self._is_direct = True

    def _make_solver(self, is_fixed: Mask) -> None:
        if not self._task.is_small:
            blas.claim_buffer()
        self._ksp.destroy()
        self._ksp = PETSc.KSP().create(self.comm)
        self._ksp.setOperators(self._matrix)
        if PETSc.Options().getString("pc_type") == "mg":
            self._ksp.pc.setType("mg")
            self._ksp.pc.setMGLevels(2)
            interpolation = self._interpolation_from_linear(is_fixed)
            self._ksp.pc.setMGInterpolation(1, interpolation)
            interpolation.destroy()
        self._ksp.setFromOptions()
        self._is_direct = self._ksp.getType() == "preonly" and self._ksp.pc.getType() in FACTORISATIONS

    def _solve_columns(self, right: Reals) -> Reals:
        """Solve in place: PETSc's matrices and vectors here are views of NumPy's columns."""
        right = np.asfortranarray(right)
        solution = np.zeros(right.shape, order="F")
        if self._is_direct and self.comm.size == 1 and right.shape[1] > 1:
            b = PETSc.Mat().createDense(right.shape, array=right, comm=self.comm)
            x = PETSc.Mat().createDense(right.shape, array=solution, comm=self.comm)
            self._run(self._ksp.matSolve, b, x)
        else:
            sizes = (len(right), self._skeleton.total)
            for column in range(right.shape[1]):
                b = PETSc.Vec().createWithArray(right[:, column], sizes, comm=self.comm)
                x = PETSc.Vec().createWithArray(solution[:, column], sizes, comm=self.comm)
                self._run(self._ksp.solve, b, x)
        is_spoilt = not np.isfinite(solution).all()
        if total(self.comm, int(is_spoilt)):
            raise SolveError("the linear solver gave values that are not numbers; remove any PETSc options")
        return np.ascontiguousarray(solution)

    def _run(self, solve: Callable[[PETSc.Object, PETSc.Object], None], b: PETSc.Object, x: PETSc.Object) -> None:
        try:
            solve(b, x)
            if self._ksp.getConvergedReason() <= 0:
                raise failures.from_reason(self._ksp)
            if not self._is_direct and self._ksp.getType() == "preonly":
                self._check_exact(b, x)
        finally:
            b.destroy()
            x.destroy()

    def _check_exact(self, b: PETSc.Vec, x: PETSc.Vec) -> None:
        """PETSc calls one application of any preconditioner converged."""
        residual = b.duplicate()
        self._matrix.mult(x, residual)
        residual.axpy(-1, b)
        is_exact = residual.norm() <= _EXACT_RESIDUAL * b.norm()
        residual.destroy()
        if not is_exact:
            raise SolveError(
                f"-ksp_type preonly applies {self._ksp.pc.getType()} just once, which does not solve the system; "
                "use -ksp_type cg, or -pc_type cholesky"
            )

    def _interpolation_from_linear(self, is_fixed: Mask) -> PETSc.Mat:
        """Return the interpolation from linear elements, on which algebraic multigrid works best."""
        linear = self._skeleton.mesh.space(elements.lagrange(1))
        vertices = linear.index_map.local_to_global(linear.dofs.ravel()).reshape(-1, 3)
        fixed_with_ghosts = self._with_ghosts(is_fixed[:, None].astype(float))[:, 0] > 0

        # An unknown lies on an edge, so it takes from two vertices at most.
        columns = np.full((len(fixed_with_ghosts), 2), _NO_COLUMN, PETSc.IntType)
        values = np.zeros(columns.shape)
        for local, weights in enumerate(elements.linear_on_edges(self.order)):
            for slot, vertex in enumerate(np.flatnonzero(np.abs(weights) > 1e-12)):
                columns[self._dofs[:, local], slot] = vertices[:, vertex]
                values[self._dofs[:, local], slot] = weights[vertex]
        owned = len(is_fixed)
        columns = columns[:owned]
        values = values[:owned]

        # A fixed unknown takes nothing from the free vertices, and gives nothing to a free unknown.
        fixed_vertices = np.unique(vertices[fixed_with_ghosts[self._dofs[:, :3]]])
        values[np.isin(columns, fixed_vertices) != is_fixed[:, None]] = 0

        sizes = ((owned, None), (linear.index_map.size_local, None))
        matrix = PETSc.Mat().createAIJ(sizes, nnz=(2, 2), comm=self.comm)
        rows = np.arange(*self._matrix.getOwnershipRange(), dtype=PETSc.IntType)
        matrix.setValuesRCV(rows[:, None], columns, values)
        matrix.assemble()
        return matrix
