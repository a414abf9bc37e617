"""How a dielectric's permittivity varies with frequency. Time goes as exp(+jωt), so loss is a negative Im ε.

Frequencies may lie below the real axis, where a causal law is analytic.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.constants import EPS0
from bendz_fem.base.notices import Code, Notice
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import Material

# In Hz: the band over which Djordjevic and Sarkar's relaxations are spread evenly in log f.
FIRST_RELAXATION = 1e3
LAST_RELAXATION = 1e12


@dataclass(frozen=True)
class Relaxation:
    """The law of a loss tangent. It adds `factor` times tan δ times the stated permittivity, in every direction."""

    measured_at: float | None

    def factor(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return the factor, which is −j at the frequency of measurement, or everywhere if there is none.

        That constant is not causal, so a pulse needs the slow dispersion that goes with the same loss. It leaves the
        permittivity as stated at the frequency `causal_at`.
        """
        if self.measured_at is not None:  # Djordjevic and Sarkar's model (2001).
            at_measurement = _spread(np.array(self.measured_at))
            return (at_measurement.real - _spread(frequency)) / at_measurement.imag
        if causal_at is None:
            return np.full(np.shape(frequency), -1j)
        logarithm: Phasors = np.log(1j * frequency / causal_at)
        return -2 / math.pi * logarithm


@dataclass(frozen=True)
class Conduction:
    """The law of a conductivity. It adds `factor` times σ, in every direction.

    Conductivities that are too far apart to be summed have different grades.
    """

    grade: int = 0

    def factor(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return 1 / jωε₀."""
        return np.asarray(1 / (2j * math.pi * frequency * EPS0), complex)


type Law = Relaxation | Conduction

CONDUCTION = Conduction()

NOT_CAUSAL = Notice(
    Code.NOT_CAUSAL,
    "A constant loss tangent is not causal, so a step made from these frequencies arrives in part too early. Give the "
    "dielectric's measured_at to have it disperse as it must. The error estimate leaves that out.",
)


def has_constant_loss(layout: Layout) -> bool:
    """Return whether any dielectric has a loss tangent that follows no causal law."""
    return Relaxation(None) in strengths(layout.in_field)


def strengths(materials: Sequence[Material]) -> dict[Law, Reals]:
    """Return each law that some material follows, with its tan δ or σ by material."""
    by_law: dict[Law, Reals] = defaultdict(lambda: np.zeros(len(materials)))
    for index, material in enumerate(materials):
        if material.loss_tangent:
            by_law[Relaxation(material.measured_at)][index] = material.loss_tangent
        if material.conductivity:
            by_law[CONDUCTION][index] = material.conductivity
    return dict(by_law)


def real_scale(material: Material, frequency: float) -> float:
    """Return the real part of a material's permittivity over the stated one."""
    return 1 + material.loss_tangent * float(Relaxation(material.measured_at).factor(np.array(frequency)).real)


def largest_loss_tangent(measured_at: float) -> float:
    """Return the loss tangent with which the permittivity would fall to zero beyond the last relaxation."""
    at_measurement = _spread(np.array(measured_at))
    return float(-at_measurement.imag / at_measurement.real)


def _spread(frequency: Reals | Phasors) -> Phasors:
    logarithm: Phasors = np.log((LAST_RELAXATION + 1j * frequency) / (FIRST_RELAXATION + 1j * frequency))
    return logarithm
