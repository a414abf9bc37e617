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
        surfaces: ∮ w H_i H_j on each finish, for 1 A in perfect metal. It is empty if all are smooth.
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
        if not self.surfaces:
            return self._smooth(frequency)
        # What roughness adds levels off towards 0 Hz.
        return self._smooth(frequency) + self._rough(np.where(frequency == 0, _NEARLY_ZERO, frequency))

    def _smooth(self, frequency: Reals | Phasors) -> Phasors:
        amplitudes = self.weights / (self.constants[:, None] + laplace(frequency) * self.times[:, None])
        return np.asarray(self.weights.T @ amplitudes, complex)

    def _rough(self, frequency: Reals | Phasors) -> Phasors:
        """Return K − 1 times each finish's share of the skin's impedance, over s.

        The shares are those of the surface impedance. The skin's own is √(Z² − R₀²): that is Z once the current keeps
        to the surface, and falls as √s below there, as a surface impedance does.
        """
        s = laplace(frequency)
        on_all = np.zeros((len(frequency), *self.direct.shape), complex)
        added = on_all.copy()
        for (metal, roughness), products in self.surfaces.items():
            gamma = np.asarray(np.sqrt(s / math.pi) / metal.skin_depth(1.0), complex)
            on_finish = gamma / metal.conductivity * products
            on_all += on_finish
            if roughness:
                added += (roughness_factor(roughness, gamma) - 1) * on_finish

        eddy = np.diagonal(s * self._smooth(frequency), axis1=1, axis2=2)
        skin = np.sqrt(eddy) * np.sqrt(eddy + 2 * np.diag(self.direct))
        own = np.diagonal(on_all, axis1=1, axis2=2)
        scale = np.sqrt(np.divide(skin, own, out=np.zeros_like(own), where=own != 0))
        rough: Phasors = scale[:, :, None] * added * scale[:, None, :] / s
        return rough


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
