"""Find the table in a stock list: its heading, among titles and over several rows, and the columns to use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from bendz_fem.reading.spreadsheets import Row
from bendz_fem.reading.stock_cells import is_number
from bendz_fem.reading.stock_headings import (
    Heading,
    Rank,
    choose_properties,
    choose_strength,
    frequency_in,
    read_heading,
)

_HEADING_ROWS = 50  # How far down the heading is looked for,
_HEADING_CHARACTERS = 20_000  # and below how much text.
_SUBHEADINGS = 3  # The most rows below it that may add to it, with frequencies, units or test methods.
_SAMPLE_ROWS = 10  # A true heading has a number within so many rows below it.
_SUBHEADING_LABELS = ("", "-", "unit", "units", "frequency", "condition", "conditions", "method", "test method")


@dataclass(frozen=True)
class StockTable:
    """The rows below a heading. `heading_rows` holds the cells that it was made from, to know it if it comes again."""

    headings: list[Heading]
    heading_rows: list[list[str]]
    rows: list[Row]

    @property
    def has_values(self) -> bool:
        """Whether there are numbers below a heading of eps_r."""
        columns = [heading.column for heading in self.headings if heading.key == "eps_r"]
        return any(is_number(row.cell(column)) for column in columns for row in self.rows[:_SAMPLE_ROWS])

    @property
    def is_transposed(self) -> bool:
        """Whether the numbers stand beside the heading of eps_r, as on the datasheet of a single product."""
        return not self.has_values and any(is_number(heading.text) for heading in self.headings)

    def choose_columns(self) -> dict[str, Heading]:
        """Return the column of eps_r, and those of the name, the loss tangent and the strength if there are any."""
        filled = self.filled_columns()
        # A heading such as "Df test method" is told from a property by having no numbers below it.
        credible = [heading for heading in filled if heading.rank < Rank.UNUSUAL or self._has_numbers(heading)]
        has_eps_r = any(heading.key == "eps_r" for heading in credible)
        eps_r, loss_tangent = choose_properties(credible if has_eps_r else self.headings)
        chosen = {"name": self._name_column(filled, eps_r), "eps_r": eps_r, "loss_tangent": loss_tangent}
        chosen["strength"] = choose_strength(filled)
        return {key: heading for key, heading in chosen.items() if heading}

    def filled_columns(self) -> list[Heading]:
        """Return the columns that hold anything."""
        return [heading for heading in self.headings if any(row.cell(heading.column) for row in self.rows)]

    def _has_numbers(self, heading: Heading) -> bool:
        return any(is_number(row.cell(heading.column)) for row in self.rows)

    def _name_column(self, filled: list[Heading], eps_r: Heading) -> Heading | None:
        """Return the likeliest column of names, or else a first column of text. Of equals, the more varied wins."""

        def variety(heading: Heading) -> int:
            return len({row.cell(heading.column) for row in self.rows if row.cell(eps_r.column)})

        named = [heading for heading in filled if heading.key == "name"]
        if named:
            return min(named, key=lambda heading: (heading.rank, -variety(heading)))
        if filled and not filled[0].key and not self._has_numbers(filled[0]):
            return filled[0]
        return None


def find_table(readings: Sequence[list[Row]]) -> StockTable | None:
    """Return the likeliest table in any of several readings of a sheet. The earliest wins a tie."""
    tables = [table for rows in readings for table in _possible_tables(rows)]
    if tables:
        return max(tables, key=_likelihood)
    for rows in readings:
        if rows and all(_is_name_and_number(row) for row in rows):
            return StockTable([Heading(0, "", "name"), Heading(1, "", "eps_r")], [], rows)
    return None


def _is_name_and_number(row: Row) -> bool:
    if len(row.cells) != 2:
        return False
    name, number = row.cells
    return number[:1].isdigit() and not name.isdigit()


def _likelihood(table: StockTable) -> tuple[bool, bool, int, bool]:
    """Rate a table: by having values of eps_r, then several columns, then the most kinds of them, then by wording."""
    kinds = {heading.key for heading in table.headings if heading.key}
    # A title such as "Dk of our stock" may stand just above the true heading, and has the stranger words.
    is_usual = any(heading.key == "eps_r" and heading.rank < Rank.UNUSUAL for heading in table.headings)
    return table.has_values, len(table.headings) > 1, len(kinds), is_usual


def _possible_tables(rows: list[Row]) -> Iterator[StockTable]:
    """Yield a table for each row that could be the heading."""
    characters = 0
    for index, row in enumerate(rows[:_HEADING_ROWS]):
        if characters > _HEADING_CHARACTERS:
            return
        characters += sum(len(cell) + 1 for cell in row.cells)
        own = _headings(row.cells)
        if not any(heading.key == "eps_r" for heading in own):
            continue
        cells = _with_groups(rows[index - 1].cells, row.cells) if index else row.cells
        end = index + 1
        while end < len(rows) and end - index <= _SUBHEADINGS and _is_subheading(rows[end], own):
            cells = _joined(cells, rows[end].cells)
            end += 1
        headings = _headings(cells)
        if any(heading.key == "eps_r" for heading in headings):
            yield StockTable(headings, [part.cells for part in rows[index:end]], rows[end:])


def _headings(cells: list[str]) -> list[Heading]:
    return [read_heading(column, text) for column, text in enumerate(cells)]


def _is_subheading(row: Row, headings: list[Heading]) -> bool:
    """Return whether a row adds to the heading above it, as "10 GHz" or "×10⁻⁴" does."""
    labels = [row.cell(heading.column) for heading in headings if heading.key == "name"] or [row.cell(0)]
    if len(row.cells) < 2 or any(label.lower().strip("[]():") not in _SUBHEADING_LABELS for label in labels):
        return False
    return not any(is_number(row.cell(heading.column)) for heading in headings if heading.key == "eps_r")


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Join two rows of a heading. A merged cell is saved in its first column only, so it is carried to the right."""
    cells = []
    carried = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        carried = above or (carried if below else "")
        is_filler = bool(above) and below.lower().strip("[]():") in _SUBHEADING_LABELS
        cells.append(carried if is_filler else f"{carried} {below}".strip())
    return cells


def _with_groups(above: list[str], cells: list[str]) -> list[str]:
    """Add to a heading from the row above: frequencies that span several columns, and headings as tall as both."""
    is_heading = any(heading.key == "name" for heading in _headings(above)) or any(map(frequency_in, above[1:]))
    if not is_heading:
        return cells  # It is a title.
    joined = []
    group = ""
    for upper, own in zip_longest(above, cells, fillvalue=""):
        group = upper or group
        is_grouped = frequency_in(group) is not None and frequency_in(own) is None
        joined.append(f"{own} {group}" if own and is_grouped else own or upper)
    return joined
