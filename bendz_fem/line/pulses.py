"""The response to a step with a Gaussian edge."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError

_RISE_PER_SIGMA = 2.5631  # From 10% to 90%.
_DAMPING = 7.0  # Nepers over one period, so that ringing does not wrap round.
_SHOWN = 0.3  # Of the period. Undoing the damping magnifies errors after that.


@dataclass(frozen=True)
class Step:
    """A unit step whose middle passes port 1 at time zero, into a network with this one-way delay."""

    rise: float
    delay: float

    @property
    def bandwidth(self) -> float:
        """The frequency at which the edge's spectrum is about 3 dB down."""
        return 0.35 / self.rise

    @property
    def _period(self) -> float:
        return (4 * self.delay + 9 * self.rise) / _SHOWN

    @property
    def frequencies(self) -> Array:
        """Where S is needed: just below the real axis, up to where the edge's spectrum has fallen to 0.5%."""
        count = math.ceil(1.33 / self.rise * self._period) + 1
        if count > limits.FREQUENCIES:
            raise CaseError(f"rise: the edge is too fast for so long a line, and needs {count} frequencies; slow it")
        return (np.arange(count) - 1j * _DAMPING / (2 * math.pi)) / self._period

    @property
    def times(self) -> Array:
        """The times of the traces."""
        count = 12 * len(self.frequencies)
        return np.arange(int(_SHOWN * count)) * self._period / count - 2 * self.rise

    @property
    def incident(self) -> Array:
        """The step itself."""
        return ndtr(self.times / self.rise * _RISE_PER_SIGMA)

    def response(self, transfer: Array) -> Array:
        """Return the trace for an S-parameter given at `frequencies`."""
        s, times, count = 2j * math.pi * self.frequencies, self.times, 12 * len(transfer)
        spectrum = transfer * np.exp((s * self.rise / _RISE_PER_SIGMA) ** 2 / 2 + s * times[0]) / s
        damped = np.fft.irfft(spectrum, count)[: len(times)] * count / self._period
        trace = damped * np.exp(_DAMPING * (times - times[0]) / self._period)
        return trace - trace[-1] * math.exp(-_DAMPING)  # The settled level of earlier periods does wrap round.


def rise_time(times: Array, trace: Array) -> float | None:
    """Return the time from first passing 10% to first passing 90% of the unit step, or None if it never does."""
    crossings = []
    for level in (0.1, 0.9):
        after = int(np.argmax(trace >= level))
        if after == 0:
            return None
        crossings.append(np.interp(level, trace[after - 1 : after + 1], times[after - 1 : after + 1]))
    return float(crossings[1] - crossings[0])
