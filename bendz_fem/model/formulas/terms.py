"""A formula as a tree of NumPy's operations, with its parameters put in and its constant parts worked out."""

from __future__ import annotations

import ast
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.model.expression import CONSTANTS
from bendz_fem.model.materials import COORDINATES, Formula


class Term(NamedTuple):
    """An operation on some terms. It has NumPy's name, or is one of these.

    - "number": the constant `value`.
    - "psi" and "z": the coordinates.
    - "level": its argument, which is known to lie `within` two values.
    - "phase": atan2, where whole turns make no difference, so that it has no cut.
    - "fraction": a quotient that is known to lie from -1 to 1.
    """

    operation: str
    arguments: tuple[Term, ...] = ()
    value: float = 0.0
    within: tuple[float, float] = (-math.inf, math.inf)

    @property
    def is_number(self) -> bool:
        """Whether it is the same everywhere."""
        return self.operation == "number"


PSI = Term("psi")
Z = Term("z")

_OPERATORS = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power"}
_NUMPY_NAMES = {"ln": "log", "min": "minimum", "max": "maximum", "pow": "power"}
_VARIADIC = ("minimum", "maximum")
_COMPUTED_AS = {"phase": "atan2", "fraction": "divide"}
_FACTORS = {"radians": math.pi / 180, "degrees": 180 / math.pi}


def number(value: float) -> Term:
    """Return a constant."""
    return Term("number", value=float(value))


def parsed(formula: Formula) -> Term:
    """Return the term of a formula. Reading has evaluated it once, so its names and its form are valid."""
    names = {name: number(value) for name, value in CONSTANTS.items()}
    names |= {name: PSI if part is np.real else Z for name, part in COORDINATES.items()}
    names |= {name: number(value) for name, value in formula.parameters.items()}
    return _from_tree(formula.expression.tree, names)


def _from_tree(node: ast.expr, names: Mapping[str, Term]) -> Term:
    match node:
        case ast.Constant(value=float(value)):
            return number(value)
        case ast.Name(id=name):
            return names[name.removeprefix("_")]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return applied("multiply", number(-1), _from_tree(operand, names))
        case ast.UnaryOp(operand=operand):
            return _from_tree(operand, names)
        case ast.BinOp(op=operator, left=left, right=right):
            return applied(_OPERATORS[type(operator)], _from_tree(left, names), _from_tree(right, names))
        case ast.Call(func=ast.Name(id=name), args=nodes):
            spelt = name.removeprefix("_").lower()
            operation = _NUMPY_NAMES.get(spelt, spelt)
            arguments = [_from_tree(each, names) for each in nodes]
            if operation in _VARIADIC:
                return _paired_off(operation, arguments)
            return applied(operation, *arguments)
    raise AssertionError(ast.dump(node))


def _paired_off(operation: str, arguments: list[Term]) -> Term:
    """Apply an operation of two arguments to many. Halving them keeps the tree shallow."""
    if len(arguments) == 1:
        return arguments[0]
    half = len(arguments) // 2
    return applied(operation, _paired_off(operation, arguments[:half]), _paired_off(operation, arguments[half:]))


def applied(operation: str, *arguments: Term) -> Term:
    """Return an operation on some terms, in the form that can be enclosed most tightly."""
    term = Term(operation, arguments)
    if all(argument.is_number for argument in arguments):
        return number(float(values_at(term, np.array(0j))))
    first = arguments[0]
    if operation in _FACTORS:
        return applied("multiply", number(_FACTORS[operation]), first)
    if operation == "power" and arguments[1] == number(0.5):
        return applied("sqrt", first)
    if operation == "multiply" and first == arguments[1]:
        return Term("power", (first, number(2)))
    if operation == "sqrt" and first.operation == "power" and first.arguments[1] == number(2):
        return Term("abs", first.arguments[:1])
    if operation in ("sin", "cos", "tan"):
        return Term(operation, (_without_cut(first, 1.0),))
    if operation == "divide":
        return _quotient(*arguments)
    return term


def gathered(term: Term) -> Term:
    """Return (a + 1) + 2 as a + 3, so that a long sum is as short as the parts of it that vary."""
    if term.operation not in ("add", "subtract") or not term.arguments[1].is_number:
        return term
    rest, last = term.arguments
    shift = last.value if term.operation == "add" else -last.value
    if rest.operation == "add" and rest.arguments[1].is_number:
        shift += rest.arguments[1].value
        rest = rest.arguments[0]
    return Term("add", (rest, number(shift)))


def factored(term: Term) -> tuple[float, Term]:
    """Return a term's constant factor, and the rest."""
    if term.operation == "multiply":
        for factor, rest in (term.arguments, term.arguments[::-1]):
            if factor.is_number:
                further, core = factored(rest)
                return factor.value * further, core
    return 1.0, term


def _without_cut(angle: Term, multiple: float) -> Term:
    """Mark each atan2 that an angle holds a whole number of times. `multiple` is the factor on the angle itself."""
    factor, core = factored(angle)
    if core.operation == "atan2" and (multiple * factor).is_integer():
        unwrapped = core._replace(operation="phase")
    elif core.operation in ("add", "subtract"):
        unwrapped = core._replace(arguments=tuple(_without_cut(each, multiple * factor) for each in core.arguments))
    else:
        return angle
    return unwrapped if factor == 1 else Term("multiply", (number(factor), unwrapped))


def _quotient(numerator: Term, denominator: Term) -> Term:
    """Recognise steps written as g / abs(g), and their rounded kin, which intervals alone would take for poles."""
    above, top = factored(numerator)
    below, bottom = factored(denominator)
    if bottom == Term("abs", (top,)):
        bounded = Term("sign", (top,))
    elif top == Term("abs", (bottom,)):
        bounded = Term("sign", (bottom,))
    elif _is_at_least(bottom, top):
        bounded = Term("fraction", (top, bottom))
    else:
        return Term("divide", (numerator, denominator))
    return applied("multiply", applied("divide", number(above), number(below)), bounded)


def _is_at_least(larger: Term, smaller: Term) -> bool:
    """Return whether one term is, by its form, never less than the size of another."""
    if larger.operation == "hypot":
        return smaller in larger.arguments
    if larger.operation == "sqrt":
        return _is_sum_with(larger.arguments[0], Term("power", (smaller, number(2))))
    return _is_sum_with(larger, smaller if _is_never_negative(smaller) else Term("abs", (smaller,)))


def _is_sum_with(total: Term, part: Term) -> bool:
    return total.operation == "add" and part in total.arguments and all(map(_is_never_negative, total.arguments))


def _is_never_negative(term: Term) -> bool:
    if term.operation == "power":
        return term.arguments[1].is_number and term.arguments[1].value % 2 == 0
    return (term.is_number and term.value >= 0) or term.operation in ("abs", "exp", "sqrt", "hypot")


def values_at(term: Term, points: Points) -> Reals:
    """Evaluate a term at points in the case's coordinates."""
    with np.errstate(all="ignore"):
        return np.broadcast_to(_values(term, points), points.shape).copy()


def _values(term: Term, points: Points) -> Reals:
    if term.is_number:
        return np.array(term.value)
    if not term.arguments:
        return points.real if term == PSI else points.imag
    arguments = [_values(argument, points) for argument in term.arguments]
    if term.operation == "level":
        return np.clip(arguments[0], *term.within)
    values: Reals = getattr(np, _COMPUTED_AS.get(term.operation, term.operation))(*arguments)
    return values
