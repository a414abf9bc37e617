"""Anisotropic and magnetic dielectrics, in statics and in waves."""

import math

import numpy as np
import pytest
from comparing import approx, holds, overlap
from sections import box, case, circle, random_case, strip

import bendz_fem as bz
from bendz_fem.base.constants import C0, EPS0, MU0, Z0
from bendz_fem.meshing.exponents import Walls, Wedge, exponents

SIDES = ["left", "right"]


def polygon(points, **keys):
    return {"shape": "polygon", "points": [list(point) for point in points], **keys}


def plates(*dielectrics, bend=None, **fill):
    """Plates from psi = 2 to 5, 1 mm apart, between which the field is along z."""
    domain = box(2, 0, 5, 1, magnetic=["left", "right", "top"], **fill)
    return case(domain, strip([2, 1], [5, 1]), dielectric=list(dielectrics), bend=bend)


def upright_plates(bend=None, **fill):
    """Plates at psi = 2 and 5, 1 mm tall, between which the field is along psi."""
    domain = box(2, 0, 5, 1, magnetic=["top", "bottom", "right"], **fill)
    return case(domain, strip([5, 0], [5, 1]), bend=bend)


@pytest.mark.parametrize("space", ["box", "half-space", "open"])
def test_anisotropy_is_a_stretched_isotropic_case(space):
    """Stretching z by s takes diag(a, b) to diag(a / s, b s), so it makes one of these two materials isotropic."""

    def capacitance(s):
        def tensor(along_psi, along_z):
            return {"eps_r": 7, "eps_r_psi": along_psi / s, "eps_r_z": along_z * s}

        def shape(*points):
            return polygon([(x, y * s) for x, y in points])

        domain = box(0, 0, 10, 6 * s) if space == "box" else {"shape": space}
        signal = shape((4, 2), (6, 2.5), (5, 3.5))
        ground = shape((7, 1), (8, 1), (8, 4)) | {"role": "ground"}
        slab = shape((1, 1), (5, 0.5), (5.5, 3), (2, 4)) | tensor(3, 12)
        result = bz.solve(case(domain | tensor(8, 2), signal, ground, dielectric=[slab]), tol=1e-6)
        assert result.converged
        return result.capacitance_f[0][0]

    drawn = capacitance(1)
    assert capacitance(2) == approx(drawn, rel=4e-6)
    assert capacitance(0.5) == approx(drawn, rel=4e-6)


def test_a_line_that_is_round_once_stretched_has_the_capacitance_of_coax():
    def ellipse(radius, **keys):
        return {"shape": "ellipse", "center": [0, 0], "radii": [3 * radius, 2 * radius], **keys}

    result = bz.solve(case(ellipse(2.5, eps_r=9, eps_r_z=4), ellipse(1)), tol=1e-8)
    assert result.capacitance_f[0][0] == approx(math.tau * EPS0 * 6 / math.log(2.5), rel=2e-8)


def test_a_field_sees_the_permittivity_along_itself():
    fill = {"eps_r": 2, "eps_r_psi": 3, "eps_r_z": 5, "mu_r": 7}
    assert holds(bz.solve(plates(**fill)), Z0 * math.sqrt(7 / 5) / 3)
    assert holds(bz.solve(upright_plates(**fill)), Z0 * math.sqrt(7 / 3) * 3)


@pytest.mark.parametrize(
    ("eps_r_z", "mean"),
    [
        ("2 + z", 1 / math.log(1.5)),
        ("2 + 3*floor(z + 0.7)", 1 / (0.3 / 2 + 0.7 / 5)),
        ("1 + 1000*exp(-((psi - 3.3)/1e-5)^2)", 1 + 1000 * 1e-5 * math.sqrt(math.pi) / 3),
    ],
)
@pytest.mark.parametrize("eps_r_psi", [4, "1 + psi*z"])
def test_the_bounds_hold_a_formula_in_one_direction(eps_r_z, mean, eps_r_psi):
    result = bz.solve(plates(eps_r=9, eps_r_psi=eps_r_psi, eps_r_z=eps_r_z))
    assert result.converged
    assert holds(result, Z0 / 3 / math.sqrt(mean))


@pytest.mark.parametrize("key", ["eps_r_psi", "eps_r_z"])
def test_the_bounds_hold_a_sheet_that_the_mesh_does_not_follow(key):
    """The sheet lies along the field. Its product hides the coordinate from the search for level curves."""
    if key == "eps_r_z":
        section = plates(eps_r=2, eps_r_z="1 + 1000*exp(-((psi - 3.3 + 1e-12*psi*z*z)/1e-4)^2)")
        truth = Z0 / 3 / math.sqrt(1 + 0.1 * math.sqrt(math.pi) / 3)
    else:
        section = upright_plates(eps_r=2, eps_r_psi="1 + 1000*exp(-((z - 0.37 + 1e-12*psi*z*z)/1e-4)^2)")
        truth = Z0 * 3 / math.sqrt(1 + 0.1 * math.sqrt(math.pi))
    assert holds(bz.solve(section, order=2, mesh_size=0.5), truth, slack=1e-9)


def test_a_grading_along_the_field_alone_gives_the_graded_impedance():
    bend = {"psi_max": 6}
    assert holds(bz.solve(plates(bend=bend, eps_r=3, eps_r_z="graded")), Z0 / (6 * math.log(2.5)))
    in_layers = bz.solve(plates(bend=bend, eps_r=3, eps_r_z="graded", layers=3))
    assert overlap(in_layers, bz.solve(plates(bend=bend, eps_r="graded", layers=3)))


def test_the_peak_field_is_that_of_the_potential_and_not_of_the_flux():
    result = bz.solve(upright_plates(bend={}, eps_r=3, eps_r_z=30))
    assert result.peak_field_v_per_m == approx(1 / (2e-3 * math.log(2.5)), rel=1e-3)


def test_a_magnetic_sleeve_adds_inductance_and_no_capacitance():
    sleeve = circle(0, 0, 2, eps_r=2.1, mu_r=12)
    result = bz.solve(case(circle(0, 0, 5, eps_r=2.1), circle(0, 0, 1), dielectric=[sleeve]))
    inductance = MU0 / math.tau * (12 * math.log(2) + math.log(2.5))
    assert holds(result, math.sqrt(inductance * math.log(5) / (math.tau * EPS0 * 2.1)))


def test_layers_of_one_index_need_one_solve_and_have_their_own_impedance():
    result = bz.solve(plates(box(2, 0, 5, 0.25, eps_r=2, mu_r=6), eps_r=4, mu_r=3))
    assert holds(result, Z0 / 3 * math.sqrt((0.25 * 6 + 0.75 * 3) * (0.25 / 2 + 0.75 / 4)))


@pytest.mark.parametrize("seed", range(8))
def test_inductance_in_magnetic_media_is_dual_to_capacitance(seed):
    """With mu_r = 1 / eps_r in a straight line the two problems are one. In a bend, L at least ignores eps_r."""
    keys = random_case(seed).to_dict()
    rng = np.random.default_rng(seed)
    regions = [keys["domain"], *keys.get("dielectric", [])]
    for region in regions:
        region |= {"mu_r": 1 / rng.uniform(1, 9), "layers": None}
        region["eps_r"] = 1 / region["mu_r"] * (1 + 1e-12 * rng.random())
    plain = bz.solve(bz.Case(**keys), tol=1e-4)
    if plain.per == "metre":
        assert plain.eps_eff == approx(1, rel=4e-4)

    # Raising one direction's permittivity raises C, but by less than raising both would.
    for region in regions:
        region[str(rng.choice(["eps_r_psi", "eps_r_z"]))] = 3 * region["eps_r"]
    raised = bz.solve(bz.Case(**keys), tol=1e-4)
    assert raised.converged
    assert raised.inductance_h[0][0] == approx(plain.inductance_h[0][0], rel=4e-4)
    assert 1.001 < raised.capacitance_f[0][0] / plain.capacitance_f[0][0] < 2.999


def test_a_stretch_changes_the_angle_of_a_metal_corner():
    diamond = Wedge.stretched((1 + 1j) / math.sqrt(2), 1.5 * math.pi, along_psi=1, along_z=3)
    assert exponents([diamond], Walls(False, False))[0] == approx(180 / 300)


def test_exponents_round_a_point_may_be_complex():
    """Quadrants of one mean permittivity have cos 2πα = cosh(α ln 16), so α = 2πn / (2π ± i ln 16)."""
    wedges = [Wedge.stretched(1j**k, math.pi / 2, *((1, 4) if k % 2 else (4, 1))) for k in range(4)]
    lowest = min(exponents(wedges, None), key=abs)
    assert lowest == approx(math.tau / (math.tau - 1j * math.log(16)))


def test_a_grading_on_the_axis_must_hold_for_every_direction():
    with pytest.raises(bz.CaseError, match="every direction"):
        bz.solve(case({"shape": "half-space", "eps_r_z": "graded"}, circle(5, 2, 1), bend={"psi_max": 9}))


def test_each_direction_is_checked_by_its_own_key():
    assert "eps_r_z falls below 1, to 0.5" in bz.solve(plates(eps_r=2, eps_r_z="0.5 + z")).warnings[0]
    with pytest.raises(bz.CaseError, match="eps_r_psi is -"):
        bz.solve(plates(eps_r=2, eps_r_psi="psi - 3"))


def test_layers_say_what_they_leave_out(tmp_path):
    old = {"layers": 2, "eps_r": [9, 4], "eps_r_z": [8, 3], "mu_r": [1, 2], "loss_tangent": 0.01}
    section = plates(bend={}, measured_at=["1 GHz", "1 GHz"], **old)
    layered = bz.layers(section, count=3, output=tmp_path / "three.toml")
    assert "leave out its eps_r_z, mu_r," in layered.warnings[layered.warning_codes.index("layer_keys_dropped")]
    domain = bz.load(tmp_path / "three.toml").to_dict()["domain"]
    assert domain["measured_at"] == 1e9
    assert not {"eps_r_z", "mu_r"} & domain.keys()


def test_layers_keep_one_permeability_unless_they_come_from_stock():
    section = plates(bend={"psi_max": 5}, eps_r="graded", mu_r=4)
    plain = plates(bend={"psi_max": 5}, eps_r="graded")
    assert bz.layers(section, count=2).impedance_ohm == approx(2 * bz.layers(plain, count=2).impedance_ohm)
    from_stock = bz.layers(section, count=2, materials={"PTFE": 2.1, "FR-4": 4.4})
    assert "layer_keys_dropped" in from_stock.warning_codes


def test_cutoffs_and_phase_constants_of_an_anisotropic_magnetic_box():
    """Plates 3 mm wide between magnetic walls. A wave with E along z sees eps_r_z, and TM waves see eps_r."""
    found = bz.modes(plates(eps_r=30, eps_r_psi=3, eps_r_z=5, mu_r=2), count=3, freq=17e9)
    across = C0 / 6e-3 / math.sqrt(5 * 2)
    upwards = C0 / 2e-3 / math.sqrt(30 * 2)
    diagonal = C0 / 2 * math.hypot(1 / 3e-3, 1 / 1e-3) / math.sqrt(30 * 2)
    assert found.cutoffs_hz == approx([across, upwards, diagonal])
    assert found.kinds == ["TE", "TM", "TM"]
    per_hertz = math.tau * math.sqrt(5 * 2) / C0
    assert found.phases_rad[0] == approx([per_hertz * 17e9, per_hertz * math.sqrt(17e9**2 - across**2)])


def test_a_slow_wave_has_the_static_delay():
    slab = box(2, 0, 8, 1, eps_r=4, eps_r_psi=9, mu_r=3)
    section = case(box(2, 0, 8, 3), circle(5, 1.6, 0.4), dielectric=[slab], bend={})
    delay = bz.solve(section).delay_s
    assert bz.modes(section, count=1, freq=1e5, tol=1e-5).phase_rad == approx(
        math.tau * 1e5 * np.ravel(delay)[0], rel=2e-5
    )


def _route(route, fill, **keys):
    section = case(circle(12, 0, 5, **fill), circle(12, 0, 2), bend={}, route=route, **keys)
    return bz.network(section, freq=[2e9, 4e9], tol=3e-3)


def test_a_rolled_bend_carries_its_anisotropy_with_it():
    """Between isotropic feeds, the roll of a lone bend can make no difference."""
    fill = {"eps_r": 2, "eps_r_z": 5, "mu_r": 1.5}
    level = _route([{"bend": 40}], fill)
    for turned in ({"bend": 40, "roll": 35}, {"bend": -40, "roll": 90}):
        rolled = _route([turned], fill)
        assert np.abs(rolled.s - level.s).max() < rolled.error_estimate + level.error_estimate


def test_a_rolled_bend_is_not_halved_in_a_plane_that_skews_its_feed():
    """A slight turn in another plane changes nothing, but leaves no symmetry to use."""
    fill = {"eps_r": 2, "eps_r_z": 8}
    rolled = {"bend": 40, "roll": 35}
    lone = _route([rolled], fill, feed={})
    whole = _route([rolled, {"bend": 1e-4}], fill, feed={})
    assert np.abs(lone.s - whole.s).max() < lone.error_estimate + whole.error_estimate


def test_permeability_and_permittivity_trade_places():
    """Moving a factor from every eps_r to every mu_r changes all impedances alike, and no wave."""
    route = [{"bend": 40}]
    dense = _route(route, {"eps_r": 6, "eps_r_z": 12}, feed={})
    magnetic = _route(route, {"eps_r": 2, "eps_r_z": 4, "mu_r": 3}, feed={})
    assert magnetic.reference_ohm == approx(3 * dense.reference_ohm, rel=1e-4)
    assert np.abs(magnetic.s - dense.s).max() < dense.error_estimate + magnetic.error_estimate
