"""Share frequencies among the ranks, or else among the cores, and say how long they will take."""

from __future__ import annotations

import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from bendz_fem.base.launch import has_one_thread
from bendz_fem.base.memory import usable_memory
from bendz_fem.base.parallel import Comm, together

log = logging.getLogger("bendz_fem")

_LEAST_LINES_FOR_THREADS = 30  # With fewer, the time goes on Python, which runs one thread at a time.
_MATRICES_PER_THREAD = 30  # Besides one for each junction.
_SHARE_OF_MEMORY = 0.5


def threads_for(lines: int, junctions: int, comm: Comm) -> int:
    """Return how many frequencies to solve at once on this rank. If BLAS has threads of its own, it uses the cores."""
    if comm.size > 1 or lines < _LEAST_LINES_FOR_THREADS or not has_one_thread():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    bytes_each = 16 * lines**2 * (_MATRICES_PER_THREAD + junctions)
    return max(int(min(cores, _SHARE_OF_MEMORY * usable_memory() / bytes_each)), 1)


class Progress:
    """Logs how many of a stage's frequencies are solved, and the time that the rest should take."""

    def __init__(self, stage: str, total: int) -> None:
        self._stage = stage
        self._total = total
        self._done = 0
        self._start = time.monotonic()

    def extend(self, count: int) -> None:
        """Count on some more than were foreseen."""
        self._total += count

    def advance(self, count: int) -> None:
        """Count some more as solved."""
        self._done += count
        left = max(self._total - self._done, 0)
        seconds = (time.monotonic() - self._start) * left / max(self._done, 1)
        if left:
            log.info("%s: %d of %d frequencies, about %s left", self._stage, self._done, self._total, _span(seconds))


def _span(seconds: float) -> str:
    return f"{math.ceil(seconds)} s" if seconds < 120 else f"{round(seconds / 60)} min"


def shared[T, R](
    function: Callable[[T], R], items: Sequence[T], comm: Comm, threads: int, progress: Progress
) -> list[R]:
    """Return a function's value for each item, on every rank."""
    own = []
    with together(comm):
        for value in _mapped(function, items[comm.rank :: comm.size], threads):
            own.append(value)
            progress.advance(comm.size)
    if comm.size == 1:
        return own
    by_rank = comm.allgather(own)
    return [by_rank[index % comm.size][index // comm.size] for index in range(len(items))]


def _mapped[T, R](function: Callable[[T], R], items: Sequence[T], threads: int) -> Iterator[R]:
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)  # An interruption need not wait for the rest.
