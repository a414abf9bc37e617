"""Rows as flat tables and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bendz_fem.base.errors import printable


def _cells(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if name == "impedance_bounds_ohm" and value:
        yield from zip(("impedance_lower_ohm", "impedance_upper_ohm"), value, strict=True)
    elif isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        yield name, "; ".join(value)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value, 1):
            yield from _cells(name if len(value) == 1 else f"{name}_{index}", item)
    else:
        yield name, value


def flattened(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return rows with one value in each cell: parameters first, matrices entry by entry, and no empty column."""
    flat = []
    for row in rows:
        cells = dict(cell for key, value in row.items() if key != "parameters" for cell in _cells(key, value))
        parameters = row.get("parameters", {})
        flat.append({f"parameter_{name}" if name in row else name: value for name, value in parameters.items()} | cells)
    columns = dict.fromkeys(key for row in sorted(flat, key=len, reverse=True) for key in row if row[key] is not None)
    return [{key: row.get(key) for key in columns} for row in flat]


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Return rows as the text of a CSV file."""
    flat, text = flattened(rows), io.StringIO()
    csv.writer(text).writerows(map(_inert, line) for line in [*flat[:1], *(row.values() for row in flat)])
    return text.getvalue()
