"""The response to a step with a Gaussian edge."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from bendz_fem.base import limits
from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import CaseError

TRACE_TOL = 5e-3  # Of the step.
REACH = 1.33  # Over the rise time: where the edge's spectrum has fallen to 0.5%.

RISE_PER_SIGMA = 2.5631  # From 10% to 90%.
BANDWIDTH = 0.35  # Over the rise time: where the edge's spectrum is about 3 dB down.
_RISES_BEFORE_ZERO = 2  # The edge has not begun to rise this early.
_RISES_SHOWN = 9  # Besides the round trips, for the edge to arrive and settle.
_SAMPLES_PER_RISE = 16  # So that the traces can be interpolated linearly.

# Undoing the damping magnifies errors late in the period, so it is longer than the traces.
_PERIOD_PER_TRACE = 1.4
_SPARE_RISES = 8

# Shares of the tolerance.
_WRAPPED = 0.1  # What is left of a unit swing after one period.
_RIPPLE = 0.05  # From the end of the band.
_TIGHTEST_TOL = 1e-7

_HALVINGS = 50  # Of the range of shifts.


@dataclass(frozen=True)
class Step:
    """A unit step whose middle passes port 1 at time zero, into a network with this one-way delay.

    A Fourier series repeats, so the step is damped until little of it is left after one period, and the damping is
    undone afterwards. Damping in time is the same as taking S at frequencies below the real axis. Times are in seconds.
    """

    rise: float
    delay: float
    tol: float = TRACE_TOL
    round_trips: int = 2

    @property
    def bandwidth(self) -> float:
        """The frequency at which the edge's spectrum is about 3 dB down."""
        return BANDWIDTH / self.rise

    @property
    def error(self) -> float:
        """The most that the sampling of frequencies adds to the error of a trace."""
        return (_WRAPPED + _RIPPLE) * self._aim

    @property
    def _aim(self) -> float:
        return min(max(self.tol, _TIGHTEST_TOL), TRACE_TOL)

    @property
    def _duration(self) -> float:
        return 2 * self.round_trips * self.delay + _RISES_SHOWN * self.rise

    @property
    def _period(self) -> float:
        return _PERIOD_PER_TRACE * self._duration + _SPARE_RISES * self.rise

    @property
    def _damping(self) -> float:
        """In nepers over one period."""
        return -math.log(_WRAPPED * self._aim)

    @property
    def count(self) -> int:
        """The number of frequencies.

        If the edge's spectrum has fallen to a at the last of them, F, a ripple of a / (2π² F t) is left at a time t
        from each edge. The last sample sees the next period's, magnified.
        """
        away = (self._period - self._duration) / self.rise
        magnified = math.exp(self._damping * self._duration / self._period)
        level = min(self._aim, _RIPPLE * self._aim * 2 * math.pi**2 * REACH * away / magnified)
        highest = math.sqrt(-2 * math.log(level)) * RISE_PER_SIGMA / (2 * math.pi * self.rise)
        return math.ceil(highest * self._period) + 1

    @property
    def fastest_rise(self) -> float:
        """This rise time, or if it would take too many frequencies, about the fastest that would not."""
        rise = self.rise
        while (count := replace(self, rise=rise).count) > limits.FREQUENCIES:
            rise *= max(count / limits.FREQUENCIES, 1.01)
        return rise

    @property
    def frequencies(self) -> Phasors:
        """Where S is needed: evenly spaced, just below the real axis."""
        return (np.arange(self.count) - 1j * self._damping / (2 * math.pi)) / self._period

    @property
    def _samples(self) -> int:
        """In one period."""
        return math.ceil(_SAMPLES_PER_RISE * self._period / self.rise)

    @property
    def times(self) -> Reals:
        """The times of the traces."""
        interval = self._period / self._samples
        return np.arange(math.ceil(self._duration / interval) + 1) * interval - _RISES_BEFORE_ZERO * self.rise

    @property
    def incident(self) -> Reals:
        """The step itself, at `times`."""
        return unit_step(self.times, self.rise)

    def strength(self, frequencies: Reals) -> Reals:
        """Return the spectrum of the edge, which is 1 at zero."""
        return np.exp(-((2 * math.pi * frequencies * self.rise / RISE_PER_SIGMA) ** 2) / 2)

    def response(self, transfer: Phasors) -> Reals:
        """Return traces at `times`, for S-parameters at `frequencies`. Those run along the first axis."""
        times = self.times
        s = 2j * math.pi * self.frequencies
        # The step's Laplace transform is exp((sσ)² / 2) / s, and exp(s t₀) starts the trace at the first time.
        spectrum = transfer.T * np.exp((s * self.rise / RISE_PER_SIGMA) ** 2 / 2 + s * times[0]) / s
        damped = np.fft.irfft(spectrum, self._samples)[..., : len(times)] * self._samples / self._period
        traces: Reals = damped * np.exp(self._damping * (times - times[0]) / self._period)
        wrapped = traces[..., -1:] * math.exp(-self._damping)  # The settled level of earlier periods does wrap round.
        return (traces - wrapped).T


def too_fast(cause: str, fastest: float) -> CaseError:
    """Return the refusal of an edge, with a rise time that would do, rounded up to two digits."""
    picoseconds = fastest * 1e12
    unit = 10 ** (math.floor(math.log10(picoseconds)) - 1)
    rounded_up = math.ceil(picoseconds / unit) * unit
    typed = f"{rounded_up:g}ps" if rounded_up < 1000 else f"{rounded_up / 1000:g}ns"
    return CaseError(f"rise: the edge is too fast, as {cause}; the fastest that would do is --rise {typed}")


def unit_step(times: Reals, rise: float) -> Reals:
    """Return the step whose middle is at time zero."""
    step: Reals = ndtr(times / rise * RISE_PER_SIGMA)
    return step


def best_shift(times: Reals, trace: Reals, rise: float) -> float:
    """Return the delay of the unit step that differs least from a trace, where it differs most.

    A later step leaves more of the trace above it and less below, so the best shift makes those two equal.
    """
    early = float(times[0] - _RISES_SHOWN * rise)
    late = float(times[-1] + _RISES_SHOWN * rise)
    for _ in range(_HALVINGS):
        shift = (early + late) / 2
        difference = trace - unit_step(times - shift, rise)
        if difference.max() > -difference.min():
            late = shift
        else:
            early = shift
    return shift


def distortion(times: Reals, trace: Reals, rise: float) -> float:
    """Return the largest difference between a trace and the unit step of this rise time, after the best shift."""
    return float(np.abs(trace - unit_step(times - best_shift(times, trace, rise), rise)).max())


def rise_time(times: Reals, trace: Reals) -> float | None:
    """Return the time from first passing 10% to first passing 90% of the unit step, or None if it never does."""
    start = _first_crossing(times, trace, 0.1)
    end = _first_crossing(times, trace, 0.9)
    if start is None or end is None:
        return None
    return end - start


def _first_crossing(times: Reals, trace: Reals, level: float) -> float | None:
    after = int(np.argmax(trace >= level))
    if after == 0:  # The trace starts above the level, or never reaches it.
        return None
    either_side = slice(after - 1, after + 1)
    return float(np.interp(level, trace[either_side], times[either_side]))
