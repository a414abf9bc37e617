"""What real metal and real dielectrics add to a line's L and C. Every model takes its losses from here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.base.notices import Notice
from bendz_fem.base.units import in_hertz
from bendz_fem.line.series import InternalImpedance, laplace
from bendz_fem.line.shunt import Shunt
from bendz_fem.model.section import Section

LOSS_TOL = 1e-3
_NEGLIGIBLE = 1e-9  # A diagonal entry below this share of the largest has only round-off to measure errors by.
_CHECKS_PER_DECADE = 3
_PATH = 1e3  # G over ωC at the stand-in for 0 Hz, above which something conducts all the way.
_ANY_FREQUENCY = 1e3  # In Hz: the band for which 0 Hz alone is meshed.


class Band(NamedTuple):
    """Frequencies in Hz, above zero. `reaches_zero` asks for 0 Hz too."""

    lowest: float
    highest: float
    reaches_zero: bool = False

    @classmethod
    def of(cls, frequencies: Reals | Phasors) -> Band:
        """Return the band that holds some frequencies."""
        sizes = np.abs(frequencies)
        above_zero = sizes[sizes > 0] if sizes.any() else np.array([_ANY_FREQUENCY])
        return cls(float(above_zero.min()), float(above_zero.max()), not sizes.all())

    def spaced(self, per_decade: float) -> Reals:
        """Return frequencies across it, with both ends."""
        decades = math.log10(self.highest / self.lowest)
        return np.geomspace(self.lowest, self.highest, math.ceil(per_decade * decades) + 1)

    @property
    def checked(self) -> Reals:
        """The frequencies at which two orders are compared."""
        above_zero = self.spaced(_CHECKS_PER_DECADE)
        return np.append(above_zero, 0.0) if self.reaches_zero else above_zero


def check_range(section: Section, frequencies: Reals, name: str = "freq") -> None:
    """Refuse frequencies at which the models of a case's materials do not hold."""
    regions = section.regions
    disperses = any(material.measured_at for region in regions for material in (region.material, *region.bands))
    resists = any(conductor.metal for conductor in section.conductors)
    band = Band.of(frequencies)
    if band.highest > limits.HIGHEST_FREQUENCY and (resists or disperses):
        model = "a metal's conductivity" if resists else "a dielectric with measured_at"
        raise CaseError(
            f"{name}: {in_hertz(band.highest)} is past the range of the model of {model}, which ends at 1 THz"
        )
    if band.lowest < limits.LOWEST_FREQUENCY and resists:
        raise CaseError(f"{name}: {in_hertz(band.lowest)} is below the limit of {limits.LOWEST_FREQUENCY:g} Hz; use 0")


class Errors(NamedTuple):
    """Relative estimates: of R, L, G and C as they are reported, and of all that the metal, or the dielectrics, add."""

    reported: float = 0.0
    series: float = 0.0
    shunt: float = 0.0


EXACT = Errors()


@dataclass(frozen=True)
class Losses:
    """Matrices are by frequency, signal and signal. They hold within the band that was solved for.

    Attributes:
        series: None if the metal is perfect, or if its resistance `is_unbounded` and is left out.
        shunt: None if the dielectrics are ideal.
    """

    signals: int
    series: InternalImpedance | None = None
    shunt: Shunt | None = None
    is_unbounded: bool = False
    errors: Errors = EXACT
    warnings: tuple[Notice, ...] = ()

    def _nothing(self, frequency: Reals | Phasors) -> Phasors:
        return np.zeros((len(frequency), self.signals, self.signals), complex)

    def impedance(self, frequency: Reals | Phasors) -> Phasors:
        """Return Z − jωL, for the external inductance."""
        return self._nothing(frequency) if self.series is None else self.series.at(frequency)

    def admittance(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return Y − jωC, for the capacitance of the stated permittivities."""
        if self.shunt is None:
            return self._nothing(frequency)
        nonzero = self.shunt.nonzero(frequency)
        admittance = laplace(nonzero) * self.shunt.capacitance(nonzero, causal_at)
        # At a stand-in for 0 Hz, a path that conducts far outweighs any capacitance.
        is_insulated = (frequency == 0)[:, None, None] & (np.abs(admittance.real) < _PATH * np.abs(admittance.imag))
        return np.where(is_insulated, 0, admittance)

    def internal_inductance(self, frequency: Reals) -> Reals:
        """Return what the metal adds to L."""
        return (self._nothing(frequency) if self.series is None else self.series.inductance(frequency)).real

    def further_capacitance(self, frequency: Reals) -> Reals:
        """Return what the dielectrics add to C."""
        if self.shunt is None:
            return self._nothing(frequency).real
        return self.shunt.capacitance(self.shunt.nonzero(frequency)).real


def relative_change(change: Reals | Phasors, matrices: Reals | Phasors) -> float:
    """Return the largest entry ij of some changes, over the root of entries ii times jj of their matrices."""
    diagonal = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1))
    scale = np.sqrt(np.maximum(diagonal, _NEGLIGIBLE * diagonal.max(axis=-1, keepdims=True)) + 1e-300)
    return float((np.abs(change) / scale[..., None] / scale[..., None, :]).max())
