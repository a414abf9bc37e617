"""Which PETSc solver suits a system, and how the user's own options override that.

A default that suits one method spoils another. So the user's options are read first, and the defaults are chosen to go
with them.
"""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from petsc4py import PETSc

from bendz_fem.base.errors import CaseError, printable, quoted

log = logging.getLogger("bendz_fem")

type Options = Mapping[str, object]

FACTORISATIONS = ("lu", "cholesky")
_INCOMPLETE_FACTORISATIONS = ("icc", "ilu")
_MULTIGRIDS = ("mg", "gamg", "hypre", "ml")
_WITH_NATURAL_NORM = ("cg", "cr", "fcg", "groppcg", "pipecg", "pipecr", "pipefcg")
_READ_AT_EXIT = ("log_view", "options_left", "options_view")

_MUMPS_FROM = 2200  # Unknowns. Below this, PETSc's own factorisation is done before MUMPS has set itself up.
# PETSc's own limit is absolute, and a tapered field's entries beside the axis rightly fall below it.
LEAST_PIVOT = 1e-300
ORDERING = "qmd"

# The natural norm measures the error's energy, which is all that an unfinished solve adds to the bracket. That holds
# as far as the preconditioner is the matrix's inverse, so other norms and weak preconditioners get a tighter tolerance.
_ENERGY_RTOL = 3e-7
_RESIDUAL_RTOL = 1e-9
_MULTIGRID_ITERATIONS = 2000
_OTHER_ITERATIONS = 50_000  # Without multigrid, their number grows with the mesh.
_GMRES_RESTART = 100  # With PETSc's 30 vectors and a weak preconditioner, it stagnates.

_SMOOTHER = {"mg_levels_ksp_type": "richardson", "mg_levels_pc_type": "sor", "mg_levels_ksp_max_it": 1}
_COARSENING = {"pc_gamg_aggressive_coarsening": 0, "pc_gamg_threshold": 0.05, "pc_gamg_coarse_eq_limit": 500}
_TWO_LEVEL = {"pc_mg_galerkin": "both", "mg_coarse_ksp_type": "preonly"}


class Task(NamedTuple):
    """What the choice of a solver depends on. `multigrid` says whether the system is too large to factorise."""

    unknowns: int
    ranks: int
    order: int
    multigrid: bool

    @property
    def is_small(self) -> bool:
        """Whether PETSc's own factorisation, which needs neither MUMPS nor BLAS, is the quickest."""
        return self.ranks == 1 and self.unknowns < _MUMPS_FROM


def is_plain(task: Task, chosen: Options) -> bool:
    """Return whether PETSc's own Cholesky factorisation is to be used, and the user has set no option at all."""
    if chosen or task.multigrid or not task.is_small:
        return False
    return set(PETSc.Options().getAll()) <= {"no_signal_handler"}  # That one is set as PETSc starts.


@contextmanager
def options_set(task: Task, chosen: Options) -> Iterator[None]:
    """Set PETSc's options for a while. What the user chose, here or in PETSC_OPTIONS, beats the defaults.

    The options belong to the whole process, so the caller holds the lock.
    """
    database = PETSc.Options()
    standing = {name.lower(): value for name, value in database.getAll().items()}
    chosen = {_checked_name(name): value for name, value in chosen.items()}
    given = standing | chosen
    defaults = {name: value for name, value in _defaults(task, given).items() if name not in given}
    values = defaults | chosen
    if task.ranks > 1:
        values |= _by_blocks(given)
    if "log_view" in chosen:
        PETSc.Log.begin()
    try:
        for name, value in values.items():
            database[name] = value
        yield
        for name in chosen.keys() - _READ_AT_EXIT:
            if not database.used(name) and not (f"sub_{name}" in values and database.used(f"sub_{name}")):
                _warn_of_unused(name)
    finally:
        for name in values.keys() - _READ_AT_EXIT:
            database.delValue(name)
            if name in standing:
                database[name] = standing[name] or None


def _checked_name(name: object) -> str:
    """Return an option's name without its dash, and in lower case, since PETSc ignores case."""
    bare = str(name).lstrip("-").lower()
    if not (bare.isascii() and bare.isidentifier()):
        raise CaseError(f'petsc_options: {quoted(name)} is not the name of an option; write {{"pc_type": "gamg"}}')
    return bare


@functools.cache
def _warn_of_unused(name: str) -> None:
    log.warning(
        "PETSc did not use -%s. Check its spelling, and that it suits the solver. "
        "Options for PETSc's own start belong in PETSC_OPTIONS.",
        printable(name),
    )


def _defaults(task: Task, given: Options) -> Options:
    """Return the options that complete the user's own."""
    for name, example in (("pc_type", "gamg"), ("ksp_type", "cg")):
        if name in given and not given[name]:
            raise CaseError(f"PETSc's option -{name} needs a value, as in -{name} {example}")
    preconditioner = str(given.get("pc_type") or _usual_preconditioner(task, given))
    method = str(given.get("ksp_type") or _usual_method(preconditioner, given))
    return {
        "ksp_type": method,
        "pc_type": preconditioner,
        **_for_method(method, preconditioner),
        **_for_preconditioner(preconditioner, task, given),
    }


def _usual_preconditioner(task: Task, given: Options) -> str:
    """Return Cholesky, or for a large system multigrid: down to linear elements, and algebraic below them."""
    wants_factors = given.get("ksp_type") == "preonly" or "pc_factor_mat_solver_type" in given
    if wants_factors or not task.multigrid:
        return "cholesky"
    return "gamg" if task.order == 1 else "mg"


def _usual_method(preconditioner: str, given: Options) -> str:
    if given.get("ksp_pc_side") == "right":  # Conjugate gradients precondition on the left only.
        return "gmres"
    # A factorisation needs no iteration, but without one there is no residual to measure or to watch.
    watches = given.get("ksp_norm_type", "none") != "none" or any(name.startswith("ksp_monitor") for name in given)
    return "preonly" if preconditioner in FACTORISATIONS and not watches else "cg"


def _for_method(method: str, preconditioner: str) -> Options:
    if method == "preonly":
        return {}
    options: dict[str, object] = {"ksp_rtol": _RESIDUAL_RTOL, "ksp_max_it": _OTHER_ITERATIONS}
    if preconditioner in _MULTIGRIDS:
        options["ksp_max_it"] = _MULTIGRID_ITERATIONS
    if method in _WITH_NATURAL_NORM:
        options["ksp_norm_type"] = "natural"
        if preconditioner in _MULTIGRIDS:
            options["ksp_rtol"] = _ENERGY_RTOL
    if method.endswith("gmres"):
        options["ksp_gmres_restart"] = _GMRES_RESTART
    return options


def _for_preconditioner(preconditioner: str, task: Task, given: Options) -> Options:
    if preconditioner in FACTORISATIONS:
        return _for_factorisation(task, given)
    if preconditioner == "gamg":
        return {**_COARSENING, **_smoother(given)}
    if preconditioner == "mg":
        return {**_TWO_LEVEL, **_smoother(given), **_on_linear_elements(given)}
    if preconditioner == "asm":  # PETSc's restricted kind is not symmetric, as conjugate gradients and MINRES need.
        return {"pc_asm_type": "basic"}
    return {}


def _for_factorisation(task: Task, given: Options) -> Options:
    is_small = task.is_small and not any("mumps" in name for name in given)
    usual = "petsc" if is_small or not PETSc.Sys.hasExternalPackage("mumps") else "mumps"
    if given.get("pc_factor_mat_solver_type", usual) == "petsc":
        return {"pc_factor_mat_ordering_type": ORDERING, "pc_factor_zeropivot": LEAST_PIVOT}
    return {"pc_factor_mat_solver_type": usual}


def _smoother(given: Options) -> Options:
    """Return one symmetric sweep of SOR. Undamped, another kind could diverge, so that gets PETSc's own Chebyshev."""
    return {} if "mg_levels_pc_type" in given or "mg_levels_ksp_type" in given else _SMOOTHER


def _on_linear_elements(given: Options) -> Options:
    if given.get("mg_coarse_pc_type", "gamg") != "gamg":
        return {}
    return {f"mg_coarse_{name}": value for name, value in {"pc_type": "gamg", **_COARSENING, **_SMOOTHER}.items()}


def _by_blocks(given: Options) -> Options:
    """Return the options that apply an incomplete factorisation to each rank's block: PETSc has none across ranks."""
    if given.get("pc_type") == "eisenstat":
        raise CaseError("PETSc crashes with -pc_type eisenstat across ranks; use -pc_type sor")
    if given.get("pc_type") not in _INCOMPLETE_FACTORISATIONS:
        return {}
    moved = {f"sub_{name}": value for name, value in given.items() if name.startswith(("pc_type", "pc_factor_"))}
    return {**moved, "pc_type": "bjacobi"}
