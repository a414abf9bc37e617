"""Units of length, frequency, time, voltage and field strength, and numbers as people type them."""

from __future__ import annotations

import math
import numbers
import re
import sys
import unicodedata
from collections.abc import Mapping

from bendz_fem.base.errors import CaseError, quoted

# Each unit's size in SI units. Any other letter case is read as the last unit that has those letters, so "mhz" and
# "MHZ" are megahertz, and only "mHz" is millihertz.
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5}
HERTZ = {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
VOLTS_PER_METRE = {"V/m": 1.0, "kV/m": 1e3, "MV/m": 1e6, "kV/cm": 1e5, "kV/mm": 1e6, "V/mil": 1 / 2.54e-5}
VOLTS_PER_METRE |= {"V/cm": 1e2, "V/mm": 1e3, "V/um": 1e6, "MV/cm": 1e8, "kV/mil": 1e3 / 2.54e-5, "kV/in": 1e3 / 0.0254}
VOLTS = {"V": 1.0, "kV": 1e3, "MV": 1e6}
OHMS = {"ohm": 1.0, "ohms": 1.0, "Ω": 1.0}

# What these say in SI is too far from any real line to be believed, and too plain to be overruled.
_DOUBTFUL_PREFIXES = {
    "Mm": ("megametres", "mm"),
    "Ms": ("megaseconds", "ms"),
    "Ps": ("petaseconds", "ps"),
    "mV/m": ("millivolts per metre", "MV/m"),
    "mV/cm": ("millivolts per centimetre", "MV/cm"),
    "mV": ("millivolts", "MV"),
    "mHZ": ("millihertz", "MHz or mHz"),
}

NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"  # The pattern of a number without a sign.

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


def check_prefix(unit: str) -> None:
    """Refuse a unit whose prefix is probably in the wrong letter case."""
    if unit in _DOUBTFUL_PREFIXES:
        meaning, likely = _DOUBTFUL_PREFIXES[unit]
        raise CaseError(f"{quoted(unit)} would be {meaning}; write {likely}")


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


def within_floats[Value](value: Value) -> Value | float:
    """Return infinity for an integer that is too large for a float, and may be too long to print; or else the value."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return math.inf
    return value


def quantity(value: object, units: Mapping[str, float] | None = None) -> float:
    """Return a positive number in SI units, from a number or from text such as "1.5 GHz"."""
    value = within_floats(value)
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
    found = re.fullmatch(rf"(?P<number>(?>[-+]?{NUMBER}))\s*(?P<unit>\S*)", decimal_point(plain(text)))
    if found:
        number = float(found["number"])
        unit = found["unit"]
        if not unit:
            return number
        if unit in units:
            return number * units[unit]
        in_any_case = {_folded_unit(name): size for name, size in units.items()}
        if _folded_unit(unit) in in_any_case:
            check_prefix(unit)
            return number * in_any_case[_folded_unit(unit)]
    hint = f", optionally followed by {', '.join(units)}" if units else ""
    raise CaseError(f"cannot read {quoted(text)}; give a number{hint}")


def whole_number(value: object, lowest: int, highest: int) -> int:
    """Return an integer within limits."""
    value = within_floats(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if lowest <= number <= highest and number.is_integer():
            return int(number)
    raise CaseError(f"must be a whole number from {lowest} to {highest}, not {quoted(value)}")


def in_hertz(frequency: float) -> str:
    """Return a frequency for a message."""
    unit = next((name for name in ("GHz", "MHz", "kHz") if frequency >= HERTZ[name]), "Hz")
    return f"{frequency / HERTZ[unit]:.4g} {unit}"
