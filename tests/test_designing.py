"""`design`. Parallel plates keep it quick, and have closed forms for the impedance and the field."""

import itertools
import json
import math
import signal
import subprocess
import sys
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from comparing import approx
from hypothesis import given
from hypothesis import strategies as st
from sections import box, case, strip

import bendz_fem as bz
from bendz_fem.base.files import write_folder
from bendz_fem.line import shortlist
from bendz_fem.line.grading_measure import BINS

Z0 = 376.730313412
LOSSY = "=lossy <i>"
STOCK = {
    "dense": {"eps_r": 6, "loss_tangent": 0, "strength": "10 kV/mm"},
    LOSSY: {"eps_r": 4, "loss_tangent": 0.05, "strength": "30 kV/mm"},
    "middle": {"eps_r": 3.6, "loss_tangent": 0, "strength": "5 kV/mm"},
    "light": {"eps_r": 2.2, "loss_tangent": 0, "strength": "10 kV/mm"},
}
JOB = {"materials": STOCK, "rise": "400 ps", "count": 2, "vary": "h", "target": 15}
FILES = ["bend.toml", "cut_list.csv", "parts.step", "report.html", "section.dxf"]


def plates(**keys):
    domain = box(60, 0, 100, "h", eps_r="graded", magnetic=["left", "right"])
    return case(domain, strip([60, "h"], [100, "h"]), parameters={"h": 3}, bend={"psi_max": 150}, **keys)


def ohms_of(design):
    """L goes as 1 / ln(outer / inner), and C as the sum of eps_r psi over the layers."""
    capacitance = design.eps_r @ np.diff(np.square(design.edges_m)) / 2
    return Z0 * design.parameters["h"] * 1e-3 / math.sqrt(capacitance * math.log(100 / 60))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("design")
    (folder / "mine.txt").write_text("kept")
    (folder / "bend.toml").write_text("replaced")
    return folder


@pytest.fixture(scope="module")
def design(folder):
    return bz.design(plates(), **JOB, voltage="10 kV", eps_r_tolerance="1%", output=folder)


def test_a_design_meets_its_impedance_and_its_voltage(design):
    assert design.converged
    assert ohms_of(design) == approx(15, rel=1.1e-4)
    weakest = min(float(STOCK[name]["strength"].split()[0]) for name in design.materials)
    assert design.breakdown_v == approx(weakest * 1e3 * design.parameters["h"], rel=1e-3)
    assert design.margin == approx(design.breakdown_v / 1e4)
    assert design.margin >= 1


def test_a_design_beats_layers_and_tune_and_reports_them_truly(design):
    plain = bz.tune(bz.layers(plates(), count=2, materials=STOCK).case, "h", 15).case
    rows = {row.name: row for row in design.comparisons}
    assert rows["layers, then tune"].distortion == approx(bz.network(plain, rise="400ps").distortion, abs=2e-4)
    assert design.distortion < rows["layers, then tune"].distortion
    assert design.distortion <= rows["one layer fewer"].distortion
    assert design.distortion < rows["ungraded"].distortion
    assert len(rows["one layer more"].materials) == 3
    assert [row.impedance_ohm for row in design.comparisons] == approx([15] * 6, rel=1.1e-4)


def test_no_other_edge_is_much_better(design):
    keys = design.case.to_dict()
    for shift in (-3, 3):
        keys["domain"]["layers"][1] = design.edges_m[1] * 1e3 + shift
        moved = bz.tune(bz.Case(**keys), "h", 15, tol=1e-4).case
        assert bz.network(moved, 0, rise="400ps").distortion > 0.97 * design.distortion


def test_the_folder_holds_the_design_and_nothing_else_in_it_is_touched(design, folder):
    assert sorted(path.name for path in folder.iterdir()) == sorted([*FILES, "mine.txt"])
    assert (folder / "mine.txt").read_text() == "kept"
    assert bz.load(folder / "bend.toml") == design.case
    assert bz.network(folder / "bend.toml", rise="400ps").distortion == approx(design.distortion, abs=2e-4)
    layers = {entity.dxf.layer for entity in ezdxf.readfile(folder / "section.dxf").modelspace()}
    assert {f"{number:02} {name}" for number, name in enumerate(design.materials, 1)} < layers
    page = (folder / "report.html").read_text()
    assert all(heading in page for heading in ("The pulse", "Parts", "Largest contributors", "Margin at 10 kV"))
    assert json.loads(design.to_json())["tolerances"]["impedance_worst_ohm"] == approx(
        [15 / 1.01**0.5, 15 / 0.99**0.5], rel=2e-4
    )


def test_the_same_input_gives_the_same_design(design):
    assert bz.design(plates(), **JOB, voltage="10 kV").case == design.case


def test_a_voltage_that_binds_changes_the_materials_and_their_names_stay_text(tmp_path):
    design = bz.design(plates(), **JOB, voltage="90 kV", output=tmp_path / "new")
    assert design.materials == [LOSSY]
    assert "<i>" not in (tmp_path / "new/report.html").read_text()
    assert f"'{LOSSY}" in (tmp_path / "new/cut_list.csv").read_text()


def test_the_edges_alone_can_meet_the_impedance():
    design = bz.design(plates(), **JOB | {"vary": None, "materials": {"dense": 6, "light": 2.2}})
    assert design.parameters == {"h": 3}
    assert ohms_of(design) == approx(15, rel=1.1e-4)


def test_the_target_is_a_given_feeds_impedance_and_that_feed_stays_as_it_is():
    design = bz.design(plates(feed={"eps_r": 2.25}), materials={"only": 4}, rise="2 ns", count=1, vary="h")
    assert design.target_ohm == approx(Z0 * 3 / 40 / 1.5)
    assert ohms_of(design) == approx(design.target_ohm, rel=1.1e-4)
    assert design.case.to_dict()["feed"]["parameters"] == {"h": 3}


def test_the_limit_that_binds_is_named_with_how_near_it_came(tmp_path):
    spacing = 15 / Z0 * math.sqrt(4 * (100**2 - 60**2) / 2 * math.log(100 / 60))
    with pytest.raises(bz.CaseError, match=f"voltage binds.* {30 * spacing:.3g} kV"):
        bz.design(plates(), **JOB, voltage="1 MV", output=tmp_path / "out")
    lightest = Z0 * 3 / math.sqrt(2.2 * (100**2 - 60**2) / 2 * math.log(100 / 60))
    with pytest.raises(bz.CaseError, match=f"impedance binds.* {lightest:.5g} Ω"):
        bz.design(plates(), **JOB | {"vary": None, "target": 40})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "changes", "message"),
    [
        ("coax_straight", {}, "add \\[bend\\]"),
        ("shielded_pair_bend", {}, "one signal"),
        ("microstrip_bend", {}, "closed domain"),
        ("coax_bend", {"vary": "psi_max"}, "no effect"),
        ("coax_bend", {"vary": "z"}, "no parameter"),
        ("plate_bend", {"count": 13}, "from 1 to 12"),
        ("plate_bend", {"materials": {str(n): 2 for n in range(501)}}, "from 1 to 500"),
        ("plate_bend", {"materials": {"A": 2}, "voltage": 1}, "no strengths"),
        ("plate_bend", {"materials": {"A": {"eps_r": 2, "strength": 20}}, "voltage": 1}, "has no unit"),
        ("plate_bend", {"within": {"lihgt": "1%"}}, "did you mean 'light'"),
        ("plate_bend", {"thinnest": 1}, "span only"),
        ("plate_bend", {"rise": "1 ps"}, "too fast"),
    ],
)
def test_a_job_that_cannot_be_done_is_refused(line, changes, message):
    with pytest.raises(bz.CaseError, match=message):
        bz.design(line, **JOB | changes)


def test_an_input_in_the_folder_is_not_overwritten(tmp_path):
    (tmp_path / "bend.toml").write_text(plates().to_toml())
    with pytest.raises(bz.CaseError, match="is an input"):
        bz.design(tmp_path / "bend.toml", **JOB, output=tmp_path)
    with pytest.raises(bz.CaseError, match="a folder is needed"):
        bz.design(plates(), **JOB, output=tmp_path / "bend.toml")


@pytest.mark.parametrize("failing_move", range(4))
def test_a_folder_is_left_as_it_was_if_any_move_fails(tmp_path, monkeypatch, failing_move):
    (tmp_path / "b").write_text("old")
    moves = itertools.count()

    def rename(path, to, really=Path.rename):
        if next(moves) == failing_move:
            raise KeyboardInterrupt
        return really(path, to)

    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, dict.fromkeys("abc", "new"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"b": "old"}


def test_an_interruption_prints_the_best_so_far_and_writes_nothing(tmp_path):
    stock = Path(__file__).parents[1] / "notebooks/stock.csv"
    line = f"design oil_bend --materials {stock} --rise 1ns --vary a -o out --json"
    code = "import signal, bendz_fem.cli.main as cli; signal.signal(2, signal.default_int_handler); cli.main()"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code, *line.split()], cwd=tmp_path, **pipes) as process:
        next(text for text in process.stderr if "grading" in text or "shortlist" in text)
        process.send_signal(signal.SIGINT)
        document = json.loads(process.stdout.read())
    assert process.returncode == 130
    assert document["impedance_ohm"] == approx(50, rel=2e-4)
    assert "interrupted" in document["warning_codes"]
    assert not document["converged"]
    assert not list(tmp_path.iterdir())


@given(st.integers(0, 10**6))
def test_dynamic_programming_finds_the_cheapest_two_layers(seed):
    costs = np.random.default_rng(seed).random((BINS, 3))
    _, plan = shortlist._least_by_count(costs, 2)
    sides = np.round(np.array([0, *plan.cuts, 1]) * BINS).astype(int)
    found = sum(costs[low:high, own].sum() for own, low, high in zip(plan.chain, sides, sides[1:], strict=False))
    assert found == approx(min(costs[:cut].sum(axis=0).min() + costs[cut:].sum(axis=0).min() for cut in range(1, BINS)))
