"""Change a parameter in the text of a case, and leave its comments and layout as they are."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from bendz_fem.base.errors import CaseError
from bendz_fem.base.units import NUMBER
from bendz_fem.reading.keys import Keys, as_toml, overridden
from bendz_fem.reading.text import parse_toml

_VALUE = r""""[^"\n]*"|'[^'\n]*'|[“”„][^“”\n]*[“”]|[^\s,#}]+"""
_MOST_PLACES = 12  # That are tried for one parameter. Each costs a parse.
_LONGEST_NUMBER = 40  # In characters. Anything longer is left to the reader of expressions to refuse.


def with_values(text: str, typed: Mapping[str, str]) -> str:
    """Return the text with other values for some parameters. Each is a number or an expression, as it was typed."""
    for name, word in typed.items():
        value = _value(word.strip())
        wanted = overridden(parse_toml(text), {name: value})
        edits = itertools.islice(_edits(text, name, value), _MOST_PLACES)
        text = next((edit for edit in edits if _gives(edit, wanted)), None) or as_toml(wanted)
    return text


def _value(word: str) -> float | str:
    if len(word) > _LONGEST_NUMBER or not re.fullmatch(f"[-+]?{NUMBER}", word, re.ASCII):
        return word
    if word.lstrip("+-").isdecimal():
        return int(word)
    return float(word) if math.isfinite(float(word)) else word


def _edits(text: str, name: str, value: float | str) -> Iterator[str]:
    """Yield the text with the value put at each place that may define the name. The likeliest come first."""
    literal = as_toml({"value": value}).partition("=")[2].strip()
    definition = re.compile(rf"""(?<![\w-])["']?{re.escape(name)}["']?[^\S\n]*=[^\S\n]*({_VALUE})""")
    heading = re.search(r"^[^\S\n]*\[[^\S\n]*parameters", text, re.IGNORECASE | re.MULTILINE)
    start = heading.end() if heading else 0
    for place in itertools.chain(definition.finditer(text, start), definition.finditer(text, 0, start)):
        yield text[: place.start(1)] + literal + text[place.end(1) :]


def _gives(text: str, wanted: Keys) -> bool:
    with suppress(CaseError):
        return repr(parse_toml(text)) == repr(wanted)  # Unlike ==, this tells 1 from true, and takes nan for nan.
    return False
