"""S-parameters of a uniform section, from its coupled-line equations V' = −Z I and I' = −Y V."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.line.losses import Losses


def loss_factors(frequency: Array, causal_at: float | None) -> tuple[Array, Array]:
    """Return what multiplies R at 1 Hz, and what multiplies tan δ in the relative change of the permittivity.

    Plain R and G are not causal. For pulses, the metal gets its internal inductance and the dielectric its slow
    dispersion about the frequency `causal_at`, which keeps the same losses.
    """
    if causal_at is None:
        return np.sqrt(frequency), np.full(np.shape(frequency), -1j)
    return np.sqrt(2j * frequency), -2 / math.pi * np.log(1j * frequency / causal_at)


def terminal_voltages(
    z: Array, y: Array, squared: Array, length: float, admittance: Array, drive: Array
) -> tuple[Array, Array]:
    """Return the waves that leave the near and far ends of a section, between feeds of these admittances.

    `squared` is −ZY, and `drive` holds the incident waves in columns. The section is symmetric, so it is solved with
    an open and a short circuit at its middle. Both need only tan(νℓ)/ν, which stays finite for evanescent modes.
    """
    values, vectors = np.linalg.eig(squared)
    phase = np.sqrt(values.astype(complex)) * length / 2
    tangent = np.where(np.abs(phase) < 1e-8, 1, np.tan(phase) / np.where(phase == 0, 1, phase)) * length / 2
    half = (vectors * tangent[..., None, :]) @ np.linalg.inv(vectors)
    identity, source = np.eye(z.shape[-1]), 2 * admittance[:, None] * drive
    even = np.linalg.solve(identity * admittance + y @ half, source)
    odd = np.linalg.solve(identity + half @ z * admittance, half @ z @ source)
    return (even + odd) / 2 - drive, (even - odd) / 2


def symmetric(reflected: Array, transmitted: Array) -> Array:
    """Return the S-matrices of a section whose two ends are alike."""
    return np.block([[reflected, transmitted], [transmitted, reflected]])


def renormalised(s: Array, old: float, new: float) -> Array:
    """Return S-parameters for another real reference impedance."""
    reflection, identity = (new - old) / (new + old), np.eye(s.shape[-1])
    return np.linalg.solve(identity - reflection * s, s - reflection * identity)


@dataclass(frozen=True)
class LineModel:
    """A uniform RLGC line, in SI units, with no junctions and no radiation."""

    inductance: Array
    capacitance: Array
    losses: Losses
    length: float
    reference: float

    def scattering(self, frequency: Array, causal_at: float | None = None) -> Array:
        """Return S at each frequency: the near ends, then the far ends."""
        skin, dielectric = (factor[:, None, None] for factor in loss_factors(frequency, causal_at))
        j_omega, n = 2j * math.pi * frequency[:, None, None], len(self.inductance)
        z = j_omega * self.inductance + (0 if self.losses.resistance is None else skin * self.losses.resistance)
        y = j_omega * (self.capacitance + dielectric * self.losses.conductance / (2 * math.pi))
        return symmetric(*terminal_voltages(z, y, -z @ y, self.length, np.full(n, 1 / self.reference), np.eye(n)))
