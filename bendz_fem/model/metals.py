"""Metal that resists, and the roughness of its surface. All values are in SI units."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from bendz_fem.base.constants import MU0


@dataclass(frozen=True)
class Ridges:
    """Hammerstad's roughness, of this RMS height."""

    rms: float


@dataclass(frozen=True)
class Nodules:
    """Huray's roughness: spheres whose area is `area_ratio` times that of the flat surface under them."""

    radius: float
    area_ratio: float


type Roughness = Ridges | Nodules


@dataclass(frozen=True)
class Metal:
    """`bottom_roughness` is that of the faces that look down, and `roughness` that of the rest. None is smooth."""

    conductivity: float
    mu_r: float = 1.0
    roughness: Roughness | None = None
    bottom_roughness: Roughness | None = None

    @property
    def is_rough(self) -> bool:
        """Whether any of its faces is."""
        return bool(self.roughness or self.bottom_roughness)

    def skin_depth(self, frequency: float) -> float:
        """Return δ = 1 / √(π f μ σ), at a frequency above zero."""
        return 1 / math.sqrt(math.pi * frequency * MU0 * self.mu_r * self.conductivity)


class Finish(NamedTuple):
    """A rough surface of some metal."""

    metal: Metal
    roughness: Roughness
