"""Sweeps, tuning and layers."""

import csv
import itertools
import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from comparing import approx
from hypothesis import given
from hypothesis import strategies as st
from sections import box, case, circle

import bendz_fem as bz
from bendz_fem.line.layers import choose_stock, delay_range
from bendz_fem.reading.case import read
from bendz_fem.reading.stock import read_stock
from bendz_fem.studies.journal import Journal

Z0 = 376.730313412
STOCK = "name,eps_r\nfoam,1.06\nPTFE,2.1\npolystyrene,2.55\nA,3\nB,4\nC,6\nalumina,9.8\n"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_grid_is_swept_in_order_and_impossible_points_are_marked(tmp_path, jobs):
    study = bz.sweep("coax_straight", {"a": "20mm,0.3", "eps_r": "1:4:2"}, jobs=jobs, csv=tmp_path / "t.csv")
    air = Z0 / math.tau * math.log(12.5)
    assert [row.impedance_ohm for row in study.rows[:2]] == approx([air, air / 2], rel=1e-6)
    assert study.rows[2].impedance_ohm is None
    assert "'inner'" in study.rows[2].error
    assert list(study.to_pandas().eps_r) == [1, 4, 1, 4]
    saved = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert float(saved[1]["impedance_lower_ohm"]) < air / 2 < float(saved[1]["impedance_upper_ohm"])
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_keeps_its_rows_and_carries_on(bendz, tmp_path, stop):
    line = "sweep coax_bend --vary R=0.3:0.7:60 --csv t.csv"
    journal = tmp_path / "t.csv.resume"
    code = "import signal, bendz_fem.cli.main as cli; signal.signal(2, signal.default_int_handler); cli.main()"
    with subprocess.Popen([sys.executable, "-c", code, *line.split()], cwd=tmp_path) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") > 3):
            time.sleep(0.01)
        process.send_signal(stop)
    assert (tmp_path / "t.csv").exists() or stop == signal.SIGKILL
    assert "Carrying on" in bendz(line).stderr
    impedances = [float(row["impedance_ohm"]) for row in csv.DictReader((tmp_path / "t.csv").read_text().splitlines())]
    assert len(impedances) == 60
    assert (np.diff(impedances) > 0).all()
    assert not journal.exists()


def test_a_sweep_stops_even_if_a_library_swallows_the_interruption(bendz):
    code = """
import contextlib, signal, bendz_fem.cli.main as cli, bendz_fem.studies.sweeps as sweeps
def swallowing(*arguments, solve=sweeps.solve, **keywords):
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    return solve(*arguments, **keywords)
sweeps.solve = swallowing
signal.signal(signal.SIGINT, signal.default_int_handler)
cli.main()
"""
    done = bendz.python("-c", code, *"sweep coax_bend --vary R=0.3:0.7:9 --csv t.csv".split())
    assert done.returncode == 130
    assert "1 of 9 points" in done.stderr


def test_rows_of_other_settings_are_not_reused(tmp_path):
    with Journal(tmp_path / "t.csv", read("coax_bend"), "first") as journal:
        journal.add("point", {"error": None})
    assert Journal(tmp_path / "t.csv", read("coax_bend"), "first").rows
    assert not Journal(tmp_path / "t.csv", read("coax_bend"), "second").rows
    assert not Journal(tmp_path / "t.csv", read("coax_bend", {"b": 0.2}), "first").rows


@pytest.mark.parametrize("target", [2, 50, 150])
def test_tuning_a_coax_finds_the_closed_form_and_its_slopes(target):
    tuned = bz.tune("coax_straight", "a", target)
    per_neper = Z0 / math.tau / 8.998**0.5
    a = 0.25 * math.exp(-target / per_neper)
    assert tuned.converged
    assert tuned.solves <= 10
    assert tuned.parameters["a"] == approx(a, rel=1e-5)
    slopes = {"a": -per_neper / a, "b": per_neper / 0.25, "R": 0, "eps_r": -target / 2 / 8.998}
    assert tuned.sensitivity_ohm == approx(slopes, rel=1e-3)


def offset_coax():
    return case(circle(0, 0, 5), circle("x", 0, 1), parameters={"x": 0})


def test_tuning_starts_from_a_maximum():
    x = bz.tune(offset_coax(), "x", 60).parameters["x"]
    assert Z0 / math.tau * math.acosh((26 - x**2) / 10) == approx(60, rel=1e-6)


def test_a_target_out_of_reach_gets_the_reachable_range():
    with pytest.raises(bz.CaseError, match=rf"reachable range is .* to {Z0 / math.tau * math.log(5):.4g}"[:-1]):
        bz.tune(offset_coax(), "x", 120)


def test_a_pair_is_tuned_to_its_differential_impedance():
    pair = case(box(-5, -1, 5, 1), circle("-d", 0, 0.3), circle("d", 0, 0.3), parameters={"d": 1})
    assert bz.tune(pair, "d", 100).differential_impedance_ohm == approx(100, rel=1e-6)


def test_the_nominal_impedance_can_be_tuned_but_a_count_cannot():
    assert bz.tune("square_layered", "psi_max", 50, quantity="nominal").parameters["psi_max"] == approx(
        47.7721374793 / 50, rel=2e-6
    )
    with pytest.raises(bz.CaseError, match="use sweep"):
        bz.tune("square_layered", "n", 50)


def test_the_best_layers_are_in_geometric_progression_and_the_written_case_repeats_them(tmp_path):
    best = bz.layers("plate_bend", count=5, output=tmp_path / "layered.toml")
    assert best.edges_m == approx(np.geomspace(0.1, 0.6, 6))
    assert best.delay_spread == approx((6**0.2 - 1) / (6**0.2 + 1))
    energy = (np.array(best.eps_r) * np.diff(np.square(best.edges_m)) / 2).sum()
    assert bz.solve(tmp_path / "layered.toml").impedance_ohm == approx(
        Z0 * 0.05 / math.sqrt(energy * math.log(6)), rel=1e-6
    )


def test_layers_stand_in_for_a_grading_written_as_a_formula():
    line = case(circle(10, 0, 4, eps_r="(40/psi)^2"), circle(10, 0, 1), bend={})
    assert bz.layers(line, count=5).psi_max_m == approx(0.04)


def test_moving_a_shape_from_under_its_layers_is_warned_of():
    moved = bz.layers("plate_bend").case.with_parameters(psi_2=0.7)
    assert "end layers fill the rest" in bz.solve(moved).warnings[0]


def test_a_spread_gets_the_fewest_layers():
    assert [len(bz.layers("plate_bend", spread=spread).eps_r) for spread in ("17.8%", 0.177, 0.9)] == [5, 6, 1]


def test_stock_is_chosen_and_an_impossible_spread_is_refused(tmp_path):
    (tmp_path / "stock.csv").write_text(STOCK)
    best = bz.layers("stripline_layered_bend", count=4, materials=tmp_path / "stock.csv")
    assert best.delay_spread == approx(0.10102051443)
    assert best.materials[0] == "C"
    with pytest.raises(bz.CaseError, match="no lower than"):
        bz.layers("plate_bend", spread=0.05, materials=tmp_path / "stock.csv")


@given(st.lists(st.integers(10, 300), min_size=1, max_size=7, unique=True), st.floats(1.05, 8), st.integers(1, 5))
def test_no_other_choice_of_stock_spreads_the_delay_less(tenths, outer, most):
    index = np.sqrt(sorted(tenths, reverse=True))
    chosen, edges = choose_stock(index, 1.0, outer, most)
    fastest, slowest = delay_range(edges, index[chosen] ** 2)
    chains = [np.array(chain) for count in range(1, most + 1) for chain in itertools.combinations(index, count)]
    # Wherever its edges are, no chain does better than its end ratio or its largest step.
    floors = [max([outer * chain[-1] / chain[0], *(chain[:-1] / chain[1:])]) for chain in chains]
    assert slowest / fastest == approx(min(floors))
    assert (np.diff(edges) > 0).all()


@pytest.mark.parametrize(
    "content",
    [
        STOCK.encode("utf-16"),
        STOCK.replace("\n", "\r\n").encode("utf-8-sig"),
        ("sep=;\n" + STOCK.replace(",", ";").replace(".", ",")).encode("cp1252"),
        ("Our stock,,\n,,\n" + STOCK.replace("name,eps_r", " Material , Dk (1 GHz) ").replace("\n", ",\n\n")).encode(),
        STOCK.replace(",", "\t").encode(),
        (STOCK.replace("foam", "#1 foam") + "# a remark\nTotal,28.51\n").encode(),
        STOCK.partition("\n")[2].encode(),
    ],
)
def test_a_stock_list_is_read_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "stock.csv").write_bytes(content)
    stock = read_stock(tmp_path / "stock.csv").materials
    assert [item.eps_r for item in stock] == [1.06, 2.1, 2.55, 3, 4, 6, 9.8]
    assert stock[1].name == "PTFE"


@pytest.mark.parametrize(
    ("row", "message"), [("PTFE,2,1", "more cells"), ("PTFE,02.Jan", "must be a number"), ('PTFE,"2,100"', "thousands")]
)
def test_an_ambiguous_stock_row_is_refused_by_line(tmp_path, row, message):
    (tmp_path / "stock.csv").write_text(STOCK.replace("PTFE,2.1", row))
    with pytest.raises(bz.CaseError, match=f"line 3.*{message}"):
        read_stock(tmp_path / "stock.csv")
