import math

import pytest
from comparing import approx
from sections import box, case, circle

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
