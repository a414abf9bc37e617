"""PETSc's usual options work with the defaults, and those that cannot get a clear message."""

import json

import pytest
from comparing import approx

import bendz_fem as bz
from bendz_fem.physics.statics import solution

COAX_BEND = 46.1018538992


def solve(options):
    return bz.solve("coax_bend", order=2, mesh_size=0.1, petsc_options=options)


@pytest.fixture(scope="module")
def direct():
    return solve({}).impedance_bounds_ohm


@pytest.mark.parametrize("pc", "icc ilu jacobi sor asm bjacobi lu cholesky gamg mg".split())
def test_every_usual_preconditioner_works_with_every_usual_method(direct, pc):
    for method in ({}, {"ksp_type": "gmres"}, {"ksp_type": "minres"}, {"ksp_type": "bcgs"}):
        assert solve({"pc_type": pc, **method}).impedance_bounds_ohm == approx(direct, rel=1e-9)


@pytest.mark.parametrize("multigrid_from", [0, 1e9])
def test_a_method_or_a_norm_works_with_either_default(direct, monkeypatch, multigrid_from):
    monkeypatch.setattr(solution, "_MULTIGRID_FROM", multigrid_from)
    settings = [{"ksp_type": method} for method in ("cg", "gmres", "minres", "preonly")]
    settings += [{"ksp_norm_type": norm} for norm in ("natural", "preconditioned", "unpreconditioned")]
    for options in settings:
        assert solve(options).impedance_bounds_ohm == approx(direct, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pc_type": "ic"}, "has no PC type 'ic'"),
        ({"pc_type": None}, "needs a value"),
        ({"pc_type icc": None}, "not the name of an option"),
        ({"pc_type": "jacobi", "ksp_type": "preonly"}, "just once"),
        ({"ksp_type": "gmres", "ksp_norm_type": "natural"}, "does not support norm"),
        ({"pc_factor_mat_solver_type": "nonesuch"}, "lacks that factorisation"),
    ],
)
def test_what_cannot_work_is_named_and_leaves_nothing_behind(direct, options, message):
    with pytest.raises((bz.CaseError, bz.SolveError), match=message):
        solve(options)
    assert solve({}).impedance_bounds_ohm == direct


def test_what_petsc_prints_does_not_spoil_the_json(bendz):
    words = ["solve", "coax_bend", "--json", "--petsc=-ksp_monitor -log_view -pc_typo icc"]
    done = bendz(words, env={"PETSC_OPTIONS": "-ksp_view -pc_type icc"})
    assert json.loads(done.stdout)["impedance_ohm"] == approx(COAX_BEND)
    for text in ("KSP Residual norm", "type: icc", "Performance Summary", "did not use -pc_typo"):
        assert text in done.stderr
