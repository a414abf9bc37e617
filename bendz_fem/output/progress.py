"""A progress bar on a terminal, and occasional lines in a log."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("bendz_fem")


@contextmanager
def progress_bar(total: int, done: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each step. Meanwhile the steps' own progress messages are held back."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    on_terminal, start, level = shown and sys.stderr.isatty(), time.monotonic(), log.level
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=not on_terminal,
        redirect_stdout=False,
    )
    task, due = bar.add_task("Solving", total=total, completed=done), start + 3
    if shown and done:
        log.warning("Carrying on: %d of %d points are already solved.", done, total)

    def advance() -> None:
        nonlocal due
        bar.advance(task)
        if shown and not on_terminal and level == logging.INFO and time.monotonic() > due:
            due = time.monotonic() + 3
            log.warning("%d of %d points", bar.tasks[0].completed, total)

    log.setLevel(max(level, logging.WARNING))
    try:
        if on_terminal:
            bar.start()
        yield advance
    finally:
        if on_terminal:
            bar.stop()
        log.setLevel(level)
