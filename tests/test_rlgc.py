"""`rlgc`, its files and its refusals; and that every command has the same losses."""

import csv
import math
import re

import numpy as np
import pytest
import skrf
import tubes
from comparing import approx
from scipy.special import ndtr
from sections import box, case, changed, circle
from tubes import COPPER

import bendz_fem as bz


def test_a_cable_agrees_with_scikit_rf_from_zero_hertz_up():
    cable = case(circle(0, 0, 1.475, eps_r=2.25, wall_thickness=0.125), circle(0, 0, 0.45), conductivity=COPPER)
    frequencies = [1e3, 1e5, 1e6, 1e7, 1e8]
    medium = skrf.media.Coaxial(
        skrf.Frequency.from_f(frequencies, unit="Hz"),
        Dint=0.9e-3,
        Dout=2.95e-3,
        epsilon_r=2.25,
        sigma=COPPER,
        z0_port=50,
    )
    internal = tubes.wire(frequencies, 0.45e-3) + tubes.shield(frequencies, 1.475e-3, 0.125e-3)
    resistance, inductance = tubes.coax(frequencies, internal, 0.45, 1.475)
    line = skrf.media.DistributedCircuit(medium.frequency, z0_port=50, R=resistance, L=inductance, C=medium.C)

    study = bz.rlgc(cable, frequencies)
    assert np.ravel(study.attenuation_db) == approx(8.685889638 * line.gamma.real, rel=1e-3)
    assert np.ravel(study.delay_s) == approx(line.gamma.imag / (math.tau * np.array(frequencies)), rel=1e-4)
    assert np.ravel(study.impedance_ohm) + 1j * np.ravel(study.reactance_ohm) == approx(
        line.z0_characteristic, rel=1e-4
    )
    network = bz.network(cable, [0, *frequencies], length="100 m", reference=50)
    assert np.abs(network.s[1:] - line.line(100, unit="m").s).max() <= network.error_estimate <= 1e-3
    assert network.s[0, 1, 0] == approx(100 / (100 + 100 * resistance[0]), rel=1e-5)


def test_a_pair_has_named_modes_with_the_impedances_of_solve():
    study = bz.rlgc("twinax", "1kHz:10GHz:8:log")
    static = bz.solve("twinax", freq=1e10)
    assert study.modes == static.modes
    impedances = dict(zip(study.modes, study.impedance_ohm[-1], strict=True))
    assert impedances["differential"] == approx(static.differential_impedance_ohm, rel=4e-3)
    assert impedances["common"] == approx(static.common_impedance_ohm, rel=4e-3)
    assert study.attenuation_db[-1] == approx(np.add(static.conductor_loss_db, static.dielectric_loss_db), rel=1e-3)
    assert np.array(study.resistance_ohm[-1]) == approx(np.array(static.resistance_ohm), rel=1e-3)


def lossy_bend():
    wall = circle(30, 0, 3, eps_r="graded", loss_tangent=0.05, measured_at="100 MHz", wall_thickness=0.1)
    return case(wall, circle(30, 0, 1), bend={"psi_max": 45, "angle": 720}, conductivity=3e3, roughness="20 um")


@pytest.mark.parametrize(
    ("line", "options", "rise"),
    [
        (lambda: changed("rg58", roughness="2 um", domain={"loss_tangent": 0.02}), {"length": "2 m"}, 2e-9),
        (lossy_bend, {}, 1e-9),
    ],
)
def test_a_step_made_from_the_touchstone_file_is_that_of_rise_and_never_comes_early(tmp_path, line, options, rise):
    frequencies = np.linspace(0, 1.6 / rise, 801)
    found = bz.network(line(), frequencies, rise=rise, output=tmp_path / "a.s2p", **options)
    saved = skrf.Network(tmp_path / "a.s2p")
    assert np.linalg.svd(saved.s, compute_uv=False).max() <= 1 + 1e-9
    assert "not_causal" not in found.warning_codes

    sigma = rise / 2.5631
    omega = math.tau * saved.f
    pulse = np.fft.irfft(saved.s[:, 1, 0] * np.exp(-((omega * sigma) ** 2) / 2 - 3j * omega * rise), 2**16)
    times = (np.arange(2**16) + 0.5) / (2**16 * saved.f[1]) - 3 * rise
    assert np.interp(found.time_s, times, np.cumsum(pulse)) == approx(np.array(found.step_out), abs=2e-3)

    in_vacuum = 2 / tubes.C0 if options else 720 / 360 * math.tau * 0.027 / tubes.C0
    assert (np.array(found.step_out) <= ndtr((np.array(found.time_s) - in_vacuum) / sigma) + 1e-3).all()


def test_at_zero_hertz_the_full_wave_model_is_a_resistor():
    bend = changed(lossy_bend(), roughness=None)
    found = bz.network(bend, [0, 1e3, 1e6], reference=50)
    ohms = bz.rlgc(bend, 0).resistance_ohm[0][0][0] * 2 * math.tau
    assert found.model == "full-wave"
    assert found.s[0, 1, 0] == approx(100 / (100 + ohms), rel=1e-6)
    assert found.s == approx(bz.network(bend, [0, 1e3, 1e6], reference=50, model="line").s, abs=1e-4)


def test_a_conducting_layer_is_the_same_in_both_models_at_low_frequency():
    sleeve = circle(30, 0, 2, eps_r=5, conductivity=2e-3)
    bend = case(circle(30, 0, 3, eps_r=2), circle(30, 0, 1), dielectric=[sleeve], bend={"angle": 720})
    full, line = (bz.network(bend, [1e6, 1e7], reference=50, model=model) for model in ("full-wave", "line"))
    assert full.s == approx(line.s, abs=1e-4)
    assert (np.abs(line.s[1, :, 0]) ** 2).sum() < 0.98


def test_a_file_says_that_a_constant_loss_tangent_is_not_causal(tmp_path):
    bz.network("stripline", "0:1GHz:3", length=10, output=tmp_path / "a.s2p")
    assert re.search(r"^!.*not causal.*measured_at", (tmp_path / "a.s2p").read_text(), flags=re.MULTILINE)


def test_dispersion_is_warned_of_with_its_size_once_it_passes_the_estimate():
    bare = changed("microstrip", conductivity=None)
    assert "dispersion" not in bz.rlgc(bare, 1e6).warning_codes
    size = 398.353 / (math.tau * 1e10 * bz.solve(bare).delay_s[0]) - 1  # The phase constant is NGSolve's.
    for study in (bz.rlgc(bare, 1e10), bz.network(bare, 1e10, length=5)):
        text = study.warnings[study.warning_codes.index("dispersion")]
        assert float(re.search(r"([\d.]+)%", text)[1]) == approx(100 * size, rel=0.1)


def test_higher_modes_are_warned_of():
    assert bz.rlgc("rg58", "50GHz").warning_codes == ["higher_modes"]


def test_the_table_and_the_w_element_hold_the_result(tmp_path):
    wires = circle(-1, 0, 0.3, name="=a\n.end"), circle(1.2, 0, 0.5)
    pair = case(box(-3, -2, 3, 2, eps_r=2, loss_tangent=0.01), *wires, conductivity=COPPER)
    study = bz.rlgc(pair, [1e6, 1e9], csv=tmp_path / "t.csv", output=tmp_path / "my pair.rlgc")
    with open(tmp_path / "t.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["resistance_ohm_1_2"]) for row in rows] == [each[0][1] for each in study.resistance_ohm]
    assert list(study.to_pandas()["attenuation_db_2"]) == [each[1] for each in study.attenuation_db]

    text = (tmp_path / "my pair.rlgc").read_text()
    assert "not been run in HSPICE" in text
    assert all(line.startswith(("* ", "+ ", ".MODEL my_pair")) for line in text.splitlines())
    tables = dict(re.findall(r"\.MODEL my_pair_(\w) SP[^(]*\(([^)]*)\)", text))
    for letter, matrices in zip(
        "rlgc", (study.resistance_ohm, study.inductance_h, study.conductance_s, study.capacitance_f), strict=True
    ):
        count, *values = (float(word) for word in tables[letter].split() if word != "+")
        (a, _), (b, c) = matrices[1]
        assert (count, values[0]) == (3, 0)
        assert values[8:] == approx([1e9, a, b, c], rel=1e-9)


def coax(top=None, domain=None, wire=None, sleeve=None):
    sleeves = [circle(0, 0, 2, **sleeve)] if sleeve else None
    return case(circle(0, 0, 3, **domain or {}), circle(0, 0, 1, **wire or {}), dielectric=sleeves, **top or {})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sleeve": {"loss_tangent": -0.01}}, "gain"),
        ({"sleeve": {"conductivity": -1}}, "gain"),
        ({"wire": {"conductivity": -1}}, "gain"),
        ({"sleeve": {"loss_tangent": 0.5, "measured_at": "1 MHz"}}, "gain"),
        ({"sleeve": {"loss_tangent": 0.01, "measured_at": 50}}, "range"),
        ({"sleeve": {"mu_r": 0}}, "mu_r: must be positive"),
        ({"sleeve": {"conductivity": COPPER}}, "above the first.*conductor"),
        ({"sleeve": {"eps_r": [9.3, 11.5]}}, "eps_r_z.*measured_at"),
        ({"domain": {"conductivity": [1, 2], "layers": 2}}, "wall's"),
        ({"wire": {"conductivity": [1e7, 2e7]}}, "plating"),
        ({"top": {"roughness": "1 um"}}, "add conductivity"),
        ({"wire": {"mu_r": 100}}, "give its conductivity"),
        ({"top": {"conductivity": COPPER, "roughness": 1}}, "give its unit"),
        ({"top": {"conductivity": COPPER, "roughness": {"radius": "1 um"}}}, "area_ratio"),
        ({"domain": {"wall_thickness": 0}}, "positive"),
        ({"top": {"parameters": {"roughness": "1 um"}}}, "no effect"),
    ],
)
def test_a_material_that_cannot_be_is_refused(keys, cause):
    with pytest.raises(bz.CaseError, match=cause):
        coax(**keys)


def test_a_conductivity_that_looks_like_a_fillings_is_pointed_out():
    assert bz.solve(coax(domain={"conductivity": 5})).warning_codes == ["wall_conductivity"]


@pytest.mark.parametrize(
    "call",
    [
        lambda: bz.rlgc("rg58", "2THz"),
        lambda: bz.solve(coax(domain={"loss_tangent": 0.01, "measured_at": 1e9}), freq="2THz"),
        lambda: bz.network("rg58", length=1, rise="0.1ps"),
    ],
)
def test_a_frequency_past_the_models_is_refused(call):
    with pytest.raises(bz.CaseError, match="ends at 1 THz"):
        call()
