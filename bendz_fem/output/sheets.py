"""A result as titled tables of text, and numbers shown only to the digits that their bounds support."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
ESTIMATE = 5e-4  # Shows three digits of losses and peak field, which are good to 1e-3.


@dataclass(frozen=True)
class Grid:
    """A table. Without `columns`, it is a list of labels and values."""

    rows: Sequence[Sequence[str]]
    columns: Sequence[str] = ()
    caption: str = ""


@dataclass(frozen=True)
class Sheet:
    """What is shown of a result, in a terminal or on a page."""

    title: str
    grids: Sequence[Grid]
    notes: Sequence[str] = field(default=())
    warnings: Sequence[str] = field(default=())


def _place(error: float) -> int:
    """Return the power of ten of the last digit that an absolute error leaves good to within one."""
    return math.ceil(math.log10(2 * error)) if error > 0 else 0


def rounded(value: float, error: float, scale: float | None = None) -> str:
    """Format a value whose error is `error` times `scale`, by default itself."""
    scale = abs(value) if scale is None else scale
    if scale == 0:
        return "0"
    place = min(_place(max(error, 1e-14) * scale), math.floor(math.log10(scale)))
    return f"{round(value, -place) + 0.0:.{max(-place, 0)}f}"


def outwards(low: float, high: float) -> tuple[str, str]:
    """Format bounds, rounding away from each other so that they still hold."""
    step = Decimal(1).scaleb(min(_place((high - low) / 2) - 2, math.floor(math.log10(low))))
    return f"{Decimal(low).quantize(step, ROUND_FLOOR):f}", f"{Decimal(high).quantize(step, ROUND_CEILING):f}"


def bound(error: float) -> str:
    """Format a relative bound, rounding up."""
    step = 10.0 ** (math.floor(math.log10(error)) - 1)
    return f"{math.ceil(error / step) * step:.1e}"


def prefix(value: float) -> tuple[float, str]:
    """Return the power of 1000 that suits a value, and its SI prefix."""
    exponent = min(max(3 * math.floor(math.log10(abs(value)) / 3), -15), 12) if value else 0
    return 10.0**exponent, _PREFIXES[exponent]


def si(value: float, unit: str, error: float | None = None) -> str:
    """Format a value with an SI prefix. One with no `error` is exact, like a frequency that the user gave."""
    factor, letter = prefix(value)
    return f"{rounded(value / factor, error) if error else format(value / factor, '.6g')} {letter}{unit}"
