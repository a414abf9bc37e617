"""Which PETSc solver suits a system, and how the user's own options override that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from petsc4py import PETSc

type Options = Mapping[str, object]

FACTORISATIONS = ("lu", "cholesky")

_MUMPS_FROM = 1300  # Unknowns. Below this, PETSc's own factorisation is done before MUMPS has set itself up.
_OWN_CHOLESKY = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_ordering_type": "qmd"}
_MUMPS = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
# The natural norm measures the error's energy, which is all that an unfinished solve adds to the bracket.
_KRYLOV = {"ksp_type": "cg", "ksp_norm_type": "natural", "ksp_rtol": 3e-7, "ksp_max_it": 2000}
_SMOOTHER = {"mg_levels_ksp_type": "richardson", "mg_levels_pc_type": "sor", "mg_levels_ksp_max_it": 1}
_ALGEBRAIC = {
    "pc_type": "gamg",
    "pc_gamg_aggressive_coarsening": 0,
    "pc_gamg_threshold": 0.05,
    "pc_gamg_coarse_eq_limit": 500,
    **_SMOOTHER,
}
_TWO_LEVEL = {"pc_type": "mg", "pc_mg_galerkin": "both", "mg_coarse_ksp_type": "preonly", **_SMOOTHER}


def direct_options(unknowns: int, ranks: int) -> Options:
    """Return the options of a Cholesky factorisation."""
    is_small = ranks == 1 and unknowns < _MUMPS_FROM
    return _OWN_CHOLESKY if is_small or not PETSc.Sys.hasExternalPackage("mumps") else _MUMPS


def multigrid_options(order: int) -> Options:
    """Return the options of conjugate gradients with multigrid: down to linear elements, and algebraic below them."""
    if order == 1:
        return {**_KRYLOV, **_ALGEBRAIC}
    on_linear_elements = {f"mg_coarse_{name}": value for name, value in _ALGEBRAIC.items()}
    return {**_KRYLOV, **_TWO_LEVEL, **on_linear_elements}


@contextmanager
def options_set(defaults: Options, chosen: Options) -> Iterator[None]:
    """Set PETSc's options for a while. What the user chose, here or in PETSC_OPTIONS, beats the defaults.

    The options belong to the whole process, so the caller holds the lock.
    """
    database = PETSc.Options()
    chosen = {name.lstrip("-"): value for name, value in chosen.items()}
    if "pc_type" in chosen or database.hasName("pc_type"):
        # A factorisation needs no iteration, and any other preconditioner does.
        preconditioner = chosen.get("pc_type", database.getString("pc_type", ""))
        defaults = _MUMPS if preconditioner in FACTORISATIONS else {**defaults, **_KRYLOV}
    values = {name: value for name, value in defaults.items() if not database.hasName(name)} | chosen
    before = {name: database.getString(name) for name in values if database.hasName(name)}
    for name, value in values.items():
        database[name] = value
    try:
        yield
    finally:
        for name in values:
            database.delValue(name)
        for name, value in before.items():
            database[name] = value
