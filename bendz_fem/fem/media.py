"""What fills the cells, at their points: permittivity along each direction, and permeability.

Across the line the permittivity is the tensor g T. Here g = √(ε_psi ε_z), T = diag(r, 1/r) and r = √(ε_psi / ε_z).
As det T = 1, ∇u·T∇v is plain ∇u·∇v on a cell that has been stretched without changing its area. A stream function
has the weight T / g, and so the same stretch.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.meshing.maps import Geometry
from bendz_fem.model.materials import ALONG_LINE, ALONG_PSI, ALONG_Z, Material


@dataclass(frozen=True)
class Stretch:
    """The tensor T. `ratio` is r by cell and point, and `psi` is the direction that psi has in the mesh."""

    ratio: Reals
    psi: complex = 1

    def power(self, vectors: Points, exponent: float) -> Points:
        """Return a power of T times some vectors. With the power ½, a gradient's squared length is ∇u·T∇u."""
        own = vectors / self.psi
        factor = self.ratio**exponent
        scaled: Points = self.psi * (own.real * factor + 1j * (own.imag / factor))
        return scaled

    def geometry(self, geometry: Geometry) -> Geometry:
        """Return the cells as they would be if the medium were isotropic, point by point. The places are kept."""
        return Geometry(geometry.x, self.power(geometry.d1, -0.5), self.power(geometry.d2, -0.5))


@dataclass(frozen=True)
class Medium:
    """Relative permittivities by cell and point, and `mu_r` by [cell, 1].

    `along` holds along the line. Across it the tensor is `across` times `stretch`, which is None if isotropic.
    """

    along: Reals
    across: Reals
    stretch: Stretch | None
    mu_r: Reals

    @classmethod
    def vacuum(cls, shape: tuple[int, ...]) -> Medium:
        """Return nothing, at so many cells and points."""
        ones = np.ones(shape)
        return cls(ones, ones, None, ones[:, :1])

    @classmethod
    def of(cls, materials: Sequence[Material], material: Indices, points: Points, psi: complex = 1) -> Medium:
        """`material` indexes `materials` by cell. `points` are by cell and point, in the case's coordinates."""
        along = values_of(materials, material, points, ALONG_LINE)
        mu_r = np.array([each.mu_r for each in materials])[material, None]
        if all(each.is_isotropic for each in materials):
            return cls(along, along, None, mu_r)
        along_psi = values_of(materials, material, points, ALONG_PSI)
        if all(each.is_isotropic_across for each in materials):
            return cls(along, along_psi, None, mu_r)
        along_z = values_of(materials, material, points, ALONG_Z)
        return cls(along, np.sqrt(along_psi * along_z), Stretch(np.sqrt(along_psi / along_z), psi), mu_r)

    def scaled(self, factor: Reals) -> Medium:
        """Return the medium with its permittivity in every direction times a factor, by [cell, 1]."""
        return replace(self, along=self.along * factor, across=self.across * factor)

    @property
    def slowest(self) -> Reals:
        """The largest squared index of a wave that runs along the line."""
        if self.stretch is None:
            return self.mu_r * self.across
        return self.mu_r * self.across * np.maximum(self.stretch.ratio, 1 / self.stretch.ratio)

    @property
    def fastest(self) -> Reals:
        """The least squared index of such a wave."""
        return (self.mu_r * self.across) ** 2 / self.slowest

    @property
    def densest(self) -> Reals:
        """The largest squared index of a wave in any direction."""
        return np.maximum(self.slowest, self.mu_r * self.along)

    @property
    def is_plain(self) -> bool:
        """Whether one eps_r holds in every place and direction, and nothing is magnetic."""
        eps_r = self.along.flat[0]
        is_one_eps_r = (self.along == eps_r).all() and (self.across == eps_r).all()
        return bool(is_one_eps_r and self.stretch is None and not self.is_magnetic)

    @property
    def is_magnetic(self) -> bool:
        """Whether mu_r is anywhere other than 1."""
        return bool((self.mu_r != 1).any())


def values_of(materials: Sequence[Material], material: Indices, x: Points, key: str, origin: complex = 0) -> Reals:
    """Return the permittivity along one direction, by cell and point. `x` is relative to `origin`."""
    given = [each.permittivity(key) for each in materials]
    constants = np.array([np.nan if callable(each) else each for each in given])
    values = np.repeat(constants[material][:, None], x.shape[1], axis=1)
    for varying in np.flatnonzero(np.isnan(constants)).tolist():
        rows = material == varying
        if rows.all():  # The usual graded bend, which needs no copies.
            return materials[varying].at(x + origin, key)
        values[rows] = materials[varying].at(x[rows] + origin, key)
    return values
