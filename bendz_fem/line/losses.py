"""How resistance and conductance vary with frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bendz_fem.base.arrays import Array
from bendz_fem.base.constants import MU0
from bendz_fem.base.notices import Code, Notice
from bendz_fem.model.section import Section


@dataclass(frozen=True)
class Losses:
    """R at 1 Hz (None if unbounded) and G at 1 Hz. R grows as the root of the frequency, and G in proportion."""

    resistance: Array | None
    conductance: Array
    warnings: tuple[Notice, ...] = ()

    def at(self, frequency: float) -> tuple[Array | None, Array]:
        """Return R and G."""
        return None if self.resistance is None else self.resistance * math.sqrt(frequency), self.conductance * frequency


def surface_resistance(conductivity: float | None) -> float:
    """Return Rs = √(π f μ₀ / σ) at 1 Hz."""
    return math.sqrt(math.pi * MU0 / conductivity) if conductivity else 0.0


def skin_warnings(section: Section, frequency: float) -> list[Notice]:
    """Warn of metal that is less than five skin depths thick, where the surface resistance understates R."""
    for conductor in section.conductors:
        if conductor.conductivity and conductor.shape and conductor.shape.kind != "strip":
            outline = conductor.shape.polygon()
            depth = 1 / math.sqrt(math.pi * frequency * MU0 * conductor.conductivity)
            reach = 5 * depth / section.metres
            thickness = 2 * outline.area / outline.length  # A wire's radius, or a plate's thickness.
            without_fins = outline.buffer(-reach / 2, join_style="mitre").buffer(reach / 2, join_style="mitre")
            if thickness < reach or without_fins.length < 0.95 * outline.length:
                return [
                    Notice(
                        Code.SKIN_DEPTH,
                        f"At {frequency:.4g} Hz the skin depth, {depth * 1e6:.3g} um, is not small against the "
                        f"thickness of {conductor.where}, so R and the conductor loss are too low.",
                    )
                ]
    return []
