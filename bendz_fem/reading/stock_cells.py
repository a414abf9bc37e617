"""The numbers in a stock list's cells, with the tolerances, ranges and remarks that datasheets add."""

from __future__ import annotations

import re
from typing import NamedTuple

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import NUMBER, decimal_point, plain
from bendz_fem.reading.spreadsheets import NOT_CALCULATED

_LONGEST_CELL = 100  # In characters.
_LEAST_SCALED_LOSS = 1e-6  # Below any datasheet's, so values that come out smaller were not to be scaled.
_WIDEST_EPS_R_RANGE = 1.5  # Its top over its bottom. The middle of a wider one says little of the material in hand.
_NOT_KNOWN = ("", "-", "--", "—", "?", "n/a", "#n/a", "na", "n.a.", "tbd", "unknown", "none", "null", "nan")

# These match what `plain` leaves, in lower case.
_TRAILER = (
    r"(@|\bat\b).*|\((?![^)]*(%|10\^|e-\d|[x*] ?10))[^)]*\)"  # A condition, or a remark that holds no scale.
    r"|\[\d+\]|\b(typ(ical)?|nom(inal)?)\b\.?|[*†‡]+$"
)
_FOOTNOTE = r"\^\(\d\)$"  # A raised digit. A loss tangent's power of ten is negative, so this is not one.
_AT_LEAST = r"^\s*(>=?|≥|min\.?)|\bmin\.?\s*$"
_CELL = re.compile(
    rf"""(?:[~≈+]|ca\.|approx\.?)?\s*(?P<below><=?|≤|max\.?)?\s*
    (?P<number>{NUMBER})\s*
    (?:%?\s*(?:-|—|~|to|\.\.\.?)\s*(?P<top>{NUMBER}))?\s*
    (?:(?:±|\+/?-)\s*{NUMBER}\s*(?P<relative>%)?|\+\s*{NUMBER}\s*/\s*-\s*{NUMBER})?\s*
    (?:[x*]\s*10\s*\^?\(?(?P<power>-\d)\)?)?\s*
    (?P<percent>%)?\s*(?P<at_most>max\.?)?""",
    re.VERBOSE,
)


class Reading(NamedTuple):
    """A cell's value. It is not exact if it is the middle of a range, or an upper limit."""

    value: float
    is_exact: bool


def is_number(text: str) -> bool:
    """Return whether a cell gives a value, even one that would be refused."""
    return _match(text.replace(",", ".")) is not None


def eps_r_in(text: str) -> Reading:
    """Return the permittivity that a cell gives."""
    with located("eps_r"):
        found = _match(_with_point(text))
        if found is None or any(found[part] for part in ("below", "at_most", "power", "percent")):
            raise _refusal(text, 1, limits.LARGEST_EPS_R)
        low, high = _ends(found)
        if not 1 <= low <= high <= limits.LARGEST_EPS_R:
            raise _refusal(text, 1, limits.LARGEST_EPS_R)
        if high > _WIDEST_EPS_R_RANGE * low:
            raise CaseError(f"the range {quoted(text)} is too wide to design with; give the value of your own stock")
        return Reading(_tidy((low + high) / 2), is_exact=low == high)


def loss_tangent_in(text: str, scale: float = 1.0) -> Reading | None:
    """Return the loss tangent that a cell gives, if it gives one. `scale` is that of its heading."""
    if plain(text).lower() in _NOT_KNOWN:
        return None
    with located("loss_tangent"):
        found = _match(_with_point(text))
        if found is None:
            raise _refusal(text, 0, 1 / scale)
        low, high = _ends(found)
        # In "0.2 ± 0.1%" the sign may belong to both numbers, or only to the tolerance.
        if found["relative"] and scale != 0.01:
            raise CaseError(f"it is not clear what the % in {quoted(text)} belongs to; give a value such as 0.002")
        factor = _own_scale(found) or scale
        if not 0 <= low <= high <= 1 / factor:
            raise _refusal(text, 0, 1 / factor)
        value = _tidy(factor * (low + high) / 2)
        if scale != 1 and 0 < value < _LEAST_SCALED_LOSS:
            raise CaseError(f"with its heading's scale, {quoted(text)} is only {value:g}; correct one or the other")
        return Reading(value, is_exact=low == high and not found["below"] and not found["at_most"])


def least_in(text: str) -> Reading | None:
    """Return the least value that a cell allows, if it gives one: "> 20" and "20 to 25" both give 20."""
    if plain(text).lower() in _NOT_KNOWN:
        return None
    typed = _with_point(text)
    bare = re.sub(_AT_LEAST, "", typed.lower())
    found = _match(bare)
    if found is None or any(found[part] for part in ("below", "at_most", "power", "percent", "relative")):
        raise CaseError(f"{quoted(text.strip())} is not a number or a lower limit; correct it, or leave it empty")
    low, high = _ends(found)
    spread = re.search(rf"(±|\+/?-|/\s*-)\s*({NUMBER})", bare)
    least = min(low, high) - (float(spread[2]) if spread else 0.0)
    return Reading(least, is_exact=low == high and not spread)


def _with_point(text: str) -> str:
    if text == NOT_CALCULATED:
        raise CaseError("is a formula with no saved value; open the workbook in a spreadsheet, and save it")
    return decimal_point(plain(text))


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST_CELL:
        return None
    typed = plain(text).lower().lstrip("'")  # A spreadsheet marks a number kept as text with an apostrophe.
    typed = re.sub(r'^="(.*)"$', r"\1", typed)  # And some exports do it so.
    typed = re.sub(r"\^\((-\d)\)", r"^\1", re.sub(_FOOTNOTE, "", typed))
    return _CELL.fullmatch(" ".join(re.sub(_TRAILER, " ", typed).split()))


def _ends(found: re.Match[str]) -> tuple[float, float]:
    return float(found["number"]), float(found["top"] or found["number"])


def _own_scale(found: re.Match[str]) -> float | None:
    """Return the scale that a cell states for itself, which then stands in for its heading's."""
    if not found["power"] and not found["percent"]:
        return None
    percent = 0.01 if found["percent"] else 1.0
    return percent * 10.0 ** int(found["power"] or 0)


def _tidy(value: float) -> float:
    return float(f"{value:.15g}")  # Or 3 × 10⁻⁴ would be written to a case as 0.00030000000000000003.


def _refusal(text: str, lowest: float, highest: float) -> CaseError:
    return CaseError(f"must be a number from {lowest:g} to {highest:g}, not {quoted(text)}; correct or remove the row")
