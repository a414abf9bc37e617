"""Fast edges: traces, their error estimates, and the wavefront."""

import math
import pickle
import re

import numpy as np
import pytest
from comparing import approx
from PIL import Image
from scipy.special import ndtr
from sections import box, case, changed, circle

import bendz_fem as bz
from bendz_fem.line.pulses import Step, distortion

C0 = 299792458

# From 3-D finite differences on three grids, extrapolated, for a 50 ps edge: what comes out every 25 ps from 500 ps on,
# and what is reflected every 100 ps from 0.
FINITE_DIFFERENCES = {
    "pulse_plain": (
        "0.1105 0.1798 0.217 0.2475 0.2929 0.3565 "
        "0.4413 0.5456 0.6606 0.7636 0.8566 1.0626 1.2615 1.2534 1.1703 1.1233",
        "0 -0.0012 -0.005 -0.0084 -0.0102 -0.0095 -0.0073 -0.0056 -0.0053 -0.0067",
    ),
    "pulse_layered": (
        "0 0 0.0007 0.0096 0.0864 0.4075 0.8531 0.992 0.9941 0.9934 0.9931 0.9928 0.9934 0.9944 0.9958 0.9975",
        "-0.004 -0.0089 -0.0121 -0.0151 -0.0168 -0.0164 -0.0149 -0.0134 -0.0128 -0.0137",
    ),
    "pulse_graded": (
        "0 0 0 0.0029 0.0696 0.4188 0.8514 0.9772 0.9852 0.9855 0.9864 0.9879 0.9898 0.9921 0.9947 0.9973",
        "-0.004 -0.0093 -0.0131 -0.0165 -0.0185 -0.0179 -0.016 -0.014 -0.0134 -0.0144",
    ),
}
THEIR_ERROR = 1e-3


def edge(times, rise):
    return ndtr(2.5631 * np.asarray(times) / rise)


@pytest.mark.parametrize(("name", "rise_out"), [("pulse_plain", 261), ("pulse_layered", 52), ("pulse_graded", 51)])
def test_a_fast_edge_agrees_with_finite_differences_and_outruns_no_ray(name, rise_out):
    found = bz.network(name, rise="50 ps")
    out, reflected = (np.array(text.split(), float) for text in FINITE_DIFFERENCES[name])
    within = found.error_estimate + THEIR_ERROR
    assert found.converged
    assert found.error_estimate <= 5e-3
    assert np.interp(500e-12 + 25e-12 * np.arange(len(out)), found.time_s, found.step_out) == approx(out, abs=within)
    assert np.interp(1e-10 * np.arange(10), found.time_s, found.step_reflected) == approx(reflected, abs=within)
    assert found.rise_out_s * 1e12 == approx(rise_out, abs=1)
    assert found.time_s[-1] >= 2 * 628e-12 + 4 * 50e-12

    # The least of ψ √eps_r is on the inner wall: 40 mm times 2, times 120/45 in the first layer, or 120 if graded.
    least = {"pulse_plain": 0.08, "pulse_layered": 0.04 * 120 / 45, "pulse_graded": 0.12}[name]
    before = np.array(found.time_s) < least * math.pi / 2 / C0 - 1.5 * 50e-12
    assert np.abs(np.array(found.step_out)[before]).max() < 2e-4


@pytest.mark.parametrize("seed", range(8))
def test_the_sampling_of_frequencies_is_as_good_as_it_says(seed):
    # A mismatched line has echoes that go on long past the period.
    random = np.random.default_rng(seed)
    step = Step(1.0, 10 ** random.uniform(-1, 2), tol=10 ** random.uniform(-6, -2), round_trips=1 + seed % 2)
    reflection = random.uniform(-0.95, 0.95)
    one_way = np.exp(-2j * math.pi * step.frequencies * step.delay)
    passed = (1 - reflection**2) * one_way / (1 - (reflection * one_way) ** 2)
    echoes = (reflection ** (2 * n) * edge(step.times - (2 * n + 1) * step.delay, 1) for n in range(2000))
    assert step.response(passed) == approx((1 - reflection**2) * sum(echoes), abs=step.error)
    assert step.response(np.ones(step.count)) == approx(step.incident, abs=step.error)


@pytest.mark.parametrize(
    ("line", "rise"),
    [
        (lambda: changed("oil_feed_bend", conductivity=1e6, domain={"loss_tangent": 0.02}), 400e-12),
        (
            lambda: case(box(9, 0, 15, 3), circle(12, 1.3, 0.5), dielectric=[box(9, 0, 15, 0.7, eps_r=9)], bend={}),
            3e-11,
        ),
        (
            lambda: case(circle(12, 0, 3), circle(12, 0, 1), dielectric=[circle(12, 0, 2, eps_r=12)], bend={}, feed={}),
            25e-12,
        ),
    ],
    ids=["lossy step", "board", "dispersive feed"],
)
def test_the_error_estimate_covers_the_change_to_a_closer_solve(line, rise):
    usual, close = (bz.network(line(), rise=rise, tol=tol) for tol in (None, 6e-4))
    for key in ("step_out", "step_reflected"):
        closer = np.interp(usual.time_s, close.time_s, getattr(close, key))
        assert getattr(usual, key) == approx(closer, abs=usual.error_estimate)


def test_distortion_is_the_misfit_after_the_best_shift():
    times = np.linspace(-2, 20, 2000)
    assert distortion(times, edge(times - 7.3, 1), 1) == approx(0, abs=1e-9)
    assert distortion(times, 0.9 * edge(times - 7.3, 1), 1) == approx(0.1, abs=1e-6)
    assert distortion(times, (edge(times - 5, 1) + edge(times - 16, 1)) / 2, 1) == approx(0.5, abs=1e-6)


def test_a_pairs_traces_show_its_impedance_crosstalk_and_conversion(tmp_path):
    line = bz.solve("shielded_pair_bend")
    found = bz.network("shielded_pair_bend", rise="20 ps", plot=tmp_path / "a.png")
    delay = np.mean(line.delay_s) * math.pi / 2
    assert np.interp(delay, found.time_s, found.tdr_differential_ohm) == approx(
        line.differential_impedance_ohm, rel=0.01
    )
    impedance = np.array(line.impedance_matrix_ohm)
    reflection = (impedance - 50 * np.eye(2)) @ np.linalg.inv(impedance + 50 * np.eye(2))
    assert np.interp(delay, found.time_s, found.step_at_ports[1]) == approx(reflection[1, 0], rel=0.1)
    assert np.trapezoid(found.step_common, found.time_s) == approx(found.skew_s / 2, rel=0.2)
    assert "Differential TDR impedance, Ω" in [axes.get_ylabel() for axes in found.plot().axes]


def test_the_wavefront_stays_square_if_graded_and_leans_if_not(tmp_path):
    def arrivals(name):
        """Return when the edge starts to pass half way round, at the inner and outer walls, over the delay."""
        found = pickle.loads(pickle.dumps(bz.network(name, rise="150 ps")))
        found.plot_wavefront(tmp_path / "a.png")
        front = found._wavefront
        half_way = front.edge[:, len(front.points) // 2]
        return front.times[(half_way[:, [0, -1]] > 0.1).argmax(axis=0)] / front.delay

    inner, outer = arrivals("pulse_graded")
    assert inner == approx(outer, abs=0.03)
    assert 0.25 < inner < 0.5
    inner, outer = arrivals("pulse_plain")
    assert inner < outer - 0.1


def test_a_gif_is_an_animation(tmp_path, monkeypatch):
    monkeypatch.setattr("bendz_fem.physics.waves.wavefront._MOST_FRAMES", 8)
    bz.network("plate_bend", rise="3 ns", wavefront=tmp_path / "a.gif")
    assert Image.open(tmp_path / "a.gif").n_frames > 3


def test_too_fast_an_edge_is_refused_with_one_that_would_do(monkeypatch):
    monkeypatch.setattr("bendz_fem.base.limits.EDGE_MODES", 40)
    for name, arguments in (("pulse_graded", {}), ("coax_straight", {"length": "100 m"})):
        with pytest.raises(bz.CaseError, match="too fast") as refusal:
            bz.network(name, rise="1 ps", **arguments)
        number, unit = re.search(r"--rise ([\d.]+)(\w+)", str(refusal.value)).groups()
        assert bz.network(name, 1e6, rise=number + unit, **arguments).rise_out_s
        with pytest.raises(bz.CaseError, match="too fast"):
            bz.network(name, rise=f"{0.88 * float(number)}{unit}", **arguments)


def test_progress_gives_the_time_left(caplog):
    with caplog.at_level("INFO", "bendz_fem"):
        bz.network("plate_bend", rise="3 ns")
    assert any(re.search(r"\d+ of \d+ frequencies, about \d+ s left", message) for message in caplog.messages)


def test_ranks_share_the_frequencies_and_agree_with_one(bendz, tmp_path):
    line = "network s_bend --rise 300ps -o a.s2p"
    alone, shared = bendz.json(line), bendz.json(line, ranks=3)
    assert shared["step_out"] == approx(alone["step_out"], abs=1e-9)
    assert np.array(shared["s"]) == approx(np.array(alone["s"]), abs=1e-9)
    assert [path.name for path in tmp_path.iterdir()] == ["a.s2p"]


def test_what_is_said_of_an_edge_does_not_hang_on_the_frequencies_asked_for():
    alone, with_low = (bz.network("twin_wire", freq, length="1 m", rise="20 ps") for freq in (None, 1e3))
    assert with_low.step_error_estimate == approx(alone.step_error_estimate, rel=0.05)
    board = case(box(9, 0, 15, 3), circle(12, 1.3, 0.3), dielectric=[box(9, 0, 15, 1, eps_r=10)], bend={}, feed={})
    assert "dispersive_feed" in bz.network(board, 1e6, rise="40 ps").warning_codes
