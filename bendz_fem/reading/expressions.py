"""Arithmetic in case files. Text is parsed to a tree and walked; it is never executed."""

from __future__ import annotations

import ast
import functools
import graphlib
import math
import numbers
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import METRES, NUMBER, check_prefix, decimal_point, length_unit, plain, within_floats
from bendz_fem.model.expression import Expression, not_arithmetic

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>{NUMBER}) (?:\s*(?P<unit>{_NAME}))?
        | (?P<name>{_NAME})
        | (?P<symbol>\*\*|[-+*/^(),])
    )""",
    re.VERBOSE,
)
_WORD = re.compile(rf"{NUMBER}(?:\s*(?P<unit>{_NAME}))?|(?P<name>{_NAME})(?P<call>\s*\()?")
_MIXED_NUMBER = r"(?<![\w.])\d+\s+\d+/\d"  # 1 1/2, which is also what `plain` makes of 1½.

# How the text before a number with a unit may end.
_POWER = r"(\^|\*\*)[-+\s]*$"  # 10^-3 m
_NUMBER_OVER = rf"(^|[-+*(,])\s*{NUMBER}\s*/\s*$"  # 1/16 in
_LENGTH_OVER = rf"(\b(psi|ψ|z)|\d\s*{_NAME})\s*/\s*$"  # psi/2 mm, or 1 in/2 mm
_ANYTHING_OVER = r"/\s*$"

UNIT = "unit"  # In a tree, the user's own names begin with an underscore.

_CACHED = 1024  # Formulas; a sweep reads the same ones at every point.
_RESERVED_NAMES = ("psi", "z", "pi")
_LARGEST_LITERAL = 1e308  # Near the largest float. Infinity would be written "inf", which Python parses as a name.
_LARGEST_VALUE = 1e300  # Anything larger counts as infinite, so a literal that was cut to the above does too.
_LONGEST_CYCLE_SHOWN = 8  # Names, in a message.


@functools.lru_cache(_CACHED)
def parse(text: str, units: str | None) -> Expression:
    """Parse a formula. Lengths such as "5 mm" are converted to `units`, or refused if that is None."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise CaseError(f"the expression is longer than {limits.EXPRESSION_CHARACTERS} characters; shorten it")
    words = _as_python(text, functools.partial(_number_as_python, text=text, units=units))
    for word, following in pairwise(words):
        if word[0].isdigit() and following == "(":
            raise CaseError(f"{quoted(text)} lacks an operator; write a product with *")
    return Expression(text, _tree(words, text), names_in(text))


def tree_with_units(text: str) -> ast.expr:
    """Return the tree of a valid formula, with the name `UNIT` for each length that has a unit."""
    return _tree(_as_python(text, functools.partial(_number_or_unit, text=text)), text)


@functools.lru_cache(_CACHED)
def names_in(text: str) -> frozenset[str]:
    """Return the names in any text that are neither functions nor units."""
    return frozenset(word["name"] for word in _words(text) if word["name"] and not word["call"])


@functools.lru_cache(_CACHED)
def has_unit(text: str) -> bool:
    """Return whether a unit of length follows a number in any text."""
    return any(word["unit"] and length_unit(word["unit"]) for word in _words(text))


def _words(text: str) -> Iterator[re.Match[str]]:
    return _WORD.finditer(plain(text[: limits.EXPRESSION_CHARACTERS]))


def _tree(words: list[str], text: str) -> ast.expr:
    try:
        return ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise not_arithmetic(text) from None


def _as_python(text: str, spell_number: Callable[[re.Match[str]], list[str]]) -> list[str]:
    """Return a formula's words in Python's syntax."""
    words: list[str] = []
    for token in _tokens(text):
        if token["number"]:
            words += spell_number(token)
        elif token["name"]:
            words.append(f"_{token['name']}")  # So that no name is one of Python's keywords.
        else:
            words.append(token["symbol"].replace("^", "**"))
    return words


def _tokens(text: str) -> Iterator[re.Match[str]]:
    source = plain(text)
    calls_a_function = re.search(rf"{_NAME}\s*\(", source)
    if not calls_a_function:  # If it does, a comma may separate arguments.
        source = decimal_point(source)
    if re.search(_MIXED_NUMBER, source):
        raise CaseError(f'{quoted(text)} has a mixed number; write a decimal, or a sum like "1 in + 1/2 in"')
    position = 0
    while position < len(source):
        token = _TOKEN.match(source, position)
        if token is None:
            raise not_arithmetic(text)
        yield token
        position = token.end()


def _number_as_python(token: re.Match[str], text: str, units: str | None) -> list[str]:
    value = min(float(token["number"]), _LARGEST_LITERAL)
    if not token["unit"]:
        return [repr(value)]
    factor = _unit_factor(token["unit"], units)
    if _unit_is_of_the_whole(token.string[: token.start()], text):
        return [repr(value), "*", repr(factor)]  # Python takes 1 / 16 * factor as (1 / 16) * factor.
    return [repr(min(value * factor, _LARGEST_LITERAL))]


def _number_or_unit(token: re.Match[str], text: str) -> list[str]:
    number = repr(min(float(token["number"]), _LARGEST_LITERAL))
    if not token["unit"]:
        return [number]
    if _unit_is_of_the_whole(token.string[: token.start()], text):
        return [number, "*", UNIT]
    return [UNIT]


def _unit_is_of_the_whole(before: str, text: str) -> bool:
    """Return whether a unit belongs to a whole fraction or power, as in "1/16 in", and not to the last number."""
    if re.search(_POWER, before) or re.search(_NUMBER_OVER, before):
        return True
    if re.search(_ANYTHING_OVER, before) and not re.search(_LENGTH_OVER, before):
        raise CaseError(f"it is not clear what the unit in {quoted(text)} belongs to; use brackets, as in w/(2 mm)")
    return False


def _unit_factor(word: str, units: str | None) -> float:
    if units is None:
        raise CaseError(f"takes no unit, but {quoted(word)} follows a number; remove it, or write a product with *")
    unit = length_unit(word)
    if unit is None:
        raise CaseError(f"{quoted(word)} is not a unit of length; use {', '.join(METRES)}, or write a product with *")
    check_prefix(word)
    return METRES[unit] / METRES[units]


def evaluate(value: object, parameters: Mapping[str, float], units: str | None) -> float:
    """Return the finite number that a number or formula stands for."""
    value = within_floats(value)
    if isinstance(value, str):
        expression = parse(value, units)
        number = float(expression(parameters))
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
    else:
        raise CaseError(f"must be a number or an expression in quotes, not {quoted(value)}")
    if not abs(number) < _LARGEST_VALUE:  # Written so that NaN fails too.
        raise CaseError(f"{quoted(value)} is not a finite number; give a real value")
    return number


def resolve(table: Mapping[str, object], units: str) -> dict[str, float]:
    """Evaluate parameters that may refer to each other in any order."""
    if len(table) > limits.PARAMETERS:
        raise CaseError(f"parameters: there are more than the limit of {limits.PARAMETERS}")
    # Every name is there from the start, to keep the file's order and to be suggested for a misspelt one.
    values = dict.fromkeys(table, math.nan)
    for name in evaluation_order(table, units):
        with located(f"parameter {quoted(name)}"):
            values[name] = evaluate(table[name], values, units)
    return values


def evaluation_order(table: Mapping[str, object], units: str) -> list[str]:
    """Return the parameters' names, each after those that it uses."""
    uses: dict[str, frozenset[str]] = {}
    for name, value in table.items():
        with located(f"parameter {quoted(name)}"):
            _check_name(name)
            names = parse(value, units).names if isinstance(value, str) else frozenset()
        uses[name] = frozenset(names & table.keys())
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        _, cycle = error.args
        shown = " -> ".join(cycle[:_LONGEST_CYCLE_SHOWN])
        raise CaseError(f"parameters: circular definition {shown}; give one of them a number") from None


def _check_name(name: str) -> None:
    # Formulas are made plain before they are parsed, so none could refer to a name that `plain` changes.
    if not re.fullmatch(_NAME, str(name)) or name in _RESERVED_NAMES or plain(name) != name:
        raise CaseError("rename it with letters, digits and _; psi, z and pi are taken")
