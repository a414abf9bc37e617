"""The remarks of `paper` follow from its numbers, and change when those are wrong."""

import functools
import math
from pathlib import Path
from types import SimpleNamespace

import pytest
from comparing import approx

import bendz_fem as bz
from bendz_fem.studies import note
from bendz_fem.studies.verdicts import Computed, Printed, on_matching_eps_r

Z0 = 376.730313412
PLATE_BEND = "Plate bend (27), Ω"
PLATE_EPS_R = "Plates, matching ε_r"
PLATE_STRAIGHT = "Straight plates (31), Ω"
COAX_BEND = "Coax bend (27), Ω"
COAX_EPS_R = "Coax, matching ε_r"
COAX_PSI = "Coax, ψ of that ε_r, m"
COAX_STRAIGHT = "Straight coax (31), Ω"
HANDBOOK = "Straight square coax, handbook (33), Ω"
SQUARE_STRAIGHT = "Straight square coax (31), Ω"
SQUARE_BEND = "Square coax bend (27), Ω"
LAYERED = "Five-layer square bend (20), Ω"

solved = functools.cache(bz.solve)


@pytest.fixture
def remarks_with(monkeypatch):
    """Return each row's remark, when the solve of one shipped case has some attributes multiplied by factors."""

    def remarks(name=None, **factors):
        def solve(case, tol):
            result = solved(case, tol=tol)
            if not isinstance(case, Path) or case.stem != name:
                return result
            keys = ("impedance_ohm", "nominal_impedance_ohm", "matched_eps_r", "error_bound", "converged")
            values = {key: getattr(result, key) for key in keys}
            return SimpleNamespace(**values | {key: values[key] * factor for key, factor in factors.items()})

        monkeypatch.setattr(note, "solve", solve)
        return {row.name: row.remark for row in bz.paper().rows}

    return remarks


@pytest.mark.parametrize(("text", "rounding"), [("47.70", 0.005), ("47.7", 0.05), ("8.998", 0.0005), ("48", 0.5)])
def test_the_last_printed_digit_gives_the_rounding(text, rounding):
    assert Printed(text).rounding == approx(rounding, rel=1e-12)


@pytest.mark.parametrize(
    ("value", "bound", "verdict"),
    [
        (47.7049, None, "Agrees"),
        (47.7051, None, "Low"),
        (47.6951, None, "Agrees"),
        (47.6949, None, "High"),
        (47.7097, 1e-4, "Agrees"),
        (47.7099, 1e-4, "Low"),
        (47.6903, 1e-4, "Agrees"),
        (47.6901, 1e-4, "High"),
    ],
)
def test_a_figure_agrees_only_within_its_rounding_plus_our_bound(value, bound, verdict):
    assert Printed("47.70").verdict(Computed(value, bound)) == verdict


def test_the_true_solves_give_these_remarks(remarks_with):
    low = "Low, as linear elements are"
    assert list(remarks_with().values())[:12] == [
        "Agrees",
        "High, though linear elements err low; ours equals (29)",
        "Low; within rounding it follows by (30) from the note's 10.52 Ω, but not from its 10.51 Ω",
        "Agrees; ours equals (30)",
        low,
        "High; within rounding it follows by (32) from the note's 46.02 Ω",
        "Agrees; ours is from (1)",
        f"{low}; ours equals (32)",
        "Agrees with 0.12C in (33), where the note's .012C gives 47.22 Ω; the fit is 0.74% below our solve",
        low,
        low,
        f"{low}; √(L/C) is 47.543 Ω",
    ]


@pytest.mark.parametrize(
    ("name", "key", "row"),
    [
        ("plate_bend", "impedance_ohm", PLATE_BEND),
        ("plate_straight", "impedance_ohm", PLATE_STRAIGHT),
        ("coax_bend", "impedance_ohm", COAX_BEND),
        ("coax_straight", "impedance_ohm", COAX_STRAIGHT),
        ("square_straight", "impedance_ohm", SQUARE_STRAIGHT),
        ("square_bend", "impedance_ohm", SQUARE_BEND),
        ("square_layered", "nominal_impedance_ohm", LAYERED),
    ],
)
def test_linear_elements_are_not_blamed_for_a_wrong_impedance(remarks_with, name, key, row):
    assert remarks_with(name, **{key: 1.01})[row].startswith("Low, by more than linear elements explain")
    assert remarks_with(name, **{key: 0.99})[row].startswith("High, though linear elements err low")


@pytest.mark.parametrize(
    ("name", "row", "equation"),
    [
        ("plate_bend", PLATE_BEND, "(29)"),
        ("plate_straight", PLATE_STRAIGHT, "(30)"),
        ("coax_straight", COAX_STRAIGHT, "(32)"),
    ],
)
def test_a_solve_just_outside_its_bound_no_longer_equals_the_closed_form(remarks_with, name, row, equation):
    assert remarks_with(name, impedance_ohm=1.0001)[row].endswith(f"ours is 0.01% above {equation}, outside our bound")


@pytest.mark.parametrize(("name", "row"), [("plate_bend", PLATE_EPS_R), ("coax_bend", COAX_EPS_R)])
@pytest.mark.parametrize(("factor", "verdict"), [(1.01, "Low"), (0.99, "High")])
def test_the_notes_impedance_is_not_blamed_for_a_wrong_eps_r(remarks_with, name, row, factor, verdict):
    assert remarks_with(name, matched_eps_r=factor)[row].startswith(f"{verdict}, but ours does not follow")


def test_an_eps_r_that_does_not_follow_from_the_printed_impedance_is_said_not_to():
    remark = on_matching_eps_r(
        Printed("4.10"), Computed(4.0), printed_ohms=[Printed("49.9")], our_ohms=50, vacuum_ohms=100, equation="(32)"
    )
    assert remark == "High, and it does not follow by (32) from the note's 49.9 Ω"


def test_a_solve_that_lands_on_the_printed_figures_agrees_with_no_explanation(remarks_with):
    remarks = remarks_with("coax_bend", impedance_ohm=46.02 / 46.1019, matched_eps_r=8.998 / 8.968)
    assert remarks[COAX_BEND] == remarks[COAX_EPS_R] == "Agrees"


def test_a_bound_wider_than_the_difference_finds_no_fault(remarks_with):
    remarks = remarks_with("square_straight", error_bound=1e6)
    assert remarks[SQUARE_STRAIGHT] == "Agrees"
    assert remarks[HANDBOOK].endswith("the fit is within the bound of our solve")


def test_derived_figures_follow_the_solves(remarks_with):
    assert remarks_with("coax_bend", matched_eps_r=0.98)[COAX_PSI].startswith("Low")
    assert remarks_with("square_straight", impedance_ohm=0.98)[HANDBOOK].endswith("the fit is 1.3% above our solve")
    assert remarks_with("square_layered", impedance_ohm=2)[LAYERED].endswith("√(L/C) is 95.086 Ω")


def test_a_wrong_formula_changes_its_verdict(remarks_with, monkeypatch):
    monkeypatch.setattr(note, "_PLATE_BEND_OHMS", 10.6)
    monkeypatch.setattr(note, "handbook_square_coax", lambda *_: 47.0)
    remarks = remarks_with()
    assert remarks["Plate bend, closed form (29), Ω"] == "Low"
    assert remarks[HANDBOOK].startswith("High")


def test_the_command_gives_printed_figures_as_numbers(bendz):
    rows = bendz.json("paper --tol 1e-4")["rows"]
    exact = Z0 * 0.05 / math.log(6)
    assert rows[0] == {
        "name": "Plate bend, closed form (29), Ω",
        "printed": 10.51,
        "computed": approx(exact, rel=1e-9),
        "difference": approx(10.51 / exact - 1, rel=1e-5),
        "error_bound": None,
        "remark": "Agrees",
    }
    assert [row["remark"][:4] for row in rows if row["printed"] is None] == ["Ours"] * 3
