"""The bracket holds exact answers, and is as narrow as was asked."""

import math

import numpy as np
import pytest
from comparing import approx, holds
from scipy.special import ellipk, ellipkm1
from sections import box, case, circle, strip

import bendz_fem as bz

Z0 = 376.730313412


def k_ratio(k):
    """K(k') / K(k)."""
    return ellipkm1(k**2) / ellipk(k**2)


def plates(eps_r, **keys):
    domain = box(100, 0, 600, 50, magnetic=["left", "right"], eps_r=eps_r, **keys)
    return case(domain, strip([100, 50], [600, 50]), bend={"psi_max": 1300})


def ellipse(a, b, **keys):
    return {"shape": "ellipse", "center": [0, 0], "radii": [a, b], **keys}


MIDDLES = np.arange(150, 600, 100)
SMOOTH = {
    "graded plates, the note's (29)": (lambda: plates("graded"), Z0 * 50 / 1300 / math.log(6)),
    "the grading as a formula": (lambda: plates("(1.3 m / psi)^2"), Z0 * 50 / 1300 / math.log(6)),
    "layered plates": (
        lambda: plates("graded", layers=5),
        Z0 * 50 / math.sqrt(math.log(6) * (1300**2 / MIDDLES * 100).sum()),
    ),
    "E-plane bend": (
        lambda: case(
            box(40, 0, 50, 30, magnetic=["top", "bottom"], eps_r="graded"),
            strip([40, 0], [40, 30]),
            bend={"psi_max": 60},
        ),
        Z0 * (50**2 - 40**2) / 2 / 30 / 60,
    ),
    "coax, the note's (32)": (
        lambda: case(circle(1, 2, 5, eps_r=2.1), circle(1, 2, 0.7)),
        Z0 / math.tau * math.log(5 / 0.7) / 2.1**0.5,
    ),
    "nearly touching coax": (
        lambda: case(circle(0, 0, 5), circle(2.99, 0, 2)),
        Z0 / math.tau * math.acosh((25 + 4 - 2.99**2) / 20),
    ),
    "coax with a sleeve": (
        lambda: case(circle(0, 0, 5), circle(0, 0, 1.5), dielectric=[circle(0, 0, 4, eps_r=3)]),
        Z0 / math.tau * math.sqrt(math.log(5 / 1.5) * (math.log(4 / 1.5) / 3 + math.log(5 / 4))),
    ),
    "coax half full": (
        lambda: case(circle(0, 0, 5), circle(0, 0, 1), dielectric=[box(-9, -9, 9, 0, eps_r=7)]),
        Z0 / math.tau * math.log(5) / 2,
    ),
    "radial formula": (
        lambda: case(circle(0, 0, 5, eps_r="5 / hypot(psi, z)"), circle(0, 0, 1)),
        Z0 / math.tau * math.sqrt(math.log(5) * 4 / 5),
    ),
    "confocal ellipses": (lambda: case(ellipse(13, 12), ellipse(6.25, 3.75)), Z0 / math.tau * math.log(2.5)),
    "twin wire": (
        lambda: case("open", circle(0, 0, 0.5), circle(3, 0, 0.5, role="ground")),
        Z0 / math.pi * math.acosh(3),
    ),
    "wire over ground": (lambda: case("half-space", circle(7, 4, 0.5)), Z0 / math.tau * math.acosh(8)),
    "triax": (
        lambda: case(circle(0, 0, 5), circle(0, 0, 1), circle(0, 0, 3, holes=[circle(0, 0, 2.5)], role="floating")),
        Z0 / math.tau * math.log(2.5 * 5 / 3),
    ),
    "shield drawn in open space": (
        lambda: case("open", circle(0, 0, 1), circle(0, 0, 3, holes=[circle(0, 0, 2.5)], role="ground")),
        Z0 / math.tau * math.log(2.5),
    ),
    "half a coax on a magnetic wall": (
        lambda: case(
            box(0, -4, 4, 4, magnetic=["left"]),
            circle(0, 0, 1),
            circle(0, 0, 9, holes=[circle(0, 0, 3)], role="ground"),
        ),
        Z0 / math.pi * math.log(3),
    ),
}
CORNERED = {
    "square in a square": (lambda: case(box(-2, -2, 2, 2), box(-1, -1, 1, 1)), Z0 / 10.2340925693681),
    "Cohn's stripline": (
        lambda: case(box(-16, -1, 16, 1, eps_r=2.2), strip([-0.8, 0], [0.8, 0])),
        Z0 / 4 / 2.2**0.5 * k_ratio(math.tanh(math.pi * 0.4)),
    ),
    "strip between its foci": (lambda: case(ellipse(5, 4), strip([-3, 0], [3, 0])), Z0 / math.tau * math.log(3)),
    "coplanar strips": (
        lambda: case("open", strip([1, 0], [4, 0]), strip([-4, 0], [-1, 0], role="ground")),
        Z0 / k_ratio(1 / 4),
    ),
    "coplanar line with finite grounds": (
        lambda: case(
            "open",
            strip([-1, 0], [1, 0]),
            strip([1.5, 0], [6, 0], role="ground"),
            strip([-6, 0], [-1.5, 0], role="ground"),
        ),
        Z0 / 4 * k_ratio(1 / 1.5 * math.sqrt((36 - 1.5**2) / (36 - 1))),
    ),
}


@pytest.mark.parametrize(("name", "tol"), [(n, 1e-10) for n in SMOOTH] + [(n, 1e-8) for n in CORNERED])
def test_every_bracket_holds_the_closed_form(name, tol):
    build, exact = (SMOOTH | CORNERED)[name]
    line = build()
    for wanted in (1e-2, 1e-6, tol):
        result = bz.solve(line, tol=wanted)
        assert holds(result, exact, slack=1e-13)
        assert abs(result.impedance_ohm / exact - 1) <= result.error_bound <= wanted
    for order in (1, 2):
        assert holds(bz.solve(line, order=order, mesh_size=1000), exact, slack=1e-13)


@pytest.mark.parametrize(
    ("name", "independent", "known_to"),
    [
        ("coax_bend", 46.1018538992, 1e-10),
        ("square_bend", 47.314856015, 1e-10),
        ("square_layered", 47.5429469675, 1e-10),
        ("bar_bend", 39.510988329, 2e-9),
        ("stripline_layered_bend", 30.05195351, 1e-8),
        ("twin_wire_bend", 214.2673629, 1e-8),
        ("microstrip", 50.161149, 1e-7),
        ("microstrip_bend", 49.001816, 3e-7),
    ],
)
def test_shipped_geometries_agree_with_ngsolve(name, independent, known_to):
    result = bz.solve(name, tol=1e-8)
    assert result.converged
    assert holds(result, independent, slack=known_to)


def test_coupled_striplines_have_cohns_even_and_odd_impedances():
    result = bz.solve(case(box(-16, -1, 16, 1, eps_r=2.2), strip([-1.25, 0], [-0.25, 0]), strip([0.25, 0], [1.25, 0])))
    near, far = math.tanh(math.pi / 4), math.tanh(math.pi * 1.5 / 4)
    even, odd = (Z0 / 4 / 2.2**0.5 * k_ratio(k) for k in (near * far, near / far))
    assert result.even_impedance_ohm == approx(even, rel=result.error_bound)
    assert result.odd_impedance_ohm == approx(odd, rel=result.error_bound)
    assert result.differential_impedance_ohm == approx(2 * odd, rel=result.error_bound)
    assert result.common_impedance_ohm == approx(even / 2, rel=result.error_bound)
    assert result.impedance_ohm is None


def test_strips_on_one_net_have_half_the_even_impedance():
    domain, strips = box(-9, -1, 9, 1), [strip([-1.25, 0], [-0.25, 0]), strip([0.25, 0], [1.25, 0])]
    joined = bz.solve(case(domain, *(s | {"net": "feed"} for s in strips)))
    assert joined.conductors == ["feed"]
    assert joined.impedance_ohm == approx(bz.solve(case(domain, *strips)).even_impedance_ohm / 2, rel=2e-6)


def test_the_bound_covers_every_entry_of_nested_conductors_matrices():
    line = case(circle(0, 0, 5), circle(0, 0, 1), circle(0, 0, 3, holes=[circle(0, 0, 2.5)]))
    inner, outer = math.tau / math.log(2.5), math.tau / math.log(5 / 3)
    exact = np.array([[inner, -inner], [-inner, inner + outer]]) / Z0 / 299792458
    for result in (bz.solve(line, order=1), bz.solve(line, tol=1e-9)):
        for found, truth in ((result.capacitance_f, exact), (result.inductance_h, np.linalg.inv(exact) / 299792458**2)):
            assert (
                np.abs(found - truth) <= result.error_bound * np.sqrt(np.outer(np.diag(found), np.diag(found)))
            ).all()
    assert result.even_impedance_ohm is None


def test_thin_rings_in_open_space_have_maxwells_inductance():
    from scipy.special import ellipe

    rings = case("open", circle(10, 0, 0.002), circle(14, 3, 0.002, role="ground"), bend={})
    m = 4 * 10 * 14 / (24**2 + 3**2)
    mutual = math.sqrt(140 / m) * ((2 - m) * ellipk(m) - 2 * ellipe(m))
    per_turn = sum(r * (math.log(8 * r / 0.002) - 2) for r in (10, 14)) - 2 * mutual
    assert bz.solve(rings).inductance_h[0][0] == approx(Z0 / 299792458 * per_turn * 1e-3 / math.tau, rel=2e-6)


def test_a_thin_sheet_hidden_in_a_formula_is_not_missed():
    sheet = "1 + 50 * exp(-((psi - 3.217) / 0.004)^2)"
    line = case(box(0, 0, 10, 1, magnetic=["left", "right"], eps_r=sheet), strip([0, 1], [10, 1]))
    exact = Z0 / math.sqrt(10 * (10 + 50 * 0.004 * math.sqrt(math.pi)))
    assert holds(bz.solve(line, order=1), exact)
    assert holds(bz.solve(line, tol=1e-2), exact)


@pytest.mark.parametrize(
    ("formula", "mean", "tol"),
    [
        ("1 + sqrt(z)", 5 / 3, 1e-5),
        ("1 + sqrt(z + 0.001)", 1 + 2 / 3 * (1.001**1.5 - 0.001**1.5), 1e-6),
        ("1 + 9 * z^0.1", 1 + 9 / 1.1, 1e-3),
        ("1 + sqrt(abs(1 - (2*z - 1)^2))", 1 + math.pi / 4, 1e-4),
        ("1 + z^1.5", 1.4, 1e-7),
        ("1 + 9 * abs(z - 0.37)", 1 + 4.5 * (0.37**2 + 0.63**2), 1e-4),
        ("2 + floor(z + 0.63)", 2.63, 1e-2),
    ],
)
def test_the_bracket_holds_for_formulas_that_are_not_smooth(formula, mean, tol):
    line = case(box(0, 0, 1, 1, magnetic=["top", "bottom"], eps_r=formula), strip([0.5, 0], [0.5, 1]))
    for how in ({"order": 1}, {"order": 4}, {"tol": 30 * tol}, {"tol": tol}):
        result = bz.solve(line, **how)
        assert result.converged
        assert holds(result, Z0 / 4 / math.sqrt(mean))


def test_paper_reproduces_the_note_and_says_what_it_cannot():
    rows = bz.paper().rows
    computed = {row.printed: row.computed for row in rows}
    expected = {10.51: 10.512859563, 12.83: 12.841607982, 8.998: 8.968008151, 45.96: 46.024957148, 47.7: 47.772137479}
    assert {printed: computed[printed] for printed in expected} == approx(expected, rel=1e-5)
    assert computed[47.19] == approx(47.19, abs=0.005)
    assert [computed[printed] for printed in (27.93, 28.57, 26.44)] == [None] * 3
    assert [row.remark[:4] for row in rows if row.printed is None] == ["Ours"] * 3
