"""A list of materials in stock, read from CSV as spreadsheets save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable, quoted
from bendz_fem.base.notices import Notice
from bendz_fem.base.units import NUMBER, decimal_point, plain
from bendz_fem.reading.text import decode, read_bytes

_WORKBOOK_SIGNATURES = (b"PK", b"\xd0\xcf")  # How .xlsx and .ods files begin, and how .xls files do.
_DELIMITERS = "\t;,|"  # The earlier wins a tie, so a decimal comma does not split a row that has tabs or semicolons.
_HEADING_ROWS = 50  # How far down the heading is looked for.

# These match a heading's letters and digits, in lower case.
_HEADINGS = {
    "eps_r": r"(relative|rel)?(eps(ilon)?r?|er|εr?|dk|permittivity|dielectricconstant){1,2}",
    "loss_tangent": r"losstan(gent)?|tan(d|δ|delta)|df|dissipationfactor",
    "name": r"(material)?name|materials?|description",
}
_SCALE = r"%|[x*] ?1|e-\d|10\^"  # In a heading, such as "tan δ (x 1e-4)".
_SUMMARY = r"((grand |sub-?)?totals?|sum|average|mean):?"
_NOT_KNOWN = ("", "-", "—", "?", "n/a", "na")


@dataclass(frozen=True)
class Stock:
    """One material."""

    name: str
    eps_r: float
    loss_tangent: float | None = None


class _Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class _Sheet:
    """The rows below a heading of `width` cells. `columns` says where each key of `_HEADINGS` was found, if it was."""

    columns: dict[str, int]
    width: int
    rows: list[_Row]

    def cell(self, row: _Row, key: str) -> str:
        """Return a row's cell; it is empty if there is no such column, or the row stops short of it."""
        column = self.columns.get(key)
        if column is None or column >= len(row.cells):
            return ""
        return row.cells[column]


def stock_item(name: str, eps_r: str, loss_tangent: str = "") -> Stock:
    """Return a material from its cells."""
    permittivity = _number("eps_r", eps_r, 1, limits.LARGEST_EPS_R)
    loss = None
    if plain(loss_tangent).lower() not in _NOT_KNOWN:
        loss = _number("loss_tangent", loss_tangent, 0, 1)
    return Stock(name or f"eps_r {permittivity:g}", permittivity, loss)


def _number(key: str, text: str, lowest: float, highest: float) -> float:
    with located(key):
        typed = decimal_point(plain(text).lstrip("'"))  # A spreadsheet marks a number kept as text with an apostrophe.
        if not re.fullmatch(rf"\+?{NUMBER}", typed) or not lowest <= float(typed) <= highest:
            raise CaseError(
                f"must be a number from {lowest:g} to {highest:g}, not {quoted(text)}; correct or remove the row"
            )
        return float(typed)


def read_stock(path: Path) -> tuple[list[Stock], list[Notice]]:
    """Return the materials and any warnings. Titles, blank rows, totals and other columns are ignored."""
    with located(printable(path)):
        content = read_bytes(path, limits.CASE_BYTES)
        if content.startswith(_WORKBOOK_SIGNATURES):
            raise CaseError("is a workbook; save the sheet as CSV")
        text, warnings = decode(content)
        sheet = _find_sheet(text)
        stock = [_material(sheet, row) for row in sheet.rows if _lists_a_material(sheet, row)]
        if not 0 < len(stock) <= limits.MATERIALS:
            raise CaseError(f"lists {len(stock)} materials; give from 1 to {limits.MATERIALS}")
    return stock, [Notice(warning.code, f"{printable(path.name)}: {warning.text}") for warning in warnings]


def _lists_a_material(sheet: _Sheet, row: _Row) -> bool:
    """Return False for a blank row, a comment, a total, or the heading over again."""
    if not any(row.cells):
        return False
    # A name may begin with # too, so a row that has a permittivity is no comment.
    if row.cells[0].startswith("#") and not re.match(NUMBER, sheet.cell(row, "eps_r")):
        return False
    if re.fullmatch(_SUMMARY, sheet.cell(row, "name").lower()):
        return False
    return _columns(row.cells) != sheet.columns


def _material(sheet: _Sheet, row: _Row) -> Stock:
    with located(f"line {row.line}"):
        if any(row.cells[sheet.width :]):
            raise CaseError("has more cells than the heading; quote any name or number that holds a comma")
        return stock_item(sheet.cell(row, "name"), sheet.cell(row, "eps_r"), sheet.cell(row, "loss_tangent"))


def _find_sheet(text: str) -> _Sheet:
    """Find the delimiter and the heading: they are the ones that give the most known columns."""
    readings = [_rows(text, delimiter) for delimiter in _DELIMITERS]
    headed = [sheet for rows in readings for sheet in _headed_sheets(rows)]
    if headed:
        return max(headed, key=lambda sheet: len(sheet.columns))
    for rows in readings:
        filled = [row for row in rows if any(row.cells)]
        if filled and all(_is_name_and_number(row) for row in filled):
            return _Sheet(columns={"name": 0, "eps_r": 1}, width=2, rows=rows)
    raise CaseError("has no column headed eps_r; begin the list with the line: name,eps_r")


def _rows(text: str, delimiter: str) -> list[_Row]:
    reader = csv.reader(text.splitlines(keepends=True), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            single_spaced = [" ".join(cell.split()) for cell in cells]
            rows.append(_Row(reader.line_num, single_spaced))
    except csv.Error as error:
        raise CaseError(f"line {reader.line_num}: {error}; check its quotes") from None
    return rows


def _headed_sheets(rows: list[_Row]) -> Iterator[_Sheet]:
    """Yield a sheet for each row that could be the heading."""
    for index, row in enumerate(rows[:_HEADING_ROWS]):
        columns = _columns(row.cells)
        if "eps_r" in columns:
            last_filled = max(column for column, cell in enumerate(row.cells) if cell)
            yield _Sheet(columns, width=last_filled + 1, rows=rows[index + 1 :])


def _is_name_and_number(row: _Row) -> bool:
    if len(row.cells) != 2:
        return False
    name, number = row.cells
    return number[:1].isdigit() and not name.isdigit()


def _columns(cells: list[str]) -> dict[str, int]:
    """Take a row as the heading, and return the first column that matches each key of `_HEADINGS`."""
    headings = [plain(cell).lower() for cell in cells]
    words = [_heading_word(heading) for heading in headings]
    matches = {}
    for key, pattern in _HEADINGS.items():
        matches[key] = [column for column, word in enumerate(words) if re.fullmatch(pattern, word)]
    if len(matches["eps_r"]) > 1:
        raise CaseError("more than one column could be eps_r; keep the one for your frequency")
    if matches["eps_r"] and any(re.search(_SCALE, headings[column]) for column in matches["loss_tangent"]):
        raise CaseError("the loss tangent's heading has a scale; give plain values, such as 0.0002")
    return {key: columns[0] for key, columns in matches.items() if columns}


def _heading_word(heading: str) -> str:
    """Return a heading's letters and digits, without any remark such as "(typical)" or "@ 1 GHz"."""
    before_remark = re.sub(r"[(\[@].*", "", heading)
    return re.sub(r"[\W_]", "", before_remark)
