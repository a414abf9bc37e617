"""Names and comments for the files that circuit simulators read."""

from __future__ import annotations

import re
import textwrap
import unicodedata

from bendz_fem.base.errors import printable

_COMMENT_WIDTH = 78
_LONGEST_NAME = 64
_RESERVED = ("gnd", "params", "temper")  # ngspice gives these words a meaning of its own wherever they stand.
# A line that ends in backslashes is joined to the next, even if it is a comment.
_SPELLED = str.maketrans({"\\": "/", "Ω": "ohm", "µ": "u", "ε": "eps", "δ": "delta", "°": " deg"})


def identifier(stem: str) -> str:
    """Return a name that any simulator takes, from that of a file."""
    unaccented = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    name = "_".join(re.findall("[A-Za-z0-9]+", unaccented))[:_LONGEST_NAME]
    if name[:1].isalpha() and name.lower() not in _RESERVED:
        return name
    return f"line_{name}".rstrip("_")


def comment(text: str) -> list[str]:
    """Return comment lines in ASCII. The prefix keeps a simulator from taking a user's text for a command."""
    plain = printable(text).translate(_SPELLED).encode("ascii", "replace").decode()
    return textwrap.wrap(plain, _COMMENT_WIDTH, initial_indent="* ", subsequent_indent="*   ", break_on_hyphens=False)
