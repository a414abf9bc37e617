"""A list of materials in stock, read from CSV or .xlsx as datasheets and distributors write it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, printable, quoted
from bendz_fem.base.files import PathLike
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import whole_number, within_floats
from bendz_fem.reading import spreadsheets
from bendz_fem.reading.spreadsheets import Row
from bendz_fem.reading.stock_cells import eps_r_in, is_number, loss_tangent_in
from bendz_fem.reading.stock_headings import Heading, loss_scale, read_heading
from bendz_fem.reading.stock_strengths import strength_in
from bendz_fem.reading.stock_tables import StockTable, find_table
from bendz_fem.reading.table import trimmed_text
from bendz_fem.reading.text import check_size, decode, read_bytes

type Materials = PathLike | Mapping[str, float] | Mapping[str, Mapping[str, float | str]]

_KEYS = ("eps_r", "loss_tangent", "strength")
_SUMMARY = r"((grand |sub-?)?totals?|sum|average|mean):?"
_RULE = r"[-=:_ ]*"  # A line drawn across a table of plain text.
_FOOTNOTE = r"[*†‡¹²³]|[(\[]\d[)\]]|(notes?|sources?)\b"
_MOST_LISTED = 8  # Columns, rows or sheets in one warning.
_NO_HEADING = "has no column headed eps_r or Dk; begin the list with the line: name,eps_r"


@dataclass(frozen=True)
class Stock:
    """One material. `loose` holds the text of each key that was given only as a range or a limit.

    `strength` is in V/m. If its cell could not be read, `strength_fault` says why, which stops only what needs it.
    """

    name: str
    eps_r: float
    loss_tangent: float | None = None
    loose: dict[str, str] = field(default_factory=dict)
    strength: float | None = None
    strength_fault: str = ""


@dataclass(frozen=True)
class StockList:
    """Materials, with the heading of the column that gave each key, and those of the other columns."""

    materials: list[Stock]
    columns: dict[str, str] | None = None
    unused_columns: list[str] | None = None
    warnings: tuple[Notice, ...] = ()


def stock_item(name: str, eps_r: str, loss_tangent: str = "", scale: float = 1.0) -> Stock:
    """Return a material from its cells. `scale` is that of the loss tangent's heading."""
    permittivity = eps_r_in(eps_r)
    loss = loss_tangent_in(loss_tangent, scale)
    loose = {}
    if not permittivity.is_exact:
        loose["eps_r"] = eps_r
    if loss and not loss.is_exact:
        loose["loss_tangent"] = loss_tangent
    with located("name"):
        name = trimmed_text(name) or f"eps_r {permittivity.value:g}"
    return Stock(name, permittivity.value, loss.value if loss else None, loose)


def _with_strength(item: Stock, text: str, heading: str, where: str) -> Stock:
    try:
        strength = strength_in(text, heading)
    except CaseError as error:
        return replace(item, strength_fault=f"{where}: {error}")
    if strength is None:
        return item
    return replace(item, strength=strength.value, loose=item.loose | ({} if strength.is_exact else {"strength": text}))


def stock_files(materials: object) -> list[Path]:
    """Return the file that a study's `materials` names, if any, which no output may replace."""
    if materials is None or isinstance(materials, Mapping):
        return []
    if not isinstance(materials, str | os.PathLike):
        raise CaseError('materials: give a CSV or .xlsx file, or a dict such as {"PTFE": 2.1}')
    return [Path(os.path.expanduser(materials))]


def read_materials(materials: Materials) -> StockList:
    """Return the materials of a file or a dict."""
    if not isinstance(materials, Mapping):
        (path,) = stock_files(materials)
        return read_stock(path)
    with located("the number of materials"):
        whole_number(len(materials), 1, limits.MATERIALS)
    with located("materials"):
        return StockList([_from_entry(str(name), value) for name, value in materials.items()])


def _from_entry(name: str, value: object) -> Stock:
    """Return a material from its eps_r, or from a dict of its keys."""
    keys = value if isinstance(value, Mapping) else {"eps_r": value}
    for key in keys:
        if key not in _KEYS:
            raise CaseError(f"{quoted(name)}: {quoted(key)} is not known; {choices(key, _KEYS)}")
    eps_r, loss_tangent, strength = (str(within_floats(keys.get(key, ""))) for key in _KEYS)
    return _with_strength(stock_item(name, eps_r, loss_tangent), strength, "", f"materials: {quoted(name)}")


def read_stock(path: Path) -> StockList:
    """Read a CSV file or a workbook. Titles, blank rows, comments and totals are passed over."""
    with located(printable(path)):
        content = read_bytes(path, limits.WORKBOOK_BYTES)
        stock = _from_workbook(content) if spreadsheets.is_workbook(content) else _from_text(content)
    named = [Notice(warning.code, f"{printable(path.name)}: {warning.text}") for warning in stock.warnings]
    return replace(stock, warnings=tuple(named))


def _from_text(content: bytes) -> StockList:
    check_size(len(content), limits.CASE_BYTES)
    text, warnings = decode(content)
    table = find_table(spreadsheets.csv_readings(text))
    if table is None:
        raise CaseError(_NO_HEADING)
    stock = _from_table(table, "line")
    return replace(stock, warnings=(*warnings, *stock.warnings))


def _from_workbook(content: bytes) -> StockList:
    """Read the first sheet that has a list."""
    found = {title: find_table([rows]) for title, rows in spreadsheets.worksheets(content).items()}
    headed = {title: table for title, table in found.items() if table}
    if not headed:
        raise CaseError(_NO_HEADING)
    # A sheet of notes may mention Dk too.
    title, *others = [title for title, table in headed.items() if table.has_values] or list(headed)
    with located(f"sheet {quoted(title)}"):
        stock = _from_table(headed[title], "row")
    if not others:
        return stock
    text = f"Sheet {quoted(title)} was read, and not {_listed(others)}; move the one to use to the front."
    return replace(stock, warnings=(Notice(Code.STOCK_COLUMNS_UNUSED, text), *stock.warnings))


def _from_table(table: StockTable, noun: str) -> StockList:
    """Read a table, whose rows messages call by `noun`."""
    if table.is_transposed:
        raise CaseError("has a column for each material; transpose it, to give each material a row")
    columns = table.choose_columns()
    places = {key: heading.column for key, heading in columns.items()}
    scale = loss_scale(columns["loss_tangent"]) if "loss_tangent" in columns else 1.0
    rows = [row for row in table.rows if not _is_furniture(row, table, places)]
    captions = [row for row in rows if _is_caption(row, table, places)]
    rows = [row for row in rows if not _is_caption(row, table, places)]
    if not 0 < len(rows) <= limits.MATERIALS:
        raise CaseError(f"lists {len(rows)} materials; give from 1 to {limits.MATERIALS}")
    materials = []
    for row in rows:
        with located(f"{noun} {row.number}"):
            _check_row(row, table, places, is_csv=noun == "line")
            name, eps_r, loss_tangent = (row.cell(places.get(key)) for key in ("name", "eps_r", "loss_tangent"))
            item = stock_item(name, eps_r, loss_tangent, scale)
        if heading := columns.get("strength"):
            item = _with_strength(item, row.cell(heading.column), heading.text, f"stock list, {noun} {row.number}")
        materials.append(item)

    unused = [heading for heading in table.filled_columns() if heading not in columns.values()]
    warnings = [_unused_warning(columns, unused)] if unused else []
    if captions:
        text = f"Passed over, with no eps_r: {_listed([max(row.cells, key=len) for row in captions])}."
        warnings.append(Notice(Code.STOCK_COLUMNS_UNUSED, text))
    used = {key: heading.label for key, heading in columns.items()}
    return StockList(materials, used, [heading.label for heading in unused], tuple(warnings))


def _is_furniture(row: Row, table: StockTable, places: dict[str, int]) -> bool:
    """Return True for a comment, a total, a rule, or the heading over again."""
    # A name may begin with # too, so a row that has a permittivity is no comment.
    if row.cells[0].startswith("#") and not re.match(r"\.?\d", row.cell(places["eps_r"])):
        return True
    if re.fullmatch(_SUMMARY, row.cell(places.get("name")).lower()):
        return True
    return row.cells in table.heading_rows or all(re.fullmatch(_RULE, cell) for cell in row.cells)


def _is_caption(row: Row, table: StockTable, places: dict[str, int]) -> bool:
    """Return True for a footnote, or the title of a group of rows."""
    if is_number(row.cell(places["eps_r"])):
        return False
    if re.match(_FOOTNOTE, row.cells[0].lower()):
        return True
    # Under a heading of two columns, a lone cell is as likely a material whose value was forgotten.
    is_alone = sum(map(bool, row.cells)) == 1 and not is_number(row.cells[-1])
    return is_alone and len(table.headings) > 2


def _check_row(row: Row, table: StockTable, places: dict[str, int], is_csv: bool) -> None:
    if is_csv and len(row.cells) > len(table.headings):
        raise CaseError("has more cells than the heading; quote any name or number that holds a comma")
    if not is_number(row.cell(places["eps_r"])) and any(read_heading(0, cell).key == "eps_r" for cell in row.cells):
        raise CaseError("is another heading, unlike the first; keep one table")


def _unused_warning(columns: dict[str, Heading], unused: list[Heading]) -> Notice:
    text = f"Columns not used: {_listed([heading.label for heading in unused])}."
    for key in _KEYS:
        if key in columns and any(heading.key == key for heading in unused):
            text += f" {key} is from {quoted(columns[key].label)}; to use another column, head it {key}."
    if "loss_tangent" not in columns:
        text += " No loss tangents were found; if one of these holds them, head it loss_tangent."
    return Notice(Code.STOCK_COLUMNS_UNUSED, text)


def _listed(texts: Sequence[str]) -> str:
    shown = ", ".join(quoted(text) for text in texts[:_MOST_LISTED])
    more = len(texts) - _MOST_LISTED
    return f"{shown} and {more} more" if more > 0 else shown
