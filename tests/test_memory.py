"""Running out of memory is called that, wherever it happens."""

import signal

import pytest

import bendz_fem as bz
from bendz_fem.base import memory
from bendz_fem.studies.workers import over_processes

SQUEEZED = """
import resource
import bendz_fem as bz
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.fem import failures
from petsc4py import PETSc

def in_gmsh():
    with scratch_model({"Mesh.MeshSizeMax": 3e-3}):
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)

def in_petsc():
    with failures.explained("none"):
        PETSc.Vec().createSeq(10**8)

def in_blas():
    bz.solve("coax_bend", mesh_size=0.02)

def in_numpy():
    bz.solve("coax_bend", mesh_size=0.002)

bz.solve("coax_bend")
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 5_000_000, resource.RLIM_INFINITY))
for work in (in_petsc, in_gmsh, in_blas, in_numpy):
    try:
        work()
    except MemoryError as error:
        print(isinstance(error, bz.SolveError), error)
"""


def test_a_failed_allocation_in_any_library_gets_the_cure(bendz):
    lines = bendz.python("-c", SQUEEZED).stdout.splitlines()
    assert [line.startswith("True ran out of memory") and "larger cells" in line for line in lines] == [True] * 4


@pytest.mark.parametrize("megabytes", [60, 250, 550])
def test_a_limit_too_low_for_the_libraries_is_named(bendz, megabytes):
    code = f"""
import resource
resource.setrlimit(resource.RLIMIT_AS, ({megabytes} << 20, resource.RLIM_INFINITY))
from bendz_fem.cli.main import main
main()
"""
    done = bendz.python("-c", code, "solve", "coax_bend")
    assert done.returncode == 1
    assert "ran out of memory" in done.stderr
    assert "ulimit" in done.stderr


@pytest.mark.parametrize("options", [{"mat_mumps_icntl_14": -90}, {"mat_mumps_icntl_23": 1}])
def test_too_little_room_for_mumps_is_a_lack_of_memory(options):
    with pytest.raises(MemoryError, match="ran out of memory"):
        bz.solve("coax_bend", mesh_size=0.03, petsc_options=options)


@pytest.mark.parametrize(
    ("membership", "job", "limit", "used"),
    [
        ("0::/job/task", "job", "memory.max", "anon"),
        ("4:memory:/job/task", "memory/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_batch_jobs_limit_refuses_a_mesh_beforehand(tmp_path, monkeypatch, membership, job, limit, used):
    (tmp_path / "own").write_text(f"3:cpu:/\n{membership}\n")
    (tmp_path / job / "task").mkdir(parents=True)
    (tmp_path / job / "task" / limit).write_text("max\n")
    (tmp_path / job / limit).write_text("300000000\n")
    (tmp_path / job / "memory.stat").write_text(f"file 90000000\n{used} 200000000\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    with pytest.raises(bz.CaseError, match=r"0\.1 GB of memory is free"):
        bz.solve("coax_bend", mesh_size=0.002)


@pytest.mark.parametrize(("work", "task"), [(signal.raise_signal, signal.SIGKILL), (bytearray, 2**60)])
def test_a_worker_that_is_killed_or_cannot_allocate_has_run_out_of_memory(work, task):
    with pytest.raises(MemoryError, match=r"ran out of memory.*fewer --jobs"):
        list(over_processes(work, [task] * 3, jobs=2))
