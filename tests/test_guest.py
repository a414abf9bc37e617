"""The rest of the process is as it was: its signals, its environment and its own Gmsh."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import gmsh
import numpy as np
import pandas
import pytest
from comparing import approx

import bendz_fem as bz

MESH_CASE = """
units = "mm"
mesh = "a.msh"
conductor = [{ name = "bar" }, { name = "shield", role = "ground" }]
"""
FIRST_USE = """
import ctypes, faulthandler, locale, signal, subprocess
from concurrent.futures import ThreadPoolExecutor
import bendz_fem as bz

def state():

    actions = [(ctypes.c_void_p * 32)() for _ in range(32)]
    for number, action in enumerate(actions):
        ctypes.CDLL(None).sigaction(number, None, action)
    environment = subprocess.check_output("env").splitlines()
    return [action[0] for action in actions], locale.setlocale(locale.LC_ALL), sorted(environment)

faulthandler.enable()
signal.signal(signal.SIGHUP, signal.SIG_IGN)
for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGQUIT):
    signal.signal(number, print)
before = state()
with ThreadPoolExecutor() as pool:
    for step in (bz.load, bz.solve):
        pool.submit(step, "mesh.toml").result()
        assert state() == before
"""


@contextmanager
def own_session():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield
    finally:
        gmsh.finalize()


@pytest.fixture
def mesh_case(tmp_path):
    """A square coax, in a file that holds a view too."""
    with own_session():
        occ = gmsh.model.occ
        occ.cut([(2, occ.addRectangle(-2, -2, 0, 4, 4))], [(2, occ.addRectangle(-1, -1, 0, 2, 2))])
        occ.synchronize()
        inner = [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(-1.1, -1.1, -1, 1.1, 1.1, 1, dim=1)]
        outer = [tag for _, tag in gmsh.model.getEntities(1) if tag not in inner]
        gmsh.model.addPhysicalGroup(1, inner, name="bar")
        gmsh.model.addPhysicalGroup(1, outer, name="shield")
        gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)], name="fill")
        gmsh.model.mesh.generate(2)
        view = gmsh.view.add("data")
        nodes = gmsh.model.mesh.getNodes()[0]
        gmsh.view.addHomogeneousModelData(view, 0, "", "NodeData", nodes, np.ones(len(nodes)))
        gmsh.view.write(view, str(tmp_path / "a.msh"))
    path = tmp_path / "mesh.toml"
    path.write_text(MESH_CASE)
    return path


def test_a_first_use_in_a_thread_leaves_the_signals_and_the_environment(bendz, mesh_case):
    done = bendz.python("-c", FIRST_USE)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_callers_gmsh_neither_changes_nor_matters(mesh_case):
    def solves():
        return [bz.solve(case, order=1).impedance_ohm for case in ("coax_bend", mesh_case)]

    def session(meanwhile):
        with own_session():
            gmsh.model.add("twin")
            gmsh.model.add("twin")
            gmsh.model.occ.addRectangle(0, 0, 0, 100, 50)
            gmsh.model.occ.synchronize()
            for name, value in {"Mesh.RandomSeed": 7, "Mesh.ScalingFactor": 3, "Mesh.MeshOnlyVisible": 1}.items():
                gmsh.option.setNumber(name, value)
            gmsh.logger.start()
            outcome = meanwhile()
            log = gmsh.logger.get()
            gmsh.logger.stop()
            gmsh.model.mesh.generate(2)
            return outcome, (log, gmsh.model.list(), list(gmsh.view.getTags()), list(gmsh.model.mesh.getNodes()[1]))

    alone = solves()
    assert not gmsh.isInitialized()
    _, undisturbed = session(list)
    assert session(solves) == (alone, undisturbed)
    assert solves() == alone


@contextmanager
def long_sweep(folder, *words):
    """Yield a sweep under `nohup`, and a function that waits until its journal has grown."""
    journal = folder / "a.csv.resume"
    line = "-m bendz_fem sweep plate_bend --vary h=0.01:0.07:5000 --brief --csv a.csv".split()
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    sweep = subprocess.Popen(["nohup", sys.executable, *line, *words], cwd=folder, text=True, **streams)

    def rows():
        return journal.read_text().count("\n") if journal.exists() else 0

    def wait_for_rows():
        wanted = rows() + 4
        while rows() < wanted:
            assert sweep.poll() is None
            time.sleep(0.02)

    with sweep:
        try:
            wait_for_rows()
            yield sweep, wait_for_rows
        finally:
            sweep.kill()


def workers_of(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_sweep_survives_a_hang_up_and_leaves_its_table_when_stopped(tmp_path, jobs):
    with long_sweep(tmp_path, "--jobs", jobs) as (sweep, wait_for_rows):
        processes = [*workers_of(sweep), sweep.pid]
        for process in processes:
            os.kill(process, signal.SIGHUP)
        wait_for_rows()
        for process in [*processes, sweep.pid]:
            os.kill(process, signal.SIGTERM)
        assert "points are kept" in sweep.stderr.read()
        assert sweep.wait() == 130
    table = pandas.read_csv(tmp_path / "a.csv")
    assert len(table) >= 6
    assert list(table["impedance_ohm"]) == approx(list(10.512859562961 * table["h"] / 0.05))
