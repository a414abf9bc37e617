"""Call the Python function of the same name as the command, and print what it returns."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import bendz_fem
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.errors import CaseError, printable, quoted
from bendz_fem.base.parallel import together, world
from bendz_fem.output.summary import summary
from bendz_fem.output.terminal import show
from bendz_fem.reading.case import read
from bendz_fem.results.record import Record, has_converged
from bendz_fem.studies.arguments import assignments

type _Study = Callable[..., object]  # It returns a record, a case's text or a figure.

_ON_EVERY_RANK = ("solve", "converge", "sweep", "network")  # The other commands run on rank 0.
_FILE_OPTIONS = ("output", "csv", "plot", "fields", "wavefront")


def execute(options: argparse.Namespace, rank: int, ranks: int) -> bool:
    """Run a command on this rank, and print from rank 0. Return whether it met its tolerance."""
    if options.command == "app":
        _serve(options, ranks)
        return True
    study: _Study = getattr(bendz_fem, options.command)
    if ranks == 1:
        return _execute_alone(study, options)
    return _execute_on_ranks(study, options, rank)


def _serve(options: argparse.Namespace, ranks: int) -> None:
    if ranks > 1:
        with together(world()):
            raise CaseError("app starts its own workers; run it without mpirun")
    from bendz_fem.app.serving import serve  # Imports Starlette and uvicorn.

    serve(options.case, options.host, options.port, opens_browser=not options.no_browser)


def _execute_alone(study: _Study, options: argparse.Namespace) -> bool:
    with _partial_printed(options):
        outcome = study(**_keywords(options))
    _print(outcome, options)
    return has_converged(outcome)


def _execute_on_ranks(study: _Study, options: argparse.Namespace, rank: int) -> bool:
    comm = world()
    with together(comm):
        keywords = _keywords(options)
    if options.command == "network":  # Unless it is given the ranks, it works alone.
        keywords["comm"] = comm

    outcome = None
    if options.command in _ON_EVERY_RANK:
        with _partial_printed(options) if rank == 0 else nullcontext():
            outcome = study(**keywords)  # It communicates, so it cannot run inside `together`.
    with together(comm):
        if rank == 0:
            if options.command not in _ON_EVERY_RANK:
                with _partial_printed(options):
                    outcome = study(**keywords)
            _print(outcome, options)
    converged: bool = comm.bcast(has_converged(outcome))  # Every rank exits with the status of rank 0.
    return converged


@contextmanager
def _partial_printed(options: argparse.Namespace) -> Iterator[None]:
    """Print what an interrupted sweep or design hands over. With --csv it is already in the file."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        if hasattr(interruption, "partial") and not getattr(options, "csv", None):
            _print(interruption.partial, options, names_files=False)
        raise


def _keywords(options: argparse.Namespace) -> dict[str, object]:
    """Return the study's arguments. Options that were not given are left to its own defaults."""
    keywords = {name: value for name, value in vars(options).items() if value is not None}
    del keywords["command"]
    keywords.pop("json", None)
    if options.command == "sweep":
        keywords["vary"] = assignments(keywords["vary"], "--vary", example="R=0.3:2:20")
    if "case" in keywords:
        overrides = assignments(keywords.pop("set"), "--set", example="a=0.03")
        keywords["case"] = read(keywords["case"], overrides)
    if "within" in keywords:
        keywords["within"] = assignments(keywords["within"], "--within", example="a=0.02mm")
    if "petsc" in keywords:
        keywords["petsc_options"] = _petsc_options(keywords.pop("petsc"))
    return keywords


def _petsc_options(text: str) -> dict[str, str | None]:
    """Read options such as "-pc_type gamg -ksp_monitor", where each name may be followed by a value."""
    options: dict[str, str | None] = {}
    awaiting_value = None
    for word in text.split():
        is_name = word.startswith("-") and word[1:2].isalpha()  # A negative number is a value.
        if is_name and "=" not in word:
            options[word] = None
            awaiting_value = word
        elif awaiting_value and not is_name:
            options[awaiting_value] = word
            awaiting_value = None
        else:
            raise CaseError(
                f'--petsc: cannot read {quoted(word)}; write options as PETSc does, such as --petsc="-pc_type gamg"'
            )
    return options


def _print(outcome: object, options: argparse.Namespace, *, names_files: bool = True) -> None:
    """Print a record or a case's text, and name the files that were written. A figure is only written."""
    if isinstance(outcome, str):
        document = {"format": FORMAT, "name": options.name, "text": outcome}
        print(json.dumps(document) if options.json else outcome.rstrip())
    elif isinstance(outcome, Record):
        if options.json:
            print(outcome.to_json())
        else:
            show(summary(outcome))
    sys.stdout.flush()  # The results then come before the lines below, even if both streams go to one file.

    for name in _FILE_OPTIONS if names_files else ():
        path = getattr(options, name, None)
        if path:
            ending = "" if Path(path).suffix or options.command == "design" else ", with the usual ending"
            print(f"Wrote {printable(path)}{ending}", file=sys.stderr)
