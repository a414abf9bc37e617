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
