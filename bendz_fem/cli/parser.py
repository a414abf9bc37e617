"""From the words of a command line to its options. It imports nothing heavy."""

from __future__ import annotations

import argparse
import contextlib
import io
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from bendz_fem.base.constants import VERSION
from bendz_fem.base.errors import CaseError, choices
from bendz_fem.cli.grammar import COMMANDS, DESCRIPTION, EPILOG

_INVALID_CHOICE = r"invalid choice: '(?P<word>.*?)' \(choose from (?P<known>.*)\)"  # As argparse words it.
_POSITIONAL = ("command", "case", "name")


class _Parser(argparse.ArgumentParser):
    """A parser that raises its errors, so that they are reported like any other bad input."""

    def error(self, message: str) -> NoReturn:
        invalid = re.search(_INVALID_CHOICE, message)
        if invalid:
            word = invalid["word"]
            known = invalid["known"].replace("'", "").split(", ")
            message = f"'{word}' is not known; {choices(word, known)}"
        raise CaseError(f"{message} (see `{self.prog} --help`)")


def parse(words: Sequence[str], *, silent: bool) -> argparse.Namespace:
    """Parse a command line. `silent` keeps the other ranks from repeating the help."""
    if not words:
        words = ["--help"]
    with contextlib.redirect_stdout(io.StringIO() if silent else sys.stdout):
        options, unknown = _build_parser().parse_known_args(_attach_values(words))
    if unknown:
        known = [f"--{name.replace('_', '-')}" for name in vars(options) if name not in _POSITIONAL]
        raise CaseError(f"{options.command} does not take '{unknown[0]}'; {choices(unknown[0], known)}")
    return options


def _build_parser() -> _Parser:
    parser = _Parser(
        prog="bendz",
        description=DESCRIPTION,
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bendz {VERSION}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS:
        subparser = subparsers.add_parser(
            command.name,
            help=command.job,
            description=f"{command.job[0].upper()}{command.job[1:]}.",
            epilog=f"Example: bendz {command.name} {command.example}",
            allow_abbrev=False,
        )
        for option in command.options:
            subparser.add_argument(*option.flags, **option.settings)
    return parser


def _attach_values(words: Sequence[str]) -> list[str]:
    """Rewrite `--tol -1e-6` as `--tol=-1e-6`, since argparse would take such a value for another option."""
    attached: list[str] = []
    for word in words:
        if attached and _needs_attaching(attached[-1], word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def _needs_attaching(previous: str, word: str) -> bool:
    if previous == "--petsc":  # PETSc's options start with a dash too.
        return True
    if previous == "--zoom" and "," in word:  # So may a corner, as in -w/2,0,w,h.
        return True
    follows_flag = re.fullmatch("--[a-z-]+", previous) is not None
    is_negative_number = re.match(r"-[\d.]", word) is not None
    return follows_flag and is_negative_number
