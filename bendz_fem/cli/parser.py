"""The command line's grammar and help. It imports nothing heavy."""

from __future__ import annotations

import argparse
import contextlib
import io
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from bendz_fem import __version__
from bendz_fem.errors import CaseError, choices

_EPILOG = """\
CASE is a case file, or the name of a shipped geometry. To begin:
  bendz solve coax_bend --set a=30mm
  bendz geometries microstrip > mine.toml && bendz solve mine.toml

Exit status: 0 done; 1 could not solve; 2 bad input; 3 tolerance not reached (the best bracket is still printed)."""

_OPTIONS: dict[str, dict[str, Any]] = {
    "--set": {
        "action": "append",
        "default": [],
        "metavar": "NAME=VALUE",
        "help": "override a parameter: a=0.03, a=25mm",
    },
    "--tol": {"help": "relative bound to reach (default 1e-6)"},
    "--order": {"type": int, "metavar": "P", "help": "fixed polynomial order, 1 to 10"},
    "--mesh-size": {"metavar": "H", "help": "fixed mesh, with no cell larger than H in the case's units"},
    "--freq": {"metavar": "F", "help": "frequency for losses, such as 1GHz"},
    "--breakdown": {"metavar": "E", "help": "dielectric strength, in V/m or as 30kV/cm, for peak voltage and power"},
    "--fields": {"metavar": "OUT.vtu", "help": "write potential, field and permittivity for ParaView"},
    "--petsc": {"metavar": "OPTIONS", "help": 'PETSc solver options, as in --petsc="-pc_type gamg"'},
    "--json": {"action": "store_true", "help": "print one JSON document, and nothing else"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if found := re.search(r"invalid choice: '(.*?)' \(choose from (.*)\)", message):
            message = f"'{found[1]}' is not known; {choices(found[1], found[2].replace("'", '').split(', '))}"
        raise CaseError(f"{message} (see `{self.prog} --help`)")


def _build() -> _Parser:
    parser = _Parser(
        prog="bendz",
        description="Impedance of bent and straight transmission lines, between bounds that hold.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bendz {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, job: str, example: str, shared: str, *own: tuple[str, dict[str, Any]]) -> None:
        sub = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.", allow_abbrev=False)
        sub.epilog = f"Example: bendz {name} {example}"
        if "--set" in shared:
            sub.add_argument("case", metavar="CASE", help="a case file, or a name from `bendz geometries`")
        for flags, settings in [*own, *((flag, _OPTIONS[flag]) for flag in shared.split())]:
            sub.add_argument(*flags.split(), **settings)

    command(
        "solve",
        "impedance, C and L, with error bounds",
        "coax_bend --set a=30mm --tol 1e-8",
        "--set --tol --order --mesh-size --freq --breakdown --fields --petsc --json",
    )
    command("paper", "every figure printed in Note 428, beside ours", "--json", "--tol --json")
    command(
        "geometries",
        "list the shipped cases, or print one to start from",
        "coax_bend > mine.toml",
        "--json",
        ("name", {"nargs": "?", "metavar": "NAME", "help": "the case to print"}),
    )
    return parser


def parse(words: Sequence[str], *, silent: bool) -> argparse.Namespace:
    """Parse a command line. `silent` keeps the other ranks from repeating the help."""
    joined: list[str] = []
    for word in words or ["--help"]:  # argparse would take the value in `--tol -1e-6` for another option.
        if joined and joined[-1] in _OPTIONS and joined[-1] != "--json" and re.match(r"-[^-h]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    with contextlib.redirect_stdout(io.StringIO() if silent else sys.stdout):
        options, unknown = _build().parse_known_args(joined)
    if unknown:
        known = [f"--{name.replace('_', '-')}" for name in vars(options) if name not in ("command", "case", "name")]
        raise CaseError(f"{options.command} does not take '{unknown[0]}'; {choices(unknown[0], known)}")
    return options
