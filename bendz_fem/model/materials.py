"""Dielectrics: constant, graded as the note's (1), given by a formula, or in layers; isotropic or not."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.base.errors import CaseError, placed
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

# The key of the permittivity for a field along each direction.
ALONG_LINE = "eps_r"
ALONG_PSI = "eps_r_psi"
ALONG_Z = "eps_r_z"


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
    part: int = 0  # Keeps apart materials that are otherwise equal, for a study that must tell them from each other.

    @property
    def permittivities(self) -> dict[str, Permittivity]:
        """`eps_r`, and those that differ from it, by key."""
        by_key = {ALONG_LINE: self.eps_r, ALONG_PSI: self.eps_r_psi, ALONG_Z: self.eps_r_z}
        return {key: value for key, value in by_key.items() if value is not None}

    @property
    def label(self) -> str:
        """How results refer to it: by its name, or else by where it is."""
        return self.name or self.where

    @property
    def formulas(self) -> dict[str, Formula]:
        """Those of `permittivities` that are formulas."""
        return {key: value for key, value in self.permittivities.items() if isinstance(value, Formula)}

    @property
    def is_graded(self) -> bool:
        """Whether the note's grading holds for any direction."""
        return any(isinstance(value, Graded) for value in self.permittivities.values())

    @property
    def keys_across(self) -> tuple[str, ...]:
        """The one or two keys that hold across the line. Static fields see no other."""
        if self.is_isotropic_across:
            return (self._holding(ALONG_PSI),)
        return self._holding(ALONG_PSI), self._holding(ALONG_Z)

    @property
    def is_isotropic(self) -> bool:
        """Whether `eps_r` holds for every direction."""
        return self.eps_r_psi is None and self.eps_r_z is None

    @property
    def is_isotropic_across(self) -> bool:
        """Whether psi and z have the same permittivity."""
        return self.eps_r_psi == self.eps_r_z

    def _holding(self, key: str) -> str:
        """Return the key whose value holds for a direction."""
        return ALONG_LINE if getattr(self, key) is None else key

    def permittivity(self, key: str) -> Permittivity:
        """Return what holds for a direction."""
        value: Permittivity = getattr(self, self._holding(key))
        return value

    def with_permittivities(self, changed: Mapping[str, Permittivity]) -> Material:
        """Return the material with other values for some of its `permittivities`."""
        values = {**self.permittivities, **changed}
        eps_r = values[ALONG_LINE]
        others = {key: value for key, value in values.items() if value != eps_r}
        return replace(self, eps_r=eps_r, eps_r_psi=others.get(ALONG_PSI), eps_r_z=others.get(ALONG_Z))

    def at(self, points: Points, key: str = ALONG_LINE) -> Reals:
        """Return a permittivity at points given in the case's coordinates, in an array of the same shape."""
        permittivity = self.permittivity(key)
        if not callable(permittivity):
            return np.full(points.shape, permittivity)
        with np.errstate(all="ignore"):
            values = permittivity(points)
        if isinstance(permittivity, Formula):
            bad = ~((values > 0) & (values < np.inf))  # Written so that nan is bad too.
            if bad.any():
                at = points[bad][0]
                error = CaseError(
                    f"{self.where}: {self._holding(key)} is {values[bad][0]:.4g} at {place(at)}; "
                    "it must be positive and finite throughout the region"
                )
                raise placed(error, at)
        return values

    def at_point(self, point: complex, key: str = ALONG_LINE) -> float:
        """Return a permittivity at one point."""
        permittivity = self.permittivity(key)
        return float(self.at(np.array([point]), key)[0]) if callable(permittivity) else permittivity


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

    @property
    def fillings(self) -> list[Material]:
        """The material of each band, which says where it is; or the only one, if there are no layers."""
        if not self.edges:
            return [self.material]
        where = self.material.where
        return [replace(self.band(i), where=f"{where}, layer {i + 1}") for i in range(len(self.edges) - 1)]

    def band(self, index: int) -> Material:
        """Return the material of one band. A permittivity that varies is taken at the band's midpoint."""
        material = self.bands[index] if self.bands else self.material
        varying = [key for key, value in material.permittivities.items() if callable(value)]
        if not self.edges or not varying:
            return material
        assert self.shape is not None
        psi = (self.edges[index] + self.edges[index + 1]) / 2
        middle = complex(psi, self.shape.box.center.imag)
        if psi <= 0 and material.is_graded:
            raise CaseError(f"{material.where}: a graded layer is centred on or behind the axis; move the shape")
        return material.with_permittivities({key: material.at_point(middle, key) for key in varying})
