"""Laws that hold whatever the shape, and the rates at which the bracket closes."""

import numpy as np
import pytest
from comparing import approx, overlap
from sections import SPACES, box, case, circle, random_case, strip

import bendz_fem as bz
from bendz_fem.meshing.maps import REFERENCE
from bendz_fem.physics.statics.fixed import solve_fixed
from bendz_fem.physics.statics.solution import Setting
from bendz_fem.reading.case import layout_of

C0 = 299792458


def bar_bend(scale=1, z=0, psi_max=40, units="mm"):
    domain = circle(20 * scale, z, 8 * scale, eps_r="graded")
    return case(
        domain, box(17 * scale, z - scale, 22 * scale, z + 2 * scale), bend={"psi_max": psi_max * scale}, units=units
    )


def test_impedance_is_unchanged_by_scale_units_and_height():
    assert overlap(*map(bz.solve, (bar_bend(), bar_bend(scale=1e-4), bar_bend(scale=3e3, units="in"), bar_bend(z=1e5))))


def test_impedance_goes_as_one_over_psi_max():
    assert bz.solve(bar_bend(psi_max=100)).impedance_ohm == approx(0.4 * bz.solve(bar_bend()).impedance_ohm, rel=2e-6)


@pytest.mark.parametrize("name", ["twin_wire", "stripline"])
def test_a_bend_tends_to_the_straight_line(name):
    straight = bz.solve(name, tol=1e-9).impedance_ohm
    near, far = (bz.solve(bz.load(f"{name}_bend", R=R), tol=1e-9).impedance_ohm / straight - 1 for R in (10, 100))
    assert 30 < near / far < 130  # As 1/R², with a logarithm in open space.


def test_layers_tend_to_the_grading_as_one_over_their_number_squared():
    graded = bz.solve("plate_bend", tol=1e-9).impedance_ohm
    keys = bz.load("plate_bend").to_dict()
    errors = [
        bz.solve(bz.Case(**keys | {"domain": keys["domain"] | {"layers": n}})).impedance_ohm - graded for n in (20, 40)
    ]
    assert errors[0] / errors[1] == approx(4, rel=0.02)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("name", ["coax_bend", "bar_bend"])
def test_the_bracket_closes_as_h_to_twice_the_order(name, order):
    rows = bz.converge(name, refine="mesh", order=order, steps=4).rows
    assert rows[-1].rate == approx(2 * order, abs=0.3)
    assert all(row.error <= row.error_bound for row in rows)


def test_no_cell_is_larger_than_the_mesh_size():

    corners = solve_fixed(layout_of(bz.load("bar_bend")), 1, 9, Setting()).cells.geometry(REFERENCE).x
    assert 8 < np.abs(corners - np.roll(corners, 1, axis=1)).max() <= 9


@pytest.mark.parametrize("seed", range(16))
def test_brackets_from_different_meshes_overlap(seed):
    line = random_case(seed)
    results = [bz.solve(line, **how) for how in ({}, {"tol": 1e-2}, {"order": 1}, {"order": 2, "mesh_size": 3})]
    assert all(result.converged for result in results)
    assert overlap(*results)


def with_roles(line, roles):
    """Return a case in which some conductors have other keys."""
    keys = line.to_dict()
    return bz.Case(**keys | {"conductor": [each | roles.get(each["name"], {}) for each in keys["conductor"]]})


@pytest.mark.parametrize("seed", range(100, 108))
def test_mutual_terms_agree_with_solves_that_have_one_signal(seed):
    # Both signals at 1 V store C11 + C12 + C21 + C22, and the same holds of the inverse inductance. Three solves with
    # no matrix in them thus give the mutual terms, which the solver itself makes symmetric by construction.
    pair = random_case(seed, signals=2)
    ground = {"role": "ground"}
    joined = {"net": "both"}
    variants = ({"c2": ground}, {"c1": ground}, {"c1": joined, "c2": joined})
    singles = [bz.solve(with_roles(pair, roles), tol=1e-5) for roles in variants]
    result = bz.solve(pair, tol=1e-5)

    def check(matrix, first, second, both):
        mutual = (both - first - second) / 2
        assert matrix == approx(np.array([[first, mutual], [mutual, second]]), abs=4e-5 * (first + second))

    check(np.array(result.capacitance_f), *(single.capacitance_f[0][0] for single in singles))
    check(np.linalg.inv(result.inductance_h), *(1 / single.inductance_h[0][0] for single in singles))


@pytest.mark.parametrize("seed", range(110, 114))
def test_a_signal_draws_opposite_charge_and_the_impedance_matrix_joins_l_and_c(seed):
    result = bz.solve(random_case(seed, signals=3), tol=1e-4)
    c = np.array(result.capacitance_f)
    z = np.array(result.impedance_matrix_ohm)
    inductance = np.array(result.inductance_h)
    assert (c - np.diag(np.diag(c)) <= 1e-4 * c.max()).all()
    assert (c.sum(axis=1) >= -3e-4 * c.max()).all()
    assert z @ c @ z == approx(inductance, abs=1e-9 * inductance.max())


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("fill", [2.7, "2.7 + 0 * psi"])
def test_lc_is_mu_eps_in_a_uniform_line(space, fill):
    # A formula makes the electric problem a separate solve, so that the product is not the identity by construction.
    result = bz.solve(random_case(200, signals=2, fill=fill, bent=False, space=space), tol=1e-5)
    assert np.array(result.inductance_h) @ result.capacitance_f * C0**2 == approx(2.7 * np.eye(2), abs=1e-4)


@pytest.mark.parametrize("seed", [300, 301])
@pytest.mark.parametrize(
    ("space", "fill"),
    [*((space, "graded") for space in SPACES), *((space, "(psi_max / psi)^2") for space in SPACES[:2])],
)
def test_lc_is_psi_max_over_c_squared_in_a_graded_bend(seed, space, fill):
    result = bz.solve(random_case(seed, signals=2, fill=fill, bent=True, space=space), tol=1e-5)
    assert np.array(result.inductance_h) @ result.capacitance_f * (C0 / 0.025) ** 2 == approx(np.eye(2), abs=1e-4)


@pytest.mark.parametrize("space", SPACES[2:])
def test_the_grading_as_a_formula_is_refused_in_an_open_bend_because_it_is_infinite_on_the_axis(space):
    with pytest.raises(bz.CaseError, match="eps_r is inf"):
        random_case(300, fill="(psi_max / psi)^2", bent=True, space=space)


@pytest.mark.parametrize("seed", [400, 401])
@pytest.mark.parametrize("space", SPACES[2:])
def test_a_formula_in_an_open_bend_lies_between_its_least_and_greatest_values(seed, space):
    def solved(fill, **how):
        return bz.solve(random_case(seed, fill=fill, bent=True, space=space), **how)

    least = solved(2)
    assert overlap(least, solved("2 + 0 * psi"))
    bump = "2 + 1 / (1 + ((psi - 12)^2 + (z - 5)^2) / 25)"
    tight = solved(bump)
    assert tight.converged
    assert overlap(tight, solved(bump, order=2))
    assert 1.01 < tight.capacitance_f[0][0] / least.capacitance_f[0][0] < 1.5


AWKWARD = {
    "wire lying on a board": lambda: case("half-space", circle(0, 1.5, 0.5), dielectric=[box(-5, 0, 5, 1, eps_r=4)]),
    "wire sunk in a board": lambda: case("half-space", circle(0, 1.2, 0.5), dielectric=[box(-5, -1, 5, 1, eps_r=4)]),
    "touching insulation": lambda: case(
        "open",
        circle(-1, 0, 0.4),
        circle(1, 0, 0.4, role="ground"),
        dielectric=[circle(x, 0, 1, eps_r=3) for x in (-1, 1)],
    ),
    "sleeve touching the shield": lambda: case(circle(0, 0, 5), circle(1, 0, 1), dielectric=[circle(1, 0, 4, eps_r=2)]),
    "overlapping and touching grounds": lambda: case(
        box(-5, 0, 5, 5),
        circle(0, 3, 0.5),
        box(-6, -1, -2, 1, role="ground"),
        box(-3, 0.5, 0, 1, role="ground"),
        circle(3, 1, 1, role="ground"),
    ),
    "foil": lambda: case(box(-5, 0, 5, 4), box(-1, 1, 1, 1.001), dielectric=[box(-5, 0, 5, 1, eps_r=4)]),
    "checkerboard": lambda: case(
        box(0, 0, 2, 2, magnetic=["left", "right"]),
        strip([0, 2], [2, 2]),
        dielectric=[box(0, 0, 1, 1, eps_r=80), box(1, 1, 2, 2, eps_r=80)],
    ),
    "board out to the axis": lambda: case(
        "half-space", box(4, 1, 6, 1.1), dielectric=[box(-1, 0, 9, 1, eps_r=4)], bend={}
    ),
    "cone on the axis": lambda: case(
        "open",
        circle(3, 0, 0.3),
        box(0, -2, 6, -1.8, role="ground"),
        bend={},
        dielectric=[{"shape": "polygon", "points": [[0, -1], [2, 0], [0, 3]], "eps_r": 5}],
    ),
    "cusp in an open bend": lambda: case(
        "open",
        circle(16, 6.5, 0.8),
        box(13.5, 4, 14.5, 6, role="ground"),
        bend={},
        dielectric=[{"shape": "ellipse", "center": [14.5, 6.5], "radii": [4.5, 0.5], "eps_r": 1.74}],
    ),
    "almost on the axis": lambda: case(circle(1.001, 0, 1, eps_r="graded"), circle(1, 0, 0.2), bend={"psi_max": 3}),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_geometry_meets_the_tolerance(name):
    line = AWKWARD[name]()
    results = [bz.solve(line), bz.solve(line, tol=1e-8), bz.solve(line, order=1)]
    assert all(result.converged for result in results)
    assert overlap(*results)


def test_a_checkerboard_has_kellers_effective_permittivity():
    assert bz.solve(AWKWARD["checkerboard"]()).eps_eff == approx(80**0.5, rel=2e-6)


def test_the_matched_straight_line_has_the_bends_impedance():
    bend = bz.solve("square_layered")
    straight = bz.solve(bz.load("square_straight", eps_r=bend.matched_eps_r))
    assert straight.impedance_ohm == approx(bend.impedance_ohm, rel=3e-6)
    assert straight.matched_eps_r is None
    assert straight.velocity_factor == approx(bend.matched_eps_r**-0.5)


def test_an_unfinished_linear_solve_widens_the_bracket_but_does_not_break_it():
    rough = bz.solve("coax_bend", order=4, petsc_options={"pc_type": "jacobi", "ksp_rtol": 0.05})
    assert rough.error_bound > 1e-3
    assert overlap(rough, bz.solve("coax_bend", tol=1e-9))
