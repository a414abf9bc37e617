"""The response to a step with a Gaussian edge."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bendz_fem.base import limits
from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import CaseError

_RISE_PER_SIGMA = 2.5631  # From 10% to 90%.
_DAMPING = 7.0  # Nepers over one period, so that ringing does not wrap round.
_SHOWN = 0.3  # Of the period. Undoing the damping magnifies errors after that.
_DELAYS_SHOWN = 4  # Two round trips.
_RISES_SHOWN = 9  # Besides those delays, for the edge to arrive and settle.
_RISES_BEFORE_ZERO = 2  # The edge has not begun to rise this early.
_BANDWIDTH = 0.35  # Over the rise time: where the edge's spectrum is about 3 dB down.
_HIGHEST_FREQUENCY = 1.33  # Over the rise time: where that spectrum has fallen to 0.5%.
_SAMPLES_PER_FREQUENCY = 12  # Two would hold the signal. The rest smooth the traces, so that they can be interpolated.


@dataclass(frozen=True)
class Step:
    """A unit step whose middle passes port 1 at time zero, into a network with this one-way delay.

    A Fourier series repeats, so the step is damped until little of it is left after one period, and the damping is
    undone afterwards. Damping in time is the same as taking S at frequencies below the real axis. Times are in seconds.
    """

    rise: float
    delay: float

    @property
    def bandwidth(self) -> float:
        """The frequency at which the edge's spectrum is about 3 dB down."""
        return _BANDWIDTH / self.rise

    @property
    def _period(self) -> float:
        return (_DELAYS_SHOWN * self.delay + _RISES_SHOWN * self.rise) / _SHOWN

    @property
    def frequencies(self) -> Phasors:
        """Where S is needed: just below the real axis, up to where the edge's spectrum has fallen to 0.5%."""
        count = math.ceil(_HIGHEST_FREQUENCY / self.rise * self._period) + 1
        if count > limits.FREQUENCIES:
            raise CaseError(f"rise: the edge is too fast for so long a line, and needs {count} frequencies; slow it")
        return (np.arange(count) - 1j * _DAMPING / (2 * math.pi)) / self._period

    @property
    def times(self) -> Reals:
        """The times of the traces."""
        samples = _SAMPLES_PER_FREQUENCY * len(self.frequencies)
        return np.arange(int(_SHOWN * samples)) * self._period / samples - _RISES_BEFORE_ZERO * self.rise

    @property
    def incident(self) -> Reals:
        """The step itself, at `times`."""
        step: Reals = ndtr(self.times / self.rise * _RISE_PER_SIGMA)
        return step

    def response(self, transfer: Phasors) -> Reals:
        """Return the trace at `times`, for an S-parameter given at `frequencies`."""
        times = self.times
        samples = _SAMPLES_PER_FREQUENCY * len(transfer)
        s = 2j * math.pi * self.frequencies
        # The step's Laplace transform is exp((sσ)² / 2) / s, and exp(s t₀) starts the trace at the first time.
        spectrum = transfer * np.exp((s * self.rise / _RISE_PER_SIGMA) ** 2 / 2 + s * times[0]) / s
        damped = np.fft.irfft(spectrum, samples)[: len(times)] * samples / self._period
        trace: Reals = damped * np.exp(_DAMPING * (times - times[0]) / self._period)
        wrapped = float(trace[-1]) * math.exp(-_DAMPING)  # The settled level of earlier periods does wrap round.
        return trace - wrapped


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
