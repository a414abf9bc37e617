"""The command line's grammar and help. It imports nothing heavy."""

from __future__ import annotations

import argparse
import contextlib
import io
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from bendz_fem.base.constants import VERSION
from bendz_fem.base.errors import CaseError, choices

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


def _option(flags: str, metavar: str, text: str, **settings: Any) -> tuple[str, dict[str, Any]]:
    return flags, {"metavar": metavar, "help": text, **settings}


def _output(metavar: str, text: str, **settings: Any) -> tuple[str, dict[str, Any]]:
    return _option("-o --output", metavar, text, **settings)


def _flag(flag: str, text: str) -> tuple[str, dict[str, Any]]:
    return flag, {"action": "store_true", "help": text}


def _build() -> _Parser:
    parser = _Parser(
        prog="bendz",
        description="Impedance of bent and straight transmission lines, between bounds that hold.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bendz {VERSION}")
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
        _option("name", "NAME", "the case to print", nargs="?"),
    )
    command(
        "plot",
        "draw the cross-section and its field",
        "square_layered -o field.png",
        "--set --order --mesh-size",
        _output("OUT.png", "a PNG, SVG or PDF file", required=True),
        _option("--show", "WHAT", "permittivity (with equipotentials and field lines), field (its strength) or both"),
        _flag("--mesh", "draw the curved cells"),
        _flag("--geometry", "draw the shapes alone, without solving, even if they overlap"),
    )
    command(
        "report",
        "one self-contained HTML page: input, pictures, results, convergence",
        "coax_bend -o report.html",
        "--set --tol --freq --breakdown --json",
        _output("OUT.html", "the page to write", required=True),
    )
    command(
        "converge",
        "error against unknowns and time, under mesh and order refinement",
        "coax_bend --refine mesh --order 1 -o rates.png",
        "--set --json",
        _option("--refine", "WHAT", "mesh, order or both (the default)"),
        _option("--order", "P", "the order for mesh refinement (default 2)", type=int),
        _option("--steps", "N", "the solves in each sequence", type=int),
        _output("OUT.png", "a plot to write"),
    )
    command(
        "sweep",
        "solve over lists, ranges and grids of parameters",
        "coax_bend --vary R=0.3:2:20 --vary a=20mm,25mm --csv table.csv",
        "--set --tol --order --mesh-size --freq --breakdown --json",
        _option(
            "--vary", "NAME=VALUES", "A,B,C or FROM:TO:COUNT[:log]; several make a grid", action="append", required=True
        ),
        _option("--csv", "OUT.csv", "a table to write; after an interruption, the same command carries on"),
        _output("OUT.png", "a plot to write"),
        _option("--jobs", "N", "local processes that share the points (default 1)", type=int),
        _flag("--brief", "leave out the matched eps_r and the peak field, which take most of the time"),
    )
    command(
        "tune",
        "the parameter value that gives a target impedance",
        "coax_bend --vary a --target 50",
        "--set --tol --json",
        _option("--vary", "NAME", "the parameter to find", required=True),
        _option("--target", "OHMS", "the impedance wanted", required=True),
        _option("--quantity", "WHICH", "single, differential (the default for a pair), nominal, common, even or odd"),
    )
    command(
        "layers",
        "the layers that best stand in for the grading",
        "coax_bend --count 5 -o layered.toml",
        "--set --tol --json",
        _option("--count", "N", "the number of layers (default 5)", type=int),
        _option("--spread", "S", "instead, the fewest layers for this spread of delay: 0.1 or 10%%"),
        _option("--materials", "FILE.csv", "choose from this stock list, with columns name and eps_r"),
        _output("OUT.toml", "write the layered case"),
    )
    command(
        "modes",
        "cutoff frequencies and phase constants of a closed cross-section",
        "coax_bend --freq 10MHz:200MHz:20 -o dispersion.png",
        "--set --json",
        _option("--count", "N", "the number of higher modes (default 3)", type=int),
        _option("--freq", "F", "for phase constants: 80MHz, a list, or FROM:TO:COUNT"),
        _option("--tol", "TOL", "relative change between orders at which to stop (default 1e-6)"),
        _output("OUT.png", "dispersion curves if there are several frequencies, or else pictures of the modes"),
    )
    command(
        "network",
        "S-parameters and pulses through straight feed + bend + straight feed",
        "coax_bend --freq 1MHz:80MHz:80 -o bend.s2p",
        "--set --json",
        _option("--freq", "F", "80MHz, a list, or FROM:TO:COUNT[:log]"),
        _option("--angle", "DEGREES", "the bend's angle, instead of the case's"),
        _option("--length", "L", "the length of a straight line, such as 10cm"),
        _option("--feed-eps-r", "EPS_R", "the feeds' permittivity (default: matched to the bend)"),
        _option("--reference", "OHMS", "renormalise the ports to this impedance"),
        _option("--rise", "T", "10 to 90%% rise time, such as 2ns, for the step response and TDR"),
        _option("--tol", "TOL", "change in S between levels of detail at which to stop (default 1e-3)"),
        _output("OUT.s2p", "a Touchstone file to write"),
        _option("--plot", "OUT.png", "a plot of return and insertion loss, and of the pulses"),
    )
    return parser


def parse(words: Sequence[str], *, silent: bool) -> argparse.Namespace:
    """Parse a command line. `silent` keeps the other ranks from repeating the help."""
    joined: list[str] = []
    for word in words or ["--help"]:  # argparse would take the value in `--tol -1e-6` for another option.
        if joined and re.fullmatch("--[a-z-]+", joined[-1]) and (re.match(r"-[\d.]", word) or joined[-1] == "--petsc"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    with contextlib.redirect_stdout(io.StringIO() if silent else sys.stdout):
        options, unknown = _build().parse_known_args(joined)
    if unknown:
        known = [f"--{name.replace('_', '-')}" for name in vars(options) if name not in ("command", "case", "name")]
        raise CaseError(f"{options.command} does not take '{unknown[0]}'; {choices(unknown[0], known)}")
    return options
