"""PETSc's factorisations and SLEPc's eigensolver, for sparse matrices on one rank."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import SolveError
from bendz_fem.base.parallel import alone

type Sparse = Any


def _owned(stack: ExitStack, petsc_object: Any) -> Any:
    stack.callback(petsc_object.destroy)
    return petsc_object


def _matrix(stack: ExitStack, matrix: Sparse) -> Any:
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    arrays = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
    return _owned(stack, PETSc.Mat().createAIJ(matrix.shape, csr=arrays, comm=alone()))


def _use_mumps(ksp: Any, kind: str) -> None:
    ksp.setType("preonly")
    ksp.setErrorIfNotConverged(True)
    ksp.pc.setType(kind)
    ksp.pc.setFactorSolverType("mumps")


@contextmanager
def _petsc() -> Iterator[ExitStack]:
    try:
        with ExitStack() as stack:
            yield stack
    except PETSc.Error as error:
        raise SolveError(f"PETSc failed in a mode solve ({str(error).strip().splitlines()[-1]})") from None


@contextmanager
def factored(matrix: Sparse) -> Iterator[Callable[[Array], Array]]:
    """Yield a function that solves with a symmetric positive definite matrix, for the columns of an array."""
    with _petsc() as stack:
        ksp = _owned(stack, PETSc.KSP().create(alone()))
        operator = _matrix(stack, matrix)
        operator.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        ksp.setOperators(operator)
        _use_mumps(ksp, "cholesky")

        def solve(loads: Array) -> Array:
            result = np.zeros(loads.shape, order="F")
            if loads.size:
                b, x = (
                    _owned(stack, PETSc.Mat().createDense(a.shape, array=a, comm=alone()))
                    for a in (np.asfortranarray(loads), result)
                )
                ksp.matSolve(b, x)
                result = x.getDenseArray().copy()
            return result

        yield solve


def eigenpairs(a: Sparse, b: Sparse, count: int, near: float, *, definite: bool) -> tuple[Array, Array]:
    """Return the `count` eigenvalues of a x = λ b x nearest to a number, and the real parts of their vectors."""
    with _petsc() as stack:
        solver = _owned(stack, SLEPc.EPS().create(alone()))
        operators = _matrix(stack, a), _matrix(stack, b)
        for operator in operators:
            operator.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        solver.setOperators(*operators)
        solver.setProblemType(SLEPc.EPS.ProblemType.GHEP if definite else SLEPc.EPS.ProblemType.GNHEP)
        solver.setDimensions(count, min(max(3 * count, 30), a.shape[0]))
        solver.setTolerances(1e-11, 200)
        solver.setTarget(near)
        solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        solver.getST().setType("sinvert")
        _use_mumps(solver.getST().getKSP(), "cholesky")
        options = PETSc.Options("bendz_modes_")
        solver.setOptionsPrefix("bendz_modes_")
        options["st_mat_mumps_icntl_14"] = 300  # Room for the pivoting that an indefinite matrix needs.
        stack.callback(options.delValue, "st_mat_mumps_icntl_14")
        solver.solve()
        if solver.getConverged() < count:
            raise SolveError("the eigensolver did not converge; ask for fewer modes or a lower frequency")
        vector = _owned(stack, operators[0].createVecRight())
        values, vectors = np.empty(count, complex), np.empty((a.shape[0], count))
        for i in range(count):
            values[i] = solver.getEigenpair(i, vector)
            vectors[:, i] = vector.array_r
        return values, vectors
