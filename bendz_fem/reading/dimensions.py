"""Keep units of length out of pure numbers, such as eps_r.

A unit only scales its number, so "4.4 in" would pass for 111.76 in a case in millimetres. To catch that, a formula is
walked for the powers of length that it may have. There can be several, because a number without a unit may be a pure
one or a length in the case's units. A formula with a unit in it is a pure number only if zero is among them.
"""

from __future__ import annotations

import ast
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.model.expression import CONSTANTS, Expression
from bendz_fem.model.materials import COORDINATES
from bendz_fem.reading import expressions, uses

type _Powers = frozenset[float]

_PURE = frozenset({0.0})
_LENGTH = frozenset({1.0})
_PURE_OR_LENGTH = _PURE | _LENGTH
_COEFFICIENT = frozenset(float(power) for power in range(-2, 3))  # Such as a slope, which is per length.

_LIKE_THEIR_ARGUMENTS = ("abs", "floor", "ceil", "min", "max", "hypot")
_LOGARITHMS = ("log", "ln", "log10", "log2")
_POWER_DECIMALS = 6  # A power this close to zero is zero, as when three thirds are taken from one.
_MOST_POWERS = 25  # Only so many are followed, those nearest to zero, so that a long product stays quick.


@dataclass(frozen=True)
class _Dimension:
    """The powers of length that a value may have: none, if its terms disagree.

    `has_unit` says that a typed unit went into it, and `is_position` that it is a coordinate or a distance from one.
    """

    powers: _Powers
    has_unit: bool = False
    is_position: bool = False

    @property
    def may_be_pure(self) -> bool:
        return not self.has_unit or any(round(power, _POWER_DECIMALS) == 0 for power in self.powers)


@dataclass(frozen=True)
class _Leeway:
    """The powers that a typed number, and a parameter without a unit, may have."""

    number: _Powers
    parameter: _Powers


# A unit on a parameter that sizes no shape is probably a slip, as in "(eps_r + 1)/2". One on a true length is not,
# so "w/2" may count bands that are 2 wide, and "0.1*(2*psi - R)" may have a slope of 0.1.
_STRICT = _Leeway(number=_PURE, parameter=_PURE_OR_LENGTH)
_OF_TRUE_LENGTHS = _Leeway(number=_PURE_OR_LENGTH, parameter=_COEFFICIENT)
_OF_PROFILES = _Leeway(number=_COEFFICIENT, parameter=_COEFFICIENT)


@dataclass
class Dimensions:
    """The keys and units of a case, and its parameters both as typed and as evaluated."""

    keys: Mapping[str, Any] = field(default_factory=dict)
    units: str = "m"
    definitions: Mapping[str, object] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    _known: dict[_Leeway, dict[str, _Dimension]] = field(default_factory=dict)

    def check_pure(self, text: str) -> None:
        """Refuse a valid formula if a unit of length is left in it."""
        if self.may_be_pure(text):
            return
        with_unit = self._reached_with_unit(text)
        suspects = with_unit - self._true_lengths
        if expressions.has_unit(text) and not suspects:
            raise CaseError(f"takes no unit, but {quoted(text)} has one that does not cancel; remove it")
        name = min(suspects or with_unit)
        raise CaseError(
            f"takes no unit, but gets one from parameter {quoted(name)}; remove that unit, or divide by a length"
        )

    def may_be_pure(self, text: str) -> bool:
        """Return whether a valid formula has no unit of length, or only ones that may cancel."""
        with_unit = self._reached_with_unit(text)
        if not with_unit and not expressions.has_unit(text):
            return True
        if not with_unit <= self._true_lengths:
            leeway = _STRICT
        elif expressions.names_in(text) & (COORDINATES.keys() - self.values.keys()):
            leeway = _OF_PROFILES
        else:
            leeway = _OF_TRUE_LENGTHS
        return self._walk_for(text, leeway).of_text(text).may_be_pure

    def _reached_with_unit(self, text: str) -> set[str]:
        return self._with_unit & uses.reached([text], self.definitions) if self._with_unit else set()

    @functools.cached_property
    def _with_unit(self) -> set[str]:
        formulas = {name: value for name, value in self.definitions.items() if isinstance(value, str)}
        return {name for name, text in formulas.items() if expressions.has_unit(text)}

    @functools.cached_property
    def _true_lengths(self) -> set[str]:
        return uses.parameters_in_lengths(self.keys, self.definitions)

    @functools.cached_property
    def _order(self) -> list[str]:
        return expressions.evaluation_order(self.definitions, self.units)

    def _walk_for(self, text: str, leeway: _Leeway) -> _Walk:
        """Return a walk that knows the dimension of every parameter that a formula needs."""
        known = self._known.setdefault(leeway, {})
        walk = _Walk(self.values, known, leeway)
        needed = uses.reached([text], self.definitions)
        bare = _Dimension(leeway.parameter)
        for name in self._order:
            if name in needed and name not in known:
                definition = self.definitions[name]
                found = walk.of_text(definition) if isinstance(definition, str) else bare
                known[name] = found if found.has_unit else replace(found, powers=found.powers | bare.powers)
        return walk


@dataclass(frozen=True)
class _Walk:
    """Finds the dimension of a formula, from those of the parameters."""

    values: Mapping[str, float]
    parameters: Mapping[str, _Dimension]
    leeway: _Leeway

    def of_text(self, text: str) -> _Dimension:
        return self.of(expressions.tree_with_units(text))

    def of(self, node: ast.expr) -> _Dimension:
        match node:
            case ast.Name(id=name):
                return self._of_name(name)
            case ast.UnaryOp(operand=operand):
                return self.of(operand)
            case ast.BinOp(op=ast.Add() | ast.Sub(), left=left, right=right):
                return self._of_sum([left, right])
            case ast.BinOp(op=ast.Mult(), left=left, right=right):
                return _product(self.of(left), self.of(right))
            case ast.BinOp(op=ast.Div(), left=left, right=right):
                return _product(self.of(left), _raised(self.of(right), -1))
            case ast.BinOp(op=ast.Pow(), left=left, right=right):
                return self._of_power(left, right)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._of_call(name.removeprefix("_").lower(), arguments)
        return _Dimension(self.leeway.number)

    def _of_name(self, name: str) -> _Dimension:
        if name == expressions.UNIT:
            return _Dimension(_LENGTH, has_unit=True)
        name = name.removeprefix("_")
        if name in self.parameters:
            return self.parameters[name]
        if name in CONSTANTS:
            return _Dimension(_PURE)
        return _Dimension(_LENGTH, is_position=True)  # A coordinate, or the bend's psi_max.

    def _of_sum(self, nodes: list[ast.expr]) -> _Dimension:
        """Return the dimension of values that are added or compared. Those without a unit follow the others."""
        terms = list(map(self.of, nodes))
        positions = [term for term in terms if term.is_position]
        with_unit = [term.powers for term in terms if term.has_unit]
        if with_unit:
            powers = frozenset.intersection(*with_unit)
            if positions and powers & positions[0].powers:
                return positions[0]  # As in "psi - R": the unit is rightly there, and is now the case's own.
        else:
            powers = frozenset.union(*(term.powers for term in terms))
        if any(isinstance(node, ast.Constant) for node in nodes):
            powers = frozenset(power for power in powers if power >= 0) or powers  # "1 - t/h" is not per length.
        return _Dimension(powers, has_unit=bool(with_unit), is_position=bool(positions) and not with_unit)

    def _of_power(self, base: ast.expr, exponent: ast.expr) -> _Dimension:
        of_base = self.of(base)
        of_exponent = self.of(exponent)
        value = None if of_exponent.has_unit else self._constant(exponent)
        if value is None:
            return _of_pure_function([of_base, of_exponent])
        return _raised(of_base, value)

    def _constant(self, node: ast.expr) -> float | None:
        """Return the value of part of a formula, unless it varies from place to place."""
        try:
            value = float(Expression("", node, frozenset())(self.values))
        except KeyError:
            return None
        return value if math.isfinite(value) else None

    def _of_call(self, name: str, arguments: list[ast.expr]) -> _Dimension:
        if name in _LIKE_THEIR_ARGUMENTS:
            return self._of_sum(arguments)
        if name == "sqrt":
            return _raised(self.of(arguments[0]), 0.5)
        if name == "pow":
            return self._of_power(*arguments)
        if name == "atan2" or (name in _LOGARITHMS and self.leeway != _STRICT):  # As in "log(b) - log(a)".
            return _Dimension(_PURE)
        return _of_pure_function(list(map(self.of, arguments)))


def _of_pure_function(arguments: list[_Dimension]) -> _Dimension:
    """Return the dimension of a function such as exp, which takes only pure numbers."""
    if all(argument.may_be_pure for argument in arguments):
        return _Dimension(_PURE)
    return _Dimension(frozenset(), has_unit=True)


def _product(left: _Dimension, right: _Dimension) -> _Dimension:
    sums = sorted({a + b for a in left.powers for b in right.powers}, key=abs)
    return _Dimension(frozenset(sums[:_MOST_POWERS]), has_unit=left.has_unit or right.has_unit)


def _raised(base: _Dimension, exponent: float) -> _Dimension:
    return replace(base, powers=frozenset(power * exponent for power in base.powers))
