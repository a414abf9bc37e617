"""The bends and straights that a line runs through, and the feed on either side of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from bendz_fem.model.images import Placement
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.section import Section


@dataclass(frozen=True)
class Turn:
    """The case's bend, through `angle` degrees. If that is negative the section is mirrored, and then it is rolled."""

    angle: float
    roll: float = 0.0

    @property
    def radians(self) -> float:
        """How far it turns, either way."""
        return math.radians(abs(self.angle))

    @property
    def placement(self) -> Placement:
        """Where that puts the bend's cross-section."""
        return Placement.of(self.angle < 0, self.roll)


@dataclass(frozen=True)
class Straight:
    """A length of feed line, in the case's units."""

    length: float


type Route = tuple[Turn | Straight, ...]


@dataclass(frozen=True)
class Feed:
    """What [feed] says. `section` is the case with the feed's parameters, still bent and filled as the bend is.

    If those parameters make no valid shapes, `fault` says why. It stops only what needs the feed.
    """

    section: Section
    eps_r: float | None
    loss_tangent: float | None
    measured_at: float | None = None
    fault: str = ""

    @classmethod
    def uniform(cls, section: Section) -> Feed:
        """Return the feed of a case that describes none: its metal, in one lossless dielectric."""
        return cls(replace(section, dielectrics=(), domain=section.straightened().domain), None, None)

    @property
    def is_graded(self) -> bool:
        """Whether any region is graded or layered, and so needs an eps_r in the feed."""
        return any(map(_is_graded, self.section.regions))

    def filled(self, eps_r: float | None) -> Section:
        """Return the straight line. Graded and layered regions take `eps_r`; so does the domain, if there are none.

        What takes it is isotropic, and not magnetic.
        """
        section = self.section
        if not self.is_graded:
            return replace(section, bend=None, domain=self._refilled(section.domain, eps_r))
        regions = section.regions
        domain, *dielectrics = (self._refilled(each, eps_r) if _is_graded(each) else each for each in regions)
        return replace(section, bend=None, domain=domain, dielectrics=tuple(dielectrics))

    def _refilled(self, region: Region, eps_r: float | None) -> Region:
        material = region.material if eps_r is None else Material(eps_r, where=region.material.where)
        if self.loss_tangent is not None:
            material = replace(material, loss_tangent=self.loss_tangent, measured_at=self.measured_at)
        return Region(region.name, region.shape, material)


def _is_graded(region: Region) -> bool:
    """Return whether a region's permittivity follows the distance from the bend's axis."""
    material = region.material
    if any(formula.varies_with("psi") for formula in material.formulas.values()):
        return True
    return bool(region.edges) or material.is_graded
