"""A uniform line: its static L and C, with what its materials add at each frequency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.losses import Losses
from bendz_fem.line.modes import LineModes, line_modes
from bendz_fem.line.parameters import impedance_matrix
from bendz_fem.line.propagation import Travel, at_zero_hertz, travel
from bendz_fem.line.series import laplace


class Matrices(NamedTuple):
    """R, L, G and C, by frequency, signal and signal."""

    resistance: Reals
    inductance: Reals
    conductance: Reals
    capacitance: Reals


@dataclass(frozen=True)
class Line:
    """In SI units, per metre or per radian. L and C are by signal and signal, and good to `error_bound`."""

    inductance: Reals
    capacitance: Reals
    error_bound: float
    losses: Losses

    @property
    def flight(self) -> Reals:
        """√(LC): each signal's voltage times its delay per unit length, for given voltages."""
        flight: Reals = impedance_matrix(self.inductance, self.capacitance) @ self.capacitance
        return flight

    @property
    def delay(self) -> float:
        """That of the slowest mode, without losses."""
        return float(np.linalg.eigvals(self.flight).real.max())

    @property
    def error_estimate(self) -> float:
        """The relative error of R, L, G and C."""
        return self.error_bound + self.losses.errors.reported

    def impedance(self, frequency: Reals | Phasors) -> Phasors:
        """Return Z = R + jωL, by frequency, signal and signal."""
        return laplace(frequency) * self.inductance + self.losses.impedance(frequency)

    def admittance(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return Y = G + jωC, likewise."""
        return laplace(frequency) * self.capacitance + self.losses.admittance(frequency, causal_at)

    def matrices(self, frequency: Reals) -> Matrices:
        """Return all four. Sums turn -0 into 0."""
        losses = self.losses
        return Matrices(
            resistance=_symmetric(losses.impedance(frequency).real) + 0.0,
            inductance=self.inductance + _symmetric(losses.internal_inductance(frequency)),
            conductance=_symmetric(losses.admittance(frequency).real) + 0.0,
            capacitance=self.capacitance + _symmetric(losses.further_capacitance(frequency)),
        )

    def modes(self, frequency: float) -> LineModes:
        """Return the lossless modes. Among those of equal delay, the losses at a frequency decide."""
        at = self.matrices(np.array([frequency]))
        return line_modes(self.inductance, self.capacitance, self.error_bound, at.resistance[0], at.conductance[0])

    def travel(self, frequency: Reals, named: LineModes) -> Travel:
        """Return how the modes travel, at rising frequencies."""
        errors = self.error_bound, max(self.losses.errors.series, self.losses.errors.shunt)
        above_zero = frequency[frequency > 0]
        s = laplace(above_zero)
        inductance = self.impedance(above_zero) / s
        capacitance = self.admittance(above_zero) / s
        waves = travel(above_zero, inductance, capacitance, named, errors)
        if frequency[0] > 0:
            return waves
        direct = self.matrices(frequency[:1])
        if self.losses.series is None and not direct.conductance.any():
            at_zero = travel(frequency[:1], direct.inductance, direct.capacitance, named, errors)
        else:
            at_zero = at_zero_hertz(direct.resistance[0], direct.conductance[0], named)
        return Travel._make(map(np.concatenate, zip(at_zero, waves, strict=True)))


def _symmetric(matrices: Reals) -> Reals:
    return (matrices + matrices.transpose(0, 2, 1)) / 2
