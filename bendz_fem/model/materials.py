"""Dielectrics: constant, graded as the note's (1), given by a formula, or in layers; isotropic or not."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.shapes import Shape, place
from bendz_fem.model.expression import Expression

# The names by which a formula may refer to a point's coordinates.
COORDINATES: dict[str, Callable[[Points], Reals]] = {
    "psi": np.real,
    "ψ": np.real,
    "x": np.real,
    "z": np.imag,
    "y": np.imag,
}


@dataclass(frozen=True)
class Graded:
    """The note's (1): eps_r = (psi_max / psi)²."""

    psi_max: float

    def __call__(self, points: Points) -> Reals:
        return (self.psi_max / points.real) ** 2

    def __str__(self) -> str:
        return "graded"


@dataclass(frozen=True)
class Formula:
    """A permittivity given as an expression in psi and z."""

    expression: Expression
    parameters: Mapping[str, float] = field(compare=False)

    def __call__(self, points: Points) -> Reals:
        coordinates = {name: part(points) for name, part in COORDINATES.items()}
        # A parameter named like a coordinate, such as x, hides it.
        return np.asarray(self.expression({**coordinates, **self.parameters}))

    def varies_with(self, coordinate: str) -> bool:
        """Return whether the formula names a coordinate, in any of its spellings."""
        used = self.expression.names - self.parameters.keys()
        return any(COORDINATES.get(name) is COORDINATES[coordinate] for name in used)

    def __str__(self) -> str:
        return self.expression.text


type Permittivity = float | Graded | Formula


@dataclass(frozen=True)
class Material:
    """What fills a region. Materials that are equal in value have no interface between them.

    `eps_r_psi` and `eps_r_z` hold for a field along psi and along z. Where they are None, `eps_r` does, as it always
    does along the line.
    """

    eps_r: Permittivity = 1.0
    loss_tangent: float = 0.0
    where: str = field(default="domain", compare=False)
    name: str = field(default="", compare=False)  # The user's own, for pictures and reports.
    strength: float | None = field(default=None, compare=False)  # In V/m.
    eps_r_psi: Permittivity | None = None
    eps_r_z: Permittivity | None = None
    mu_r: float = 1.0
    measured_at: float | None = None  # In Hz. Without it, the permittivities and the loss tangent are constant.
    conductivity: float = 0.0  # In S/m.

    def at(self, points: Points) -> Reals:
        """Return eps_r at points given in the case's coordinates, in an array of the same shape."""
        if not callable(self.eps_r):
            return np.full(points.shape, self.eps_r)
        with np.errstate(all="ignore"):
            values = self.eps_r(points)
        if isinstance(self.eps_r, Formula):
            bad = ~((values > 0) & (values < np.inf))  # Written so that nan is bad too.
            if bad.any():
                raise CaseError(
                    f"{self.where}: eps_r is {values[bad][0]:.4g} at {place(points[bad][0])}; "
                    "it must be positive and finite throughout the region"
                )
        return values

    def at_point(self, point: complex) -> float:
        """Return eps_r at one point."""
        return float(self.at(np.array([point]))[0]) if callable(self.eps_r) else self.eps_r


@dataclass(frozen=True)
class Region:
    """The domain or a dielectric: a shape (None if unbounded or meshed) and what fills it.

    With layers, `edges` holds the psi of every band's sides, and `bands` any material given band by band.
    """

    name: str
    shape: Shape | None
    material: Material
    edges: tuple[float, ...] = ()
    bands: tuple[Material, ...] = ()

    def band(self, index: int) -> Material:
        """Return the material of one band. A permittivity that varies is taken at the band's midpoint."""
        material = self.bands[index] if self.bands else self.material
        if not self.edges or not callable(material.eps_r):
            return material
        assert self.shape is not None
        psi = (self.edges[index] + self.edges[index + 1]) / 2
        middle = complex(psi, self.shape.box.center.imag)
        if isinstance(material.eps_r, Graded) and psi <= 0:
            raise CaseError(f"{material.where}: a graded layer is centred on or behind the axis; move the shape")
        return replace(material, eps_r=float(material.at(np.array([middle]))[0]))
