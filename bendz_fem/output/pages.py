"""HTML: the report, and what Jupyter shows. Every template escapes the text that it is given."""

from __future__ import annotations

import base64
import datetime
import functools
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jinja2

from bendz_fem import __version__
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.errors import printable
from bendz_fem.output.sheets import Grid, Sheet
from bendz_fem.reading.case import Case

if TYPE_CHECKING:
    from bendz_fem.output.figures import Picture


@dataclass(frozen=True)
class Chapter:
    """A part of the report."""

    heading: str
    sheet: Sheet | None = None
    figures: Sequence[Picture] = ()
    remark: str = ""


@functools.cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("bendz_fem.output")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["printable"] = printable
    environment.filters["image"] = lambda figure, dpi: (
        f"data:image/png;base64,{base64.b64encode(figure.png(dpi)).decode()}"
    )
    return environment


def sheet_html(sheet: Sheet, figure: Picture | None = None) -> str:
    """Return a sheet as a fragment of HTML."""
    return _templates().get_template("sheet.html").render(sheet=sheet, figure=figure, titled=True)


def _parameters(case: Case) -> list[Grid]:
    rows = [(name, f"{value:.12g}") for name, value in case.parameters.items()]
    return [Grid(rows, ("Parameter", f"Value (lengths in {case.units})"))] if rows else []


def case_html(case: Case) -> str:
    """Return a case's parameters and its picture."""
    from bendz_fem.output.pictures import geometry_figure

    return sheet_html(Sheet(case.title, _parameters(case)), geometry_figure(case))


def _versions() -> dict[str, Any]:
    import dolfinx
    import gmsh
    import numpy as np
    import petsc4py

    versions = {
        "bendz": __version__,
        "case format": FORMAT,
        "DOLFINx": dolfinx.__version__,
        "PETSc": petsc4py.__version__,
    }
    return versions | {"Gmsh": gmsh.__version__, "NumPy": np.__version__, "Python": platform.python_version()}


def report_html(case: Case, chapters: Sequence[Chapter]) -> str:
    """Return the whole report."""
    return (
        _templates()
        .get_template("report.html")
        .render(
            case=case,
            chapters=chapters,
            parameters=Sheet("", _parameters(case)),
            versions=_versions(),
            date=datetime.date.today(),
        )
    )
