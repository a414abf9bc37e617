"""The material keys of the domain and of each dielectric."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import VOLTS_PER_METRE, quantity, whole_number
from bendz_fem.geometry.shapes import Shape
from bendz_fem.model.materials import COORDINATES, Formula, Graded, Material, Region
from bendz_fem.reading import expressions
from bendz_fem.reading.spelling import keyword
from bendz_fem.reading.table import Scope, Table, trimmed_text

# With `layers`, each of these may be a list.
_DEFAULTS = {"eps_r": 1.0, "loss_tangent": 0.0, "material": "", "strength": ""}
KEYS = ("layers", *_DEFAULTS)

_WORD = "[A-Za-z]{3,}"  # Such as "teflon": more likely meant as a material or a keyword than as a parameter.


def read_region(table: Table, name: str, where: str, shape: Shape | None, psi_max: float | None) -> Region:
    """Read the material keys of the domain or of a dielectric."""
    with located("layers"):
        edges = _layer_edges(table, shape) if "layers" in table else ()
    values = {key: table.values.get(key, default) for key, default in _DEFAULTS.items()}
    lists = {key: value for key, value in values.items() if isinstance(value, list)}
    if not lists:
        return Region(name, shape, _material(table, values, where, psi_max), edges)

    count = len(edges) - 1
    for key, listed in lists.items():
        if len(listed) != count:
            raise CaseError(f"a list of {key} needs `layers`, and one value for each layer")
    bands = []
    for index in range(count):
        own_values = {key: listed[index] for key, listed in lists.items()}
        bands.append(_material(table, values | own_values, where, psi_max))
    if "eps_r" in lists and any(isinstance(band.eps_r, Graded | Formula) for band in bands):
        raise CaseError("eps_r: each layer's value must be a number")
    return Region(name, shape, bands[0], edges, tuple(bands))


def _layer_edges(table: Table, shape: Shape | None) -> tuple[float, ...]:
    """Return the psi of every layer's sides: as listed, or evenly spaced across the shape."""
    if shape is None:
        raise CaseError("only a drawn shape has a width to divide; put the layers on a [[dielectric]] with a shape")
    layers = table["layers"]
    if not isinstance(layers, list):
        number = table.number(layers)
        as_typed = int(number) if number.is_integer() else number  # So that a refusal quotes 0, and not 0.0.
        count = whole_number(as_typed, 1, limits.LAYERS)
        low, high = shape.box
        return tuple(np.linspace(low.real, high.real, count + 1).tolist())
    edges = tuple(table.number(edge, length=True) for edge in layers)
    is_increasing = all(inner < outer for inner, outer in pairwise(edges))
    if not 2 <= len(edges) <= limits.LAYERS + 1 or not is_increasing:
        raise CaseError(f"give a count, or the psi of 2 to {limits.LAYERS + 1} layer edges in increasing order")
    return edges


def _material(table: Table, values: Mapping[str, object], where: str, psi_max: float | None) -> Material:
    """Return a material, from one value of each key."""
    loss = read_loss_tangent(table, values["loss_tangent"])
    with located("material"):
        name = trimmed_text(values["material"])
    with located("strength"):
        strength = _strength(table, values["strength"])
    with located("eps_r"):
        return Material(_permittivity(table, values["eps_r"], psi_max), loss, where, name, strength)


def _strength(table: Table, value: object) -> float | None:
    """Return a dielectric strength in V/m: a number with or without a unit, or an expression in the parameters."""
    if value == "":
        return None
    if isinstance(value, str) and expressions.names_in(value) & table.scope.parameters.keys():
        value = table.number(value)
    return quantity(value, VOLTS_PER_METRE)


def read_loss_tangent(table: Table, value: object) -> float:
    """Return one loss tangent."""
    with located("loss_tangent"):
        loss = table.number(value)
        if not 0 <= loss <= 1:
            raise CaseError(f"must be from 0 to 1, but is {loss:g}")
    return loss


def _permittivity(table: Table, value: object, psi_max: float | None) -> float | Graded | Formula:
    if not isinstance(value, str):
        return within_limits(table.number(value))
    if keyword(value) != "graded":
        return _formula_or_constant(value, table.scope, psi_max)
    if psi_max is None:
        raise CaseError('"graded" needs psi_max, the radius at which it is 1; add psi_max under [bend]')
    return Graded(psi_max)


def _formula_or_constant(text: str, scope: Scope, psi_max: float | None) -> float | Formula:
    """Read an expression. The user's own parameters hide the bend's psi_max, and coordinates such as x."""
    parameters = {} if psi_max is None else {"psi_max": psi_max}
    parameters.update(scope.parameters)
    units = scope.units_of_ratio(text)
    expression = expressions.parse(text, units)
    coordinates = COORDINATES.keys() - parameters.keys()
    if expression.names & coordinates:
        formula = Formula(expression, parameters)
        formula(np.ones(1, complex))  # Unknown names and functions are refused now, not during the solve.
        scope.dimensions.check_pure(text)
        return formula
    word = text.strip()
    if re.fullmatch(_WORD, word) and word not in parameters:
        raise CaseError(f'{quoted(text)} is not known; give a number, "graded", a parameter or an expression')
    eps_r = expressions.evaluate(text, parameters, units)
    scope.dimensions.check_pure(text)
    return within_limits(eps_r)


def within_limits(eps_r: float) -> float:
    """Return a constant eps_r, or refuse it."""
    if not limits.SMALLEST_EPS_R <= eps_r <= limits.LARGEST_EPS_R:
        raise CaseError(
            f"must be positive, from {limits.SMALLEST_EPS_R:g} to {limits.LARGEST_EPS_R:g}, but is {eps_r:g}; air is 1"
        )
    return eps_r
