"""Rows as flat tables and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bendz_fem.base.errors import printable
from bendz_fem.line.mode_names import PAIR_NAMES

type _Document = Mapping[str, Any]  # A row as it is in JSON.

_BY_MODE = ("delay_s", "conductor_loss_db", "dielectric_loss_db", "attenuation_db", "impedance_ohm", "reactance_ohm")
_BYTE_ORDER_MARK = "\ufeff"
_FORMULA_STARTS = ("=", "+", "-", "@")


def flattened(rows: Sequence[_Document]) -> list[dict[str, object]]:
    """Return rows with one value in each cell: parameters first, matrices entry by entry, and no empty column."""
    flat_rows = [_flat_row(row) for row in rows]
    # The fullest rows set the order of the columns, since a point that failed has no matrices to spread out.
    fullest_first = sorted(flat_rows, key=len, reverse=True)
    columns = dict.fromkeys(name for row in fullest_first for name, value in row.items() if value is not None)
    return [{name: row.get(name) for name in columns} for row in flat_rows]


def as_csv(rows: Sequence[_Document]) -> str:
    """Return rows as the text of a CSV file."""
    flat_rows = flattened(rows)
    text = io.StringIO()
    writer = csv.writer(text)
    if flat_rows:
        writer.writerow(map(_inert, flat_rows[0].keys()))
    for row in flat_rows:
        writer.writerow(map(_inert, row.values()))
    return text.getvalue()


def as_csv_file(rows: Sequence[_Document]) -> str:
    """Return the same, marked so that Excel takes it for UTF-8 if that matters."""
    text = as_csv(rows)
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def _flat_row(row: _Document) -> dict[str, object]:
    cells: dict[str, object] = {}
    for name, value in row.get("parameters", {}).items():
        column = f"parameter_{name}" if name in row else name  # A parameter may share its name with a quantity.
        cells[column] = value
    for name, value in row.items():
        if name != "parameters":
            cells.update(_cells(name, value))
    cells.update(_pair_cells(row))
    return cells


def _pair_cells(row: _Document) -> Iterator[tuple[str, object]]:
    """Yield a pair's quantities by the mode's name, as a numbered column changes its mode where the delays cross."""
    for mode, name in enumerate(row.get("modes") or ()):
        if name in PAIR_NAMES:
            for quantity in _BY_MODE:
                if row.get(quantity):
                    yield f"{name.replace(' ', '_')}_{quantity}", row[quantity][mode]


def _cells(name: str, value: object) -> Iterator[tuple[str, object]]:
    """Yield the columns that a value fills, and what each holds. Entries of lists and matrices are numbered from 1."""
    if not isinstance(value, list | tuple):
        yield name, value
    elif name == "impedance_bounds_ohm" and value:
        lower, upper = value
        yield "impedance_lower_ohm", lower
        yield "impedance_upper_ohm", upper
    elif name != "modes" and all(isinstance(item, str) for item in value):  # Modes are numbered, like their delays.
        yield name, "; ".join(value)
    elif len(value) == 1:
        yield from _cells(name, value[0])
    else:
        for number, item in enumerate(value, start=1):
            yield from _cells(f"{name}_{number}", item)


def _inert(value: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
