"""Call the Python function of the same name as the command, and print what it returns."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import bendz_fem
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.errors import CaseError, printable, quoted
from bendz_fem.base.parallel import together, world
from bendz_fem.output.summary import summary
from bendz_fem.output.terminal import show
from bendz_fem.reading.case import read

_SHARED = ("solve", "converge", "sweep")  # These use every rank; the others run on rank 0.


def _assignments(words: list[str], flag: str, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise CaseError(f"{flag} {quoted(word)}: write NAME=VALUE, such as {example}")
        if name in values:
            raise CaseError(f"{flag}: {quoted(name)} is given twice; keep one")
        values[name] = value
    return values


def _petsc_options(text: str) -> dict[str, str | None]:
    options: dict[str, str | None] = {}
    for word in text.split():
        if word.startswith("-") and word[1:2].isalpha():
            options[word] = None
        elif options:
            options[next(reversed(options))] = word
        else:
            raise CaseError('--petsc: write options as PETSc does, such as --petsc="-pc_type gamg"')
    return options


def _keywords(options: argparse.Namespace) -> dict[str, Any]:
    keywords = {name: value for name, value in vars(options).items() if value is not None}
    del keywords["command"]
    keywords.pop("json", None)
    if options.command == "sweep":
        keywords["vary"] = _assignments(keywords["vary"], "--vary", "R=0.3:2:20")
    if "case" in keywords:
        keywords["case"] = read(keywords["case"], _assignments(keywords.pop("set"), "--set", "a=0.03"))
    if "petsc" in keywords:
        keywords["petsc_options"] = _petsc_options(keywords.pop("petsc"))
    return keywords


def execute(options: argparse.Namespace, rank: int, ranks: int) -> bool:
    """Run a command on this rank, and print from rank 0. Return whether it met its tolerance."""
    function = getattr(bendz_fem, options.command)
    if ranks == 1:
        try:
            return _print(function(**_keywords(options)), options)
        except KeyboardInterrupt as interruption:
            if hasattr(interruption, "partial") and not options.csv:
                _print(interruption.partial, options)
            raise

    comm, converged = world(), True
    with together(comm):
        keywords = _keywords(options)
    outcome = function(**keywords) if options.command in _SHARED else None
    with together(comm):
        if rank == 0:
            converged = _print(outcome or function(**keywords), options)
    return comm.bcast(converged)


def _print(outcome: Any, options: argparse.Namespace) -> bool:
    if isinstance(outcome, str):
        document = {"format": FORMAT, "name": options.name, "text": outcome}
        print(json.dumps(document) if options.json else outcome.rstrip())
    elif getattr(options, "json", False):
        print(outcome.to_json())
    elif options.command != "plot":
        show(summary(outcome))
    sys.stdout.flush()
    for name in ("output", "csv", "plot", "fields"):
        if path := getattr(options, name, None):
            print(f"Wrote {printable(path)}{'' if Path(path).suffix else ', with the usual ending'}", file=sys.stderr)
    return getattr(outcome, "converged", True)
