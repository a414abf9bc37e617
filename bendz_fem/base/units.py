"""Units of length, frequency, time and field strength, and numbers as people type them."""

from __future__ import annotations

import math
import numbers
import re
import unicodedata
from collections.abc import Mapping

from bendz_fem.base.errors import CaseError, quoted

# Each unit's size in SI units. Case is ignored, so "mhz" is megahertz and "mv/m" is megavolts per metre.
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
VOLTS_PER_METRE = {"v/m": 1.0, "kv/m": 1e3, "mv/m": 1e6, "kv/cm": 1e5, "kv/mm": 1e6, "v/mil": 1 / 2.54e-5}
OHMS = {"ohm": 1.0, "ohms": 1.0, "ω": 1.0}

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"  # The pattern of a number without a sign.

# For `str.translate`: what a word processor makes of spaces, quotes and minus signs.
TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\ufeff", "")  # These have no width.
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\u2212\u2013", "-")
)
_OPERATORS = str.maketrans({"×": "*", "·": "*", "÷": "/", "\u2044": "/"})

_LONG_NAMES = {
    "meter": "m",
    "centimeter": "cm",
    "millimeter": "mm",
    "micrometer": "um",
    "micron": "um",
    "inch": "in",
    "inche": "in",  # "inches" without its plural s.
    "mil": "mil",
    "thou": "mil",
}
_LARGEST_QUANTITY = 1e30  # In SI units; far above any real frequency, time, field or impedance.


def length_unit(word: str) -> str | None:
    """Return the key of `METRES` that a word spells, if any."""
    word = _folded_unit(plain(word)).replace("metre", "meter")
    if word in METRES:
        return word
    return _LONG_NAMES.get(word.removesuffix("s"))


def _folded_unit(word: str) -> str:
    return word.lower().replace("μ", "u")


def plain(text: str) -> str:
    """Undo typography: superscripts, full-width digits, special spaces and signs."""
    if text.isascii():
        return text.strip()
    # Normalising makes ordinary digits of superscripts and fractions. Alone, it would turn 2³ into 23 and 1½ into 11/2.
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda power: f"^({power[0]})", text)
    text = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", text)
    text = unicodedata.normalize("NFKC", text)
    return text.translate(TYPOGRAPHY).translate(_OPERATORS).strip()


def decimal_point(text: str) -> str:
    """Turn a decimal comma into a point, unless it could as well separate thousands."""
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise CaseError(f"the comma in {quoted(text)} could mark decimals or thousands; use a decimal point or nothing")
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def quantity(value: object, units: Mapping[str, float] | None = None) -> float:
    """Return a positive number in SI units, from a number or from text such as "1.5 GHz"."""
    if isinstance(value, str):
        number = _typed_quantity(value, units or {})
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
    else:
        number = math.nan
    if not 0 < number < _LARGEST_QUANTITY:
        raise CaseError(f"must be a positive number, not {quoted(value)}")
    return number


def _typed_quantity(text: str, units: Mapping[str, float]) -> float:
    found = re.fullmatch(rf"(?P<number>[-+]?{NUMBER})\s*(?P<unit>\S*)", decimal_point(plain(text)))
    if found:
        number = float(found["number"])
        unit = _folded_unit(found["unit"])
        if not unit:
            return number
        if unit in units:
            return number * units[unit]
    hint = f", optionally followed by {', '.join(units)}" if units else ""
    raise CaseError(f"cannot read {quoted(text)}; give a number{hint}")


def whole_number(value: object, lowest: int, highest: int) -> int:
    """Return an integer within limits."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if lowest <= number <= highest and number.is_integer():
            return int(number)
    raise CaseError(f"must be a whole number from {lowest} to {highest}, not {quoted(value)}")
