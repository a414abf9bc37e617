"""Check the arguments that the public functions share. Each may be a number, or text as typed on the command line."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import overload

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import HERTZ, NUMBER, quantity, whole_number
from bendz_fem.model.section import Section
from bendz_fem.reading import expressions
from bendz_fem.reading.dimensions import Dimensions
from bendz_fem.reading.source import Source

DEFAULT_TOL = 1e-6
DEGREES = {"deg": 1.0, "°": 1.0}

type Quantity = float | str
type Series = Quantity | Iterable[Quantity]

_COUNT_DIGITS = 20  # Far past any limit already, and Python refuses to convert thousands of digits.
_WIDEST_HALF_UNIT_RANGE = 50  # The greatest TO / FROM that is believed when only TO has a unit.
_UNIT_ON_LAST_ONLY = rf"{NUMBER}:{NUMBER}\s*[^\W\deE]+"
# The comma in "max(a, b)" separates no values. To look no further than one expression keeps a long list quick.
_COMMA_OUTSIDE_BRACKETS = rf",(?![^(]{{0,{limits.EXPRESSION_CHARACTERS}}}\))"
_ZERO_HERTZ = r"\s*0(\.0*)?\s*([kmg]?hz)?\s*"


@overload
def positive(name: str, value: Quantity, units: Mapping[str, float] | None = None) -> float: ...
@overload
def positive(name: str, value: None, units: Mapping[str, float] | None = None) -> None: ...
def positive(name: str, value: Quantity | None, units: Mapping[str, float] | None = None) -> float | None:
    """Return a positive quantity in SI units, or None for None."""
    with located(name):
        return None if value is None else quantity(value, units)


def tolerance(value: Quantity | None, default: float = DEFAULT_TOL) -> float:
    """Return a relative tolerance."""
    tol = default if value is None else positive("tol", value)
    if not limits.TIGHTEST_TOL <= tol <= limits.LOOSEST_TOL:
        raise CaseError(f"tol: must be from {limits.TIGHTEST_TOL:g} to {limits.LOOSEST_TOL:g}, but is {tol:g}")
    return tol


def count(name: str, value: object, lowest: int, highest: int) -> int:
    """Return a whole number within limits."""
    with located(name):
        return whole_number(value, lowest, highest)


def length(name: str, value: Quantity, section: Section) -> float:
    """Return a positive length in the case's units."""
    with located(name):
        number = expressions.evaluate(value, section.parameters, section.units)
        if not limits.SMALLEST_LENGTH <= number <= limits.LARGEST_LENGTH:
            raise CaseError(f"must be a positive length within the limits, but is {number:g}")
        return number


def assignments(words: list[str], flag: str, example: str) -> dict[str, str]:
    """Read words of the form NAME=VALUE."""
    values: dict[str, str] = {}
    for word in words:
        name, _, value = word.partition("=")
        name = name.strip()
        value = value.strip()
        if not name or not value:
            raise CaseError(f"{flag} {quoted(word)}: write NAME=VALUE, such as {example}")
        if name in values:
            raise CaseError(f"{flag}: {quoted(name)} is given twice; keep one")
        values[name] = value
    return values


def parameter_reader(source: Source, name: str) -> Callable[[Quantity], float]:
    """Return what reads other values of a parameter. It refuses a unit where the case needs a pure number."""
    section = source.section
    dimensions = Dimensions(source.keys, section.units, source.keys["parameters"], section.parameters)

    @functools.cache
    def check_takes_unit() -> None:
        # The value is the case's own, so nothing but the unit can be at fault.
        source.with_parameters({name: f"{section.parameters[name]!r} {section.units}"})

    def read(value: Quantity) -> float:
        number = expressions.evaluate(value, section.parameters, section.units)
        if isinstance(value, str) and not dimensions.may_be_pure(value):
            check_takes_unit()
        return number

    return read


def series(name: str, value: Series, read: Callable[[Quantity], float], most: int) -> list[float]:
    """Return the values of a number, a list, "A,B,C", "FROM:TO:COUNT" or "FROM:TO:COUNT:log"."""
    with located(name):
        if isinstance(value, str) and ":" in value:
            return _range(value, read, most)
        items = _items(value, most)
        if not 0 < len(items) <= most:
            raise CaseError(f"needs from 1 to {most} values")
        return [read(item) for item in items]


def _items(value: Series, most: int) -> list[Quantity]:
    """Return a list's items, unread. One more than `most` shows that there are too many, even if they never end."""
    if isinstance(value, np.ndarray) and value.ndim == 0:  # It claims to be iterable, and is not.
        return [value.item()]
    if isinstance(value, str):
        # Semicolons leave the comma free to mark decimals.
        value = value.split(";") if ";" in value else re.split(_COMMA_OUTSIDE_BRACKETS, value, maxsplit=most)
    if isinstance(value, Iterable):
        return list(itertools.islice(value, most + 1))
    return [value]


def _range(text: str, read: Callable[[Quantity], float], most: int) -> list[float]:
    """Return the values of "FROM:TO:COUNT" or "FROM:TO:COUNT:log"."""
    words = [word.strip() for word in text.split(":")]
    is_logarithmic = words[3:] == ["log"]
    if is_logarithmic:
        words.pop()
    if len(words) != 3 or not words[2].isdecimal():
        raise CaseError(f"cannot read {quoted(text)}; write a range as FROM:TO:COUNT, or FROM:TO:COUNT:log")
    first_word, last_word, count_word = words
    first = read(first_word)
    last = read(last_word)
    number = count("the count", int(count_word[:_COUNT_DIGITS]), 1, most)

    # In "10:30mm:5" the first number is in the case's units, which is seldom meant if it lands far away.
    is_believable = first == 0 or last / _WIDEST_HALF_UNIT_RANGE < first <= last
    if re.fullmatch(_UNIT_ON_LAST_ONLY, f"{first_word}:{last_word}") and not is_believable:
        raise CaseError(f"only one end of {quoted(text)} has a unit; give both theirs")
    if is_logarithmic and first * last <= 0:
        raise CaseError("a logarithmic range cannot reach zero; move its ends")
    spaced = np.geomspace(first, last, number) if is_logarithmic else np.linspace(first, last, number)
    return [float(f"{item:.15g}") for item in spaced]  # Or 0.3 would come out as 0.30000000000000004.


def frequencies(value: Series) -> list[float]:
    """Return increasing frequencies in Hz. Zero is allowed."""
    if isinstance(value, str) and "hz" in value.lower():
        words = value.split(":")[:2] if ":" in value else re.split("[,;]", value)
        if any(re.fullmatch(NUMBER, word.strip()) and float(word) != 0 for word in words):
            raise CaseError(f"freq: {quoted(value)} mixes numbers with and without a unit; give each its unit")
    return sorted(set(series("freq", value, _frequency, limits.FREQUENCIES)))


def _frequency(value: Quantity) -> float:
    if re.fullmatch(_ZERO_HERTZ, str(value).lower()):
        return 0.0
    return quantity(value, HERTZ)
