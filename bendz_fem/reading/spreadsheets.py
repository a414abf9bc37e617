"""CSV files and .xlsx workbooks, as rows of text."""

from __future__ import annotations

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, printable

_ZIP_SIGNATURE = b"PK\x03\x04"  # How .xlsx and .ods files begin.
_OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"  # How .xls files begin, and .xlsx files that have a password.
_DELIMITERS = "\t;,|"  # The earlier wins a tie, so a decimal comma does not split a row that has tabs or semicolons.

NOT_CALCULATED = "=?"  # Stands for a formula that was saved without its value.


class Row(NamedTuple):
    """A row that is not blank. `number` counts from 1, as an editor or a spreadsheet does."""

    number: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        """Return a cell; it is empty if there is no such column, or the row stops short of it."""
        if column is None or column >= len(self.cells):
            return ""
        return self.cells[column]


def is_workbook(content: bytes) -> bool:
    """Return whether a file is a spreadsheet's own, of any kind, and not text."""
    return content.startswith((_ZIP_SIGNATURE, _OLD_WORKBOOK_SIGNATURE))


def csv_readings(text: str) -> list[list[Row]]:
    """Return the rows as each possible delimiter would split them, the likeliest first."""
    return [_csv_rows(text, delimiter) for delimiter in _DELIMITERS]


def _csv_rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            if any(cells):
                rows.append(_row(reader.line_num, cells))
                _check_row_count(len(rows))
    except csv.Error as error:
        raise CaseError(f"line {reader.line_num}: {error}; check its quotes") from None
    return [row for row in rows if row.cells]


def _row(number: int, texts: list[str]) -> Row:
    """Return a row with single spaces in its cells, and no empty ones at its end."""
    cells = [" ".join(text.split()) for text in texts[: limits.STOCK_COLUMNS]]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)


def _check_row_count(count: int) -> None:
    if count > limits.STOCK_ROWS:
        raise CaseError(f"has more than the limit of {limits.STOCK_ROWS:,} rows; keep only the list of materials")


def worksheets(content: bytes) -> dict[str, list[Row]]:
    """Return the rows of each sheet that is not hidden, by its title."""
    if content.startswith(_OLD_WORKBOOK_SIGNATURE):
        raise CaseError("is an old .xls workbook, or has a password; save it as .xlsx with no password, or as CSV")
    try:
        _check_unpacked_size(content)
        with warnings.catch_warnings(action="ignore"):  # They are about formatting that a saved copy would lose.
            return _visible_sheets(content)
    except (CaseError, ImportError, MemoryError):
        raise
    except Exception:  # On a damaged file, openpyxl passes on whatever its parts happen to raise.
        raise CaseError("is damaged, or is not an .xlsx workbook; save it again as .xlsx, or as CSV") from None


def _check_unpacked_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())  # No part is read past the size that it states.
    if size > limits.WORKBOOK_BYTES:
        raise CaseError(
            f"unpacks to more than the limit of {limits.WORKBOOK_BYTES / 1e6:g} MB; save the list's sheet as CSV"
        )


def _visible_sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    def opened(data_only: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)

    sheets: dict[str, list[Row]] = {}
    rows_seen = itertools.count(1)
    # openpyxl gives either the saved values or the formulas. It takes both to tell a missing value from a blank.
    with closing(opened(data_only=True)) as values, closing(opened(data_only=False)) as formulas:
        for of_values, of_formulas in zip(values.worksheets, formulas.worksheets, strict=True):
            if of_values.sheet_state != "visible":
                continue
            rows = []
            for number, cells in enumerate(zip(_cells(of_values), _cells(of_formulas), strict=True), 1):
                _check_row_count(next(rows_seen))
                rows.append(_row(number, list(map(_text, *cells))))
            sheets[printable(of_values.title)] = [row for row in rows if row.cells]
    return sheets


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state them wrongly, and rows would be lost.
    for cells in sheet.iter_rows():
        yield cells[: limits.STOCK_COLUMNS]


def _text(saved: Any, typed: Any) -> str:
    """Return a cell as a CSV file would hold it, but with all its digits."""
    value = saved.value
    if value is None:
        is_uncalculated = typed.data_type == "f" and saved.data_type != "str"  # Empty text is a value.
        return NOT_CALCULATED if is_uncalculated else ""
    if not isinstance(value, int | float) or isinstance(value, bool):
        return str(value)
    # A percent sign in a format shows the number times 100, unless it is quoted or escaped.
    if "%" in saved.number_format.replace('"%"', "").replace("\\%", ""):
        return f"{100 * value:.15g}%"
    return f"{value:.15g}"
