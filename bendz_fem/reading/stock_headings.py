"""What the headings of a stock list say, in the words of datasheets, and which columns to use."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.base.units import plain
from bendz_fem.reading.stock_strengths import has_field_unit

_LONGEST_HEADING = 200  # In characters. Longer text is a remark.

# All of these patterns match lower case. "_" is a space by then.
_PROPERTIES = {
    "loss_tangent": (
        r"loss\W?tan(gent)?|(tan|tg|tangent)\W{0,2}(d|δ|delta)|d\.? ?f|diss(ipation|\.)?\W?factor|dissipation"
        r"|verlustfaktor|tangente de pertes?|facteur de (dissipation|pertes?)"
        r"|tan ?\?"  # What Windows-1252 makes of δ.
    ),
    "eps_r": (
        r"(rel(ative)?\W?)?(eps(ilon)?\W?r?|e\W?r|ε\W{0,2}r?|d ?k|permitt?ivit(y|é|e|ät(szahl)?))"
        r"|(rel(ative)?)?diel(ectric|\.)?\W?const(ant)?|dielektrizitäts(zahl|konstante)|constante di[ée]lectrique"
        r"|\?r"  # What Windows-1252 makes of εr.
    ),
}
_STRENGTH = (  # A strength with no other word, or with a unit of field, is the dielectric's too.
    r"(diel(ectric|\.)?|electric(al)?|breakdown)\W?(strength|field)|durchschlags?festigkeit|rigidit[ée] di[ée]lectrique"
)
_NAMES = (  # The likeliest first.
    r"(material ?)?name",
    r"materials?|werkstoff|mat[ée]riau|(product|trade|brand|laminate|grade) ?name|products?|produkt|grade|laminate"
    r"|substrate|dielectric|designation|bezeichnung",
    r"description",
    r"(part|item|article|model)( ?(number|no|name))?|(material|product) (type|code|id|grade)|type|sku|mpn",
)
_LETTER = r"[^\W\d]"
_REMARK = r"[(\[@].*"

# A heading with one of these is about a property, and does not hold its values.
_ABOUT_A_PROPERTY = (
    r"^(tc|δ ?(dk|ε)|[±+])|\b(coeff?(icient)?|tc|thermal|drift|variation|stability|change|deviation|slope|imag(inary)?"
    r"|effective|eff|magnetic|heat|power)\b|(ppm|%) ?/|''|′′|[εr]\""
)
_TOLERANCE = r"\btol(erance)?\b|(±|\+/?-)\W*$"  # Unless it is in a remark, as in "Dk (tolerance 2%)".
_PERHAPS_ABOUT = r"\b(tol(erance)?|method|standard|freq(uency)?|conditions?|source|notes?|units?)\W*$"
_USUAL_WORDS = frozenset(
    """at rel relative dielectric dielektrischer electrical constant factor loss real part value values process nominal
    typ typical design min minimum max maximum x y z xy axis c k f rh ipc tm astm iec din d e ppm""".split()
)

_FREQUENCY = (
    r"(?<!\d)(?P<number>\d+([.,]\d+)?(e\+?\d{1,2})?)(\^\(?(?P<power>\d{1,2})\)?)?"
    r" ?(?P<prefix>[kmgt]?)(hz|c/s|cps|cycles)"
)
_HERTZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_NOT_A_SCALE = r"\d ?%|(@|\bat) ?10\^\S*|\b(ipc|astm|iec|din)\b([- ]?(tm|en|d|[\d.]+))*"  # "50% RH", "ASTM D150".
_POWER_OF_TEN = r"(?<![\d.])10 ?(\^\(?[-+]?|-)(?P<power>\d)(?!\d)|(?<![a-z])(1(\.0)?)?e[-+]?0?(?P<exponent>\d)(?!\d)"
_MULTIPLE = r"((?<![a-z])x|[*/]) ?1(?P<zeros>0[0, ]*)|(?<![\d.])0[.,](?P<decimals>0*)1(?!\d)"
_FRACTIONS = {r"%|percent": 1e-2, r"‰": 1e-3, r"\bppm\b": 1e-6}
_LIKE_A_SCALE = r"((?<![a-z])x|\*) ?\d|10\^"


class Rank(IntEnum):
    """How surely a column is the one meant. The least wins."""

    OUR_KEY = 0
    DESIGN = 1  # Makers give this one for use in circuits, beside the one by which they control their process.
    USUAL = 2
    LIMIT = 3
    UNUSUAL = 4


@dataclass(frozen=True)
class Heading:
    """A column's heading. `key` is "eps_r", "loss_tangent", "strength", "name", or empty. `frequency` is in Hz."""

    column: int
    text: str
    key: str = ""
    rank: int = 0
    frequency: float | None = None

    @property
    def label(self) -> str:
        """How results refer to the column."""
        return self.text or f"column {self.column + 1}"


def read_heading(column: int, text: str) -> Heading:
    """Return what a heading says that its column holds."""
    if not text or len(text) > _LONGEST_HEADING:
        return Heading(column, text)
    words = _words(text)
    before_remark = re.sub(_REMARK, "", words).strip(" #*:.'\"")
    for rank, pattern in enumerate(_NAMES):
        if re.fullmatch(pattern, before_remark):
            return Heading(column, text, "name", rank)
    if not _property(before_remark) and _is_strength(text, before_remark):
        return _strength_heading(column, text, words)
    key = _property(before_remark) or _property(words)
    if not key or re.search(_ABOUT_A_PROPERTY, words) or re.search(_TOLERANCE, before_remark):
        return Heading(column, text)
    return Heading(column, text, key, _rank(key, words, before_remark), frequency_in(text))


def _is_strength(text: str, before_remark: str) -> bool:
    return bool(re.search(_STRENGTH, before_remark)) or before_remark == "strength" or has_field_unit(text)


def _strength_heading(column: int, text: str, words: str) -> Heading:
    """Of several strengths, a stated minimum is the one to design with."""
    if re.search(_PERHAPS_ABOUT, words) and not has_field_unit(text):
        return Heading(column, text)
    if words == "strength":
        return Heading(column, text, "strength", Rank.OUR_KEY)
    if re.search(r"\b(min(imum)?|design)\b", words):
        return Heading(column, text, "strength", Rank.DESIGN)
    return Heading(column, text, "strength", Rank.USUAL if has_field_unit(text) else Rank.LIMIT)


def _words(text: str) -> str:
    return plain(text).lower().replace("_", " ")


def _whole(pattern: str) -> str:
    """Return a pattern that matches only whole words, or two that are run together as in "PermittivityEr"."""
    return rf"(?<!{_LETTER})({pattern}){{1,2}}(?!{_LETTER})"


def _property(words: str) -> str:
    """Return the property that some words name, unless they name none or both."""
    keys = [key for key, pattern in _PROPERTIES.items() if re.search(_whole(pattern), words)]
    return keys[0] if len(keys) == 1 else ""


def _rank(key: str, words: str, before_remark: str) -> Rank:
    if words == _words(key):
        return Rank.OUR_KEY
    rest = re.sub(_FREQUENCY, " ", re.sub(_whole(_PROPERTIES[key]), " ", before_remark))
    if not _USUAL_WORDS.issuperset(re.findall(f"{_LETTER}+", rest)) or re.search(_PERHAPS_ABOUT, words):
        return Rank.UNUSUAL
    if re.search(r"\b(min|max)(imum)?\b", words):
        return Rank.LIMIT
    return Rank.DESIGN if "design" in words else Rank.USUAL


def frequency_in(text: str) -> float | None:
    """Return the last frequency that a heading states, in Hz."""
    frequency = None
    for found in re.finditer(_FREQUENCY, _words(text[:_LONGEST_HEADING])):
        number = float(found["number"].replace(",", "."))
        if found["power"] and number == 10:
            number **= int(found["power"])
        frequency = number * _HERTZ[found["prefix"]]
    return frequency


def loss_scale(heading: Heading) -> float:
    """Return what a column of loss tangents must be multiplied by.

    Datasheets write both "×10⁻⁴" and "×10⁴" above a 2 that means 0.0002. No loss tangent is 20,000, so both are clear.
    """
    words = re.sub(_NOT_A_SCALE, " ", re.sub(_FREQUENCY, " ", _words(heading.text)))
    scales = [scale for pattern, scale in _FRACTIONS.items() if re.search(pattern, words)]
    scales += [10.0 ** -int(found["power"] or found["exponent"]) for found in re.finditer(_POWER_OF_TEN, words)]
    words = re.sub(_POWER_OF_TEN, " ", words)
    for found in re.finditer(_MULTIPLE, words):
        places = found["zeros"].count("0") if found["zeros"] else len(found["decimals"]) + 1
        scales.append(10.0**-places)
    if len(scales) > 1 or re.search(_LIKE_A_SCALE, re.sub(_MULTIPLE, " ", words)):
        raise CaseError(f"the scale in {quoted(heading.text)} is not clear; remove it, and give values such as 0.0002")
    return scales[0] if scales else 1.0


def choose_properties(headings: Sequence[Heading]) -> tuple[Heading, Heading | None]:
    """Return the column of eps_r, which must be there, and that of the loss tangent: at one frequency, if possible."""
    permittivities = _likeliest(headings, "eps_r")
    losses = _likeliest(headings, "loss_tangent")
    eps_r, *rivals = _at_one_frequency(permittivities, {heading.frequency for heading in losses})
    if rivals:
        raise CaseError(
            f"more than one column could be eps_r, such as {quoted(eps_r.text)} and {quoted(rivals[0].text)}; "
            "head only the one to use eps_r"
        )
    if not losses:
        return eps_r, None
    return eps_r, _at_one_frequency(losses, {eps_r.frequency})[0]


def choose_strength(headings: Sequence[Heading]) -> Heading | None:
    """Return the column of dielectric strengths, if there is one. Of equals, it is the first."""
    return next(iter(_likeliest(headings, "strength")), None)


def _likeliest(headings: Sequence[Heading], key: str) -> list[Heading]:
    candidates = [heading for heading in headings if heading.key == key]
    best = min((heading.rank for heading in candidates), default=0)
    return [heading for heading in candidates if heading.rank == best]


def _at_one_frequency(candidates: list[Heading], wanted: set[float | None]) -> list[Heading]:
    """Return the columns at a wanted frequency if there are any: those that state none, or else the highest."""
    stated = {heading.frequency for heading in candidates}
    frequencies = stated & wanted or stated
    chosen = None if None in frequencies else max(frequency or 0 for frequency in frequencies)
    return [heading for heading in candidates if heading.frequency == chosen]
