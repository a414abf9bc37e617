"""The `route` and the [feed] of a case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.model.route import Feed, Route, Straight, Turn
from bendz_fem.model.section import Section
from bendz_fem.reading import expressions, uses
from bendz_fem.reading.keys import Keys, check_parameter, overridden
from bendz_fem.reading.materials import read_loss_tangent, read_measured_at, within_limits
from bendz_fem.reading.schema import TOP_LEVEL, degrees, read_section
from bendz_fem.reading.table import Scope, Table

_EXAMPLE = "route = [{ bend = 90 }, { straight = 5 }, { bend = -90 }]"
_SLIGHTEST_TURN = 1e-9  # In degrees. Any less is what round-off leaves of zero.


def read_route(keys: Keys, section: Section, scope: Scope) -> Route | None:
    """Return a case's sections in order, less any of no length."""
    top = Table(keys, scope)
    if "route" not in top:
        return None
    tables = top.tables("route", limits.ROUTE_SECTIONS)
    with located("route"):
        if section.bend is None:
            raise CaseError("only a bent case has one; add [bend], or give a straight line its --length")
        if not all(isinstance(raw, Mapping) for raw in tables):
            raise CaseError(f"must be a list of sections, as in {_EXAMPLE}")
        sections = []
        for number, raw in enumerate(tables, 1):
            with located(f"section {number}"):
                sections.append(_turn_or_straight(Table(raw, scope)))
        route = tuple(each for each in sections if each is not None)
        if not any(isinstance(each, Turn) for each in route):
            raise CaseError(f"it has no bend; give it one, as in {_EXAMPLE}")
    return route


def _turn_or_straight(table: Table) -> Turn | Straight | None:
    table.allow(("bend", "roll", "straight"))
    if ("bend" in table) == ("straight" in table):
        raise CaseError("give it either `bend` or `straight`, and each further one a { } of its own")
    if "bend" in table:
        angle = degrees(table, "bend")
        roll = degrees(table, "roll") if "roll" in table else 0.0
        return Turn(angle, roll) if abs(angle) > _SLIGHTEST_TURN else None
    if "roll" in table:
        raise CaseError("the line never twists, so a straight has no `roll`; put it on the bend")
    length = table.positive("straight", length=True, or_zero=True)
    return Straight(length) if length else None


def read_feed(keys: Keys, section: Section, scope: Scope) -> Feed | None:
    """Return a case's [feed]."""
    top = Table(keys, scope)
    if "feed" not in top:
        return None
    with located("feed"):
        if section.bend is None:
            raise CaseError("only a bent case has one; add [bend], or remove [feed]")
        table = Table(top["feed"], scope)
        table.allow(("eps_r", "loss_tangent", "measured_at", "parameters"), TOP_LEVEL)
        eps_r = None
        if "eps_r" in table:
            with located("eps_r"):
                eps_r = within_limits(table.number(table["eps_r"]))
        loss_tangent = read_loss_tangent(table, table["loss_tangent"]) if "loss_tangent" in table else None
        if "measured_at" in table and loss_tangent is None:
            raise CaseError("measured_at: it belongs to the feed's own loss_tangent; add that, or remove this")
        measured_at = read_measured_at(table, table.values.get("measured_at", ""), loss_tangent or 0.0)
        overrides = _overrides(table.values.get("parameters", {}), scope)
    if not overrides:
        return Feed(section, eps_r, loss_tangent, measured_at)
    try:
        return Feed(read_section(overridden(keys, overrides), replace(scope)), eps_r, loss_tangent, measured_at)
    except CaseError as error:
        return Feed(section, eps_r, loss_tangent, measured_at, fault=str(error))


def _overrides(typed: Any, scope: Scope) -> dict[str, object]:
    """Return the feed's parameters. One that depends on itself, as in a = "a + 2", starts from the bend's values."""
    if not isinstance(typed, Mapping):
        raise CaseError("parameters: must be a table, as in parameters = { a = 7 }")
    overrides = {}
    for name, value in typed.items():
        check_parameter(name, scope.parameters)
        overrides[name] = value
        with located(f"parameter {quoted(name)}"):
            in_bend = expressions.evaluate(value, scope.parameters, scope.units)
        if isinstance(value, str) and name in uses.reached([value], scope.dimensions.definitions):
            overrides[name] = in_bend
    return overrides
