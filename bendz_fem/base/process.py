"""MPI, PETSc and Gmsh each start as if they owned the process. Start them, and put back what they change."""

from __future__ import annotations

import ctypes
import locale
import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_C = ctypes.CDLL(None)
_C.getenv.restype = ctypes.c_char_p

_SIGNALS = [number for number in range(1, 32) if number not in (signal.SIGKILL, signal.SIGSTOP)]  # Not real-time ones.
_Action = ctypes.c_char * 256  # Room for any system's `struct sigaction`, which is only copied and never read.
_STDOUT = 1
_SEARCH_PATHS = ("PATH", "PYTHONPATH")  # Gmsh adds a folder to both.

_LOCK = threading.RLock()  # Or one thread could save what another's library has just changed.


@contextmanager
def process_kept(variables: Mapping[str, str | None] | None = None) -> Iterator[None]:
    """Start a library, and leave the signal handlers, the locale and the environment as they were.

    Meanwhile the library sees these environment `variables`, of which None hides one.
    """
    with _LOCK, _signals_kept(), locale_kept(), _environment_kept(variables or {}):
        yield


@contextmanager
def locale_kept() -> Iterator[None]:
    """Put the locale back afterwards."""
    before = locale.setlocale(locale.LC_ALL)
    try:
        yield
    finally:
        locale.setlocale(locale.LC_ALL, before)


@contextmanager
def stdout_hidden() -> Iterator[None]:
    """Discard what a library prints to the process's standard output."""
    with _LOCK, open(os.devnull, "wb") as nowhere:
        _C.fflush(None)
        saved = os.dup(_STDOUT)
        os.dup2(nowhere.fileno(), _STDOUT)
        try:
            yield
        finally:
            _C.fflush(None)
            os.dup2(saved, _STDOUT)
            os.close(saved)


@contextmanager
def _signals_kept() -> Iterator[None]:
    """Go through C, because `signal.signal` works only in the main thread and knows nothing of C's handlers."""
    handlers = {number: signal.getsignal(number) for number in _SIGNALS}
    actions = {number: _Action() for number in _SIGNALS}
    for number, action in actions.items():
        _C.sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in actions.items():
            if signal.getsignal(number) is handlers[number]:  # If not, the program has set a new one meanwhile.
                _C.sigaction(number, action, None)


@contextmanager
def _environment_kept(variables: Mapping[str, str | None]) -> Iterator[None]:
    """Go through C here too: `os.environ` does not see a library's changes, and other threads need not see ours."""
    before = {name: _C.getenv(os.fsencode(name)) for name in (*_SEARCH_PATHS, *variables)}
    try:
        _put(variables)
        yield
    finally:
        _put(before)


def _put(variables: Mapping[str, str | bytes | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.unsetenv(name)
        else:
            os.putenv(name, value)
