"""S-parameters of a uniform section, from its coupled-line equations V' = −Z I and I' = −Y V."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.losses import Losses

_SMALL_PHASE = 1e-8  # Below this, tan(x) / x is 1 to round-off.


def loss_factors(frequency: Reals | Phasors, causal_at: float | None) -> tuple[Reals | Phasors, Phasors]:
    """Return what multiplies R at 1 Hz, and what multiplies tan δ in the relative change of the permittivity.

    Plain R and G are not causal. For pulses, the metal gets its internal inductance and the dielectric its slow
    dispersion about the frequency `causal_at`, which keeps the same losses.
    """
    if causal_at is None:
        return np.sqrt(frequency), np.full(np.shape(frequency), -1j)
    # At a real frequency the root's real part is still √f, and the logarithm's imaginary part still gives −j.
    skin = np.sqrt(2j * frequency)
    logarithm: Phasors = np.log(1j * frequency / causal_at)
    dielectric = -2 / math.pi * logarithm
    return skin, dielectric


def terminal_voltages(
    z: Phasors, y: Phasors, squared: Phasors, length: float, admittance: Reals | Phasors, drive: Reals
) -> tuple[Phasors, Phasors]:
    """Return the waves that leave the near and far ends of a section, between feeds of these admittances.

    The section is symmetric, so it is solved with an open and a short circuit at its middle. Both need only
    tan(νℓ)/ν, which stays finite for evanescent modes.

    Args:
        z, y: The series impedance and shunt admittance, by line and line, after any leading axes.
        squared: −ZY, whose eigenvalues are the modes' ν².
        length: The whole section's, which is 2ℓ.
        admittance: The feeds', by line.
        drive: The waves that arrive at the near end, by line and excitation. The results have these axes last.
    """
    tangent = _tangent_over_wavenumber(squared, length / 2)
    identity = np.eye(z.shape[-1])
    source = 2 * admittance[:, None] * drive  # The current that each feed would drive into a short circuit.
    # With T for that tangent, the open half draws I = Y T V, and the shorted half holds V = T Z I.
    even = np.linalg.solve(identity * admittance + y @ tangent, source)
    odd = np.linalg.solve(identity + tangent @ z * admittance, tangent @ z @ source)
    near: Phasors = (even + odd) / 2 - drive
    far: Phasors = (even - odd) / 2
    return near, far


def _tangent_over_wavenumber(squared: Phasors, length: float) -> Phasors:
    """Return tan(νℓ)/ν as a function of the matrix ν². It is even in ν, so either root will do."""
    values, vectors = np.linalg.eig(squared)
    phase = np.sqrt(values.astype(complex)) * length
    nonzero_phase = np.where(phase == 0, 1, phase)
    by_mode = np.where(np.abs(phase) < _SMALL_PHASE, 1, np.tan(phase) / nonzero_phase) * length
    matrix: Phasors = (vectors * by_mode[..., None, :]) @ np.linalg.inv(vectors)
    return matrix


def symmetric(reflected: Phasors, transmitted: Phasors) -> Phasors:
    """Return the S-matrices of a section whose two ends are alike. All are by frequency, row and column."""
    return np.block([[reflected, transmitted], [transmitted, reflected]])


def renormalised(s: Phasors, old: float, new: float) -> Phasors:
    """Return S for another real reference impedance: (1 − ΓS)⁻¹ (S − Γ), by frequency, row and column."""
    reflection = (new - old) / (new + old)
    identity = np.eye(s.shape[-1])
    return np.linalg.solve(identity - reflection * s, s - reflection * identity)


@dataclass(frozen=True)
class LineModel:
    """A uniform RLGC line, in SI units, with no junctions and no radiation. L and C are by signal and signal."""

    inductance: Reals
    capacitance: Reals
    losses: Losses
    length: float
    reference: float

    def scattering(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return S by frequency, row and column. The ports are the near ends, then the far ends."""
        frequency = frequency[:, None, None]
        skin, dielectric = loss_factors(frequency, causal_at)
        j_omega = 2j * math.pi * frequency
        z = j_omega * self.inductance
        if self.losses.resistance is not None:
            z = z + skin * self.losses.resistance
        # G at 1 Hz is 2π C tan δ.
        y = j_omega * (self.capacitance + dielectric * self.losses.conductance / (2 * math.pi))

        signals = len(self.inductance)
        admittance = np.full(signals, 1 / self.reference)
        reflected, transmitted = terminal_voltages(z, y, -z @ y, self.length, admittance, drive=np.eye(signals))
        return symmetric(reflected, transmitted)
