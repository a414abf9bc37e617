"""UFL forms, assembly and PETSc. No other room knows DOLFINx."""

from bendz_fem.base import parallel
from bendz_fem.base.launch import check_room, missing_library

_BYTES_TO_WORK = 300e6  # Of address space, for Gmsh and for the buffers of BLAS, which crashes without them.

parallel.mpi()  # mpi4py must be loaded before DOLFINx and PETSc.
parallel.start_petsc()

with missing_library():
    import dolfinx
    import petsc4py
check_room(_BYTES_TO_WORK)

VERSIONS: dict[str, str] = {"DOLFINx": dolfinx.__version__, "PETSc": petsc4py.__version__}
