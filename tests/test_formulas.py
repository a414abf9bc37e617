"""Nothing in a formula for eps_r can hide from the bracket, and the mesh follows its jumps and sheets."""

import math

import numpy as np
import pytest
from comparing import approx, holds, overlap
from profiles import FEATURES, GEOMETRIES, KNOWN_TO, Z0, known_profile
from sections import box, case, circle, strip

import bendz_fem as bz
from bendz_fem.model.formulas import models
from bendz_fem.model.formulas.chebyshev import grid
from bendz_fem.model.formulas.intervals import Interval, bounded
from bendz_fem.model.formulas.levels import in_levels
from bendz_fem.model.formulas.terms import PSI, Z, parsed, values_at
from bendz_fem.model.laying_out import compact
from bendz_fem.model.materials import Formula
from bendz_fem.physics.statics.fixed import solve_fixed
from bendz_fem.physics.statics.solution import Setting
from bendz_fem.reading.case import layout_of
from bendz_fem.reading.expressions import parse

UNARY = """sqrt exp log ln log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh abs floor ceil radians
    degrees"""
FORMS = [
    *(f"{name}(A)" for name in UNARY.split()),
    *(f"{name}(A, B)" for name in ("min", "max", "atan2", "hypot", "pow")),
    *(f"(A) {operator} (B)" for operator in "+-*/"),
    *(f"(A)^{exponent}" for exponent in ("2", "3", "-1", "-2", "0", "0.5", "0.3", "-1.5", "70", "floor(B)")),
    *(
        "-(A)",
        "2^(A)",
        "(-1)^floor(A)",
        "min(A, B, 0.5)",
        "sqrt((A)^2)",
        "cos(2*atan2(A, B) + 1)",
        "sin(atan2(A, B)/2)",
    ),
    *("3*(A)/abs(A)", "(A)/hypot(A, B)", "(A)/sqrt((A)^2 + 0.01)", "exp(A)/(1 + exp(A))", "(A)^2 + (B)^2"),
]
LEAVES = ["psi", "z", "0.3*psi - z + 0.4", "psi*z", "1.5 + psi", "7*z"]


def random_text(rng, form, depth):
    for slot in "AB":
        is_leaf = not depth or rng.random() < 0.4
        inner = rng.choice(LEAVES) if is_leaf else random_text(rng, rng.choice(FORMS), depth - 1)
        form = form.replace(slot, f"({inner})")
    return form


def check_enclosure(text, rng):
    """Every value on some curved boxes, large and small, must be within the interval and near the polynomial."""
    formula = Formula(parse(text, None), {})
    term = parsed(formula)
    count = 40
    middle, *axes = (rng.normal(size=(count, 1, 1)) + 1j * rng.normal(size=(count, 1, 1)) for _ in range(4))
    scale = 10 ** rng.uniform(-4, 0.3, (count, 1, 1))

    def mapped(a, b):
        return middle + scale * (axes[0] * a + axes[1] * b + 0.2 * axes[2] * a * a * b)

    degree = int(rng.choice([3, 7, 14]))
    points = grid(degree, degree)
    anywhere = Interval(np.full(count, -np.inf), np.full(count, np.inf))
    nodes = mapped(*points.nodes)
    given = {PSI: models.sampled(points, nodes.real, anywhere), Z: models.sampled(points, nodes.imag, anywhere)}
    model = models.modelled(term, given)

    a, b = (np.concatenate([[-1, 1], rng.uniform(-1, 1, 20)]) for _ in range(2))
    x = mapped(a[:, None], b)
    exact = np.broadcast_to(formula(x), x.shape)
    vandermonde = np.polynomial.chebyshev.chebvander
    with np.errstate(all="ignore"):
        fitted = vandermonde(a, degree) @ model.series @ vandermonde(b, degree).T
        # Round-off is not enclosed. It is as if the points had been moved a little.
        moved = [abs(formula(x + shift) - exact) for shift in (1e-12, -1e-12, 1e-12j, -1e-12j)]
        slack = 1e-11 * (1 + abs(exact).max(axis=(1, 2), keepdims=True)) + np.max(moved, axis=0)
        assert not (abs(exact - fitted) > model.error[:, None, None] + slack).any(), text
        assert not (abs(exact - values_at(in_levels(term, []), x)) > slack).any(), text
        plain = bounded(term, {name: each.extent for name, each in given.items()}).interval
        for low, high in (model.extent, plain):
            assert not (exact < np.reshape(low, (-1, 1, 1)) - slack).any(), text
            assert not (exact > np.reshape(high, (-1, 1, 1)) + slack).any(), text


@pytest.mark.parametrize("form", FORMS)
def test_every_function_is_enclosed(form):
    rng = np.random.default_rng(FORMS.index(form))
    for depth in (0, 0, 1, 2):
        check_enclosure(random_text(rng, form, depth), rng)


def plates(eps_r, **keys):
    return case(box(0, 0, 1, 1, magnetic=["left", "right"], eps_r=eps_r, **keys), strip([0, 1], [1, 1]))


@pytest.mark.parametrize(
    ("formula", "impedance", "least"),
    [
        ("81 - 79*exp(-z/1e-6)", Z0 * math.sqrt((1 + 1e-6 * math.log(81 / 2)) / 81), 2),
        ("1 + 80*min(1, floor(z/0.001))", Z0 * math.sqrt(0.001 + 0.999 / 81), 1),
    ],
)
def test_a_skin_or_a_film_on_a_plate_converges_and_holds_the_peak_field(formula, impedance, least):
    result = bz.solve(plates(formula), tol=1e-6)
    assert result.converged
    assert holds(result, impedance, KNOWN_TO)
    assert result.peak_field_v_per_m == approx(1e3 / least / (impedance / Z0) ** 2, rel=1e-3)


@pytest.mark.parametrize("seed", range(len(FEATURES)))
def test_features_along_level_curves_converge(seed):
    thinnest = 1e-2 if GEOMETRIES[seed % len(GEOMETRIES)] == "coax" else 1e-9
    known = known_profile(seed, thinnest=thinnest)
    result = bz.solve(known.build(), tol=1e-5)
    assert result.converged
    assert holds(result, known.impedance, KNOWN_TO)


@pytest.mark.parametrize("seed", range(100, 100 + 2 * len(FEATURES)))
def test_features_that_the_mesh_does_not_follow_are_still_within_the_bracket(seed):
    known = known_profile(seed, disguised=True)
    assert holds(bz.solve(known.build(), order=1 + seed % 4), known.impedance, KNOWN_TO)


@pytest.mark.parametrize("side", ["z", "1 - z"])
def test_a_film_too_thin_to_draw_is_not_snapped_away(side):
    result = bz.solve(plates(f"1e-3 + 9*min(1, floor(({side})/1e-9))"), tol=1e-2)
    assert holds(result, Z0 * math.sqrt(1e-9 / 1e-3 + (1 - 1e-9) / 9.001))


def test_refinement_follows_a_jump_of_any_shape():
    line = plates("1 + 80*min(1, floor(z/(0.3 + 0.1*psi^2)))")
    result = bz.solve(line, tol=0.05)
    assert result.converged
    # So shallow a parabola is close to an arc.
    drawn = {"shape": "polygon", "points": [[0, 0.3, 0.05], [1, 0.4], [1, 1], [0, 1]], "eps_r": 81}
    plain = case(box(0, 0, 1, 1, magnetic=["left", "right"]), strip([0, 1], [1, 1]), dielectric=[drawn])
    assert holds(result, bz.solve(plain).impedance_ohm, 1e-3)


WIRE = circle(10, 2, 0.5)
AS_DRAWN = {
    "a substrate over ground": ("half-space", "4 - 3*min(1, floor(z))", box(-1e5, 0, 1e5, 1)),
    "insulation in open space": ("half-space", "4 - 3*min(1, floor(hypot(x - 10, y - 2)))", circle(10, 2, 1)),
    "an ellipse": (
        "half-space",
        "4 - 3*min(1, floor((x - 10)^2/4 + (y - 2)^2))",
        {"shape": "ellipse", "center": [10, 2], "radii": [2, 1]},
    ),
    "a square": ("half-space", "4 - 3*min(1, floor(max(abs(x - 10), abs(y - 2))))", box(9, 1, 11, 3)),
}


@pytest.mark.parametrize("name", AS_DRAWN)
def test_a_jump_typed_as_a_formula_is_the_same_as_one_drawn(name):
    space, formula, shape = AS_DRAWN[name]
    typed = bz.solve(case({"shape": space, "eps_r": formula}, WIRE), tol=1e-5)
    drawn = bz.solve(case(space, WIRE, dielectric=[shape | {"eps_r": 4}]), tol=1e-5)
    assert typed.converged
    assert overlap(typed, drawn)
    if name != "a substrate over ground":  # The drawn one has corners at its far ends.
        assert typed.warning_codes == drawn.warning_codes


def test_a_needle_changes_the_capacitance_as_a_dipole_does():
    radius = 1e-3
    result = bz.solve(plates(f"1 + 8*max(0, 1 - floor(hypot(psi - 0.37, z - 0.61)/{radius}))"), tol=1e-8)
    assert holds(result, Z0 / math.sqrt(1 + 2 * math.pi * radius**2 * 8 / 10), 1e-10)


def test_a_jump_on_the_edge_of_the_region_costs_nothing():
    result = bz.solve(plates("2 + z + floor(z) + ceil(psi)"), tol=1e-9)
    assert result.converged
    assert holds(result, Z0 * math.sqrt(math.log(4 / 3)), KNOWN_TO)


def test_the_cut_of_an_angle_is_no_jump_in_its_cosine():
    result = bz.solve(case(circle(0, 0, 5, eps_r="3 + cos(2*atan2(z, psi))"), circle(0, 0, 1)), tol=1e-8)
    assert result.converged
    assert holds(result, Z0 / math.tau * math.log(5) / math.sqrt(3), KNOWN_TO)


@pytest.mark.parametrize("formula", ["1 + 3*exp(-z/2)", "2 - tanh((z - 1)/0.5)"])
def test_a_profile_that_runs_to_infinity_converges(formula):
    result = bz.solve(case({"shape": "half-space", "eps_r": formula}, WIRE), tol=1e-6)
    assert result.converged
    assert not result.warnings


@pytest.mark.parametrize(
    "formula",
    [
        "2 - 3*exp(-((z - 0.3)/1e-7)^2)",
        "2 - 3*exp(-((z - 0.3 - 0.2*sin(3*psi))/1e-7)^2)",
        "2 - 3*exp(-((z - 0.3)^2 + (psi - 0.7)^2)/1e-14)",
        "2 + sqrt(abs(z - 0.3) - 1e-7)",
        "2 + 1e-9/(z - 0.3)",
        "abs(z - 0.3)",
    ],
)
def test_a_hidden_place_where_eps_r_is_not_positive_and_finite_is_refused(formula):
    with pytest.raises(bz.CaseError, match="must be positive and finite"):
        bz.solve(plates(formula), tol=1e-3)


def test_a_hidden_sheet_below_one_is_warned_of_once():
    (warning,) = bz.solve(plates("2 - 1.5*exp(-((z - 0.3)/1e-5)^2)"), tol=1e-3).warnings
    assert "eps_r falls below 1" in warning


def test_the_peak_field_is_left_out_if_a_sheet_that_may_hold_it_is_too_thin_to_resolve():
    result = bz.solve(plates("50 - 49*exp(-((z - 0.3)/1e-10)^2)"), tol=1e-3)
    assert result.peak_field_v_per_m is None
    assert "peak_unsettled" in result.to_dict()["warning_codes"]


def test_the_dielectric_loss_of_a_sheet_is_counted():
    result = bz.solve(plates("50 - 49*exp(-((z - 0.3)/1e-4)^2)", loss_tangent=0.02), freq=1e9)
    assert result.conductance_s[0][0] == approx(2e9 * math.pi * 0.02 * result.capacitance_f[0][0], rel=1e-5)


def test_even_cells_can_fill_open_space_whose_formula_runs_to_infinity():
    layout = layout_of(case({"shape": "half-space", "eps_r": "2 - tanh((z - 1)/0.5)"}, WIRE))
    even = solve_fixed(compact(layout), 2, 0.3, Setting()).energies
    followed = solve_fixed(layout, 4, None, Setting()).energies
    assert even.error_bound < 1e-2
    assert even.electric.lower[0, 0] < followed.electric.middle[0, 0] < even.electric.upper[0, 0]


def test_a_slanted_gradient_makes_no_corner_on_the_axis_of_a_bend():
    bend = case({"shape": "half-space", "eps_r": "2 + tanh((psi + z - 5)/0.01)"}, WIRE, bend={})
    assert not bz.solve(bend, tol=1e-3).warnings
