"""A progress bar on a terminal, and occasional lines in a log."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("bendz_fem")

_SECONDS_BETWEEN_LINES = 3

# Each thread has its own value, whereas the logger's level is shared by all of them.
_holding_back = ContextVar("holding_back", default=False)


def _may_pass(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING or hasattr(record, "is_stage") or not _holding_back.get()


# The filter stays in place, because a thread that is logging could skip one filter while another is being removed.
log.addFilter(_may_pass)


@contextmanager
def progress_bar(total: int, done: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step. Meanwhile this thread's own progress messages are held back."""
    if shown and done:
        log.warning("Carrying on: %d of %d points are already solved.", done, total)
    with _messages_held_back():
        if shown and sys.stderr.isatty():
            with _terminal_bar(total, done) as advance:
                yield advance
        elif shown and log.level == logging.INFO:  # The level that the command line sets.
            yield _logged_count(total, done)
        else:
            yield lambda: None


@contextmanager
def stages() -> Iterator[Callable[[str], None]]:
    """Yield a function that logs how a long study stands. Meanwhile the messages of its solves are held back."""
    is_outermost = not _holding_back.get()

    def say(text: str) -> None:
        if is_outermost:
            log.info("%s", text, extra={"is_stage": True})

    with _messages_held_back():
        yield say


@contextmanager
def _messages_held_back() -> Iterator[None]:
    token = _holding_back.set(True)
    try:
        yield
    finally:
        _holding_back.reset(token)


@contextmanager
def _terminal_bar(total: int, done: int) -> Iterator[Callable[[], None]]:
    # rich is slow to import, and only a terminal needs it.
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("Solving", total=total, completed=done)
    with bar:
        yield lambda: bar.advance(task)


def _logged_count(total: int, done: int) -> Callable[[], None]:
    due = time.monotonic() + _SECONDS_BETWEEN_LINES

    def advance() -> None:
        nonlocal done, due
        done += 1
        if time.monotonic() > due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            log.warning("%d of %d points", done, total)  # Any lower level would be held back.

    return advance
