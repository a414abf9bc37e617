import math

import pytest
from comparing import approx
from sections import box, case, changed, circle, strip

import bendz_fem as bz


def test_peak_field_and_breakdown_of_a_coax():
    result = bz.solve(case(circle(0, 0, 5), circle(0, 0, 2)), breakdown="30 kV/cm")
    volts = 3e6 * 2e-3 * math.log(2.5)
    assert result.peak_field_v_per_m == approx(3e6 / volts, rel=1e-3)
    assert math.hypot(*result.peak_field_at_m) == approx(2e-3)
    assert (result.breakdown_v, result.breakdown_w) == approx((volts, volts**2 / result.impedance_ohm), rel=1e-3)


def test_peak_field_of_a_wire_faces_the_ground():
    result = bz.solve(case("half-space", circle(3, 1, 0.8)))
    assert result.peak_field_v_per_m == approx(math.sqrt(1.8 / 0.2) / 0.8e-3 / math.acosh(1 / 0.8), rel=1e-3)
    assert result.peak_field_at_m == approx([3e-3, 0.2e-3], abs=2e-5)


def test_peak_field_can_lie_on_an_interface():
    result = bz.solve(case(circle(0, 0, 5), circle(0, 0, 1), dielectric=[circle(0, 0, 2, eps_r=9)]))
    assert result.peak_field_v_per_m == approx(1 / 2e-3 / (math.log(2) / 9 + math.log(2.5)), rel=1e-3)


@pytest.mark.parametrize(
    ("line", "bounded"),
    [
        (lambda: case(box(-3, -3, 3, 3), box(-1, -1, 1, 1)), False),
        (lambda: case(box(-3, -3, 3, 3), box(-1, -1, 1, 1, corner_radius=0.02)), True),
        (lambda: case(box(-3, -3, 3, 3), circle(0, 0, 1), dielectric=[box(-2, -2, 2, 2, eps_r=3)]), False),
        # Where an interface meets metal obliquely, the field is unbounded if the acute wedge has the lower eps_r.
        (lambda: case(box(-3, -3, 3, 3), circle(0, 0, 1), dielectric=[box(-3, -3, 3, -0.5, eps_r=3)]), False),
        (lambda: case(box(-3, -3, 3, 3), circle(0, 0, 1), dielectric=[box(-3, -3, 3, 0.5, eps_r=3)]), True),
        (lambda: case(box(-3, -3, 3, 3), circle(0, 0, 1), dielectric=[box(-3, -3, 3, 0, eps_r=3)]), True),
        (lambda: case(box(-3, -3, 3, 3), circle(0, 0, 1), dielectric=[box(-3, -3, 3, -1, eps_r=3)]), True),
        (
            lambda: case(circle(0, 0, 9), circle(0, 0, 1), box(-3, -3, 3, 3, holes=[circle(0, 0, 2)], role="ground")),
            True,
        ),
    ],
)
def test_the_local_singularity_decides_whether_the_peak_is_bounded(line, bounded):
    result = bz.solve(line(), breakdown=3e6)
    assert (result.peak_field_v_per_m is not None) == (result.breakdown_v is not None) == bounded
    assert ("peak_unbounded" in result.warning_codes) != bounded


def test_the_field_on_a_small_fillet_grows_as_its_radius_to_the_minus_one_third():
    blunt, sharp = (bz.solve(bz.load("bar_bend", r=r)).peak_field_v_per_m for r in (0.08, 0.01))
    assert sharp / blunt == approx(2, rel=0.01)


def strip_in_confocal_ellipse(**keys):
    """Its potential is acosh(x + iy) / 1, so the field at 1 V is 1 / √|(x + iy)² − 1| per millimetre."""
    shield = {"shape": "ellipse", "center": [0, 0], "radii": [math.cosh(1), math.sinh(1)], **keys}
    return case(shield, strip([-1, 0], [1, 0]))


@pytest.mark.parametrize("standoff", [1e-5, 3e-3, 0.1, 0.45])
def test_the_working_field_of_a_strip_is_on_its_face_at_the_standoff(standoff):
    result = bz.solve(strip_in_confocal_ellipse(), standoff=standoff, breakdown=3e6, voltage="100 V")
    field = 1e3 / math.sqrt(standoff * (2 - standoff))
    assert result.peak_field_v_per_m is None
    assert result.working_field_v_per_m == approx(field, rel=1e-3)
    assert abs(result.working_field_at_m[0]) == approx(1e-3 * (1 - standoff), rel=1e-3)
    assert result.margin == approx(3e6 / field / 100, rel=1e-3)
    assert [(*point.at_m, point.exponent) for point in result.singular_points] == [
        approx((-1e-3, 0, 0.5), abs=1e-9),
        approx((1e-3, 0, 0.5), abs=1e-9),
    ]


def test_a_strength_in_the_case_gets_a_standoff_that_is_stated():
    result = bz.solve(strip_in_confocal_ellipse(strength="3 kV/mm"))
    assert result.standoff_m == approx(2e-5)  # A twentieth of the gap is 27 µm.
    assert result.breakdown_v == approx(3e3 * math.sqrt(0.02 * 1.98), rel=1e-3)
    assert "0.02 mm" in repr(result)


def test_breakdown_alone_keeps_its_key_for_the_peak_field_but_still_shows_a_figure():
    result = bz.solve(strip_in_confocal_ellipse(), breakdown=3e6)
    assert result.breakdown_v is None
    assert result.material_fields[0].breakdown_v == approx(3e3 * math.sqrt(0.02 * 1.98), rel=1e-3)
    assert "597 V" in repr(result)


@pytest.mark.parametrize("outer_eps_r", [2, 4])  # With equal permittivities, the fields alone see no interface.
def test_each_material_breaks_down_at_its_own_strength(outer_eps_r):
    sleeve = circle(0, 0, 2, eps_r=4, strength="30 kV/mm", material="sleeve")
    line = case(circle(0, 0, 5, eps_r=outer_eps_r, material="oil"), circle(0, 0, 1), dielectric=[sleeve])
    flux = 1e3 / (math.log(2) / 4 + math.log(2.5) / outer_eps_r)
    in_oil = flux / outer_eps_r / 2
    result = bz.solve(line, breakdown="5 kV/mm", voltage="20 kV")
    fields = {row.material: row.field_v_per_m for row in result.material_fields}
    assert fields == approx({"oil": in_oil, "sleeve": flux / 4}, rel=1e-3)
    assert result.breakdown_v == approx(5e6 / in_oil, rel=1e-3)
    assert result.standoff_m is None
    assert result.warning_codes == ["breaks_down"]

    unrated = bz.solve(line)
    assert unrated.breakdown_v == approx(30e6 / (flux / 4), rel=1e-3)
    assert unrated.warning_codes == ["strength_missing"]


def test_layers_in_a_round_coax_agree_with_an_independent_solver():
    """The values are NGSolve's, at orders 7 and 9."""
    strengths = [8e6, 8e6, 12e6, 8e6, 20e6]
    layers = {"layers": [100, 116, 133, 155, 175, 200], "eps_r": [7, 5, 4, 3, 2.26], "strength": strengths}
    result = bz.solve(changed("oil_feed_bend", domain=layers), standoff="1mm")
    assert (result.working_field_v_per_m, result.breakdown_v) == approx((66.5465, 130564), rel=1e-3)


def test_a_formula_in_bands_is_one_material():
    line = case(circle(0, 0, 5, eps_r="1 + abs(x - 3)", strength=1e6), circle(0, 0, 1))
    result = bz.solve(line)
    assert len(result.material_fields) == 1
    assert result.working_field_v_per_m == approx(result.peak_field_v_per_m, rel=1e-3)


@pytest.mark.parametrize(("standoff", "message"), [(9, "no part of the field"), (1e-9, "limit"), (-1, "positive")])
def test_a_standoff_that_leaves_nothing_or_is_too_small_is_refused(standoff, message):
    with pytest.raises(bz.CaseError, match=f"standoff.*{message}"):
        bz.solve(strip_in_confocal_ellipse(), standoff=standoff).to_dict()


def test_the_field_settles_beside_an_interface_that_meets_metal_almost_squarely():
    """There it falls to zero as r^0.002, so it is nearly what a square meeting gives."""
    lines = [case(circle(0, 0, 5, layers=[-5, x, 5], eps_r=[4, 2]), circle(0, 0, 1)) for x in (0, 0.01)]
    square, nearly = (bz.solve(line, standoff=0.1).working_field_v_per_m for line in lines)
    assert square == approx(1e3 / math.log(5), rel=1e-3)
    assert nearly == approx(square, rel=1e-2)
