"""Arithmetic in case files. Text is parsed to a tree and walked; it is never executed."""

from __future__ import annotations

import ast
import functools
import graphlib
import math
import numbers
import re
from collections.abc import Mapping

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import METRES, NUMBER, decimal_point, length_unit, plain
from bendz_fem.model.expression import (
    Expression,
    not_arithmetic,
)

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"\s*(?:({NUMBER})(?:\s*({_NAME}))?|({_NAME})|(\*\*|[-+*/^(),]))")


@functools.lru_cache(1024)
def parse(text: str, units: str | None) -> Expression:
    """Parse a formula. Lengths such as "5 mm" are converted to `units`, or refused if that is None."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise CaseError(f"the expression is longer than {limits.EXPRESSION_CHARACTERS} characters; shorten it")
    source = plain(text)
    if not re.search(rf"{_NAME}\s*\(", source):
        source = decimal_point(source)
    words, names, position = [], set(), 0
    while position < len(source):
        token = _TOKEN.match(source, position)
        if token is None:
            raise not_arithmetic(text)
        number, unit, name, symbol = token.groups()
        position = token.end()
        if number:
            value, factor = min(float(number), 1e308), _unit_factor(unit, units) if unit else 1.0
            if unit and _unit_is_of_the_whole(source[: token.start()], text):
                words += [repr(value), "*", repr(factor)]
            else:
                words.append(repr(min(value * factor, 1e308)))
        elif name:
            words.append(f"_{name}")
            if not source[position:].lstrip().startswith("("):
                names.add(name)
        else:
            words.append(symbol.replace("^", "**"))
    if any(after == "(" and before[0].isdigit() for before, after in zip(words, words[1:], strict=False)):
        raise CaseError(f"{quoted(text)} lacks an operator; write a product with *")
    try:
        return Expression(text, ast.parse(" ".join(words), mode="eval").body, frozenset(names))
    except (SyntaxError, RecursionError, MemoryError):
        raise not_arithmetic(text) from None


def _unit_is_of_the_whole(before: str, text: str) -> bool:
    """Return whether a unit belongs to a whole fraction or power, as in "1/16 in", and not to the last number."""
    if re.search(rf"(\^|\*\*)[-+\s]*$|(^|[-+*(,])\s*{NUMBER}\s*/\s*$", before):
        return True
    if re.search(r"/\s*$", before) and not re.search(rf"(\b(psi|ψ|z)|\d\s*{_NAME})\s*/\s*$", before):
        raise CaseError(f"it is not clear what the unit in {quoted(text)} belongs to; use brackets, as in w/(2 mm)")
    return False


def _unit_factor(word: str, units: str | None) -> float:
    if units is None:
        raise CaseError(f"takes no unit, but {quoted(word)} follows a number; remove it, or write a product with *")
    unit = length_unit(word)
    if unit is None:
        raise CaseError(f"{quoted(word)} is not a unit of length; use {', '.join(METRES)}, or write a product with *")
    return METRES[unit] / METRES[units]


def evaluate(value: object, parameters: Mapping[str, float], units: str | None) -> float:
    """Return the finite number that a number or formula stands for."""
    if isinstance(value, str):
        number = float(parse(value, units)(parameters))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value) if -1e300 < value < 1e300 else math.inf  # type: ignore[operator]
    else:
        raise CaseError(f"must be a number or an expression in quotes, not {quoted(value)}")
    if not abs(number) < 1e300:
        raise CaseError(f"{quoted(value)} is not a finite number; give a real value")
    return number


def resolve(table: Mapping[str, object], units: str) -> dict[str, float]:
    """Evaluate parameters that may refer to each other in any order."""
    if len(table) > limits.PARAMETERS:
        raise CaseError(f"parameters: there are more than the limit of {limits.PARAMETERS}")
    needs = {}
    for name, value in table.items():
        with located(f"parameter {quoted(name)}"):
            if not re.fullmatch(_NAME, str(name)) or name in ("psi", "z", "pi") or plain(name) != name:
                raise CaseError("rename it with letters, digits and _; psi, z and pi are taken")
            needs[name] = parse(value, units).names & table.keys() if isinstance(value, str) else set()
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        loop = " -> ".join(error.args[1][:8])
        raise CaseError(f"parameters: circular definition {loop}; give one of them a number") from None
    values = dict.fromkeys(table, math.nan)
    for name in order:
        with located(f"parameter {quoted(name)}"):
            values[name] = evaluate(table[name], values, units)
    return values
