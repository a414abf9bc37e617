"""The commands that the page offers, each with its form. A field is a keyword of the public function of that name."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from bendz_fem.app.drafts import as_argument
from bendz_fem.base.errors import CaseError, choices, printable, quoted
from bendz_fem.results.tuned import QUANTITIES
from bendz_fem.studies.arguments import assignments

_LONGEST_COUNT = 9  # In digits. A longer one is passed on as text, to be refused with the limits.


@dataclass(frozen=True)
class Field:
    """One argument. It takes only one of its `choices`, if it has any; that is so for every file that is written.

    A `kind` of "parameter" names one of the case's; "stock" is an uploaded list; "assignments" are lines of
    NAME=VALUE. A field that `is_folded` is shown on request.
    """

    keyword: str
    label: str
    example: str = ""
    default: str = ""
    kind: Literal["text", "count", "parameter", "stock", "assignments"] = "text"
    choices: tuple[str, ...] = ()
    is_required: bool = False
    is_folded: bool = False

    @property
    def flag(self) -> str:
        """The option of the command."""
        return "-o" if self.keyword == "output" else "--" + self.keyword.replace("_", "-")


@dataclass(frozen=True)
class Task:
    """A command and its form. One with a `tab` has a tab of its own."""

    command: str
    about: str
    fields: tuple[Field, ...]
    tab: str = ""

    def given(self, typed: Mapping[str, str]) -> dict[Field, str]:
        """Return the fields that are filled in, after checking those that could name a file."""
        given = {}
        for field in self.fields:
            text = typed.get(field.keyword, field.default).strip()
            if field.choices and text not in field.choices:
                raise CaseError(f"{field.keyword}: {quoted(text)} is not known; {choices(text, field.choices)}")
            if field.is_required and not text:
                example = f", such as {field.example}" if field.example else ""
                raise CaseError(f"{field.label}: this is needed{example}")
            if text:
                given[field] = text
        return given

    def command_line(self, case: str, given: Mapping[Field, str]) -> str:
        """Return the command that does the same. `case` is quoted for a shell already."""
        words = []
        for field, text in given.items():
            values = _lines(text) if field.kind == "assignments" else [text]
            for value in values:
                words += _option(field, value)
        return f"bendz {self.command} {case} {printable(shlex.join(words))}".rstrip()


def keywords(given: Mapping[Field, str]) -> dict[str, Any]:
    """Return the arguments of the public function."""
    return {field.keyword: _argument(field, text) for field, text in given.items()}


def _argument(field: Field, text: str) -> object:
    if field.kind == "assignments":
        return assignments(_lines(text), field.flag, field.example)
    if field.kind == "count" and text.isdecimal() and len(text) <= _LONGEST_COUNT:
        return int(text)
    return text


def _option(field: Field, value: str) -> list[str]:
    if field.kind == "stock":
        return [field.flag, as_argument(value)]
    return [f"{field.flag}={value}"] if value.startswith("-") else [field.flag, value]


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _file(keyword: str, label: str, *names: str, is_folded: bool = True) -> Field:
    """Return a file to write. The first name is the default, and an empty one stands for no file."""
    return Field(keyword, label, default=names[0], choices=names, is_folded=is_folded)


def _picture(stem: str, keyword: str = "output", *others: str) -> Field:
    return _file(keyword, "Plot", f"{stem}.png", f"{stem}.svg", f"{stem}.pdf", *others)


def _folded(keyword: str, label: str, example: str) -> Field:
    return Field(keyword, label, example, is_folded=True)


def _rating(*, is_folded: bool) -> tuple[Field, ...]:
    return (
        Field("voltage", "Voltage", "200kV", is_folded=is_folded),
        Field("breakdown", "Dielectric strength", "30kV/cm", is_folded=is_folded),
        _folded("standoff", "Standoff", "0.5mm"),
    )


def _tolerances(*, is_folded: bool) -> tuple[Field, ...]:
    return (
        Field("size_tolerance", "Size tolerance", "0.05mm", is_folded=is_folded),
        Field("eps_r_tolerance", "ε_r tolerance", "2%", is_folded=is_folded),
        Field("within", "Other tolerances", "a=0.02mm", kind="assignments", is_folded=True),
        _folded("gap", "Gap between layers", "0.1mm"),
        _folded("gap_eps_r", "Gap's ε_r", "1"),
        _folded("gap_strength", "Gap's strength", "3kV/mm"),
    )


_TOL = _folded("tol", "Tolerance", "1e-4")
_FREQ = Field("freq", "Frequency", "1GHz")
_RISE = Field("rise", "Rise time", "300ps")
_ANGLE = _folded("angle", "Angle", "90")
_LENGTH = Field("length", "Length, if straight", "10cm")

_TASKS = (
    Task(
        "tune",
        tab="Tune",
        about="Find the value of a parameter that gives an impedance.",
        fields=(
            Field("vary", "Vary", kind="parameter", is_required=True),
            Field("target", "Target, Ω", "50", default="50", is_required=True),
            Field("quantity", "Impedance", choices=("", *QUANTITIES), is_folded=True),
            _TOL,
        ),
    ),
    Task(
        "rlgc",
        tab="Loss",
        about="R, L, G and C against frequency, with each mode's impedance, delay and loss.",
        fields=(
            Field("freq", "Frequencies", "1GHz", default="1MHz:10GHz:21:log", is_required=True),
            _TOL,
            _file("csv", "Table", "rlgc.csv", ""),
            _picture("rlgc", "output", "line.rlgc"),
        ),
    ),
    Task(
        "network",
        tab="Pulse",
        about="An edge and S-parameters through feed, bend and feed. Give a rise time, frequencies or both.",
        fields=(
            _RISE,
            Field("freq", "Frequencies", "1MHz:1GHz:100"),
            _LENGTH,
            _file("wavefront", "Wavefront", "", "wavefront.png", "wavefront.gif", is_folded=False),
            _ANGLE,
            _folded("feed_eps_r", "Feeds' ε_r", "2.2"),
            _folded("reference", "Reference, Ω", "50"),
            Field("model", "Model", choices=("", "full-wave", "line"), is_folded=True),
            _TOL,
            _file("output", "Touchstone or SPICE", "network", "network.cir", ""),
            _picture("network", "plot"),
        ),
    ),
    Task(
        "design",
        tab="Design",
        about="Layers from your stock for a closed bend, with shop files. It takes a minute or two.",
        fields=(
            Field("materials", "Stock list", "a CSV file with name and eps_r", kind="stock", is_required=True),
            Field("rise", "Rise time", "300ps", is_required=True),
            Field("vary", "Vary", kind="parameter"),
            Field("target", "Target, Ω", "50"),
            *_rating(is_folded=False),
            Field("count", "Most layers", "5", kind="count", is_folded=True),
            _folded("thinnest", "Thinnest layer", "2mm"),
            *_tolerances(is_folded=True),
            _file("output", "Folder", "design"),
        ),
    ),
    Task(
        "solve",
        about="Loss at one frequency, the margin to breakdown, and fields for ParaView.",
        fields=(_FREQ, *_rating(is_folded=False), _TOL, _file("fields", "Fields", "", "fields.vtu", is_folded=False)),
    ),
    Task(
        "report",
        about="One self-contained page with the input, pictures, results and convergence.",
        fields=(_FREQ, _RISE, *_rating(is_folded=True), _TOL, _file("output", "Page", "report.html")),
    ),
    Task(
        "export",
        about="A dimensioned drawing, solids or a cut list of a closed case.",
        fields=(_file("output", "File", "section.dxf", "parts.step", "cut_list.csv", is_folded=False), _LENGTH, _ANGLE),
    ),
    Task(
        "tolerance",
        about="The spread of impedance and distortion when sizes and materials are off.",
        fields=(*_tolerances(is_folded=False), _RISE, *_rating(is_folded=True)),
    ),
    Task(
        "sweep",
        about="Solve over lists and ranges of parameters. Several lines make a grid.",
        fields=(
            Field("vary", "Vary", "R=0.3:2:20", kind="assignments", is_required=True),
            _FREQ,
            *_rating(is_folded=True),
            _TOL,
            _file("csv", "Table", "sweep.csv", ""),
            _picture("sweep"),
        ),
    ),
    Task(
        "layers",
        about="The layers that best stand in for the grading, chosen by delay alone.",
        fields=(
            Field("count", "Layers", "5", kind="count"),
            Field("spread", "Or spread of delay", "10%"),
            Field("materials", "Stock list", kind="stock"),
            _TOL,
            _file("output", "Case", "layered.toml"),
        ),
    ),
    Task(
        "modes",
        about="Where a line stops being single-mode, and how its modes disperse.",
        fields=(
            Field("count", "Higher modes", "3", kind="count"),
            Field("freq", "Frequencies", "1GHz:9GHz:20"),
            _TOL,
            _picture("modes"),
        ),
    ),
    Task(
        "converge",
        about="Error against unknowns and time, under mesh and order refinement.",
        fields=(
            Field("refine", "Refine", default="both", choices=("both", "mesh", "order")),
            Field("order", "Order", "2", kind="count"),
            Field("steps", "Steps", "5", kind="count"),
            _picture("converge"),
        ),
    ),
    Task(
        "plot",
        about="The cross-section and its field, as a figure to keep.",
        fields=(
            Field("show", "Show", default="both", choices=("both", "permittivity", "field")),
            Field("drive", "Drive", "odd"),
            Field("zoom", "Zoom", "4"),
            _file("output", "File", "field.png", "field.svg", "field.pdf", is_folded=False),
        ),
    ),
)
TASKS = {task.command: task for task in _TASKS}
