"""Dielectrics: constant, graded as the note's (1), given by a formula, or in layers."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import whole_number
from bendz_fem.geometry.curves import Array
from bendz_fem.geometry.shapes import Shape, place
from bendz_fem.reading import expressions
from bendz_fem.reading.table import Table, keyword

KEYS = ("eps_r", "layers", "loss_tangent")
_COORDINATES = {"psi": np.real, "ψ": np.real, "x": np.real, "z": np.imag, "y": np.imag}


@dataclass(frozen=True)
class Graded:
    """The note's (1): eps_r = (psi_max / psi)²."""

    psi_max: float

    def __call__(self, points: Array) -> Array:
        return (self.psi_max / points.real) ** 2

    def __str__(self) -> str:
        return "graded"


@dataclass(frozen=True)
class Formula:
    """A permittivity given as an expression in psi and z."""

    expression: expressions.Expression
    parameters: Mapping[str, float] = field(compare=False)

    def __call__(self, points: Array) -> Array:
        return self.expression({name: part(points) for name, part in _COORDINATES.items()} | dict(self.parameters))

    def __str__(self) -> str:
        return self.expression.text


@dataclass(frozen=True)
class Material:
    """What fills a region. Materials that are equal in value have no interface between them."""

    eps_r: float | Graded | Formula = 1.0
    loss_tangent: float = 0.0
    where: str = field(default="domain", compare=False)

    def at(self, points: Array) -> Array:
        """Return eps_r at points given in the case's coordinates."""
        if not callable(self.eps_r):
            return np.full(points.shape, self.eps_r)
        with np.errstate(all="ignore"):
            values = self.eps_r(points)
        if isinstance(self.eps_r, Formula):
            bad = ~((values > 0) & (values < np.inf))
            if bad.any():
                raise CaseError(
                    f"{self.where}: eps_r is {values[bad][0]:.4g} at {place(points[bad][0])}; "
                    "it must be positive and finite throughout the region"
                )
        return values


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
        """Return the material of one band: its own, or the region's at the band's midpoint."""
        if not self.edges:
            return self.material
        if self.bands:
            return self.bands[index]
        assert self.shape is not None
        middle = complex((self.edges[index] + self.edges[index + 1]) / 2, sum(self.shape.box).imag / 2)
        if isinstance(self.material.eps_r, Graded) and middle.real <= 0:
            raise CaseError(f"{self.material.where}: a graded layer is centred on or behind the axis; move the shape")
        eps_r = float(self.material.at(np.array([middle]))[0])
        return Material(eps_r, self.material.loss_tangent, self.material.where)


def read_region(table: Table, name: str, where: str, shape: Shape | None, psi_max: float | None) -> Region:
    """Read the material keys of the domain or of a dielectric."""
    with located("layers"):
        edges = _edges(table, shape) if "layers" in table else ()
    eps_r, loss_tangent = table.values.get("eps_r", 1.0), table.values.get("loss_tangent", 0.0)

    def material(eps_r: object, loss_tangent: object) -> Material:
        with located("loss_tangent"):
            loss = table.number(loss_tangent)
            if not 0 <= loss <= 1:
                raise CaseError(f"must be from 0 to 1, but is {loss:g}")
        with located("eps_r"):
            return Material(_permittivity(table, eps_r, psi_max), loss, where)

    if not isinstance(eps_r, list) and not isinstance(loss_tangent, list):
        return Region(name, shape, material(eps_r, loss_tangent), edges)
    count = len(edges) - 1
    columns = [value if isinstance(value, list) else [value] * count for value in (eps_r, loss_tangent)]
    if any(len(column) != count for column in columns):
        raise CaseError("a list of eps_r or loss_tangent needs `layers`, and one value for each layer")
    bands = tuple(map(material, *columns))
    if any(callable(band.eps_r) for band in bands):
        raise CaseError("eps_r: each layer's value must be a number")
    return Region(name, shape, bands[0], edges, bands)


def _edges(table: Table, shape: Shape | None) -> tuple[float, ...]:
    if shape is None:
        raise CaseError("only a drawn shape has a width to divide; put the layers on a [[dielectric]] with a shape")
    low, high = (corner.real for corner in shape.box)
    if not isinstance(table["layers"], list):
        count = table.number(table["layers"])
        count = whole_number(int(count) if count.is_integer() else count, 1, limits.LAYERS)
        return tuple(np.linspace(low, high, count + 1).tolist())
    edges = tuple(table.number(edge, length=True) for edge in table["layers"])
    if not 2 <= len(edges) <= limits.LAYERS + 1 or min(np.diff(edges)) <= 0:
        raise CaseError(f"give a count, or the psi of 2 to {limits.LAYERS + 1} layer edges in increasing order")
    return edges


def _permittivity(table: Table, value: object, psi_max: float | None) -> float | Graded | Formula:
    if isinstance(value, str):
        if keyword(value) == "graded":
            if psi_max is None:
                raise CaseError('"graded" needs psi_max, the radius at which it is 1; add psi_max under [bend]')
            return Graded(psi_max)
        parameters = ({} if psi_max is None else {"psi_max": psi_max}) | dict(table.scope.parameters)
        expression = expressions.parse(value, table.scope.units)
        if expression.names & (_COORDINATES.keys() - parameters.keys()):
            formula = Formula(expression, parameters)
            formula(np.ones(1, complex))  # Unknown names and functions are refused now, not during the solve.
            return formula
        if re.fullmatch("[A-Za-z]{3,}", value.strip()) and value.strip() not in parameters:
            raise CaseError(f'{quoted(value)} is not known; give a number, "graded", a parameter or an expression')
        number = expressions.evaluate(value, parameters, table.scope.units if expression.names else None)
    else:
        number = table.number(value)
    if not limits.SMALLEST_EPS_R <= number <= limits.LARGEST_EPS_R:
        raise CaseError(
            f"must be positive, from {limits.SMALLEST_EPS_R:g} to {limits.LARGEST_EPS_R:g}, but is {number:g}; air is 1"
        )
    return number
