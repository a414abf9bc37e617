"""PETSc's errors and reasons for giving up, as messages with a cure."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from petsc4py import PETSc

from bendz_fem.base.errors import SolveError, out_of_memory, printable

_ERR_MEM = 55  # PETSc's code for a failed allocation.
_ERR_MEM_IN_DOLFINX = rf"PETSc error code is: {_ERR_MEM}\b"  # Its C++ passes on only a text.
_MUMPS_STATUS = r"INFOG?\(1\)\s*=\s*(-\d+)"
# The values of that status for a failed allocation, or for too little workspace.
_MUMPS_LACKS_MEMORY = (-5, -7, -8, -9, -11, -13, -14, -15, -17, -19, -20)
_UNKNOWN_TYPE = r"(?:Unable to find requested|Unknown) (\w+) type:? (\S+)"
_NO_FACTORISATION = "for possible LU and Cholesky solvers"
_TRACE_LINE = r"\w+\(\) at \S+:\d+"  # PETSc lists the functions that an error passed through before its text.


@contextmanager
def explained(cure: str) -> Iterator[None]:
    """Turn PETSc's exceptions into what they mean. `cure` is for those that have none of their own."""
    try:
        yield
    except PETSc.Error as error:
        raise _from_error(error, cure) from None
    except RuntimeError as error:
        if re.search(_ERR_MEM_IN_DOLFINX, str(error)):
            raise out_of_memory() from None
        raise


def _from_error(error: PETSc.Error, cure: str) -> SolveError:
    lines = [line.split("] ", 1)[-1].strip() for line in str(error).splitlines()[1:]]
    detail = printable(" ".join(line for line in lines if not re.fullmatch(_TRACE_LINE, line)) or error)
    status = re.search(_MUMPS_STATUS, detail)
    if error.ierr == _ERR_MEM or "FACTOR_OUTMEMORY" in detail or (status and int(status[1]) in _MUMPS_LACKS_MEMORY):
        return out_of_memory()
    if unknown := re.search(_UNKNOWN_TYPE, detail):
        examples = "cg, gmres or minres" if unknown[1] == "KSP" else "gamg, icc or cholesky"
        cure = f"check its spelling, or use one such as {examples}" if unknown[1] in ("KSP", "PC") else cure
        return SolveError(f"this build of PETSc has no {unknown[1]} type '{unknown[2]}'; {cure}")
    if _NO_FACTORISATION in detail:
        return SolveError(
            "this build of PETSc lacks that factorisation, or lacks it across ranks; "
            "remove -pc_factor_mat_solver_type, or use mumps with -pc_type cholesky or lu"
        )
    return SolveError(f"PETSc failed ({detail}); {cure}")


def from_reason(ksp: PETSc.KSP) -> SolveError:
    """Return why a solver stopped without converging."""
    if _factors_lack_memory(ksp.pc):
        return out_of_memory("ran out of memory in the factorisation")
    reason = ksp.getConvergedReason()
    names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.startswith("DIV")}
    solver = f"{ksp.getType()} with {ksp.pc.getType()}"
    return SolveError(
        f"the linear solver did not converge ({names.get(reason, reason)}, by {solver}); "
        "remove any PETSc options, or try -pc_type cholesky"
    )


def _factors_lack_memory(pc: PETSc.PC) -> bool:
    reason = pc.getFailedReason()
    if reason == PETSc.PC.FailedReason.FACTOR_OTHER and pc.getFactorSolverType() == "mumps":
        return pc.getFactorMatrix().getMumpsInfog(1) in _MUMPS_LACKS_MEMORY  # PETSc recognises only some of them.
    return bool(reason == PETSc.PC.FailedReason.FACTOR_OUTMEMORY)
