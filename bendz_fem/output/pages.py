"""HTML: the report, and what Jupyter shows. Every template escapes the text that it is given."""

from __future__ import annotations

import base64
import datetime
import functools
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bendz_fem.base.constants import FORMAT, VERSION
from bendz_fem.base.errors import printable
from bendz_fem.output.sheets import Grid, Sheet
from bendz_fem.reading.case import Case

if TYPE_CHECKING:
    import jinja2

    from bendz_fem.output.figures import Picture


@dataclass(frozen=True)
class Chapter:
    """A part of the report."""

    heading: str
    sheet: Sheet | None = None
    figures: Sequence[Picture] = ()
    remark: str = ""


def sheet_html(sheet: Sheet, figure: Picture | None = None) -> str:
    """Return a sheet as a fragment of HTML."""
    template = _templates().get_template("sheet.html")
    return template.render(sheet=sheet, figure=figure, titled=True)


def case_html(case: Case, figure: Picture) -> str:
    """Return a case's parameters and its picture."""
    return sheet_html(Sheet(case.title, _parameter_grids(case)), figure)


def report_html(case: Case, chapters: Sequence[Chapter], libraries: Mapping[str, str]) -> str:
    """Return the whole report. `libraries` gives the version of each that took part."""
    versions = {"bendz": VERSION, "case format": FORMAT, **libraries, "Python": platform.python_version()}
    template = _templates().get_template("report.html")
    return template.render(
        case=case,
        chapters=chapters,
        parameters=Sheet("", _parameter_grids(case)),
        versions=versions,
        date=datetime.date.today(),
    )


@functools.cache
def _templates() -> jinja2.Environment:
    import jinja2  # Showing a result as text loads this module too, and should not wait for jinja2.

    loader = jinja2.PackageLoader("bendz_fem.output")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    environment.filters["image"] = _image_uri
    return environment


def _image_uri(figure: Picture, dpi: int) -> str:
    """Return a picture as an address that holds it, so that the page needs no other file."""
    encoded = base64.b64encode(figure.png(dpi)).decode()
    return f"data:image/png;base64,{encoded}"


def _parameter_grids(case: Case) -> list[Grid]:
    if not case.parameters:
        return []
    rows = [(name, f"{value:.12g}") for name, value in case.parameters.items()]
    return [Grid(rows, ("Parameter", f"Value (lengths in {case.units})"))]
