"""PETSc's factorisations and SLEPc's eigensolver, for SciPy's sparse matrices on one rank."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from petsc4py import PETSc
from scipy.sparse import sparray
from slepc4py import SLEPc

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import SolveError
from bendz_fem.base.parallel import alone
from bendz_fem.fem import blas, failures
from bendz_fem.fem.lock import LOCK

type Sparse = sparray
type Solver = Callable[[Reals], Reals]

_EIGEN_TOL = 1e-11
_EIGEN_RESTARTS = 200
_LEAST_SUBSPACE = 30  # Krylov vectors; three for each wanted pair, if that is more.
_PREFIX = "bendz_modes_"
_PIVOT_ROOM = 300  # Per cent more workspace, for the pivoting of an indefinite matrix.
_WORKSPACE_CONTROL = 14  # The number of that setting in MUMPS,
_NEGATIVE_PIVOTS = 12  # and of this finding.
_QUICK_ORDERING = (7, 2)  # Approximate minimum fill. Nested dissection takes longer than the factorisation itself.


@contextmanager
def factored(matrix: Sparse) -> Iterator[Solver]:
    """Yield a function that solves with a symmetric positive definite matrix, for the columns of an array."""
    with _petsc() as stack:
        ksp, _ = _factorisation(stack, matrix)

        def solve(loads: Reals) -> Reals:
            if not loads.size:
                return np.zeros(loads.shape)
            with ExitStack() as columns:
                b = _dense_matrix(columns, np.asfortranarray(loads))
                x = _dense_matrix(columns, np.zeros(loads.shape, order="F"))
                ksp.matSolve(b, x)
                solution: Reals = x.getDenseArray().copy(order="C")
            return solution

        yield solve


def positive_eigenvalues(matrix: Sparse) -> int:
    """Return how many eigenvalues of a regular symmetric matrix are positive, from the signs of its pivots."""
    with _petsc() as stack:
        ksp, factor = _factorisation(stack, matrix)
        factor.setMumpsIcntl(_WORKSPACE_CONTROL, _PIVOT_ROOM)
        ksp.setUp()
        return int(matrix.shape[0] - factor.getMumpsInfog(_NEGATIVE_PIVOTS))


def eigenpairs(
    a: Sparse, b: Sparse, count: int, near: float, *, definite: bool, tol: float = _EIGEN_TOL
) -> tuple[Phasors, Reals]:
    """Return the `count` eigenvalues of a x = λ b x nearest to a number, and in columns their vectors' real parts.

    Both matrices are symmetric, and `definite` says whether b is positive definite too.
    """
    size = a.shape[0]
    with _petsc() as stack:
        solver = _owned(stack, SLEPc.EPS().create(alone()))
        left = _symmetric_matrix(stack, a)
        solver.setOperators(left, _symmetric_matrix(stack, b))
        solver.setProblemType(SLEPc.EPS.ProblemType.GHEP if definite else SLEPc.EPS.ProblemType.GNHEP)
        solver.setDimensions(count, min(max(3 * count, _LEAST_SUBSPACE), size))
        solver.setTolerances(tol, _EIGEN_RESTARTS)
        _shift_and_invert(stack, solver, near)
        solver.solve()
        if solver.getConverged() < count:
            raise SolveError("the eigensolver did not converge; ask for fewer modes or a lower frequency")

        vector = _owned(stack, left.createVecRight())
        values = np.empty(count, complex)
        vectors = np.empty((size, count))
        for index in range(count):
            values[index] = solver.getEigenpair(index, vector)
            vectors[:, index] = vector.array_r
        return values, vectors


def _shift_and_invert(stack: ExitStack, solver: SLEPc.EPS, near: float) -> None:
    """Work with (a − near b)⁻¹ b, whose largest eigenvalues are those nearest to the shift."""
    solver.setTarget(near)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.getST().setType("sinvert")
    _factor_with_mumps(solver.getST().getKSP())
    solver.setOptionsPrefix(_PREFIX)
    options = PETSc.Options(_PREFIX)
    for control, value in ((_WORKSPACE_CONTROL, _PIVOT_ROOM), _QUICK_ORDERING):
        name = f"st_mat_mumps_icntl_{control}"
        options[name] = value
        stack.callback(options.delValue, name)


def _factorisation(stack: ExitStack, matrix: Sparse) -> tuple[PETSc.KSP, PETSc.Mat]:
    """Return a direct solver and its factor, which is computed at the first solve."""
    ksp = _owned(stack, PETSc.KSP().create(alone()))
    ksp.setOperators(_symmetric_matrix(stack, matrix))
    _factor_with_mumps(ksp)
    ksp.pc.setFactorSetUpSolverType()
    factor = _owned(stack, ksp.pc.getFactorMatrix())
    factor.setMumpsIcntl(*_QUICK_ORDERING)
    return ksp, factor


def _factor_with_mumps(ksp: PETSc.KSP) -> None:
    ksp.setType("preonly")
    ksp.setErrorIfNotConverged(True)
    ksp.pc.setType("cholesky")
    ksp.pc.setFactorSolverType("mumps")


@contextmanager
def _petsc() -> Iterator[ExitStack]:
    """Hold the lock, and yield a stack that destroys what is put on it. The garbage collector would leak."""
    with LOCK, failures.explained("ask for fewer modes or a lower frequency"), ExitStack() as stack:
        blas.claim_buffer()
        yield stack


def _owned(stack: ExitStack, petsc_object: PETSc.Object) -> PETSc.Object:
    stack.callback(petsc_object.destroy)
    return petsc_object


def _symmetric_matrix(stack: ExitStack, matrix: Sparse) -> PETSc.Mat:
    rows = matrix.tocsr()
    rows.sum_duplicates()
    arrays = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    result = _owned(stack, PETSc.Mat().createAIJ(rows.shape, csr=arrays, comm=alone()))
    result.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    return result


def _dense_matrix(stack: ExitStack, columns: Reals) -> PETSc.Mat:
    return _owned(stack, PETSc.Mat().createDense(columns.shape, array=columns, comm=alone()))
