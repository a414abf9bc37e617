"""Every number that belongs to a mode says which."""

import csv
import math

import numpy as np
import pytest
from comparing import approx
from sections import box, case, circle

import bendz_fem as bz
from bendz_fem.base.constants import C0
from bendz_fem.line.mode_names import mode_names
from bendz_fem.line.modes import line_modes

WIRES = (circle(-1, 1.5, 0.4, name="p"), circle(1, 1.5, 0.4, name="n"))


def shielded_pair(**keys):
    """Two wires over a board. Their common mode is the slower if the board is denser than the rest."""
    board = box(-5, 0, 5, 1, eps_r="board", loss_tangent=0.02)
    return case(box(-5, 0, 5, 5, eps_r=3), *WIRES, dielectric=[board], parameters={"board": 9}, **keys)


def delay_of(result, sign):
    """Return √(LC) of a symmetric pair's even (+1) or odd (-1) mode."""
    inductance = result["inductance_h"][0]
    capacitance = result["capacitance_f"][0]
    return math.sqrt((inductance[0] + sign * inductance[1]) * (capacitance[0] + sign * capacitance[1]))


def test_a_sweep_follows_the_differential_mode_where_the_delays_cross(tmp_path):
    pair = shielded_pair(conductivity=5.8e7)
    study = bz.sweep(pair, {"board": [1, 9]}, tol=1e-4, freq=1e9, brief=True, csv=tmp_path / "t.csv")
    assert [row.modes for row in study.rows] == [["common", "differential"], ["differential", "common"]]

    printed = [line.split() for line in repr(study).splitlines() if "ns/m" in line]
    written = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert "Differential delay" in repr(study)
    for row, words, cells in zip(study.rows, printed, written, strict=True):
        mode = row.modes.index("differential")
        assert float(words[3]) * 1e-9 == approx(delay_of(row, -1), rel=1e-3)
        assert float(words[5]) == approx(row.conductor_loss_db[mode] + row.dielectric_loss_db[mode], rel=5e-3)
        assert float(cells["differential_delay_s"]) == approx(delay_of(row, -1), rel=1e-4)
        assert float(cells["common_delay_s"]) == approx(delay_of(row, +1), rel=1e-4)
        assert [cells["modes_1"], cells["modes_2"]] == row.modes


def test_modes_of_equal_delay_are_told_apart_by_their_losses():
    result = bz.solve(case(box(-5, 0, 5, 5), *WIRES, conductivity=5.8e7), tol=1e-4, freq=1e9)
    losses = dict(zip(result.modes, result.conductor_loss_db, strict=True))
    line = bz.rlgc(result.case, 1e9).rows[0]
    z = np.array(line.resistance_ohm[0]) + 2e9j * np.pi * np.array(line.inductance_h[0])
    y = 2e9j * np.pi * np.array(line.capacitance_f[0])
    for name, pattern in (("differential", [1, -1]), ("common", [1, 1])):
        assert losses[name] == approx(8.6858896 * np.sqrt((z @ pattern) * (y @ pattern)).real, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "modes"),
    [
        ("coax_bend", ["fundamental"]),
        ("differential_pair_bend", ["mostly differential", "mostly common"]),
        ("ribbon", ["0.5 w1 + w2", "on w1"]),  # Symmetry about the middle wire makes these exact.
    ],
)
def test_modes_are_named_by_their_voltages(name, modes):
    assert bz.solve(name, tol=1e-3).modes == modes


def test_errors_do_not_make_a_weakly_coupled_pair_lopsided():
    inductance = np.array([[1 + 1e-6, 2e-6], [2e-6, 1 - 1e-6]])
    assert mode_names(line_modes(inductance, np.eye(2), 1e-6).voltages, "pn") == ["differential", "common"]


@pytest.mark.parametrize("seed", range(24))
def test_named_patterns_travel_unchanged(seed):
    rng = np.random.default_rng(seed)
    count = (2, 2, 3, 7)[seed % 4]
    is_uniform = seed % 3 == 0
    capacitance, other, resistance = (a @ a.T + np.eye(count) for a in rng.normal(size=(3, count, count)))
    inductance = np.linalg.inv(capacitance) if is_uniform else other
    modes = line_modes(inductance, capacitance, 1e-8, resistance)

    assert inductance @ modes.currents == approx(modes.voltages * modes.delays, abs=1e-9)
    assert modes.voltages.T @ modes.currents == approx(np.eye(count), abs=1e-9)
    if is_uniform:
        loss = modes.currents.T @ resistance @ modes.currents
        assert loss == approx(np.diag(np.diag(loss)), abs=1e-3 * loss.max())
    names = mode_names(modes.voltages, "abcdefg"[:count])
    assert len(set(names)) == count
    for name, voltages in zip(names, modes.voltages.T, strict=True):
        if name.startswith("mostly"):
            assert (voltages.prod() < 0) == name.endswith("differential")


@pytest.mark.parametrize("board", [1, 3, 9])
def test_phase_constants_have_the_names_of_the_static_modes(board):
    pair = shielded_pair().with_parameters(board=board)
    static = bz.solve(pair, tol=1e-4).to_dict()
    found = bz.modes(pair, count=1, freq=[1e6, 2e6], tol=1e-3)
    phases = dict(zip(found.modes[1], found.phases_rad[1], strict=True))
    expected = {"differential": delay_of(static, -1), "common": delay_of(static, +1)}
    assert phases == approx({name: math.tau * 2e6 * delay for name, delay in expected.items()}, rel=1e-3)
    assert "differential" in repr(found)


def test_a_higher_mode_that_overtakes_a_pair_does_not_take_its_names():
    pair = case(box(-5, 0, 5, 5), *WIRES, dielectric=[box(-5, 3.5, 5, 5, eps_r=20)])
    found = bz.modes(pair, count=6, freq=[1e9, 16e9], tol=1e-2)
    phases = dict(zip(found.modes[1], found.phases_rad[1], strict=True))
    assert found.modes[1][0] == "higher mode 1"
    assert phases["differential"] == approx(math.tau * 16e9 / C0, rel=0.15)  # It stays in the air round the wires.
