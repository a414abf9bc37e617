"""A parsed formula, evaluated by walking its tree. It is never executed."""

from __future__ import annotations

import ast
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import overload

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, choices, quoted

type Value = float | Reals

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}

_NUMPY_NAMES = (
    "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh abs floor ceil radians degrees"
)
_UNARY_FUNCTIONS: dict[str, Callable[[Value], Value]] = {name: getattr(np, name) for name in _NUMPY_NAMES.split()}
_UNARY_FUNCTIONS["ln"] = np.log
_BINARY_FUNCTIONS: dict[str, Callable[[Value, Value], Value]] = {
    "min": np.minimum,
    "max": np.maximum,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "pow": np.power,
}
_VARIADIC = ("min", "max")  # These take one argument or more.

# NumPy's operators give inf or nan where Python's would raise an error or return a complex number.
_OPERATORS: dict[type[ast.operator], Callable[[Value, Value], Value]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}

_DEEPEST = 250  # Keeps the walk within Python's recursion limit.


@dataclass(frozen=True)
class Expression:
    """A parsed formula. Names carry a leading underscore in the tree, so that `lambda` may be a parameter."""

    text: str
    tree: ast.expr = field(compare=False)
    names: frozenset[str] = field(compare=False)

    @overload
    def __call__(self, values: Mapping[str, float]) -> float: ...
    @overload
    def __call__(self, values: Mapping[str, Value]) -> Value: ...
    def __call__(self, values: Mapping[str, Value]) -> Value:
        """Evaluate with numbers or arrays. Overflow and domain errors give values that are not finite."""
        unknown = sorted(self.names - values.keys() - CONSTANTS.keys())
        if unknown:
            raise CaseError(f"{quoted(unknown[0])} is not defined in [parameters]; {choices(unknown[0], values)}")
        with np.errstate(all="ignore"):
            return self._walk(self.tree, {**CONSTANTS, **values}, 0)

    def _walk(self, node: ast.expr, values: Mapping[str, Value], depth: int) -> Value:
        if depth > _DEEPEST:
            raise CaseError(f"{quoted(self.text)} is nested too deeply; split it into parameters")
        walk = functools.partial(self._walk, values=values, depth=depth + 1)
        match node:
            case ast.Constant(value=float(number)):
                return number
            case ast.Name(id=name):
                return values[name.removeprefix("_")]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -walk(operand)
            case ast.UnaryOp(operand=operand):
                return walk(operand)
            case ast.BinOp(op=operator, left=left, right=right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](walk(left), walk(right))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return _call(name.removeprefix("_").lower(), arguments, walk)
        raise not_arithmetic(self.text)


def _call(name: str, arguments: list[ast.expr], walk: Callable[[ast.expr], Value]) -> Value:
    """Apply a named function to the values of its arguments."""
    if name in _UNARY_FUNCTIONS:
        if len(arguments) == 1:
            return _UNARY_FUNCTIONS[name](walk(arguments[0]))
    elif name in _BINARY_FUNCTIONS:
        if len(arguments) == 2 or (name in _VARIADIC and arguments):
            return functools.reduce(_BINARY_FUNCTIONS[name], map(walk, arguments))
    else:
        raise CaseError(f"{quoted(name)} is not a function; {choices(name, [*_UNARY_FUNCTIONS, *_BINARY_FUNCTIONS])}")
    raise CaseError(f"{name}() has the wrong number of arguments; write decimals with a point")


def not_arithmetic(text: str) -> CaseError:
    """Return the error for text that is not a formula of the allowed kind."""
    return CaseError(f"{quoted(text)} is not arithmetic; use numbers, parameters, + - * / ^ and functions like sqrt")
