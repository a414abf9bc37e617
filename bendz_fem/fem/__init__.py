"""UFL forms, PETSc solves, energy inner products, bounds, and refinement to a tolerance."""

from bendz_fem.base import parallel  # noqa: F401  (mpi4py must be loaded before DOLFINx and PETSc)
from bendz_fem.base.launch import missing_library

with missing_library():
    import dolfinx  # noqa: F401
    import gmsh  # noqa: F401
    from petsc4py import PETSc  # noqa: F401
