"""A result as titled tables of text, and numbers shown only to the digits that their bounds support."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

# Relative errors that stand in for a bound, to choose how many digits are shown.
ESTIMATE = 5e-4  # Shows three digits of losses and peak field, which are good to 1e-3.
FOUR_DIGITS = 2e-4  # Shows up to four digits of a cutoff that is given in passing.

_ROUND_OFF = 1e-14  # No value is shown as if its relative error were less.
_BOUND_DIGITS = 2  # Bounds get this many more digits than the value between them, so that their gap can be read.
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


@dataclass(frozen=True)
class Grid:
    """A table. Without `columns`, it is a list of labels and values.

    The first `keys` columns say what a row is about, and are repeated if the table has to be printed in parts.
    """

    rows: Sequence[Sequence[str]]
    columns: Sequence[str] = ()
    caption: str = ""
    keys: int = 1


@dataclass(frozen=True)
class Sheet:
    """What is shown of a result, in a terminal or on a page."""

    title: str
    grids: Sequence[Grid]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def filled_grid(columns: Mapping[str, Sequence[str]], caption: str) -> Grid:
    """Return a table of some columns, by their headings, less those that are empty."""
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    return Grid(list(zip(*filled.values(), strict=True)), list(filled), caption)


class Prefix(NamedTuple):
    """A power of 1000, and its SI prefix."""

    factor: float
    letter: str


def _first_place(value: float) -> int:
    """Return the power of ten of a positive value's first digit."""
    return math.floor(math.log10(value))


def _last_place(error: float) -> int:
    """Return the power of ten of the last digit that an absolute error leaves good to within one."""
    return math.ceil(math.log10(2 * error)) if error > 0 else 0


def rounded(value: float, error: float, scale: float | None = None) -> str:
    """Format a value whose error is `error` times `scale`, by default itself."""
    if scale is None:
        scale = abs(value)
    if scale == 0:
        return "0"
    absolute_error = max(error, _ROUND_OFF) * scale
    place = min(_last_place(absolute_error), _first_place(scale))  # However large the error, one digit is shown.
    shown = round(value, -place) + 0.0  # Adding zero turns -0.0 into 0.0.
    decimals = max(-place, 0)
    return f"{shown:.{decimals}f}"


def outwards(low: float, high: float) -> tuple[str, str]:
    """Format bounds, rounding away from each other so that they still hold."""
    place = min(_last_place((high - low) / 2) - _BOUND_DIGITS, _first_place(low))
    step = Decimal(1).scaleb(place)
    below = Decimal(low).quantize(step, ROUND_FLOOR)
    above = Decimal(high).quantize(step, ROUND_CEILING)
    return f"{below:f}", f"{above:f}"


def bound(error: float) -> str:
    """Format a relative bound to two digits, rounding up."""
    step = 10.0 ** (_first_place(error) - 1)
    return f"{math.ceil(error / step) * step:.1e}"


def prefix(value: float) -> Prefix:
    """Return the SI prefix that suits a value."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
    return Prefix(10.0**exponent, _PREFIXES[exponent])


def si(value: float, unit: str, error: float | None = None) -> str:
    """Format a value with an SI prefix. One with no `error` is exact, like a frequency that the user gave."""
    factor, letter = prefix(value)
    digits = rounded(value / factor, error) if error else f"{value / factor:.6g}"
    return f"{digits} {letter}{unit}"


def optional(value: float | None, specification: str) -> str:
    """Format a value, or leave its cell empty if there is none."""
    return "" if value is None else format(value, specification)


def parameter_list(parameters: Mapping[str, float]) -> str:
    """Format parameters on one line."""
    return ", ".join(f"{name} = {value:.9g}" for name, value in parameters.items())
