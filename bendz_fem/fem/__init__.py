"""UFL forms, assembly and PETSc. No other room knows DOLFINx."""

from bendz_fem.base import parallel
from bendz_fem.base.launch import missing_library

parallel.mpi()  # mpi4py must be loaded before DOLFINx and PETSc.

with missing_library():
    import dolfinx
    import petsc4py
    import petsc4py.PETSc

VERSIONS: dict[str, str] = {"DOLFINx": dolfinx.__version__, "PETSc": petsc4py.__version__}
