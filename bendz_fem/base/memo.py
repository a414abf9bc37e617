"""Let the solves of one study share what they would each work out alike.

What is kept is a function of its key alone, so no result depends on which solves came before it, or in which process.
Outside a study nothing is kept.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_KEPT = 32  # The latest are enough: a point of a sweep needs about three, and its neighbours are likeliest to match.


class Memo:
    """The values that one study has worked out lately. It serves one thread."""

    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}  # The one used last comes last.

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Have `recalled` use this memo for a while."""
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)

    def value[T](self, key: Hashable, work_out: Callable[[], T]) -> T:
        """Return a key's value, working it out if it is not kept."""
        value: T = self._values.pop(key) if key in self._values else work_out()
        self._values[key] = value
        if len(self._values) > _KEPT:
            del self._values[next(iter(self._values))]
        return value


_CURRENT: ContextVar[Memo | None] = ContextVar("memo", default=None)


def recalled[T](key: Hashable, work_out: Callable[[], T]) -> T:
    """Return `work_out()`, or what it gave for this key earlier in the study. The value must never be changed."""
    memo = _CURRENT.get()
    return work_out() if memo is None else memo.value(key, work_out)
