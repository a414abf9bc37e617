"""Metal that resists, and the roughness of its surface. All values are in SI units."""

from __future__ import annotations

from dataclasses import dataclass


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
