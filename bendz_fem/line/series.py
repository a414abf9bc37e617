"""What real metal adds to a line's series impedance, at any frequency on or below the real axis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.model.metals import Finish, Ridges, Roughness

_ENTRIES_AT_ONCE = 1_000_000
_NEARLY_ZERO = 1.0  # In Hz.


@dataclass(frozen=True)
class InternalImpedance:
    """Z − sL, for the external inductance L, in Foster's form: R₀ + s Σ w wᵀ / (a + s τ). That is passive and causal.

    Attributes:
        direct: R₀, by signal and signal.
        weights: The w, by term and signal.
        constants, times: The a and the τ.
        is_endless: Whether some metal has no end, so that L grows without limit as the frequency falls.
        surfaces: ∮ w H_i H_j on each rough finish, for 1 A in perfect metal. Each adds (K − 1) Z_s times that.
    """

    direct: Reals
    weights: Reals
    constants: Reals
    times: Reals
    is_endless: bool
    surfaces: Mapping[Finish, Reals] = field(default_factory=dict)

    def inductance(self, frequency: Reals | Phasors) -> Phasors:
        """Return (Z − R₀) / s − L, by frequency, signal and signal."""
        at_once = max(_ENTRIES_AT_ONCE // max(self.weights.size, 1), 1)
        starts = range(0, max(len(frequency), 1), at_once)
        return np.concatenate([self._inductance(frequency[start : start + at_once]) for start in starts])

    def at(self, frequency: Reals | Phasors) -> Phasors:
        """Return Z − sL, likewise."""
        return self.direct + laplace(frequency) * self.inductance(frequency)

    def _inductance(self, frequency: Reals | Phasors) -> Phasors:
        amplitudes = self.weights / (self.constants[:, None] + laplace(frequency) * self.times[:, None])
        inductance = np.asarray(self.weights.T @ amplitudes, complex)
        s = laplace(np.where(frequency == 0, _NEARLY_ZERO, frequency))  # What roughness adds levels off towards 0 Hz.
        for (metal, roughness), products in self.surfaces.items():
            gamma = np.asarray(np.sqrt(s / math.pi) / metal.skin_depth(1.0), complex)
            surface_impedance = gamma / metal.conductivity
            inductance += (roughness_factor(roughness, gamma) - 1) * surface_impedance / s * products
        return inductance


def laplace(frequency: Reals | Phasors) -> Phasors:
    """Return s = jω, shaped to multiply a matrix at each frequency."""
    return np.asarray(2j * math.pi * frequency[:, None, None], complex)


def roughness_factor(roughness: Roughness, gamma: Phasors) -> Phasors:
    """Return K, which multiplies the surface impedance, for γ = (1 + j) / δ. The loss grows by Re K − Im K."""
    if isinstance(roughness, Ridges):
        # Hammerstad's, made causal by Dmitriev-Zdorov and others (2018): q² is 1.4j (rms / δ)².
        q = math.sqrt(0.7) * roughness.rms * gamma
        return np.asarray(1 + (2 * np.log1p(q) - np.log1p(q**2) + 2 * np.arctan(q)) / math.pi, complex)
    q = roughness.radius * gamma  # Huray's, made causal by Bracken (2012).
    return np.asarray(1 + 1.5 * roughness.area_ratio * q / (1 + q), complex)
