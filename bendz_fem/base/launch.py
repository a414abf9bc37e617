"""What can be known about this process and machine before any heavy library is imported."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bendz_fem.base.errors import SolveError

SYSTEM_PACKAGES = "gcc libc6-dev python3-dev libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_LAUNCHERS = (
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


def launched_ranks() -> tuple[int, int]:
    """Return this process's rank, and the number of ranks, as its launcher states them."""
    for rank, size in _LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            return int(os.environ.get(rank, "0")), int(os.environ[size])
    return 0, 1


def child_environment() -> dict[str, str]:
    """Return the environment for a worker that imports this same bendz, and starts an MPI of its own."""
    launcher = ("PMI_", "PMIX_", "HYDRA_", "HYDI_", "OMPI_", "SLURM_")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(launcher)}
    return dict.fromkeys(_THREADS, "1") | inherited | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}


def use_one_thread() -> None:
    """Keep BLAS on one thread: the matrices are small, and ranks and jobs already use the cores."""
    for name in _THREADS:
        os.environ.setdefault(name, "1")


def usable_memory() -> float:
    """Return the bytes that this machine or container can give."""
    memory = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, IndexError, ValueError):
        memory = 1024.0 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(limit).read_text()))
    return memory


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
    except RuntimeError as error:
        raise SolveError(f"{str(error).splitlines()[0]}; install mpich into this environment with pip") from None
    except (ImportError, OSError) as error:
        raise SolveError(
            f"a system library is missing ({str(error).splitlines()[0]}); "
            f"on Debian or Ubuntu run: sudo apt-get install {SYSTEM_PACKAGES}"
        ) from None
