"""Call the Python function of the same name as the command, and print what it returns."""

from __future__ import annotations

import argparse
import json
from typing import Any

import bendz_fem
from bendz_fem.case.model import read
from bendz_fem.constants import FORMAT
from bendz_fem.errors import CaseError, quoted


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
    del keywords["command"], keywords["json"]
    if "case" in keywords:
        keywords["case"] = read(keywords["case"], _assignments(keywords.pop("set"), "--set", "a=0.03"))
    if "petsc" in keywords:
        keywords["petsc_options"] = _petsc_options(keywords.pop("petsc"))
    return keywords


def execute(options: argparse.Namespace, rank: int, ranks: int) -> bool:
    """Run a command on this rank, and print from rank 0. Return whether it met its tolerance."""
    if ranks == 1:
        outcome = getattr(bendz_fem, options.command)(**_keywords(options))
        _print(outcome, options)
        return getattr(outcome, "converged", True)

    from bendz_fem.parallel import together, world

    comm = world()
    with together(comm):
        keywords = _keywords(options)
    outcome = getattr(bendz_fem, options.command)(**keywords) if options.command in _SHARED else None
    with together(comm):
        if rank == 0:
            outcome = outcome or getattr(bendz_fem, options.command)(**keywords)
            _print(outcome, options)
    return comm.bcast(getattr(outcome, "converged", True))


_SHARED = ("solve",)


def _print(outcome: Any, options: argparse.Namespace) -> None:
    if isinstance(outcome, str):
        print(
            json.dumps({"format": FORMAT, "name": options.name, "text": outcome}) if options.json else outcome.rstrip()
        )
    elif options.json:
        print(outcome.to_json(), flush=True)
    else:
        from bendz_fem.output.summary import summary
        from bendz_fem.output.terminal import show

        show(summary(outcome))
