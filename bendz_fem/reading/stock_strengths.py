"""Dielectric strengths in a stock list. Their unit is in the heading or in each cell, and is never guessed."""

from __future__ import annotations

import re

from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import plain
from bendz_fem.reading.stock_cells import Reading, least_in

# Nothing breaks down at millivolts, so m is mega in any letter case.
_VOLTS = {None: 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6}
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "mil": 2.54e-5, "in": 0.0254, "inch": 0.0254}
_LENGTH = "|".join(sorted(_METRES, key=len, reverse=True))
_UNIT = re.compile(  # As in "kV/mm", "k V/mm", "volts per mil", "kV mm⁻¹" or "kv_mm".
    r"(?<![a-z])((?P<prefix>kilo|mega|k|m)[\s.-]*)?v(olts?)?"
    rf"\s*(/|per\b|\*|\s)\s*(?P<length>{_LENGTH})s?(?![a-z])(\s*\^?\(?-1\)?)?"
)
_BELIEVABLE = (1e4, 2e9)  # In V/m: from thin gas to the thinnest oxide.
_LEAST_WITHOUT_UNIT = 1e5  # A smaller bare number could be in V/mil or kV/mm.


def has_field_unit(heading: str) -> bool:
    """Return whether a heading names a unit of electric field."""
    return _UNIT.search(_words(heading)) is not None


def strength_in(text: str, heading: str = "") -> Reading | None:
    """Return the strength that a cell gives, in V/m, if it gives one. Of a range, it is the lower end."""
    with located("strength"):
        words = _words(text)
        reading = least_in(_UNIT.sub(" ", words))
        if reading is None:
            return None
        units = _units_in(words) or _units_in(_words(heading))
        if len(units) > 1:
            raise CaseError(f"it is not clear which unit {quoted(text)} has; state one")
        if not units and reading.value < _LEAST_WITHOUT_UNIT:
            raise CaseError(f"{quoted(text)} has no unit; give one, as in 20 kV/mm, there or in the heading")
        value = float(f"{reading.value * (units.pop() if units else 1.0):.12g}")
        low, high = _BELIEVABLE
        if not low <= value <= high:
            raise CaseError(f"{quoted(text)} comes to {value / 1e6:g} kV/mm, which no material has; check the unit")
        return Reading(value, reading.is_exact)


def _words(text: str) -> str:
    return plain(text).lower().replace("_", " ")


def _units_in(words: str) -> set[float]:
    """Return the size in V/m of each unit that is named. kV/mm and MV/m are one."""
    sizes = (_VOLTS[found["prefix"]] / _METRES[found["length"]] for found in _UNIT.finditer(words))
    return {float(f"{size:.14g}") for size in sizes}
