"""What can be known about this process and machine before any heavy library is imported."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from bendz_fem.base.errors import SolveError

SYSTEM_PACKAGES = "gcc libc6-dev python3-dev libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# The variables that hold the rank and the number of ranks, under MPICH, Open MPI, MVAPICH and Slurm.
_RANK_VARIABLES = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
# A process that inherits such variables tries to join its parent's MPI job.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "HYDRA_", "HYDI_", "OMPI_", "SLURM_")
# A container's limit, under cgroups version 2 and version 1.
_MEMORY_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Ranks(NamedTuple):
    """This process's rank, and the number of ranks."""

    rank: int
    size: int


def launched_ranks() -> Ranks:
    """Return the ranks as the launcher states them, without starting MPI."""
    for rank_variable, size_variable in _RANK_VARIABLES:
        size = os.environ.get(size_variable, "")
        if size.isdigit():
            rank = os.environ.get(rank_variable, "0")
            return Ranks(int(rank), int(size))
    return Ranks(rank=0, size=1)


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


def usable_memory() -> float:
    """Return the bytes that this machine or container can give."""
    memory = _machine_memory()
    for limit_file in _MEMORY_LIMIT_FILES:
        with suppress(OSError, ValueError):  # The file may be missing, or say "max".
            memory = min(memory, int(Path(limit_file).read_text()))
    return memory


def _machine_memory() -> float:
    """Return the bytes that Linux says are available; elsewhere, all that are installed."""
    try:
        _, _, after_label = Path("/proc/meminfo").read_text().partition("MemAvailable:")
        kibibytes = int(after_label.split()[0])
    except (OSError, IndexError, ValueError):
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return 1024.0 * kibibytes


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
    except RuntimeError as error:  # mpi4py raises this when it finds no MPI library.
        raise SolveError(f"{str(error).splitlines()[0]}; install mpich into this environment with pip") from None
    except (ImportError, OSError) as error:
        raise SolveError(
            f"a system library is missing ({str(error).splitlines()[0]}); "
            f"on Debian or Ubuntu run: sudo apt-get install {SYSTEM_PACKAGES}"
        ) from None
