"""Modes, junctions and pulses."""

import math

import numpy as np
import pytest
import skrf
from comparing import approx
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import jv, jvp, yv, yvp
from sections import box, case, changed, circle, strip

import bendz_fem as bz
from bendz_fem.base.constants import MU0

C0 = 299792458


def test_a_rectangular_guide_has_its_cutoffs():
    # Half of a guide 50 by 20 mm, cut along a magnetic wall, with a plate as its lid.
    plates = case(box(0, 0, 25, 10, magnetic=["left", "right"], eps_r=2.25), strip([0, 10], [25, 10]))
    pairs = [(m, n) for m in range(9) for n in range(4) if m or n] + [(m, n) for m in range(1, 9) for n in range(1, 4)]
    exact = sorted(C0 / 3 * math.hypot(m / 0.025, n / 0.01) for m, n in pairs)
    assert bz.modes(plates, count=9).cutoffs_hz == approx(exact[:9], rel=1e-6)


def test_a_thin_septum_leaves_the_metal_guides_lowest_mode_alone():
    guide = case(box(0, 0, 23, 10), strip([8, 5], [15, 5]))
    assert bz.modes(guide, count=1).cutoffs_hz == approx([C0 / 2 / 0.023], rel=1e-6)


def test_a_coax_has_its_bessel_cutoffs_and_phase_constants():
    def roots(j, y, n):
        def miss(k):
            return j(n, k) * y(n, 3 * k) - j(n, 3 * k) * y(n, k)

        grid = np.linspace(0.1, 3, 300)
        return [brentq(miss, grid[i], grid[i + 1]) for i in np.flatnonzero(miss(grid[:-1]) * miss(grid[1:]) < 0)]

    exact = sorted(k for n in range(6) for pair in ((jvp, yvp), (jv, yv)) for k in roots(*pair, n) * (1 + (n > 0)))
    found = bz.modes(case(circle(0, 0, 3, eps_r=4), circle(0, 0, 1)), count=8, freq="20 GHz")
    assert found.cutoffs_hz == approx([k * 1e3 * C0 / 2 / math.tau for k in exact[:8]], rel=1e-6)
    k = math.tau * 20e9 * 2 / C0
    assert found.phases_rad[0] == approx([k, *[math.sqrt(k**2 - (exact[0] * 1e3) ** 2)] * 2], rel=1e-5)


@pytest.mark.parametrize("name", ["coax_bend", "bar_bend"])
def test_a_graded_bends_fundamental_does_not_disperse(name):
    frequencies = [1, 1e4, 8e7, 1.5e8]
    assert bz.modes(name, freq=frequencies).phase_rad == approx([math.tau * f / C0 for f in frequencies], rel=1e-6)


def test_the_fundamental_is_the_signals_mode_and_not_a_ground_wires():
    wires = circle(4, 7, 0.5), circle(16, 1.5, 0.3, role="ground")
    line = case(box(0, 0, 20, 10), *wires, dielectric=[box(0, 0, 20, 3, eps_r=10)])
    found = bz.modes(line, count=1, freq=1e6, tol=1e-4)
    assert found.phase_rad == approx(math.tau * 1e6 * bz.solve(line).delay_s[0], rel=1e-4)
    assert found.phases_rad[0][1] > 2 * found.phase_rad


def test_a_layered_bend_starts_at_its_static_delay_and_then_disperses():
    slow, fast = bz.modes("square_layered", freq=[1e3, 80e6]).phase_rad
    assert slow == approx(math.tau * 1e3 * bz.solve("square_layered").delay_s[0], rel=2e-6)
    assert fast == approx(1.67052937, rel=3e-9)


# The tolerances are the figures of docs/validation.md.
@pytest.mark.parametrize(
    ("name", "material", "feed", "frequency", "reflected", "transmitted", "within"),
    [
        ("plate_bend", {}, 12.83, 60e6, -0.065013 + 0.0391724j, -0.5146001 - 0.8540642j, 1e-6),
        ("plate_bend", {"layers": 5}, 12.83, 60e6, -0.034126 + 0.0188411j, -0.4829651 - 0.8747715j, 1e-6),
        ("plate_bend", {"eps_r": 1}, 1, 200e6, -0.0891894 + 0.0915763j, -0.710504 - 0.6919849j, 1e-6),
        ("coax_bend", {}, 8.968, 80e6, -0.01004 + 0.01937j, -0.88769 - 0.45992j, 5e-5),
        ("coax_bend", {"eps_r": 1}, 1, 240e6, -0.00896 + 0.02433j, -0.93804 - 0.34557j, 5e-5),
    ],
)
def test_junctions_agree_with_ngsolve_on_the_whole_assembly(
    name, material, feed, frequency, reflected, transmitted, within
):
    found = bz.network(changed(name, domain=material), frequency, feed_eps_r=feed)
    assert found.model == "full-wave"
    assert found.s[0] == approx(np.array([[reflected, transmitted], [transmitted, reflected]]), abs=within)


def test_power_is_conserved_with_the_higher_modes_counted():
    found = bz.network("square_layered", "10MHz:150MHz:8", angle=50)
    assert (np.abs(found.s[:, :, 0]) ** 2).sum(axis=1) + found.higher_mode_power == approx(np.ones(8), abs=1e-7)
    assert found.higher_mode_power[0] == 0 < found.higher_mode_power[-1]
    assert found.warning_codes == ["higher_modes"]


def test_unequal_lossy_lines_are_reciprocal_and_follow_their_chain_matrix():
    # With one signal the two ends are alike, and S21 is S12 by construction. Here nothing makes S12 equal S21.
    wires = circle(-2, 0.5, 0.3), circle(0, -0.4, 0.15), circle(1.5, 0.2, 0.5)
    board = box(-4, -2, 0.7, 0, eps_r=6, loss_tangent=0.03)
    bus = case(box(-4, -2, 4, 2), *wires, dielectric=[board], conductivity=1e6)
    line = bz.rlgc(bus, 1e9, tol=1e-4).rows[0]
    s = bz.network(bus, 1e9, length=80, reference=50, tol=1e-4).s[0]
    assert s == approx(s.T, abs=1e-12)

    z = (np.array(line.resistance_ohm) + 2j * math.pi * 1e9 * np.array(line.inductance_h)) / 50
    y = (np.array(line.conductance_s) + 2j * math.pi * 1e9 * np.array(line.capacitance_f)) * 50
    chain = expm(-0.08 * np.block([[0 * z, z], [y, 0 * y]]))
    voltages = np.eye(6) + s
    currents = np.eye(6) - s  # Into each port.
    near = np.vstack([voltages[:3], currents[:3]])
    far = np.vstack([voltages[3:], -currents[3:]])
    assert chain @ near == approx(far, abs=1e-9)


@pytest.mark.parametrize(
    "line",
    [
        lambda: bz.load("stripline_layered_bend"),
        lambda: case(
            box(50, 0, 110, 40, magnetic=["left", "right"]),
            circle(70, 12, 4),
            circle(90, 20, 5, role="floating"),
            bend={},
        ),
    ],
)
def test_at_low_frequency_the_bend_is_the_line_of_solve(line):
    # The junctions add a little capacitance and inductance of their own, which two angles have in common.
    static = bz.solve(line())
    long, short = (bz.network(line(), [0, 1, 1e3, 2e5], angle=angle, feed_eps_r=1.7) for angle in (180, 90))
    omega, z = math.tau * np.array(long.frequencies_hz) * math.pi / 2, long.reference_ohm
    series, shunt = omega * static.inductance_h[0][0] / z, omega * static.capacitance_f[0][0] * z
    assert (long.s - short.s)[:, 0, 0].imag == approx((series - shunt) / 2, rel=2e-3)
    assert (long.s - short.s)[:, 1, 0].imag == approx(-(series + shunt) / 2, rel=2e-3)


def test_reflection_vanishes_as_the_bend_straightens():
    def reflection(radius):
        bend = bz.load("coax_bend", R=radius, psi_max=3 * radius)
        return abs(bz.network(bend, 60e6, angle=30 / radius).s[0, 0, 0])

    assert reflection(10) == approx(reflection(1) / 100, rel=0.15)


def test_many_frequencies_give_the_same_as_one():
    assert bz.network("plate_bend", "1MHz:100MHz:100").s[[59, 99]] == approx(
        bz.network("plate_bend", [60e6, 100e6]).s, abs=1e-6
    )


def test_losses_damp_the_bend_as_solve_says():
    bend = case(
        circle(30, 0, 3, eps_r="graded", loss_tangent=2e-3), circle(30, 0, 1), bend={"psi_max": 45}, conductivity=1e7
    )
    line = bz.solve(bend, freq=2e9)
    loss = -20 * math.log10(abs(bz.network(bend, 2e9).s[0, 1, 0]))
    assert loss == approx((line.conductor_loss_db[0] + line.dielectric_loss_db[0]) * math.pi / 2, rel=5e-3)


def test_a_straight_line_agrees_with_scikit_rf_through_touchstone(tmp_path):
    found = bz.network("twin_wire", "0.1GHz:2GHz:9", length="30 cm", reference=50, output=tmp_path / "a.s2p")
    line, saved = bz.rlgc("twin_wire", "0.1GHz:2GHz:9"), skrf.Network(tmp_path / "a.s2p")
    medium = skrf.media.DistributedCircuit(
        saved.frequency,
        z0_port=50,
        L=np.ravel(line.inductance_h),
        C=np.ravel(line.capacitance_f),
        R=np.ravel(line.resistance_ohm),
    )
    assert saved.s == approx(medium.line(0.3, unit="m").s, abs=1e-4)
    assert (saved.z0 == 50).all()
    assert found.model == "line"
    assert found.warning_codes == ["line_model"]


@pytest.mark.parametrize("seed", range(4))
def test_a_long_line_is_refined_until_s_meets_the_tolerance(seed):
    random = np.random.default_rng(seed)
    inner = random.uniform(0.1, 0.6)
    metres = 10 ** random.uniform(0, 2)
    ohms = 10 ** random.uniform(0.5, 2.5)
    tol = 10 ** random.uniform(-6, -5)
    frequencies = np.linspace(0.9e9, 1e9, 50)
    coax = case(circle(0, 0, 1), circle(0.2, 0, inner))
    found = bz.network(coax, frequencies, length=f"{metres!r} m", reference=ohms, tol=tol)

    ratio = MU0 * C0 / (2 * math.pi) * math.acosh((1 + inner**2 - 0.2**2) / (2 * inner)) / ohms
    phase = 2 * math.pi * frequencies * metres / C0
    transmitted = 2 / (2 * np.cos(phase) + 1j * (ratio + 1 / ratio) * np.sin(phase))
    assert np.abs(found.s[:, 1, 0] - transmitted).max() <= found.error_estimate <= tol
    assert found.converged


@pytest.mark.parametrize(
    ("name", "length", "cause"), [("coax_straight", "1000 m", "L and C"), ("twin_wire", "1 m", "R and G")]
)
def test_a_line_that_cannot_meet_the_tolerance_says_so(name, length, cause):
    found = bz.network(name, 1e9, length=length, tol=1e-10)
    assert not found.converged
    assert found.error_estimate > 1e-10
    assert cause in found.warnings[found.warning_codes.index("not_converged")]


def test_a_quarter_wave_pair_couples_as_its_even_and_odd_impedances_say(tmp_path):
    pair = case(box(-9, -1, 9, 1), circle(-0.5, 0, 0.3), circle(0.5, 0, 0.3))
    line = bz.solve(pair)
    even, odd = line.even_impedance_ohm, line.odd_impedance_ohm
    bz.network(pair, C0 / 0.4, length=100, reference=math.sqrt(even * odd), output=tmp_path / "a.s4p")
    coupling = (even - odd) / (even + odd)
    assert skrf.Network(tmp_path / "a.s4p").s[0, :, 0] == approx(
        [0, coupling, -1j * math.sqrt(1 - coupling**2), 0], abs=1e-5
    )


def test_tdr_shows_a_lines_impedance_and_its_delay():
    line, found = bz.solve("coax_straight"), bz.network("coax_straight", length=2, rise="1 ns", reference=50)
    delay = 2 * line.delay_s[0]
    assert np.interp([-1.8e-9, delay], found.time_s, found.tdr_ohm) == approx([50, line.impedance_ohm], rel=1e-3)
    assert np.interp(delay, found.time_s, found.step_out) == approx(0.5, abs=3e-3)
    assert found.step_out[0] == approx(0, abs=1e-4)
    assert found.rise_out_s == approx(1e-9, rel=0.01)


@pytest.mark.parametrize("study", [bz.modes, bz.network])
def test_a_frequency_too_high_to_resolve_is_refused(study):
    with pytest.raises(bz.CaseError, match="too high"):
        study("coax_bend", freq="50 GHz")
