"""A parsed formula, evaluated by walking its tree. It is never executed."""

from __future__ import annotations

import ast
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bendz_fem.base.errors import CaseError, choices, quoted

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh abs".split()
} | {name: getattr(np, name) for name in ("floor", "ceil", "radians", "degrees")}
_FUNCTIONS["ln"] = np.log
_PAIRWISE = {"min": np.minimum, "max": np.maximum, "atan2": np.arctan2, "hypot": np.hypot, "pow": np.power}
_OPERATORS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_DEPTH = 250


@dataclass(frozen=True)
class Expression:
    """A parsed formula. Names carry a leading underscore in the tree, so that `lambda` may be a parameter."""

    text: str
    tree: ast.expr = field(compare=False)
    names: frozenset[str] = field(compare=False)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate with numbers or arrays. Overflow and domain errors give values that are not finite."""
        if unknown := sorted(self.names - values.keys() - CONSTANTS.keys()):
            raise CaseError(f"{quoted(unknown[0])} is not defined in [parameters]; {choices(unknown[0], values)}")
        with np.errstate(all="ignore"):
            return self._walk(self.tree, {**CONSTANTS, **values}, 0)

    def _walk(self, node: ast.expr, values: Mapping[str, Any], depth: int) -> Any:
        if depth > _DEPTH:
            raise CaseError(f"{quoted(self.text)} is nested too deeply; split it into parameters")
        walk = functools.partial(self._walk, values=values, depth=depth + 1)
        match node:
            case ast.Constant(value=float(number)):
                return number
            case ast.Name(id=name):
                return values[name[1:]]
            case ast.UnaryOp(op=sign, operand=operand):
                return -walk(operand) if isinstance(sign, ast.USub) else walk(operand)
            case ast.BinOp(op=operator, left=left, right=right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](walk(left), walk(right))
            case ast.Call(func=ast.Name(id=called), args=arguments, keywords=[]):
                name = called[1:].lower()
                if name in _FUNCTIONS and len(arguments) == 1:
                    return _FUNCTIONS[name](walk(arguments[0]))
                if name in _PAIRWISE and (len(arguments) == 2 or (name in ("min", "max") and arguments)):
                    return functools.reduce(_PAIRWISE[name], map(walk, arguments))
                if name in _FUNCTIONS or name in _PAIRWISE:
                    raise CaseError(f"{name}() has the wrong number of arguments; write decimals with a point")
                raise CaseError(f"{quoted(name)} is not a function; {choices(name, _FUNCTIONS | _PAIRWISE)}")
        raise not_arithmetic(self.text)


def not_arithmetic(text: str) -> CaseError:
    return CaseError(f"{quoted(text)} is not arithmetic; use numbers, parameters, + - * / ^ and functions like sqrt")
