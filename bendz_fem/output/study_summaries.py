"""The sheet of each study, under the name of its result's class."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bendz_fem.output.sheets import Grid, Sheet, rounded
from bendz_fem.output.summary import parameter_list

if TYPE_CHECKING:
    from bendz_fem.studies.catalogue import Catalogue
    from bendz_fem.studies.note import Paper


def catalogue(record: Catalogue) -> Sheet:
    rows = [(row.name, row.title, row.units, parameter_list(row.parameters)) for row in record.rows]
    notes = ["Solve one with `bendz solve NAME --set a=0.03`, or copy it with `bendz geometries NAME > mine.toml`."]
    return Sheet("Shipped geometries", [Grid(rows, ("Name", "Title", "Units", "Parameters"))], notes)


def paper(record: Paper) -> Sheet:
    rows = [
        (
            row.name,
            "" if row.printed is None else f"{row.printed:#.4g}" if row.printed > 1 else str(row.printed),
            "" if row.computed is None else rounded(row.computed, max(row.error_bound or 0, 5e-7)),
            "" if row.difference is None else f"{row.difference:+.2%}",
            row.remark,
        )
        for row in record.rows
    ]
    columns = ("Figure", "Printed", "Computed", "Printed is off by", "Remark")
    return Sheet("Sensor and Simulation Note 428, Bigelow and Farr (1998)", [Grid(rows, columns)])
