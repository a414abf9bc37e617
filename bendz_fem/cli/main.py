"""The `bendz` command: run one subcommand, and turn every way it can end into a message and an exit status."""

from __future__ import annotations

import gc
import io
import logging
import os
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from bendz_fem.base import interruptions, parallel
from bendz_fem.base.errors import CaseError, explanation, internal, printable
from bendz_fem.base.launch import check_room, launched_ranks, use_one_thread
from bendz_fem.cli.parser import parse

# Exit statuses.
DONE = 0
FAILED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130  # 128 + SIGINT, as shells report it.

# Imports make lasting objects by the hundred thousand, and searching them for garbage costs a tenth of a short command.
_OBJECTS_BETWEEN_COLLECTIONS = 30_000

_BYTES_FOR_NUMPY = 150e6  # Of address space. Its BLAS ends the process if it cannot have its buffers.

_QUIET_SECONDS = 3  # Work that ends sooner prints no steps.
_SECONDS_BETWEEN_STEPS = 2
_SECONDS_FOR_RANK_0 = 0.3  # Some launchers kill rank 0 as soon as another exits, before it has spoken.


class _Failure(NamedTuple):
    status: int
    message: str


class _StepThrottle(logging.Filter):
    """Let notices through at once, and steps only when the work has become long."""

    def __init__(self) -> None:
        super().__init__()
        self.quiet_until = time.monotonic() + _QUIET_SECONDS

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING and time.monotonic() < self.quiet_until:
            return False
        self.quiet_until = time.monotonic() + _SECONDS_BETWEEN_STEPS
        return True


def main() -> NoReturn:
    """Run the process's own command line."""
    use_one_thread()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    interruptions.watch()
    _keep_stdout_for_results()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # The stream's encoding may lack Ω and ψ.
    _start_logging()
    status = run(sys.argv[1:])
    gc.freeze()  # Python would search everything once more as it exits.
    sys.exit(status)


def run(words: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    rank, ranks = launched_ranks()
    try:
        options = parse(words, silent=rank > 0)
        check_room(_BYTES_FOR_NUMPY)

        # This import must come late. It loads NumPy, whose BLAS reads its number of threads once, as it loads, so
        # `main` has to have set that first. Coming after `parse`, it also costs `--help` nothing.
        from bendz_fem.cli.commands import execute

        converged = execute(options, rank, ranks)
        return DONE if converged else NOT_CONVERGED
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python flushes stdout on exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except (Exception, KeyboardInterrupt) as error:
        failure = _explain(error)
    _report(failure, rank, ranks)
    return failure.status


def _keep_stdout_for_results() -> None:
    """Move Python's standard output to a descriptor of its own, and send all that libraries print to stderr.

    It is never undone, because PETSc prints as the process exits.
    """
    original = sys.__stdout__
    if original is None or sys.stderr is None or sys.stdout is not original:  # Closed, or a caller's own.
        return
    sys.stdout = os.fdopen(os.dup(original.fileno()), "w", encoding=original.encoding, closefd=False)
    # If the two differed, petsc4py would take this for a notebook, and print through Python's.
    sys.__stdout__ = sys.stdout  # type: ignore[misc]
    os.dup2(sys.stderr.fileno(), original.fileno())


def _start_logging() -> None:
    """Send the package's messages to stderr, from rank 0 alone."""
    rank, _ = launched_ranks()
    handler = logging.StreamHandler() if rank == 0 else logging.NullHandler()
    handler.addFilter(_StepThrottle())
    log = logging.getLogger("bendz_fem")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False


def _explain(error: BaseException) -> _Failure:
    if isinstance(error, KeyboardInterrupt):
        notes = getattr(error, "__notes__", [])  # A sweep notes how to carry on.
        return _Failure(INTERRUPTED, " ".join(["interrupted.", *notes]))
    if message := explanation(error):
        return _Failure(BAD_INPUT if isinstance(error, CaseError) else FAILED, message)
    if os.environ.get("BENDZ_DEBUG"):
        raise error
    return _Failure(FAILED, internal(error))


def _report(failure: _Failure, rank: int, ranks: int) -> None:
    """Print a failure once if all ranks share it. Otherwise print it and end the others, which would wait for ever."""
    if ranks > 1:
        rank = parallel.mpi().COMM_WORLD.rank  # Another MPI's launcher starts separate copies, and each must speak.
    on_every_rank = ranks == 1 or parallel.failed_everywhere()
    if rank == 0 or not on_every_rank:
        print(f"bendz: {printable(failure.message)}", file=sys.stderr, flush=True)
    if not on_every_rank:
        parallel.abort(failure.status)
    if rank > 0:
        time.sleep(_SECONDS_FOR_RANK_0)
