"""The two ways a request can fail, and the wording that their messages share."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_CONTROL_CATEGORIES = ("Cc", "Cs")  # Unicode's control characters, and the lone surrogates that cannot be encoded.
_DIRECTION_CONTROLS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"  # They reorder the text around them.

_SIMILAR_ENOUGH = 0.65  # The least likeness, on difflib's scale of 0 to 1, of a word that is suggested.
_LONGEST_COMPARED = 100  # In characters; the time to compare grows with a word's length.
_MOST_LISTED = 24  # Words in one message.


class CaseError(ValueError):
    """Bad input. The message names the file, the key and the cure."""


class SolveError(RuntimeError):
    """Valid input that this machine could not solve, such as a missing library or a solver that diverged."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Prefix any `CaseError` raised inside with the file or key that it concerns."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{where}: {error}" if where else str(error)) from None


def printable(text: object) -> str:
    """Return text without the control characters that a terminal would obey."""
    return "".join(
        " " if unicodedata.category(character) in _CONTROL_CATEGORIES or character in _DIRECTION_CONTROLS else character
        for character in str(text)
    )


def quoted(value: object, longest: int = 60) -> str:
    """Quote a user's value, shortened to fit in a message."""
    text = printable(value)
    if len(text) > longest:
        text = text[: longest - len("...")] + "..."
    return f"'{text}'"


def choices(word: object, known: Iterable[str]) -> str:
    """Suggest the nearest of the known words, or else list them."""
    spellings = {name.lower(): name for name in known}
    if not spellings:
        return "none is defined"
    typed = str(word).lower()[:_LONGEST_COMPARED]
    nearest = difflib.get_close_matches(typed, spellings, n=1, cutoff=_SIMILAR_ENOUGH)
    if nearest:
        return f"did you mean {quoted(spellings[nearest[0]])}?"
    listed = [printable(name) for name in spellings.values()]
    return f"choose from {', '.join(listed[:_MOST_LISTED])}"
