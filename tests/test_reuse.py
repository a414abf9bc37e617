"""What near-identical solves share, and the short cuts of small ones. None may change a result."""

import pickle
from contextlib import closing

import numpy as np
import pytest
from comparing import approx
from sections import case, circle, random_case

import bendz_fem as bz
from bendz_fem.base.parallel import alone
from bendz_fem.fem import cell_matrices, linear, skeletons
from bendz_fem.geometry import extents, graphs
from bendz_fem.meshing import maps, mesher
from bendz_fem.meshing.build import graded, make_patches
from bendz_fem.meshing.loops import simple_loops
from bendz_fem.reading.case import layout_of


@pytest.fixture
def gmsh_runs(monkeypatch):
    """A list that grows by one each time that Gmsh is started to mesh."""
    runs = []
    scratch_model = mesher.scratch_model
    monkeypatch.setattr(mesher, "scratch_model", lambda options: runs.append(options) or scratch_model(options))
    return runs


@pytest.mark.parametrize(("name", "vary"), [("coax_bend", {"R": "1:2:4"}), ("coax_straight", {"eps_r": "1:4:4"})])
def test_a_sweep_keeps_a_mesh_and_gives_exactly_the_rows_of_single_solves(gmsh_runs, name, vary):
    study = bz.sweep(name, vary)
    assert len(gmsh_runs) == 1
    for row in study.rows:
        single = bz.solve(bz.load(name, **{key: row.parameters[key] for key in vary}))
        assert row.impedance_bounds_ohm == single.impedance_bounds_ohm
        assert row.peak_field_v_per_m == single.peak_field_v_per_m
    assert len(gmsh_runs) == 1 + len(study.rows)  # Outside a study, nothing is kept.


def test_tuning_a_material_meshes_once(gmsh_runs):
    assert bz.tune("coax_straight", "eps_r", 70).solves > 1
    assert len(gmsh_runs) == 1


def test_a_results_further_solves_use_its_mesh_even_after_pickling(gmsh_runs):
    filling = circle(35, 0, 25, eps_r="graded", loss_tangent=0.01)
    bend = case(filling, circle(35, 0, 2.5, conductivity=1e7), bend={"psi_max": 100})
    result = pickle.loads(pickle.dumps(bz.solve(bend, freq=1e9)))
    document = result.to_dict()
    assert len(gmsh_runs) == 2  # The second is for the inside of the metal.
    vacuum = bz.solve(case(circle(35, 0, 25), circle(35, 0, 2.5)))
    assert document["matched_eps_r"] == approx((vacuum.impedance_ohm / result.impedance_ohm) ** 2, rel=4e-6)

    afresh = bz.solve(bend, order=2, freq=1e9)
    assert (afresh.resistance_ohm, afresh.peak_field_v_per_m) == (result.resistance_ohm, result.peak_field_v_per_m)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_a_small_system_is_the_one_that_dolfinx_would_number(monkeypatch, order):
    cells = graded(make_patches(layout_of(random_case(3)), 2, 1e-2), 2, 1e-2)
    rng = np.random.default_rng(order)
    factors = rng.normal(size=(len(cells), 3 * order, 4 * order))
    matrices = factors @ factors.transpose(0, 2, 1)
    fixed = rng.random(factors.shape[:2]) < 0.02
    loads = rng.normal(size=(len(cells), 3 * order, 2))

    def solved():
        with closing(linear.System(alone(), cells.vertices, [], order, False, {})) as system:
            system.solve(2 * matrices, ~fixed, loads)  # The next solve must not see this one's matrix.
            return system.solve(matrices, fixed, loads)

    tabulated = solved()
    monkeypatch.setattr(skeletons, "_MOST_TABULATED", 0)
    assert tabulated == approx(solved(), abs=1e-11)


def test_the_table_for_whole_patches_is_their_map():
    cells = graded(make_patches(layout_of(random_case(0)), 2, 1e-2), 2, 1e-2)
    points = maps.inset_lattice(3)
    by_table = cells.geometry(points)
    by_cell = cells.geometry(np.tile(points, (len(cells), 1)))
    for name in ("x", "d1", "d2"):
        assert np.abs(getattr(by_table, name) - getattr(by_cell, name)).max() < 1e-13


@pytest.mark.parametrize("seed", [1, 4, 7])
def test_matrices_that_are_scaled_from_another_problems_give_the_same_bounds(monkeypatch, seed):
    section = random_case(seed)
    shared = bz.solve(section, order=3)
    monkeypatch.setattr(cell_matrices, "_KEPT_ENTRIES", 0)
    assert shared.impedance_bounds_ohm == approx(bz.solve(section, order=3).impedance_bounds_ohm, rel=1e-10)


def test_simple_faces_are_walked_and_others_left_to_shapely():
    points = [0j, 2 + 0j, 2 + 2j, 2j, 0.5 + 1j]
    square = ([0, 1, 2, 3], [1, 2, 3, 0])

    def walked(start, end):
        return simple_loops(points, start, end, list(range(len(start))))

    assert walked(square[0] + [0, 2], square[1] + [2, 0]) == [[0, 1, 5], [2, 3, 4]]
    assert walked(square[1], square[0]) is None  # A hole.
    assert walked(square[0] + [0, 4], square[1] + [4, 0]) is None  # A strip with a free end.


def test_few_and_many_are_searched_alike(monkeypatch):
    rng = np.random.default_rng(0)
    low = rng.integers(20, size=60) + 1j * rng.integers(20, size=60)
    boxes = extents.Extents(low, low + rng.integers(3, size=60) + 1j * rng.integers(3, size=60))
    links = rng.integers(80, size=(2, 60))
    few = (extents.overlaps(boxes, boxes), graphs.components(80, *links).tolist())
    monkeypatch.setattr(extents, "_FEW_PAIRS", 0)
    monkeypatch.setattr(graphs, "_FEW", 0)
    assert (extents.overlaps(boxes, boxes), graphs.components(80, *links).tolist()) == few
