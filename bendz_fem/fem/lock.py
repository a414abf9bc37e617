"""One thread at a time in FEniCSx and PETSc.

PETSc keeps its options and its error stack for the whole process, MUMPS has global state too, and the buffer into which
cell matrices are assembled is shared. The lock is re-entrant, so functions that take it may call each other.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable

LOCK = threading.RLock()


def exclusive[**P, T](function: Callable[P, T]) -> Callable[P, T]:
    """Make a function hold the lock while it runs."""

    @functools.wraps(function)
    def locked(*arguments: P.args, **keywords: P.kwargs) -> T:
        with LOCK:
            return function(*arguments, **keywords)

    return locked
