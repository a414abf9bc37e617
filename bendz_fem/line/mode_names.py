"""What a line's modes are called: a pair's by their kind, and any others by their voltages."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from bendz_fem.base.arrays import Reals

FUNDAMENTAL = "fundamental"
DIFFERENTIAL = "differential"
_PURE = (DIFFERENTIAL, "common")
_MOSTLY = ("mostly differential", "mostly common")
PAIR_NAMES = (*_PURE, *_MOSTLY)

# Voltages, as fractions of a mode's largest.
_EQUAL = 0.99
_NOTICEABLE = 0.1  # With less on its other conductor, a pair's mode travels on one of them alone.
_NEGLIGIBLE = 0.05

_MOST_TERMS = 4  # A name with more would be too long to read.


def patterns(voltages: Reals) -> Reals:
    """Turn voltages by signal and mode into a row for each mode, which starts positive and peaks at 1 in size."""
    scaled = (voltages / np.abs(voltages).max(axis=0)).T
    first = (np.abs(scaled) >= _NEGLIGIBLE).argmax(axis=1)
    signs = np.sign(scaled[np.arange(len(scaled)), first])
    rows: Reals = scaled * signs[:, None]
    return rows


def mode_names(voltages: Reals, signals: Sequence[str]) -> list[str]:
    """Return a different name for each mode of a line, from its voltages by signal and mode."""
    if len(signals) == 1:
        return [FUNDAMENTAL]
    if len(signals) == 2 and (names := _pair_names(patterns(voltages))):
        return names
    return pattern_names(voltages, signals)


def pattern_names(voltages: Reals, conductors: Sequence[str]) -> list[str]:
    """Return a different name for each mode, such as "a - 0.62 b", from its voltages by conductor and mode."""
    return numbered_apart(_pattern_name(pattern, conductors) for pattern in patterns(voltages))


def higher_mode(number: int) -> str:
    """Return the name of a mode that has a cutoff. They count from 1."""
    return f"higher mode {number}"


def numbered_apart(names: Iterable[str]) -> list[str]:
    """Return names with a number after each repeat."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def nearest_to_differential(pair: Reals) -> int:
    """Return which of a pair's `patterns` has its voltages the more nearly opposite."""
    return int(pair.prod(axis=1).argmin())


def _pair_names(pair: Reals) -> list[str] | None:
    """Name a pair's patterns by their kinds, unless it is too lopsided to have them."""
    ratios = pair.prod(axis=1)  # The smaller voltage over the larger, which is 1 in size.
    differential = nearest_to_differential(pair)
    common = 1 - differential
    # If one mode has equal voltages, the other has opposite currents: it is what the differential impedance is for.
    if ratios[common] >= _EQUAL:
        names = _PURE
    elif ratios[common] >= _NOTICEABLE and ratios[differential] <= -_NOTICEABLE:
        names = _MOSTLY
    else:
        return None
    return [names[differential], names[common]]


def _pattern_name(pattern: Reals, conductors: Sequence[str]) -> str:
    sizes = np.abs(pattern)
    involved = np.flatnonzero(sizes >= _NEGLIGIBLE).tolist()
    if len(involved) == 1:
        return f"on {conductors[involved[0]]}"
    if len(involved) <= _MOST_TERMS:
        terms = [_term(pattern[index], conductors[index]) for index in involved]
        return " ".join(terms).removeprefix("+ ")
    changes = np.count_nonzero(np.diff(np.sign(pattern[involved])))
    signs = {0: "one sign", 1: "1 change of sign"}.get(int(changes), f"{changes} changes of sign")
    strongest = int((sizes >= _EQUAL).argmax())  # The first of several that symmetry makes equal.
    return f"{signs}, most on {conductors[strongest]}"


def _term(voltage: float, conductor: str) -> str:
    sign = "+" if voltage > 0 else "-"
    size = round(abs(voltage), 2)
    return f"{sign} {conductor}" if size == 1 else f"{sign} {size:g} {conductor}"
