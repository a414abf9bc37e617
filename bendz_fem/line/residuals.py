"""What is left of an output step when the incident one is taken away, at the best shift in time.

Its largest value is the distortion, which has corners. The residual itself changes smoothly with the geometry, so that
is what searches and tolerances treat as linear. A further small shift adds a multiple of the step's slope to it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.line import pulses

_HALVINGS = 30


@dataclass(frozen=True)
class Residual:
    """`times` are measured from the middle of the shifted step, in seconds."""

    times: Reals
    values: Reals
    rise: float

    @classmethod
    def of(cls, times: Reals, trace: Reals, rise: float) -> Residual:
        shifted = times - pulses.best_shift(times, trace, rise)
        return cls(shifted, trace - pulses.unit_step(shifted, rise), rise)

    @property
    def distortion(self) -> float:
        return float(np.abs(self.values).max())

    @property
    def slope(self) -> Reals:
        """The step's slope, per σ of its edge."""
        sigmas = self.times / self.rise * pulses.RISE_PER_SIGMA
        return np.exp(-(sigmas**2) / 2) / math.sqrt(math.tau)

    def change_to(self, other: Residual) -> Reals:
        """Return how another residual differs from this one at its times, less what a shift would undo."""
        change = np.interp(self.times, other.times, other.values) - self.values
        unshifted: Reals = change - self.slope * (self.slope @ change) / (self.slope @ self.slope)
        return unshifted

    def distortions_with(self, changes: Reals) -> Reals:
        """Return the distortion after each of some small changes, which run over [change, time]."""
        values = self.values + changes
        late = np.ones((len(values), 1))
        early = -late
        for _ in range(_HALVINGS):
            shift = (early + late) / 2
            shifted = values + shift * self.slope
            is_too_high = shifted.max(axis=1, keepdims=True) > -shifted.min(axis=1, keepdims=True)
            late = np.where(is_too_high, shift, late)
            early = np.where(is_too_high, early, shift)
        largest: Reals = np.abs(shifted).max(axis=1)
        return largest
