"""Check the arguments that the public functions share. Each may be a number, or text as typed on the command line."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, overload

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import HERTZ, NUMBER, quantity, whole_number
from bendz_fem.model.section import Section
from bendz_fem.reading import expressions

DEFAULT_TOL = 1e-6

type Quantity = float | str
type Series = Quantity | Iterable[Quantity]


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


def series(name: str, value: Series, read: Callable[[Any], float], most: int) -> list[float]:
    """Return the values of a number, a list, "A,B,C", "FROM:TO:COUNT" or "FROM:TO:COUNT:log"."""
    with located(name):
        if isinstance(value, str) and ":" in value:
            words = [word.strip() for word in value.split(":")]
            if len(words) < 3 or words[3:] not in ([], ["log"]) or not words[2].isdecimal():
                raise CaseError(f"cannot read {quoted(value)}; write a range as FROM:TO:COUNT, or FROM:TO:COUNT:log")
            first, last, number = read(words[0]), read(words[1]), count("the count", int(words[2][:20]), 1, most)
            # In "10:30mm:5" the first number is in the case's units, which is seldom meant if it lands far away.
            if (
                re.fullmatch(rf"{NUMBER}:{NUMBER}\s*[^\W\deE]+", ":".join(words[:2]))
                and first
                and not last / 50 < first <= last
            ):
                raise CaseError(f"only one end of {quoted(value)} has a unit; give both theirs")
            if words[3:] and first * last <= 0:
                raise CaseError("a logarithmic range cannot reach zero; move its ends")
            spaced = (np.geomspace if words[3:] else np.linspace)(first, last, number)
            return [float(f"{item:.15g}") for item in spaced]
        if isinstance(value, str):
            value = value.split(";") if ";" in value else re.split(r",(?![^(]*\))", value)
        items = list(itertools.islice(value, most + 1)) if isinstance(value, Iterable) else [value]
        if not 0 < len(items) <= most:
            raise CaseError(f"needs from 1 to {most} values")
        return [read(item) for item in items]


def frequencies(value: Series) -> list[float]:
    """Return increasing frequencies in Hz. Zero is allowed."""

    def read(item: Any) -> float:
        return 0.0 if re.fullmatch(r"\s*0(\.0*)?\s*([kmg]?hz)?\s*", str(item).lower()) else quantity(item, HERTZ)

    if isinstance(value, str) and "hz" in value.lower():
        words = value.split(":")[:2] if ":" in value else re.split("[,;]", value)
        if any(re.fullmatch(NUMBER, word.strip()) and float(word) for word in words):
            raise CaseError(f"freq: {quoted(value)} mixes numbers with and without a unit; give each its unit")
    return sorted(set(series("freq", value, read, limits.FREQUENCIES)))
