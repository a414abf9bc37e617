"""Dielectrics that are lossy, disperse or conduct."""

import math

import numpy as np
import pytest
import skrf
from comparing import approx
from sections import box, case, circle, random_case, strip
from tubes import C0, EPS0

import bendz_fem as bz

BAND = np.geomspace(1, 1e11, 23)


def complex_capacitance(study):
    """Return Y / jω of one signal, by frequency."""
    return np.ravel(study.capacitance_f) - 1j * np.ravel(study.conductance_s) / (
        math.tau * np.array(study.frequencies_hz)
    )


def wideband(frequencies, eps_r, loss_tangent, measured_at):
    """Return Djordjevic and Sarkar's permittivity, as scikit-rf has it."""
    medium = skrf.media.DefinedAEpTandZ0(
        skrf.Frequency.from_f(frequencies, unit="Hz"),
        ep_r=eps_r,
        tanD=loss_tangent,
        f_low=1e3,
        f_high=1e12,
        f_ep=measured_at,
        model="djordjevicsvensson",
    )
    return medium.ep_r_f


def assert_follows(study, expected):
    found = complex_capacitance(study)
    assert found.real == approx(expected.real, rel=study.error_estimate)
    assert found.imag == approx(expected.imag, rel=study.error_estimate)


def test_a_measured_dielectric_disperses_as_published():
    line = case(circle(0, 0, 3, eps_r=4.4, loss_tangent=0.02, measured_at="1 GHz"), circle(0, 0, 1))
    study = bz.rlgc(line, [1e9, 1e10])
    assert complex_capacitance(study) * math.log(3) / (math.tau * EPS0) == approx(
        [4.4 - 0.088j, 4.27092 - 0.0875j], rel=1e-5
    )
    assert study.warnings == []


def test_layers_with_three_laws_add_in_series():
    layers = [
        circle(0, 0, 4, eps_r=3, loss_tangent=0.4),
        circle(0, 0, 3, eps_r=80, conductivity=1e-3),
        circle(0, 0, 2, eps_r=4.4, loss_tangent=0.03, measured_at="10 MHz"),
    ]
    band = BAND[:-4]
    study = bz.rlgc(case(circle(0, 0, 5), circle(0, 0, 1), dielectric=layers), band)
    eps_r = [wideband(band, 4.4, 0.03, 1e7), 80 - 1e-3j / (math.tau * band * EPS0), 3 - 1.2j, 1]
    elastance = sum(math.log((radius + 1) / radius) / each for radius, each in enumerate(eps_r, 1))
    assert_follows(study, math.tau * EPS0 / elastance)
    assert "not_causal" in study.warning_codes


def test_silicon_under_oxide_turns_from_metal_to_dielectric():
    silicon = box(0, 0, 0.1, 0.2, eps_r=11.9, conductivity=10)
    walls = box(0, 0, 0.1, 0.202, magnetic=["left", "right"], eps_r=3.9)
    line = case(walls, strip([0, 0.202], [0.1, 0.202]), dielectric=[silicon])
    band = BAND[8:]
    study = bz.rlgc(line, band)
    assert_follows(study, EPS0 * 0.1 / (0.002 / 3.9 + 0.2 / (11.9 - 10j / (math.tau * band * EPS0))))
    assert "substrate_current" in study.warning_codes
    at_zero = bz.rlgc(line, 0)
    assert at_zero.capacitance_f[0][0][0] == approx(EPS0 * 3.9 * 50, rel=1e-5)
    assert abs(at_zero.conductance_s[0][0][0]) < 1e-20
    assert at_zero.warnings == []


def test_water_in_a_bend_leaks_as_it_stores_charge():
    water = box(0, -9, 30, 9, eps_r=81, conductivity=1e-4)
    line = case(circle(10, 0, 4), circle(9, 0.5, 1), dielectric=[water], bend={})
    study = bz.rlgc(line, [0, 1e6])
    capacitance = bz.solve(line).capacitance_f[0][0]
    assert np.ravel(study.capacitance_f) == approx([capacitance] * 2, rel=2e-5)
    assert np.ravel(study.conductance_s) == approx([capacitance * 1e-4 / (81 * EPS0)] * 2, rel=2e-5)


def test_at_low_frequency_what_conducts_is_floating_metal():
    block = box(-1, 1, 2, 1.6)
    wires = circle(0, 3, 0.5), circle(2, 3, 0.4)
    leaky = bz.rlgc(case("half-space", *wires, dielectric=[block | {"conductivity": 1}]), 1e3)
    metal = bz.solve(case("half-space", *wires, block | {"role": "floating"}))
    assert np.array(leaky.capacitance_f[0]) == approx(np.array(metal.capacitance_f), rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 4, 7])
def test_conductance_is_the_change_in_capacitance_with_the_lossy_permittivity(seed):
    keys = random_case(seed, fill=1.0).to_dict()

    def line(scale, **loss):
        slab = box(7, 1, 13, 6, eps_r=3 * scale, eps_r_z=5 * scale, **loss)
        return bz.Case(**keys | {"dielectric": [slab]})

    more, less = (bz.solve(line(1 + step), tol=1e-7).capacitance_f[0][0] for step in (0.01, -0.01))
    found = bz.solve(line(1, loss_tangent=1e-3), freq=1e6)
    assert found.conductance_s[0][0] == approx(math.tau * 1e6 * 1e-3 * (more - less) / 0.02, rel=1e-3)
    assert found.resistance_ohm == [[0]]


def test_a_large_loss_is_not_taken_to_first_order():
    result = bz.solve(case(circle(0, 0, 3, eps_r=2, loss_tangent=0.8), circle(0, 0, 1)), freq=1e9)
    nepers = -(math.tau * 1e9 / C0 * np.sqrt(2 - 1.6j)).imag
    assert result.dielectric_loss_db[0] == approx(20 / math.log(10) * nepers, rel=1e-6)
    assert result.conductor_loss_db == [0]


@pytest.mark.parametrize("conductivities", [(5, 1e-16), (1e-14, 5), (1e-3, 2e-6)])
def test_conductivities_that_are_far_apart_each_count(conductivities):
    inner, outer = conductivities
    layers = [circle(0, 0, 4, eps_r=2.3, conductivity=outer), circle(0, 0, 2, eps_r=80, conductivity=inner)]
    line = case(circle(0, 0, 4), circle(0, 0, 1), dielectric=layers)
    study = bz.rlgc(line, [0, 1e-3, 50, 1e6])
    omega = math.tau * np.array(study.frequencies_hz)
    admittance = math.tau / math.log(2) / (1 / (inner + 80j * omega * EPS0) + 1 / (outer + 2.3j * omega * EPS0))
    assert np.ravel(study.conductance_s) == approx(admittance.real, rel=study.error_estimate)
    assert np.ravel(study.capacitance_f)[1:] == approx(admittance.imag[1:] / omega[1:], rel=study.error_estimate)


def test_a_pair_in_water_that_does_not_reach_ground_leaks_only_between_its_wires():
    def pair(**water):
        return case(circle(0, 0, 6), circle(-1, 0, 0.5), circle(1.5, 0.3, 0.4), dielectric=[circle(0, 0, 4, **water)])

    study = bz.rlgc(pair(eps_r=80, conductivity=5), [0, 1, 400])
    as_metal = bz.solve(pair(eps_r=1e7), tol=1e-5).capacitance_f[0][0] / 1e7
    for conductance, capacitance in zip(study.conductance_s, study.capacitance_f, strict=True):
        assert np.array(conductance) == approx(5 / EPS0 * as_metal * np.array([[1, -1], [-1, 1]]), rel=1e-4)
        assert np.sum(capacitance) == approx(math.tau * EPS0 / math.log(6 / 4), rel=1e-3)
        assert np.array(capacitance) == approx(np.array(study.capacitance_f[0]), rel=1e-5)


def test_solve_says_when_its_static_values_are_not_those_of_its_frequency():
    line = case(circle(0, 0, 3, eps_r=1.5, loss_tangent=0.1, measured_at="1 MHz"), circle(0, 0, 1))
    assert bz.solve(line, freq="1 MHz").warning_codes == []
    assert bz.solve(line, freq="10 GHz").warning_codes == ["eps_r_below_one", "static_values"]


@pytest.mark.parametrize(("left", "in_a_point"), [(1, True), (0.8, False), (1.2, False)])
def test_a_conducting_contact_in_a_point_is_warned_of(left, in_a_point):
    line = case(circle(0, 0, 4), circle(0, 0, 1), dielectric=[box(left, -1, 2, 1, conductivity=1e-6)])
    assert ("point_contact" in bz.solve(line, freq=1e6, tol=1e-3).warning_codes) == in_a_point
