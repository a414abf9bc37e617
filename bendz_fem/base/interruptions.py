"""Ctrl-C that cannot be lost.

Python raises KeyboardInterrupt wherever it happens to be, and petsc4py has a bare `except` that can swallow it. So the
command line's handler also notes the request, and long studies look at that note between their steps.
"""

from __future__ import annotations

import signal
import threading
from types import FrameType
from typing import NoReturn

_requested = threading.Event()


def watch() -> None:
    """Handle Ctrl-C, unless it is ignored, and take a batch system's stop for the same, so that it cleans up too."""
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _stop)


def check() -> None:
    """Raise an interruption that was asked for, and has not ended the work."""
    if _requested.is_set():
        raise KeyboardInterrupt


def _stop(number: int, _: FrameType | None) -> NoReturn:
    _requested.set()
    if number == signal.SIGTERM:  # `timeout` sends it twice, and the second must not cut the cleaning up short.
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
