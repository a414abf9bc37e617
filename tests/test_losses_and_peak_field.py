import math

import numpy as np
import pytest
from comparing import approx
from sections import box, case, circle, strip

import bendz_fem as bz

C0, Z0, COPPER = 299792458, 376.730313412, 5.8e7
MU0 = Z0 / C0


def surface_resistance(frequency, conductivity=COPPER):
    return math.sqrt(math.pi * frequency * MU0 / conductivity)


def test_coax_losses_follow_the_closed_form_with_two_metals():
    coax = case(
        circle(0, 0, 1.5, eps_r=2.05, loss_tangent=2e-4), circle(0, 0, 0.4, conductivity=1e7), conductivity=COPPER
    )
    result = bz.solve(coax, freq="3 GHz")
    resistance = (surface_resistance(3e9, 1e7) / 0.4e-3 + surface_resistance(3e9) / 1.5e-3) / math.tau
    assert result.resistance_ohm[0][0] == approx(resistance, rel=1e-3)
    assert result.conductance_s[0][0] == approx(math.tau * 3e9 * 2e-4 * result.capacitance_f[0][0], rel=1e-3)
    assert result.conductor_loss_db[0] == approx(8.685889638 * resistance / 2 / result.impedance_ohm, rel=1e-3)
    assert result.dielectric_loss_db[0] == approx(8.685889638 * math.pi * 3e9 * 2e-4 * 2.05**0.5 / C0, rel=1e-3)
    assert result.warnings == []


def test_twin_wire_resistance_includes_the_proximity_effect():
    expected = surface_resistance(1e9) / (math.pi * 0.5e-3) / math.sqrt(1 - (1 / 1.2) ** 2)
    assert bz.solve(bz.load("twin_wire", d=1.2), freq=1e9).resistance_ohm[0][0] == approx(expected, rel=1e-3)


@pytest.mark.parametrize("bend", [None, {}])
@pytest.mark.parametrize("space", ["box", "half-space"])
def test_resistance_at_sharp_corners_obeys_wheelers_rule(space, bend):
    def line(recess):
        domain = box(5, 0, 15, 6) if space == "box" else "half-space"
        bar = box(9 + recess, 1 + recess, 11 - recess, 1.3 - recess, conductivity=COPPER)
        return case(domain, bar, bend=bend)

    smaller, larger = (bz.solve(line(step), tol=1e-9).inductance_h[0][0] for step in (1e-3, -1e-3))
    expected = surface_resistance(1e9) / MU0 * (smaller - larger) / 2e-6
    assert bz.solve(line(0), freq=1e9).resistance_ohm[0][0] == approx(expected, rel=1e-3)


def test_conductance_counts_only_the_lossy_layer():
    line = case(circle(0, 0, 5), circle(0, 0, 1), dielectric=[circle(0, 0, 2, eps_r=4, loss_tangent=0.01)])
    result, share = bz.solve(line, freq=1e9), math.log(2) / 4 / (math.log(2) / 4 + math.log(2.5))
    assert result.conductance_s[0][0] == approx(math.tau * 1e7 * share * result.capacitance_f[0][0], rel=1e-3)
    assert result.resistance_ohm == [[0]]


def test_modes_of_equal_delay_are_told_apart_by_their_loss():
    result = bz.solve(case(box(-4, -1, 4, 1), circle(-0.5, 0, 0.3), circle(0.5, 0, 0.3), conductivity=COPPER), freq=1e9)
    r = np.array(result.resistance_ohm)
    even, odd = (r[0, 0] + r[0, 1]) / result.even_impedance_ohm, (r[0, 0] - r[0, 1]) / result.odd_impedance_ohm
    assert result.conductor_loss_db == approx([4.3429448 * even, 4.3429448 * odd], rel=1e-3)


def test_resistance_is_unbounded_on_a_strip_but_not_on_a_plate():
    result = bz.solve(case(box(-5, -1, 5, 1), strip([-1, 0], [1, 0]), conductivity=COPPER), freq=1e9)
    assert result.resistance_ohm is result.conductor_loss_db is None
    assert "resistance_unbounded" in result.warning_codes
    plates = case(box(0, 0, 5, 1, magnetic=["left", "right"]), strip([0, 1], [5, 1]), conductivity=COPPER)
    assert bz.solve(plates, freq=1e9).resistance_ohm[0][0] == approx(2 * surface_resistance(1e9) / 5e-3, rel=1e-3)


def test_a_deep_skin_is_warned_of():
    assert bz.solve("twin_wire", freq="10 kHz").warning_codes == ["skin_depth"]


def test_a_thin_fin_on_thick_metal_is_warned_of():
    fin = {"shape": "polygon", "points": [[0, 0], [2, 0], [2, 0.001], [1, 0.001], [1, 1], [0, 1]]}
    result = bz.solve(case(box(-1, -1, 3, 2), fin, conductivity=COPPER), freq=1e8, tol=1e-2)
    assert "skin_depth" in result.warning_codes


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
