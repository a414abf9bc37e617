"""The material keys of the domain and of each dielectric."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import HERTZ, VOLTS_PER_METRE, in_hertz, quantity, whole_number
from bendz_fem.geometry.shapes import Shape
from bendz_fem.line.dielectrics import FIRST_RELAXATION, LAST_RELAXATION, largest_loss_tangent
from bendz_fem.model.materials import COORDINATES, Formula, Graded, Material, Permittivity, Region
from bendz_fem.reading import expressions
from bendz_fem.reading.spelling import keyword
from bendz_fem.reading.table import Scope, Table, trimmed_text

# With `layers`, each of these may be a list.
DEFAULTS: dict[str, object] = {
    "eps_r": 1.0,
    "eps_r_psi": None,
    "eps_r_z": None,
    "mu_r": 1.0,
    "loss_tangent": 0.0,
    "measured_at": "",
    "material": "",
    "strength": "",
}
KEYS = ("layers", *DEFAULTS)
_PERMITTIVITIES = ("eps_r", "eps_r_psi", "eps_r_z")

_WORD = "[A-Za-z]{3,}"  # Such as "teflon": more likely meant as a material or a keyword than as a parameter.


def read_region(
    table: Table, name: str, where: str, shape: Shape | None, psi_max: float | None, *, may_conduct: bool
) -> Region:
    """Read the material keys of the domain or of a dielectric. Only a dielectric's `conductivity` is its own."""
    with located("layers"):
        edges = _layer_edges(table, shape) if "layers" in table else ()
    values = {key: table.values.get(key, default) for key, default in DEFAULTS.items()}
    values["conductivity"] = table.values.get("conductivity", 0.0) if may_conduct else 0.0
    lists = {key: value for key, value in values.items() if isinstance(value, list)}
    if not lists:
        return Region(name, shape, _material(table, values, where, psi_max), edges)

    count = len(edges) - 1
    for key, listed in lists.items():
        if len(listed) != count:
            raise _misplaced_list(key, has_layers=bool(edges))
    bands = []
    for index in range(count):
        own_values = {key: listed[index] for key, listed in lists.items()}
        bands.append(_material(table, values | own_values, where, psi_max))
    for key in _PERMITTIVITIES:
        if key in lists and any(callable(getattr(band, key)) for band in bands):
            raise CaseError(f"{key}: each layer's value must be a number")
    return Region(name, shape, bands[0], edges, tuple(bands))


def _misplaced_list(key: str, *, has_layers: bool) -> CaseError:
    text = f"a list of {key} needs `layers`, and one value for each layer"
    if key == "eps_r" and not has_layers:
        text += "; for an anisotropic material give one eps_r, with eps_r_psi or eps_r_z"
    if key in ("eps_r", "loss_tangent") and not has_layers:
        text += "; for one that varies with frequency give one value, with measured_at"
    return CaseError(text)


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
        strength = _with_unit(table, values["strength"], VOLTS_PER_METRE)
    with located("eps_r"):
        eps_r = _permittivity(table, values["eps_r"], psi_max)
    return Material(
        eps_r=eps_r,
        loss_tangent=loss,
        where=where,
        name=name,
        strength=strength,
        eps_r_psi=_if_other(table, values, "eps_r_psi", eps_r, psi_max),
        eps_r_z=_if_other(table, values, "eps_r_z", eps_r, psi_max),
        mu_r=read_permeability(table, values["mu_r"]),
        measured_at=read_measured_at(table, values["measured_at"], loss),
        conductivity=_conductivity(table, values["conductivity"]),
    )


def _if_other(
    table: Table, values: Mapping[str, object], key: str, eps_r: Permittivity, psi_max: float | None
) -> Permittivity | None:
    """Return the permittivity along one direction, or None if it is `eps_r`."""
    if values[key] is None:
        return None
    with located(key):
        own = _permittivity(table, values[key], psi_max)
    return None if own == eps_r else own


def _with_unit(table: Table, value: object, units: Mapping[str, float]) -> float | None:
    """Return a quantity in SI units: a number with or without a unit, or an expression in the parameters."""
    if value == "":
        return None
    if isinstance(value, str) and expressions.names_in(value) & table.scope.parameters.keys():
        value = table.number(value)
    return quantity(value, units)


def read_loss_tangent(table: Table, value: object) -> float:
    """Return one loss tangent."""
    with located("loss_tangent"):
        loss = table.number(value)
        if not 0 <= loss <= 1:
            gain = ", which would give gain" if loss < 0 else ""
            raise CaseError(f"must be from 0 to 1, but is {loss:g}{gain}")
    return loss


def read_permeability(table: Table, value: object) -> float:
    """Return one relative permeability."""
    with located("mu_r"):
        mu_r = table.number(value)
        if not limits.SMALLEST_MU_R <= mu_r <= limits.LARGEST_MU_R:
            raise CaseError(
                f"must be positive, from {limits.SMALLEST_MU_R:g} to {limits.LARGEST_MU_R:g}, but is {mu_r:g}; air is 1"
            )
    return mu_r


def read_measured_at(table: Table, value: object, loss_tangent: float) -> float | None:
    """Return the frequency at which a material was measured. Without loss it does not disperse, and has none."""
    with located("measured_at"):
        frequency = _with_unit(table, value, HERTZ)
        if frequency is None:
            return None
        if not FIRST_RELAXATION <= frequency <= LAST_RELAXATION:
            raise CaseError(f'must be in the model\'s range, from "1 kHz" to "1 THz", but is {in_hertz(frequency)}')
        most = largest_loss_tangent(frequency)
        if loss_tangent >= most:
            raise CaseError(
                f"a loss_tangent of {loss_tangent:g} at {in_hertz(frequency)} would take eps_r below zero at higher "
                f"frequencies, and so give gain; the model allows less than {most:.3g} there. If the material "
                "conducts, give its conductivity instead"
            )
    return frequency if loss_tangent else None


def _conductivity(table: Table, value: object) -> float:
    with located("conductivity"):
        conductivity = table.number(value)
        if conductivity < 0:
            raise CaseError(f"must be zero or positive, but is {conductivity:g}, which would give gain")
        if conductivity > limits.DIELECTRIC_CONDUCTIVITY:
            raise CaseError(
                f"{conductivity:g} S/m is a metal's, and a dielectric's limit is {limits.DIELECTRIC_CONDUCTIVITY:g}. "
                "If it is meant for all metal, move it above the first [table]; if this is metal, make it a "
                "[[conductor]]"
            )
    return conductivity


def _permittivity(table: Table, value: object, psi_max: float | None) -> Permittivity:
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
