"""The material keys of the domain and of each dielectric."""

from __future__ import annotations

import re

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import whole_number
from bendz_fem.geometry.shapes import Shape
from bendz_fem.model.materials import _COORDINATES, Formula, Graded, Material, Region
from bendz_fem.reading import expressions
from bendz_fem.reading.table import Table, keyword

KEYS = ("eps_r", "layers", "loss_tangent")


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
