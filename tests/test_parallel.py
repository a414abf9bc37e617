"""These really launch MPI ranks."""

import meshio
import numpy as np
import pytest
from comparing import approx

COAX_BEND = 46.1018538992
PMIX = {"PMIX_RANK": "1", "PMIX_NAMESPACE": "job"}  # As Open MPI sets them, and `srun --mpi=pmix`.


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_a_fine_mesh_and_agree_with_one(bendz, ranks):
    line = "solve coax_bend --order 2 --mesh-size 0.0028"
    alone, shared = bendz.json(line), bendz.json(line, ranks=ranks)
    assert (shared["ranks"], shared["dofs"]) == (ranks, alone["dofs"])
    assert shared["impedance_bounds_ohm"] == approx(alone["impedance_bounds_ohm"], rel=1e-10)
    assert shared["impedance_bounds_ohm"][0] < COAX_BEND < shared["impedance_bounds_ohm"][1]


def test_an_open_bend_with_several_conductors_agrees_across_ranks(bendz):
    line = "solve ribbon_bend --order 4 --mesh-size 12"
    alone, shared = bendz.json(line), bendz.json(line, ranks=3)
    assert alone["dofs"] > 60_000
    for key in ("capacitance_f", "inductance_h"):
        assert np.array(shared[key]) == approx(np.array(alone[key]), rel=1e-9)


def test_adaptive_refinement_is_shared_once_it_is_large(bendz):
    document = bendz.json("solve coax_bend --order 2 --tol 2e-8", ranks=2)
    assert document["dofs"] > 60_000
    assert document["impedance_bounds_ohm"][0] < COAX_BEND < document["impedance_bounds_ohm"][1]


def test_more_ranks_than_a_small_mesh_can_feed_print_once(bendz):
    assert bendz("solve plate_bend", ranks=3).stdout.count("Impedance") == 1


def test_fields_from_two_ranks_make_one_file(bendz, tmp_path):
    assert bendz("solve coax_straight --order 2 --mesh-size 0.004 --fields f.vtu", ranks=2).returncode == 0
    mesh = meshio.read(tmp_path / "f.vtu")
    a, b, c = mesh.points[np.concatenate([block.data for block in mesh.cells])].transpose(1, 0, 2)
    radius = np.hypot(mesh.points[:, 0] - 0.35, mesh.points[:, 1])
    assert np.cross(b - a, c - a)[:, 2].sum() / 2 == approx(np.pi * (0.25**2 - 0.025**2), rel=1e-4)
    assert mesh.point_data["potential_v"].ravel() == approx(np.log(0.25 / radius) / np.log(10), abs=1e-4)


@pytest.mark.parametrize("line", ["tune plate_bend --vary h --target 5", "layers plate_bend"])
def test_a_study_on_rank_zero_prints_once_and_counts_all_ranks(bendz, line):
    assert bendz.json(line, ranks=2)["ranks"] == 2


def test_one_rank_alone_may_be_the_first_to_solve(bendz):
    code = """
import bendz_fem as bz
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 1:
    print(bz.modes("plate_bend").cutoffs_hz[0])
MPI.COMM_WORLD.Barrier()
"""
    assert float(bendz.python("-c", code, ranks=2).stdout) == approx(83658678.285, rel=1e-6)


def test_a_sweep_is_shared_over_ranks(bendz):
    rows = bendz.json("sweep plate_bend --vary h=0.01:0.07:7 --brief", ranks=3)["rows"]
    assert [row["impedance_ohm"] for row in rows] == approx(10.512859562961 * np.arange(1, 8) / 5, rel=1e-6)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--set", "a=1"], 2, "'inner'"),
        (["--mesh-size", "0.004", "--petsc", "-pc_type jacobi -ksp_max_it 3"], 1, "did not converge"),
    ],
)
def test_an_error_ends_all_ranks_with_one_message(bendz, words, status, message):
    done = bendz(["solve", "coax_bend", *words], ranks=2)
    assert (done.returncode, done.stdout, done.stderr.count(message)) == (status, "", 1)


def test_a_script_that_fails_on_one_rank_does_not_hang(bendz):
    code = """
import bendz_fem as bz
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 1:
    raise ValueError("only here")
bz.solve("coax_bend", mesh_size=0.004)
"""
    done = bendz.python("-c", code, ranks=2)
    assert done.returncode != 0
    assert done.stderr.count("ValueError: only here") == 1


def test_one_rank_alone_may_ask_for_what_needs_a_further_solve(bendz):
    code = """
import bendz_fem as bz
from mpi4py import MPI
result = bz.solve("coax_bend", mesh_size=0.004)
if MPI.COMM_WORLD.rank == 1:
    print(result.matched_eps_r, result.peak_field_v_per_m)
"""
    printed = bendz.python("-c", code, ranks=2).stdout.split()
    assert [float(word) for word in printed] == approx([8.968008151, 20.627062], rel=1e-3)


def test_a_launcher_from_another_mpi_is_refused_by_every_copy(bendz):
    done = bendz("solve coax_bend", env={"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "4", **PMIX})
    assert done.returncode == 2
    assert "another MPI" in done.stderr


def test_a_separate_task_of_srun_prints_its_own_result(bendz):
    task = {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "4", **PMIX}
    rows = bendz.json("sweep plate_bend --vary h=0.05,0.1 --brief", env=task)["rows"]
    assert [row["impedance_ohm"] for row in rows] == approx([10.512859562961, 21.025719125922])


def test_petscs_usual_options_work_across_ranks(bendz):
    code = """
import bendz_fem as bz
from bendz_fem.physics.statics import solution
from mpi4py import MPI
solution._SHARED_FROM = 0
for pc, ksp in [("icc", "cg"), ("ilu", "gmres"), ("asm", "minres"), ("lu", "preonly"), ("gamg", "bcgs")]:
    result = bz.solve("coax_bend", order=5, petsc_options={"pc_type": pc, "ksp_type": ksp})
    if MPI.COMM_WORLD.rank == 0:
        print(result.impedance_ohm)
"""
    printed = bendz.python("-c", code, ranks=2).stdout.split()
    assert [float(word) for word in printed] == approx([COAX_BEND] * 5)


def test_solves_do_not_use_up_communicators(bendz):
    code = """
import bendz_fem as bz
from mpi4py import MPI
bz.solve("plate_bend", order=1)
held = []
try:
    while True:
        held.append(MPI.COMM_SELF.Dup())
except MPI.Exception:
    [comm.Free() for comm in held[:30]]
print(len([bz.solve("plate_bend", order=1) for _ in range(60)]))
"""
    assert bendz.python("-c", code).stdout.split() == ["60"]
