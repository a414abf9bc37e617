"""A list of materials in stock, read from CSV as spreadsheets save it."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable, quoted
from bendz_fem.base.notices import Notice
from bendz_fem.base.units import NUMBER, decimal_point, plain
from bendz_fem.reading.text import decode, read_bytes

_HEADINGS = {
    "eps_r": r"(relative|rel)?(eps(ilon)?r?|er|εr?|dk|permittivity|dielectricconstant){1,2}",
    "loss_tangent": r"losstan(gent)?|tan(d|δ|delta)|df|dissipationfactor",
    "name": r"(material)?name|materials?|description",
}
_SUMMARY = r"((grand |sub-?)?totals?|sum|average|mean):?"


@dataclass(frozen=True)
class Stock:
    """One material."""

    name: str
    eps_r: float
    loss_tangent: float | None = None


def stock_item(name: str, eps_r: str, loss_tangent: str = "") -> Stock:
    """Return a material from its cells."""
    value = _number("eps_r", eps_r, 1, limits.LARGEST_EPS_R)
    unknown = plain(loss_tangent).lower() in ("", "-", "—", "?", "n/a", "na")
    return Stock(name or f"eps_r {value:g}", value, None if unknown else _number("loss_tangent", loss_tangent, 0, 1))


def read_stock(path: Path) -> tuple[list[Stock], list[Notice]]:
    """Return the materials and any warnings. Titles, blank rows, totals and other columns are ignored."""
    with located(printable(path)):
        content = read_bytes(path, limits.CASE_BYTES)
        if content.startswith((b"PK", b"\xd0\xcf")):
            raise CaseError("is a workbook; save the sheet as CSV")
        text, warnings = decode(content)
        columns, width, rows = _table(text)
        stock = []
        for line, cells in rows:
            values = {"name": ""} | {key: cells[index] if index < len(cells) else "" for key, index in columns.items()}
            is_comment = not any(cells) or (cells[0].startswith("#") and not re.match(NUMBER, values["eps_r"]))
            if is_comment or re.fullmatch(_SUMMARY, values["name"].lower()) or _columns(cells) == columns:
                continue
            with located(f"line {line}"):
                if any(cells[width:]):
                    raise CaseError("has more cells than the heading; quote any name or number that holds a comma")
                stock.append(stock_item(**values))
        if not 0 < len(stock) <= limits.MATERIALS:
            raise CaseError(f"lists {len(stock)} materials; give from 1 to {limits.MATERIALS}")
        return stock, [Notice(warning.code, f"{printable(path.name)}: {warning.text}") for warning in warnings]


def _columns(cells: list[str]) -> dict[str, int]:
    words = [re.sub(r"[\W_]", "", re.sub(r"[(\[@].*", "", plain(cell).lower())) for cell in cells]
    found = {
        key: [i for i, word in enumerate(words) if re.fullmatch(pattern, word)] for key, pattern in _HEADINGS.items()
    }
    if len(found["eps_r"]) > 1:
        raise CaseError("more than one column could be eps_r; keep the one for your frequency")
    if found["eps_r"] and any(
        re.search(r"%|[x*] ?1|e-\d|10\^", plain(cells[i]).lower()) for i in found["loss_tangent"]
    ):
        raise CaseError("the loss tangent's heading has a scale; give plain values, such as 0.0002")
    return {key: indices[0] for key, indices in found.items() if indices}


def _table(text: str) -> tuple[dict[str, int], int, list[tuple[int, list[str]]]]:
    """Find the delimiter and the heading. Return the columns, the heading's width and the numbered rows below it."""
    readings = []
    for delimiter in "\t;,|":
        reader = csv.reader(text.splitlines(keepends=True), delimiter=delimiter, skipinitialspace=True)
        try:
            readings.append([(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader])
        except csv.Error as error:
            raise CaseError(f"line {reader.line_num}: {error}; check its quotes") from None
    headed = [
        (columns, max(i for i, cell in enumerate(cells, 1) if cell), rows[number + 1 :])
        for rows in readings
        for number, (_, cells) in enumerate(rows[:50])
        if "eps_r" in (columns := _columns(cells))
    ]
    if headed:
        return max(headed, key=lambda table: len(table[0]))
    for rows in readings:
        filled = [cells for _, cells in rows if any(cells)]
        if filled and all(len(cells) == 2 and cells[1][:1].isdigit() and not cells[0].isdigit() for cells in filled):
            return {"name": 0, "eps_r": 1}, 2, rows
    raise CaseError("has no column headed eps_r; begin the list with the line: name,eps_r")


def _number(key: str, text: str, lowest: float, highest: float) -> float:
    with located(key):
        typed = decimal_point(plain(text).lstrip("'"))
        if not re.fullmatch(rf"\+?{NUMBER}", typed) or not lowest <= float(typed) <= highest:
            raise CaseError(
                f"must be a number from {lowest:g} to {highest:g}, not {quoted(text)}; correct or remove the row"
            )
        return float(typed)
