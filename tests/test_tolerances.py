"""`tolerance`, against closed forms and against lines that are built at random."""

import math

import numpy as np
import pytest
from comparing import approx
from sections import box, case, circle, strip

import bendz_fem as bz

Z0 = 376.730313412


def coax_ohms(a=1.5, b=5.0, eps_r=2.25, offset=0.0):
    return Z0 / math.tau / math.sqrt(eps_r) * np.arccosh((a**2 + b**2 - offset**2) / (2 * a * b))


def coax():
    return case(circle(0, 0, 5, eps_r=2.25, material="PE"), circle(0, 0, "a"), parameters={"a": "1.5 mm"})


def test_the_spread_of_a_coax_is_that_of_its_closed_form():
    spread = bz.tolerance(coax(), size_tolerance="±0.1 mm", eps_r_tolerance="2%")
    worst = [coax_ohms(1.6, 4.9, 2.25 * 1.02, 0.1 * 2**0.5), coax_ohms(1.4, 5.1, 2.25 * 0.98)]
    assert spread.impedance_worst_ohm == approx(worst, rel=2e-6)
    assert [row.name for row in spread.rows[:3]] == ["a", "radius of the domain", "ε_r of PE"]
    assert spread.rows[0].impedance_change_ohm == approx([coax_ohms(a) - coax_ohms() for a in (1.4, 1.6)], rel=1e-4)

    a, b, eps_r, x, z = np.random.default_rng(1).normal(0, 1 / 3, (5, 400_000))
    offset = 0.1 * np.hypot(x, z)
    built = coax_ohms(1.5 + 0.1 * a, 5 + 0.1 * b, 1, offset) / np.sqrt(2.25 * (1 + 0.02 * eps_r))
    assert spread.impedance_sigma_ohm == approx(built.std(), rel=5e-3)
    assert spread.impedance_likely_ohm == approx(np.quantile(built, [0.00135, 0.99865]), rel=2.5e-3)


def test_a_named_tolerance_overrides_the_general_one():
    spread = bz.tolerance(coax(), eps_r_tolerance="2%", within={"a": "1%", "PE": 0})
    assert spread.impedance_worst_ohm == approx([coax_ohms(1.515), coax_ohms(1.485)], rel=2e-6)


@pytest.mark.parametrize("name", ["coax_bend", "square_layered"])
def test_a_grading_and_its_layers_vary_as_one_over_the_root_of_eps_r(name):
    spread = bz.tolerance(name, eps_r_tolerance="3%")
    assert spread.impedance_worst_ohm == approx(spread.impedance_ohm / np.sqrt([1.03, 0.97]), rel=3e-6)


def test_a_trace_stays_on_its_board():
    def microstrip(h, w):
        return case("half-space", strip([-w, h], [w, h]), dielectric=[box(-9, 0, 9, h, eps_r=4)])

    rows = {row.name: row for row in bz.tolerance(microstrip(1, 1), size_tolerance=0.02).rows}
    ohms = [bz.solve(microstrip(h, 1)).impedance_ohm for h in (0.98, 1, 1.02)]
    assert rows["face at z = 1"].impedance_change_ohm == approx([ohms[0] - ohms[1], ohms[2] - ohms[1]], rel=1e-3)
    assert "face at z = 0" not in rows


def test_a_gap_across_the_field_raises_it_by_the_ratio_of_permittivities():
    domain = box(0, 0, 4, 10, magnetic=["top", "bottom"], layers=2, eps_r=[6, 3], strength="20 kV/mm")
    line = case(domain, strip([0, 0], [0, 10]))
    spread = bz.tolerance(line, gap=0.1, gap_eps_r=2, gap_strength="5 kV/mm", voltage="2 kV")
    flux = 1e3 / (1.95 / 6 + 0.1 / 2 + 1.95 / 3)
    gaps = spread.with_gaps
    assert gaps.field_in_gaps_v_per_m == approx(flux / 2, rel=1e-3)
    assert gaps.margin == approx(5e6 / (flux / 2) / 2e3, rel=1e-3)
    assert gaps.impedance_ohm == approx(Z0 * math.sqrt(4e3 / flux) / 10, rel=2e-6)
    assert spread.impedance_worst_ohm == approx([spread.impedance_ohm, gaps.impedance_ohm])
    assert bz.tolerance(line, gap=0.1, breakdown=1e9).with_gaps.breakdown_v is None


def layered_plates(eps_r):
    domain = box(60, 0, 100, 3, magnetic=["left", "right"], layers=2, eps_r=eps_r)
    return case(domain, strip([60, 3], [100, 3]), bend={}, feed={"eps_r": 3.6})


def test_the_worst_distortion_is_that_of_the_worst_corner_and_the_likely_one_is_less():
    spread = bz.tolerance(layered_plates([4.6, 2.8]), eps_r_tolerance="8%", rise="300ps")
    corners = [layered_plates([4.6 * one, 2.8 * other]) for one in (0.92, 1.08) for other in (0.92, 1.08)]
    worst = max(bz.network(line, 0, rise="300ps").distortion for line in corners)
    assert spread.distortion_worst == approx(worst, rel=1e-3)
    assert spread.distortion < spread.distortion_likely < worst


def test_a_limit_that_makes_no_line_is_named():
    line = case(box(-3, -3, 3, 3), box(-1, -1, 1, 1, corner_radius="r"), parameters={"r": 0})
    assert bz.tolerance(line, within={"r": 0.1}).warning_codes == ["tolerance_left_out"]
    assert "tolerance_left_out" in bz.tolerance("cad_bend", size_tolerance=0.1, eps_r_tolerance=0.1).warning_codes


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "state a tolerance"),
        ({"size_tolerance": "1%"}, "give a length"),
        ({"eps_r_tolerance": "80%"}, "limit"),
        ({"eps_r_tolerance": -1}, "positive"),
        ({"within": {"aa": 1}}, "did you mean 'a'"),
        ({"gap": 0.1}, "between layers"),
        ({"gap_eps_r": 2}, "need the gap's width"),
        ({"size_tolerance": 0.1, "rise": "1ns"}, "closed bend"),
    ],
)
def test_bad_tolerances_are_refused(keywords, message):
    with pytest.raises(bz.CaseError, match=message):
        bz.tolerance(coax(), **keywords)
