"""How resistance and conductance vary with frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.constants import MU0
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.shapes import Shape
from bendz_fem.model.section import Section

_SKIN_DEPTHS = 5  # The current has fallen to under 1% this far into the metal.
_THICK_PERIMETER = 0.95  # Metal counts as thin if less than this much of its perimeter belongs to thick parts.


class LossMatrices(NamedTuple):
    """R (None if unbounded) and G at one frequency, by signal and signal."""

    resistance: Reals | None
    conductance: Reals


@dataclass(frozen=True)
class Losses:
    """R at 1 Hz (None if unbounded) and G at 1 Hz, by signal and signal.

    R grows as the root of the frequency, and G in proportion.
    """

    resistance: Reals | None
    conductance: Reals
    warnings: tuple[Notice, ...] = ()

    def at(self, frequency: float) -> LossMatrices:
        """Return R and G at a frequency in Hz."""
        resistance = None if self.resistance is None else self.resistance * math.sqrt(frequency)
        return LossMatrices(resistance, self.conductance * frequency)


def surface_resistance(conductivity: float | None) -> float:
    """Return Rs = √(π f μ₀ / σ) at 1 Hz."""
    return math.sqrt(math.pi * MU0 / conductivity) if conductivity else 0.0


def skin_warnings(section: Section, frequency: float) -> list[Notice]:
    """Warn of metal that is less than five skin depths thick, where the surface resistance understates R."""
    for conductor in section.conductors:
        if not conductor.metal or conductor.shape is None or conductor.shape.kind == "strip":
            continue
        skin_depth = 1 / math.sqrt(math.pi * frequency * MU0 * conductor.metal.conductivity)
        if _is_thinner(conductor.shape, _SKIN_DEPTHS * skin_depth / section.metres):
            text = (
                f"At {frequency:.4g} Hz the skin depth, {skin_depth * 1e6:.3g} um, is not small against the "
                f"thickness of {conductor.where}, so R and the conductor loss are too low."
            )
            return [Notice(Code.SKIN_DEPTH, text)]
    return []


def _is_thinner(shape: Shape, thickness: float) -> bool:
    """Return whether a shape is thinner than this, in the case's units, either as a whole or in its fins."""
    outline = shape.polygon()
    mean_thickness = 2 * outline.area / outline.length  # A wire's radius, or a plate's thickness.
    # Thin parts vanish when the shape shrinks, and do not return when it grows back.
    shrunk = outline.buffer(-thickness / 2, join_style="mitre")
    without_fins = shrunk.buffer(thickness / 2, join_style="mitre")
    return bool(mean_thickness < thickness or without_fins.length < _THICK_PERIMETER * outline.length)


_NEGLIGIBLE = 1e-9  # A diagonal entry below this share of the largest has only round-off to measure errors by.
_PATH = 1e3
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
        return np.geomspace(
            self.lowest, self.highest, math.ceil(per_decade * math.log10(self.highest / self.lowest)) + 1
        )


def relative_change(change: Reals | Phasors, matrices: Reals | Phasors) -> float:
    """Return the largest entry ij of some changes, over the root of entries ii times jj of their matrices."""
    diagonal = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1))
    scale = np.sqrt(np.maximum(diagonal, _NEGLIGIBLE * diagonal.max(axis=-1, keepdims=True)) + 1e-300)
    return float((np.abs(change) / scale[..., None] / scale[..., None, :]).max())
