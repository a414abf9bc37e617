"""This process, its machine and its workers, before any heavy library is imported."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

from bendz_fem.base.errors import SolveError, is_failed_allocation, out_of_memory
from bendz_fem.base.memory import room_under_ulimit

SYSTEM_PACKAGES = "gcc libc6-dev python3-dev libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# The variables that hold the rank and the number of ranks, under MPICH, Open MPI and MVAPICH.
_RANK_VARIABLES = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
)
_SLURM_TASKS = "SLURM_STEP_NUM_TASKS"
# A process that inherits such variables tries to join its parent's MPI job.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "HYDRA_", "HYDI_", "OMPI_", "SLURM_")
_STDOUT = 1
_STDERR = 2


class Ranks(NamedTuple):
    """This process's rank, and the number of ranks."""

    rank: int
    size: int


def launched_ranks() -> Ranks:
    """Return the ranks that are meant to work together, without starting MPI.

    An `mpirun` states them. The tasks of `srun` may be ranks or separate programs, and only MPI can tell, so the
    package starts it on import if `may_have_company`.
    """
    for rank_variable, size_variable in _RANK_VARIABLES:
        if size := _number_in(size_variable):
            return Ranks(_number_in(rank_variable), size)
    mpi = sys.modules.get("mpi4py.MPI")
    if _number_in(_SLURM_TASKS) > 1 and mpi and mpi.Is_initialized() and not mpi.Is_finalized():
        return Ranks(mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size)
    return Ranks(rank=0, size=1)


def may_have_company() -> bool:
    """Return whether a launcher has started other processes beside this one."""
    return launched_ranks().size > 1 or _number_in(_SLURM_TASKS) > 1


def _number_in(variable: str) -> int:
    """Return the whole number in an environment variable, or else 0."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def worker_command(module: str) -> list[str]:
    """Return the command that runs a module's `serve` in a fresh interpreter."""
    return [sys.executable, "-P", "-c", f"from {module} import serve; serve()"]


def pipe_to_parent() -> BinaryIO:
    """Return a worker's standard output, for its answers alone. Whatever is printed from now on goes to stderr."""
    pipe = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)
    return pipe


def child_environment() -> dict[str, str]:
    """Return the environment for a worker that imports this same bendz, and starts an MPI of its own."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_PREFIXES)}
    for name in _THREAD_VARIABLES:
        environment.setdefault(name, "1")
    environment["PYTHONPATH"] = os.pathsep.join(folder for folder in sys.path if folder)
    return environment


def use_one_thread() -> None:
    """Keep BLAS on one thread: the matrices are small, and ranks and jobs already use the cores."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


def has_one_thread() -> bool:
    """Return whether BLAS was told to keep to one thread."""
    return "1" in map(os.environ.get, _THREAD_VARIABLES)


def check_room(needed: float) -> None:
    """Refuse to load libraries that need more bytes than `ulimit` leaves. Some would crash without a word."""
    if room_under_ulimit() < needed:
        raise _too_little_to_start()


def _too_little_to_start() -> SolveError:
    return out_of_memory("ran out of memory while loading the solver", "raise the limit (`ulimit -v`) to 2 GB or more")


@contextmanager
def missing_library() -> Iterator[None]:
    """Turn a failed import of the numerical stack into a message with the cure."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise SolveError(
            f"{error.name} is not installed; on Linux x86-64 reinstall bendz with pip, "
            "and elsewhere install fenics-dolfinx, slepc4py, mpich and python-gmsh from conda-forge"
        ) from None
    except SolveError:  # It is a RuntimeError too, but has its cure already.
        raise
    except (RuntimeError, ImportError, OSError, MemoryError) as error:
        if is_failed_allocation(error):
            raise _too_little_to_start() from None
        reason = str(error).partition("\n")[0]
        if isinstance(error, RuntimeError):  # mpi4py raises this when it finds no MPI library.
            raise SolveError(f"{reason}; install mpich into this environment with pip") from None
        raise SolveError(
            f"a system library is missing ({reason}); on Debian or Ubuntu run: sudo apt-get install {SYSTEM_PACKAGES}"
        ) from None
