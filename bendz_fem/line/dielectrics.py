"""How a dielectric's permittivity varies with frequency. Time goes as exp(+jωt), so loss is a negative Im ε.

Frequencies may lie below the real axis, where a causal law is analytic.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.constants import EPS0
from bendz_fem.model.materials import Material

# In Hz: the band over which Djordjevic and Sarkar's relaxations are spread evenly in log f.
FIRST_RELAXATION = 1e3
LAST_RELAXATION = 1e12


@dataclass(frozen=True)
class Relaxation:
    """A loss tangent. Its part of the permittivity is `factor` times the stated permittivity, in every direction."""

    loss_tangent: float
    measured_at: float | None

    def factor(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return the relative change from the stated permittivity.

        A constant loss tangent is not causal, so a pulse needs the slow dispersion that goes with the same loss. That
        leaves the permittivity as stated at the frequency `causal_at`.
        """
        if self.measured_at is not None:  # Djordjevic, Biljić, Likar-Smiljanić and Sarkar (2001).
            at_measurement = _spread(np.array(self.measured_at))
            return self.loss_tangent * (at_measurement.real - _spread(frequency)) / at_measurement.imag
        if causal_at is None:
            return np.full(np.shape(frequency), -1j * self.loss_tangent)
        logarithm: Phasors = np.log(1j * frequency / causal_at)
        return -2 / math.pi * self.loss_tangent * logarithm


@dataclass(frozen=True)
class Conduction:
    """A conductivity in S/m. Its part of the permittivity is `factor` itself, in every direction."""

    conductivity: float

    def factor(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return σ / jωε₀."""
        return np.asarray(self.conductivity / (2j * math.pi * frequency * EPS0), complex)


type Law = Relaxation | Conduction


def laws_of(material: Material) -> list[Law]:
    """Return each thing that makes a material's permittivity differ from the stated one."""
    laws: list[Law] = []
    if material.loss_tangent:
        laws.append(Relaxation(material.loss_tangent, material.measured_at))
    if material.conductivity:
        laws.append(Conduction(material.conductivity))
    return laws


def real_scale(material: Material, frequency: float) -> float:
    """Return the real part of a material's permittivity over the stated one."""
    return 1 + float(Relaxation(material.loss_tangent, material.measured_at).factor(np.array(frequency)).real)


def largest_loss_tangent(measured_at: float) -> float:
    """Return the loss tangent with which the permittivity would fall to zero beyond the last relaxation."""
    at_measurement = _spread(np.array(measured_at))
    return float(-at_measurement.imag / at_measurement.real)


def _spread(frequency: Reals | Phasors) -> Phasors:
    logarithm: Phasors = np.log((LAST_RELAXATION + 1j * frequency) / (FIRST_RELAXATION + 1j * frequency))
    return logarithm
