"""The `bendz` command: run one subcommand, and turn every way it can end into a message and an exit status."""

from __future__ import annotations

import logging
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import NoReturn

from bendz_fem.base import parallel
from bendz_fem.base.errors import CaseError, SolveError, printable
from bendz_fem.base.launch import launched_ranks, use_one_thread
from bendz_fem.cli.parser import parse

DONE, FAILED, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 1, 2, 3, 130


class _Progress(logging.Filter):
    """Let notices through at once, and steps only when the work has become long."""

    def __init__(self) -> None:
        super().__init__()
        self.quiet_until = time.monotonic() + 3

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING and time.monotonic() < self.quiet_until:
            return False
        self.quiet_until = time.monotonic() + 2
        return True


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED, " ".join(["interrupted.", *getattr(error, "__notes__", [])])
    if isinstance(error, CaseError | SolveError):
        return BAD_INPUT if isinstance(error, CaseError) else FAILED, str(error)
    if isinstance(error, MemoryError):
        return FAILED, "ran out of memory; use a looser --tol or larger cells"
    if os.environ.get("BENDZ_DEBUG"):
        raise error
    return FAILED, f"internal error ({error!r}); run again with BENDZ_DEBUG=1 and report what it prints"


def run(words: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    rank, ranks = launched_ranks()
    try:
        options = parse(words, silent=rank > 0)
        from bendz_fem.cli.commands import execute

        return DONE if execute(options, rank, ranks) else NOT_CONVERGED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except (Exception, KeyboardInterrupt) as error:
        status, message = _explain(error)
    everywhere = True
    if ranks > 1:
        everywhere = parallel.failed_everywhere()
    if rank == 0 or not everywhere:
        print(f"bendz: {printable(message)}", file=sys.stderr, flush=True)
    if not everywhere:
        parallel.abort(status)
    if rank > 0:
        time.sleep(0.3)  # Some launchers kill rank 0 as soon as another exits, before it has spoken.
    return status


def main() -> NoReturn:
    """Run the process's own command line."""
    use_one_thread()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A batch system's stop also cleans up.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    log = logging.getLogger("bendz_fem")
    handler = logging.StreamHandler() if launched_ranks()[0] == 0 else logging.NullHandler()
    handler.addFilter(_Progress())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    sys.exit(run(sys.argv[1:]))
