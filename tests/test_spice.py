"""SPICE subcircuits, run in ngspice."""

import logging
import re
import shutil
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pytest
from comparing import approx

import bendz_fem as bz
from bendz_fem.base.errors import CaseError, SolveError
from bendz_fem.line.fitting import passive_fit
from bendz_fem.line.passivity import proven_passive
from bendz_fem.line.rational import Poles, Rational
from bendz_fem.output.summary.waves import network_sheet
from bendz_fem.output.terminal import as_text
from bendz_fem.studies.circuits import with_circuit


def simulate(path, ohms, ports, source, analysis):
    """Return the sweep's points, and the voltage at each matched port when the first is driven."""
    if not shutil.which("ngspice"):
        pytest.fail("ngspice is missing. Run: sudo apt-get update && sudo apt-get install -y ngspice")
    name = re.search(r"^\.subckt (\w+)", path.read_text(), flags=re.MULTILINE)[1]
    nodes = [f"n{port}" for port in ports]
    deck = ["bench", f'.include "{path.name}"', f"V1 in 0 {source}", f"X1 {' '.join(sorted(nodes))} {name}"]
    deck += [f"R{node} {node} {'in' if node == nodes[0] else 0} {ohms!r}" for node in nodes]
    deck += [".control", "set wr_singlescale", "set numdgt=15", analysis, f"wrdata out.txt {' '.join(sorted(nodes))}"]
    (path.parent / "bench.sp").write_text("\n".join([*deck, "quit", ".endc", ".end\n"]))
    done = subprocess.run(["ngspice", "-n", "-b", "bench.sp"], cwd=path.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "injected" not in done.stdout
    table = np.loadtxt(path.parent / "out.txt")
    return table[:, 0], table[:, 1:]


def simulated_s(path, found, analysis):
    ports = list(range(len(found.ports)))
    columns = []
    for driven in ports:
        _, voltages = simulate(path, found.reference_ohm, ports[driven:] + ports[:driven], "dc 0 ac 2", analysis)
        columns.append(voltages[:, ::2] + 1j * voltages[:, 1::2])
    return np.stack(columns, axis=-1) - np.eye(len(ports))


@pytest.mark.parametrize(
    ("case", "top", "options"),
    [("coax_bend", 80e6, {"reference": 30}), ("shielded_pair_bend", 4e9, {}), ("twin_wire", 1e9, {"length": "20cm"})],
)
def test_ngspice_gives_back_s_within_the_reported_error_and_finds_no_gain(tmp_path, case, top, options):
    path = tmp_path / "part.cir"
    found = bz.network(case, f"0:{top}:31", output=path, **options)
    difference = np.abs(simulated_s(path, found, f"ac lin 31 0 {top}") - found.s).max()
    assert difference == approx(found.spice_fit_error, abs=1e-9)
    assert found.spice_fit_error < 1e-3
    assert not {"spice_fit", "spice_band"} & set(found.warning_codes)
    everywhere = simulated_s(path, found, f"ac dec 50 {top / 1e6} {top * 1e3}")
    assert np.linalg.svd(everywhere, compute_uv=False).max() < 1


def test_a_step_in_ngspice_agrees_with_the_traces(tmp_path):
    path = tmp_path / "line.cir"
    found = bz.network("coax_straight", length="1m", reference=30, rise="2ns", output=path)
    times = np.array(found.time_s) - found.time_s[0]
    corners = "\n+ ".join(f"{time:.9e} {2 * level:.9e}" for time, level in zip(times, found.step_in, strict=True))
    analysis = f"tran 1e-11 {times[-1]:.9e} 0 1e-11"
    simulated, voltages = simulate(path, found.reference_ohm, [0, 1], f"pwl({corners})", analysis)
    near, far = (np.interp(times, simulated, trace) for trace in voltages.T)
    assert np.abs(found.step_reflected).max() > 0.1
    assert far == approx(np.array(found.step_out), abs=5e-3)
    assert near - found.step_in == approx(np.array(found.step_reflected), abs=5e-3)


@pytest.fixture(scope="module")
def line():
    return bz.network("coax_straight", "1MHz:100MHz:40", length="1m", reference=30)


@pytest.mark.parametrize("stem", ["gnd", "90° bend (v2)", "params"])
def test_names_stay_inert_and_a_band_without_dc_is_warned_of(tmp_path, line, stem):
    named = replace(line, title="Ω\n*# echo injected\n.end", conductors=["a\r.ends \\\\"], warnings=["ends in \\\\"])
    found, text = with_circuit(named, tmp_path / f"{stem}.cir", 5e-9, None, None)
    header = text[: text.index("\n.subckt")].splitlines()
    assert all(row.startswith("* ") and row.isascii() and "\\" not in row for row in header)
    assert found.warning_codes[-1] == "spice_band"
    (tmp_path / "a.cir").write_text(text)
    assert simulated_s(tmp_path / "a.cir", found, "ac lin 40 1e6 1e8") == approx(line.s, abs=1e-3)


def test_a_poor_fit_is_warned_of_and_a_useless_one_refused(tmp_path, line):
    line = replace(line, frequencies_hz=line.frequencies_hz[::2], s=line.s[::2])
    with_gain = replace(line, s=1.01 * line.s, warning_codes=["not_causal"])
    found, text = with_circuit(with_gain, tmp_path / "a.cir", 5e-9, None, None)
    assert found.spice_fit_error > 5e-3
    assert "spice_fit" in found.warning_codes
    assert "measured_at" in text
    with pytest.raises(SolveError, match="nothing was written"):
        with_circuit(replace(line, s=1.5 * line.s), tmp_path / "a.cir", 5e-9, None, None)


def test_too_many_ports_are_refused(tmp_path):
    wires = [f'{{ name = "w{x}", shape = "circle", center = [{x}, 0], radius = 1 }}' for x in (-4, 0, 4)]
    case = tmp_path / "three.toml"
    shield = 'domain = { shape = "circle", center = [0, 0], radius = 9 }'
    case.write_text(f'units = "mm"\n{shield}\nconductor = [{", ".join(wires)}]')
    with pytest.raises(CaseError, match=r"write \.s6p"):
        bz.network(case, "0:1GHz:40", length="1cm", output=tmp_path / "a.cir")


@pytest.mark.parametrize(
    ("freq", "said"), [("0:1GHz:3", "at least 16"), ("0:1GHz:16", "apart"), ("0:100GHz:9000", "wavelengths")]
)
def test_a_band_that_cannot_be_fitted_is_refused_and_leaves_no_file(tmp_path, freq, said):
    with pytest.raises(CaseError, match=said):
        bz.network("coax_straight", freq, length="1m", output=tmp_path / "a.cir", plot=tmp_path / "a.png")
    assert not list(tmp_path.iterdir())


def test_the_frequencies_that_a_refusal_names_will_do(tmp_path):
    with pytest.raises(CaseError) as refusal:
        bz.network("coax_straight", "0:1GHz:16", length="1m", output=tmp_path / "a.cir")
    advised = re.search(r"--freq (\S+)", str(refusal.value))[1]
    assert bz.network("coax_straight", advised, length="1m", output=tmp_path / "a.cir").spice_fit_error < 1e-3


def test_the_proof_finds_a_narrow_gain_far_above_the_band_and_rejects_an_unstable_pole():
    model = Rational(Poles(np.array([-1e-3 + 50j])), np.array([0.9, 0.7, 0.2]).reshape(3, 1, 1), 1.0)
    near_it = np.linspace(49.99, 50.01, 20001)
    assert np.abs(model.scattering(near_it)).max() > 1.2
    assert 1 - 1e-5 < np.abs(proven_passive(model).scattering(near_it)).max() < 1
    assert proven_passive(replace(model, poles=Poles(np.array([1e-3 + 50j])))) is None


def test_a_fit_is_repeatable_and_silent(line, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    with warnings.catch_warnings(record=True, action="always") as caught:
        filters = list(warnings.filters)
        first, second = (passive_fit(np.array(line.frequencies_hz), line.s, 5e-9, 1e-4) for _ in range(2))
        assert warnings.filters == filters
    assert np.array_equal(first.model.gains, second.model.gains)
    assert not caught
    assert not [record for record in caplog.records if record.name.startswith("skrf")]
    assert not logging.getLogger("skrf.vectorFitting").filters
    assert capfd.readouterr() == ("", "")


def test_the_table_shows_decibels_and_the_fit_within_80_columns(line):
    assert line.spice_fit_error is None
    s = np.full((40, 4, 4), -0.5 + 0j)
    pair = replace(line, conductors=["p", "n"], s=s, warnings=[], spice_fit_error=1.23e-4)
    text = as_text(network_sheet(pair))
    assert re.search(r"0\.5000 ∠ 180\.0° +-6\.02\b", text)
    assert re.search(r"SPICE fit +1\.3e-04", text)
    assert max(map(len, text.splitlines())) <= 80
