"""Guided modes of straight open lines, and the size of a line's dispersion."""

import math

import numpy as np
import pytest
from comparing import approx
from scipy.optimize import brentq
from sections import box, case, changed, circle, random_case, strip

import bendz_fem as bz
from bendz_fem.base.constants import C0
from bendz_fem.line.dielectrics import real_scale
from bendz_fem.model.materials import Material
from bendz_fem.physics.waves.dispersion import dispersion
from bendz_fem.reading.case import layout_of


def indices(found):
    """Return each mode's phase constant over that of vacuum, by frequency."""
    return np.array(found.phases_rad) * C0 / math.tau / np.array(found.frequencies_hz)[:, None]


def dispersion_of(section, frequency):
    return dispersion(layout_of(bz.load(section)), frequency)


def coated_wire(*others, eps_r=1, **coat):
    domain = {"shape": "half-space", "eps_r": eps_r}
    return case(domain, circle(0, 2, 0.5), *others, dielectric=[circle(0, 2, 1, **coat or {"mu_r": 3})])


def test_microstrip_has_the_phase_constant_that_ngsolve_finds_in_a_wide_box():
    found = bz.modes("microstrip", freq=10e9, tol=1e-3)
    assert found.phase_rad == approx(398.353, rel=2e-6 + found.error_estimate)
    assert (found.cutoffs_hz, found.kinds, found.modes) == ([], [], [["fundamental"]])
    assert "398.35" in str(found)


def test_a_slow_wave_has_the_static_delay_and_a_fast_one_that_of_a_wide_box(tmp_path):
    section = coated_wire(mu_r=2, eps_r_z=5)
    found = bz.modes(section, freq=[1e3, 30e9], tol=1e-3, output=tmp_path / "dispersion.png")
    assert indices(found)[0, 0] == approx(np.ravel(bz.solve(section).delay_s)[0] * C0, rel=1e-6 + found.error_estimate)
    boxed = bz.modes(changed(section, domain=box(-12, 0, 12, 14)), count=1, freq=30e9, tol=1e-3)
    assert found.phase_rad[1] == approx(boxed.phase_rad, rel=1e-5 + found.error_estimate + boxed.error_estimate)
    assert (tmp_path / "dispersion.png").stat().st_size


def test_a_uniform_line_is_tem_with_the_permittivity_of_each_frequency():
    fill = {"eps_r": 4, "mu_r": 2, "loss_tangent": 0.02, "measured_at": 1e9}
    wires = circle(-4, 0, 1), circle(4, 0, 1), circle(0, 0, 1, role="ground")
    found = bz.modes(case({"shape": "open", **fill}, *wires), freq=[1e6, 1e9])
    assert indices(found)[0] ** 2 == approx([8 * real_scale(Material(**fill), 1e6)] * 2, rel=1e-10)
    assert indices(found)[1] ** 2 == approx([8, 8], rel=1e-10)
    assert sorted(found.modes[0]) == ["common", "differential"]


def test_a_closed_line_has_the_permittivity_of_each_frequency_too():
    fill = {"eps_r": 4, "loss_tangent": 0.02, "measured_at": 1e9}
    found = bz.modes(case(circle(0, 0, 3, **fill), circle(0, 0, 1)), count=1, freq=[1e6, 1e9], tol=1e-3)
    assert indices(found)[:, 0] ** 2 == approx([4 * real_scale(Material(**fill), 1e6), 4])


def test_a_pair_without_a_ground_plane_keeps_its_own_mode_and_not_the_surface_wave():
    """In thick coats the wave with like currents on both wires is guided too."""
    coats = [circle(x, 0, 1, eps_r=4) for x in (-1.5, 1.5)]
    wires = circle(-1.5, 0, 0.4), circle(1.5, 0, 0.4, role="ground")
    found = bz.modes(case("open", *wires, dielectric=coats), freq=30e9, tol=1e-3)
    over_plane = case("half-space", circle(0, 1.5, 0.4), dielectric=[circle(0, 1.5, 1, eps_r=4)])
    image = bz.modes(over_plane, freq=30e9, tol=1e-3)
    assert found.phases_rad[0] == approx(image.phases_rad[0], rel=found.error_estimate + image.error_estimate)


def test_a_mode_that_leaks_gets_no_number():
    with pytest.raises(bz.CaseError, match="leaks"):
        bz.modes(coated_wire(eps_r=4, mu_r=0.5), freq=1e9)
    coats = [circle(-3, 2, 1, eps_r=1), circle(3, 2, 1, eps_r=5)]
    pair = case({"shape": "half-space", "eps_r": 2}, circle(-3, 2, 0.5), circle(3, 2, 0.5), dielectric=coats)
    found = bz.modes(pair, freq=[0, 1e9], tol=1e-3)
    assert found.warning_codes == ["leaky_mode"]
    assert [len(row) for row in found.phases_rad] == [1, 1]
    assert dispersion_of(pair, 1e9) is None


def test_a_wave_that_hardly_touches_a_dielectric_is_tem_to_within_its_estimate():
    section = case("half-space", circle(0, 2, 1), dielectric=[circle(5, 2, 0.1, eps_r=1.01)])
    found = bz.modes(section, freq=1e9, tol=1e-4)
    assert 0 < indices(found)[0, 0] - 1 < found.error_estimate


@pytest.mark.parametrize(
    ("section", "freq", "words"),
    [
        (coated_wire(), None, "--freq"),
        (coated_wire(), 0, "--freq"),
        (case("half-space", circle(5, 2, 1), bend={}), 1e9, "radiates"),
        (coated_wire(eps_r="1 + exp(-z)"), 1e9, "formula"),
        (coated_wire(), 9e11, "too high"),
    ],
)
def test_what_has_no_answer_is_refused(section, freq, words):
    with pytest.raises(bz.CaseError, match=words):
        bz.modes(section, freq=freq)


@pytest.mark.parametrize("frequency", [1e7, 1e9, 2e10])
def test_dispersion_of_plates_with_two_layers_side_by_side(frequency):
    """The wave goes as a cosine across the dense half and as a cosh across the other."""
    domain = box(0, 0, 4, 1, magnetic=["left", "right", "top"])
    section = case(domain, strip([0, 1], [4, 1]), dielectric=[box(0, 0, 2, 1, eps_r=5)])
    half_width = math.tau * frequency / C0 * 2e-3

    def mismatch(eps_eff):
        dense = half_width * math.sqrt(5 - eps_eff)
        light = half_width * math.sqrt(eps_eff - 1)
        return dense * math.tan(dense) - light * math.tanh(light)

    exact = math.sqrt(brentq(mismatch, 3, 5, xtol=1e-15) / 3) - 1
    assert dispersion_of(section, frequency) == approx(exact, rel=0.1)


def test_dispersion_of_microstrip_and_of_lines_without_any():
    static = math.tau * 10e9 * np.ravel(bz.solve("microstrip").delay_s)[0]
    assert dispersion_of("microstrip", 10e9) == approx(398.353 / static - 1, rel=0.1)
    assert dispersion_of("microstrip", 1e12) is None
    assert dispersion_of("twin_wire", 1e12) == 0
    assert dispersion_of("coax_bend", 1e12) == 0


@pytest.mark.parametrize("seed", [0, 2, 5, 6, 7])
def test_dispersion_of_any_line_is_small_while_its_cross_section_is(seed):
    """The seeds cover closed and open, straight and bent. Each is under 0.02 radians across in its densest medium."""
    keys = random_case(seed).to_dict()
    keys["domain"]["eps_r"] = 1
    assert 0 <= dispersion_of(bz.Case(**keys), 1e7) < 0.02**2
