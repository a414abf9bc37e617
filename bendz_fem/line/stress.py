"""How near each dielectric is to breaking down, from its largest field at 1 V. All values are in SI units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from bendz_fem.model.materials import Material


class SingularPoint(NamedTuple):
    """Near this place the potential goes as the distance to the power `exponent`, which is below 1."""

    at: complex
    exponent: float


class MaterialField(NamedTuple):
    """A material's largest field at 1 V, and its place. Both are None if it lies wholly within the standoff."""

    material: Material
    field: float | None
    at: complex | None

    def strength(self, default: float | None) -> float | None:
        """Return the material's own strength, or else the default."""
        return self.material.strength or default

    def breakdown(self, default: float | None) -> float | None:
        """Return the voltage at which the field reaches the strength, if there is a field and a strength."""
        strength = self.strength(default)
        return strength / self.field if strength and self.field else None


@dataclass(frozen=True)
class Stress:
    """The fields at least `standoff` from every singular point. If there are none, `standoff` is None."""

    fields: tuple[MaterialField, ...]
    singular_points: tuple[SingularPoint, ...]
    standoff: float | None
    is_settled: bool = True

    @property
    def highest(self) -> MaterialField:
        """The material with the largest field."""
        return max(self.fields, key=lambda each: each.field or 0.0)

    def weakest(self, default: float | None) -> MaterialField | None:
        """Return the material that breaks down first, of those that have a strength."""
        rated = [each for each in self.fields if each.breakdown(default)]
        return min(rated, key=lambda each: each.breakdown(default) or 0.0, default=None)

    def breakdown(self, default: float | None) -> float | None:
        """Return the least voltage at which a material reaches its strength, or `default` if it has none."""
        weakest = self.weakest(default)
        return weakest.breakdown(default) if weakest else None
