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

from bendz_fem.base.errors import CaseError, SolveError
from bendz_fem.base.launch import launched_ranks, missing_library

type Comm = Any

_FAILED = 428  # A message tag.


@functools.cache
def mpi() -> Any:
    """Start MPI, and return its module. That is slow, so it waits until there is something to solve."""
    if not any(Path("/sys/class/infiniband").glob("*")):
        os.environ.setdefault("UCX_TLS", "self,sm,tcp")  # Without a fabric, probing for one only prints warnings.
    with missing_library():
        from mpi4py import MPI

    if MPI.COMM_WORLD.size > 1:
        # A script that dies on one rank would otherwise leave the others waiting for ever.
        sys.excepthook = functools.partial(_end_all_ranks, sys.excepthook)
        # Starting PETSc and SLEPc takes every rank, so it cannot wait until one rank alone first needs them.
        with missing_library():
            importlib.import_module("petsc4py.PETSc")
            importlib.import_module("slepc4py.SLEPc")
    return MPI


def alone() -> Comm:
    """Return the communicator of this rank alone."""
    return mpi().COMM_SELF


def world(comm: Comm | None = None) -> Comm:
    """Return the communicator to work on, after checking that the launcher belongs to this MPI."""
    if comm is not None:
        return comm
    if mpi().COMM_WORLD.size == 1 and launched_ranks()[1] > 1:
        raise CaseError(
            f"this mpirun belongs to another MPI, and started {launched_ranks()[1]} separate copies; "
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
        time.sleep(min(waited / 20, 0.01))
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
        failure = error if isinstance(error, CaseError | SolveError) else SolveError(f"rank {comm.rank}: {error!r}")
    if comm.size > 1:
        finished([comm.Ibarrier()])
        for error_of_rank in comm.allgather(failure):
            if error_of_rank is not None:
                raise error_of_rank


def failed_everywhere() -> bool:
    """After an error, return whether all other ranks failed too, so that they can end in order."""
    comm = mpi().COMM_WORLD
    if comm.size == 1:
        return True
    # Messages, not a barrier: a barrier could pair up with one at which a healthy rank is waiting.
    others = range(1, comm.size) if comm.rank == 0 else [0]
    requests = [] if comm.rank == 0 else [comm.isend(None, 0, _FAILED)]
    if not finished([comm.irecv(source=rank, tag=_FAILED) for rank in others], 3.0 + 0.3 * min(comm.rank, 30)):
        return False
    if comm.rank == 0:
        requests = [comm.isend(None, rank, _FAILED) for rank in others]
    return finished(requests, 3.0)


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
    time.sleep(0.1)  # The launcher drops output that it has not yet forwarded.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    mpi().COMM_WORLD.Abort(status)
