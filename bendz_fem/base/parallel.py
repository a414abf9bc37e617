"""Starting MPI, and keeping ranks in step when one of them fails."""

from __future__ import annotations

import functools
import importlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import Any

from bendz_fem.base.errors import CaseError, SolveError, is_failed_allocation, out_of_memory
from bendz_fem.base.launch import check_room, launched_ranks, missing_library
from bendz_fem.base.process import process_kept

type Comm = Any

_FAILED = 428  # A message tag.
_BYTES_FOR_MPI = 200e6  # Of address space. Without them it aborts.
_PMIX = "PMIX_"  # The variables of one of the protocols by which a launcher introduces the ranks.

# A wait sleeps for a small share of the time that it has lasted, so that a short one ends promptly.
_SLEEP_SHARE = 0.05
_LONGEST_SLEEP = 0.01  # Seconds, as below.

# How long a failed rank waits for the others to fail too. Higher ranks wait longer, so that the lowest reports.
_PATIENCE = 3.0
_PATIENCE_PER_RANK = 0.3
_MOST_STAGGERED_RANKS = 30
_FORWARDING_TIME = 0.1  # The launcher drops output that it has not yet forwarded.


@functools.cache
def mpi() -> Any:
    """Start MPI, and return its module. That is slow, so it waits until there is something to solve."""
    check_room(_BYTES_FOR_MPI)
    with missing_library(), process_kept(_transport_settings()):
        if "mpi4py.MPI" not in sys.modules and any(name.startswith(_PMIX) for name in os.environ):
            _start_under_pmix()
        from mpi4py import MPI

    if MPI.COMM_WORLD.size > 1:
        # A script that dies on one rank would otherwise leave the others waiting for ever.
        sys.excepthook = functools.partial(_end_all_ranks, sys.excepthook)
        # Starting PETSc and SLEPc takes every rank, so it cannot wait until one rank alone first needs them.
        start_petsc()
        with missing_library():
            importlib.import_module("slepc4py.SLEPc")
    return MPI


def _transport_settings() -> dict[str, str]:
    """Return the variables for UCX, which carries MPI's messages, less those that the user has set."""
    settings = {"UCX_DEBUG_SIGNO": "0"}  # It would take a hang-up as a request to print its debugging log.
    if not any(Path("/sys/class/infiniband").glob("*")):
        settings["UCX_TLS"] = "self,sm,tcp"  # Without a fabric, probing for one only prints warnings.
    return {name: value for name, value in settings.items() if name not in os.environ}


def _start_under_pmix() -> None:
    """Start MPI under `srun --mpi=pmix` or Open MPI's launcher. MPICH without PMIx would abort, so it runs alone."""
    import mpi4py

    mpi4py.rc(initialize=False, finalize=True)
    from mpi4py import MPI

    build = MPI.Get_library_version().lower()
    is_deaf = "mpich" in build and "pmix" not in build
    hidden = [name for name in os.environ if name.startswith(_PMIX)] if is_deaf else []
    with process_kept(dict.fromkeys(hidden)):
        MPI.Init_thread()


def start_petsc() -> None:
    """Start PETSc, once MPI has started. Its signal handlers would turn even an ignored hang-up into an abort."""
    with missing_library(), process_kept():
        if "petsc4py.PETSc" not in sys.modules:  # A second start on one rank alone makes all ranks hang as they exit.
            importlib.import_module("petsc4py").init(["bendz", "-no_signal_handler"])


def alone() -> Comm:
    """Return the communicator of this rank alone."""
    return mpi().COMM_SELF


def world(comm: Comm | None = None) -> Comm:
    """Return the communicator to work on, after checking that the launcher belongs to this MPI."""
    if comm is not None:
        return comm
    if mpi().COMM_WORLD.size == 1 and launched_ranks().size > 1:
        raise CaseError(
            f"this mpirun belongs to another MPI, and started {launched_ranks().size} separate copies; "
            f"use {Path(sys.executable).parent / 'mpirun'}, or `./run exec mpirun`"
        )
    return mpi().COMM_WORLD


def total[T](comm: Comm, value: T) -> T:
    """Sum a number or an array over the ranks."""
    if comm.size == 1:
        return value
    summed: T = comm.allreduce(value)
    return summed


def finished(requests: list[Any], seconds: float = math.inf) -> bool:
    """Wait without keeping a core busy. Return whether the requests finished in time."""
    start = time.monotonic()
    while not mpi().Request.Testall(requests):
        waited = time.monotonic() - start
        if waited > seconds:
            return False
        time.sleep(min(_SLEEP_SHARE * waited, _LONGEST_SLEEP))
    return True


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """Run code that does not communicate. If it fails on any rank, raise the same error on all of them."""
    failure = None
    try:
        yield
    except Exception as error:
        if comm.size == 1:
            raise
        failure = _in_words(error, comm.rank)
    if comm.size > 1:
        finished([comm.Ibarrier()])
        for error_of_rank in comm.allgather(failure):
            if error_of_rank is not None:
                raise error_of_rank


def _in_words(error: Exception, rank: int) -> CaseError | SolveError:
    """Return an error that can be sent to the other ranks."""
    if isinstance(error, CaseError | SolveError):
        return error
    if is_failed_allocation(error):
        return out_of_memory()
    return SolveError(f"rank {rank}: {error!r}")


def failed_everywhere() -> bool:
    """After an error, return whether all other ranks failed too, so that they can end in order."""
    comm = mpi().COMM_WORLD
    if comm.size == 1:
        return True
    # Messages, not a barrier: a barrier could pair up with one at which a healthy rank is waiting.
    if comm.rank == 0:
        others = range(1, comm.size)
        if not finished([comm.irecv(source=rank, tag=_FAILED) for rank in others], _PATIENCE):
            return False
        return finished([comm.isend(None, rank, _FAILED) for rank in others], _PATIENCE)
    report = comm.isend(None, 0, _FAILED)
    answer = comm.irecv(source=0, tag=_FAILED)
    return finished([report, answer], _PATIENCE + _PATIENCE_PER_RANK * min(comm.rank, _MOST_STAGGERED_RANKS))


def _end_all_ranks(
    report: Callable[..., object], kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    everywhere = failed_everywhere()
    if not everywhere or mpi().COMM_WORLD.rank == 0:
        report(kind, error, trace)
        sys.stderr.flush()
    if not everywhere:
        abort(1)


def abort(status: int) -> None:
    """End every rank at once."""
    sys.stderr.flush()
    time.sleep(_FORWARDING_TIME)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI's own report of the abort would bury the message.
    mpi().COMM_WORLD.Abort(status)
