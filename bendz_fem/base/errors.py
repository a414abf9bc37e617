"""The two ways a request can fail, and the wording that their messages share."""

from __future__ import annotations

import difflib
import errno
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bendz_fem.base.memory import room_under_ulimit

_CONTROL_CATEGORIES = ("Cc", "Cs")  # Unicode's control characters, and the lone surrogates that cannot be encoded.
_DIRECTION_CONTROLS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"  # They reorder the text around them.

_SIMILAR_ENOUGH = 0.65  # The least likeness, on difflib's scale of 0 to 1, of a word that is suggested.
_LONGEST_COMPARED = 100  # In characters; the time to compare grows with a word's length.
_MOST_LISTED = 24  # Words in one message.

_PLACE = "_place"  # The attribute of an error that holds its point.

_MEMORY_CURE = "use a looser --tol, larger cells, a lower order or fewer --jobs, or give the job more memory"
_FAILED_ALLOCATION = "std::bad_alloc"  # C++'s name for it, which some libraries pass on as the text of their own error.
_LARGEST_LIBRARY = 150e6  # Bytes, with those that it loads.


class CaseError(ValueError):
    """Bad input. The message names the file, the key and the cure."""


class SolveError(RuntimeError):
    """Valid input that this machine could not solve, such as a missing library or a solver that diverged."""


class OutOfMemoryError(SolveError, MemoryError):
    """A failed allocation, in whichever library. Callers may catch it as either of its bases."""


def out_of_memory(cause: str = "ran out of memory", cure: str = _MEMORY_CURE) -> OutOfMemoryError:
    """Return the error for a lack of memory, with its cure."""
    return OutOfMemoryError(f"{cause}; {cure}")


def is_failed_allocation(error: BaseException) -> bool:
    """Return whether an error is Python's, the system's or C++'s way to say that memory ran out."""
    if isinstance(error, CaseError | SolveError):  # These have been put into words already.
        return False
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    # A library that cannot be loaded, or a thread that cannot start, does not say why.
    is_vague = type(error) in (ImportError, OSError, RuntimeError, SystemError)
    return _FAILED_ALLOCATION in str(error) or (is_vague and room_under_ulimit() < _LARGEST_LIBRARY)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Prefix any `CaseError` raised inside with the file or key that it concerns. A lack of memory gets its cure."""
    try:
        yield
    except CaseError as error:
        raise CaseError(f"{where}: {error}" if where else str(error)) from None
    except Exception as error:
        if is_failed_allocation(error):
            raise out_of_memory() from error
        raise


def explanation(error: BaseException) -> str | None:
    """Return what to tell the user of an error, or None if it is a fault of bendz's own."""
    if isinstance(error, CaseError | SolveError):
        return str(error)
    return str(out_of_memory()) if is_failed_allocation(error) else None


def internal(error: BaseException) -> str:
    """Return what to tell the user of an error that has no explanation."""
    return f"internal error ({error!r}); run again with BENDZ_DEBUG=1 and report what it prints"


def placed[Error: Exception](error: Error, at: complex | None) -> Error:
    """Give an error the point of the cross-section that it concerns, for a picture to mark. None takes it away."""
    setattr(error, _PLACE, at)
    return error


def place_of(error: BaseException | None) -> complex | None:
    """Return the point that was given to an error, or to one that it rewords."""
    while error is not None and not hasattr(error, _PLACE):
        error = error.__context__
    return getattr(error, _PLACE, None)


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
