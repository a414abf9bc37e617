"""The two ways a request can fail, and the wording that their messages share."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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
    reordering = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs") or c in reordering else c for c in str(text))


def quoted(value: object, longest: int = 60) -> str:
    """Quote a user's value, shortened to fit in a message."""
    text = printable(value)
    return f"'{text if len(text) <= longest else text[: longest - 3] + '...'}'"


def choices(word: object, known: Iterable[str]) -> str:
    """Suggest the nearest of the known words, or else list them."""
    by_folded = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(str(word).lower()[:100], by_folded, n=1, cutoff=0.65):
        return f"did you mean {quoted(by_folded[near[0]])}?"
    listed = [printable(name) for name in by_folded.values()]
    return f"choose from {', '.join(listed[:24])}" if listed else "none is defined"
