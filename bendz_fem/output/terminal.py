"""Show a sheet in a terminal. Users' text goes in as plain text, never as markup.

Each function imports what it needs of rich, so that a command that prints JSON does not wait for it.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bendz_fem.base.errors import printable
from bendz_fem.output.sheets import Grid, Sheet

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

_PLAIN_WIDTH = 120  # Characters on a line, where there is no terminal to ask.
_COLUMN_GAP = 3  # Characters between columns.
_CROWDED = 0.8  # A table whose longest words alone fill more of the line than this is printed in parts.
_LONGEST_NUMBER = 24  # Characters. A longer word is a user's name for something, and may be folded.


def as_text(sheet: Sheet) -> str:
    """Return a sheet as plain text."""
    from rich.console import Console

    return _render(sheet, Console(file=io.StringIO(), width=_PLAIN_WIDTH, force_jupyter=False, color_system=None))


def show(sheet: Sheet) -> None:
    """Print a sheet, in colour if there is a terminal."""
    from rich.console import Console

    print(_render(sheet, Console()) if sys.stdout.isatty() else as_text(sheet))


def _render(sheet: Sheet, console: Console) -> str:
    with console.capture() as capture:
        console.print(_text(sheet.title, "bold"))
        for grid in sheet.grids:
            console.print()
            _print_grid(grid, console)
        if sheet.notes or sheet.warnings:
            console.print()
        for note in sheet.notes:
            console.print(_text(note, "dim"))
        for warning in sheet.warnings:
            console.print(_text(f"Warning: {warning}", "yellow"))
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


def _print_grid(grid: Grid, console: Console) -> None:
    if grid.caption:
        console.print(_text(grid.caption, "bold"))
    # Prose may wrap, but a number never does: a wide table is printed in parts instead, one below another.
    is_wide = _least_width(grid) > _CROWDED * console.width
    for number, part in enumerate(_parts(grid, console.width) if is_wide else [grid]):
        if number:
            console.print()
        _print_whole_words(part, console)


def _print_whole_words(grid: Grid, console: Console) -> None:
    """Print a table. Where even one column of numbers does not fit, it runs past the edge."""
    usual_width = console.width
    console.width = max(usual_width, _least_width(grid))
    console.print(_table(grid))
    console.width = usual_width


def _parts(grid: Grid, width: int) -> Iterator[Grid]:
    """Yield tables that each hold the key columns, and as many of the others as fit without wrapping."""
    if not grid.columns:
        yield grid
        return
    widths = [max(map(_width, column)) + _COLUMN_GAP for column in zip(grid.columns, *grid.rows, strict=True)]
    keys = list(range(grid.keys))
    chosen: list[int] = []
    for column in range(grid.keys, len(widths)):
        if chosen and sum(widths[index] for index in (*keys, *chosen, column)) > width:
            yield _only(grid, keys + chosen)
            chosen = []
        chosen.append(column)
    yield _only(grid, keys + chosen)


def _only(grid: Grid, columns: list[int]) -> Grid:
    rows = [[row[index] for index in columns] for row in grid.rows]
    return Grid(rows, [grid.columns[index] for index in columns])


def _width(text: str) -> int:
    return _text(text).cell_len  # Some scripts take two places for a character.


def _least_width(grid: Grid) -> int:
    """Return the width of a table if its cells wrap at every space."""
    width = 0
    rows = [grid.columns, *grid.rows] if grid.columns else grid.rows
    for column in zip(*rows, strict=False):
        words = " ".join(column).split()
        longest = max(map(len, words), default=0)
        width += min(longest, _LONGEST_NUMBER) + _COLUMN_GAP
    return width


def _table(grid: Grid) -> Table:
    from rich.box import SIMPLE_HEAD
    from rich.table import Table

    has_header = bool(grid.columns)
    table = Table(box=SIMPLE_HEAD if has_header else None, show_header=has_header, show_edge=False, pad_edge=False)
    for column in zip(grid.columns, *grid.rows, strict=False):
        has_only_words = all(" " not in cell and len(cell) <= _LONGEST_NUMBER for cell in column)
        table.add_column(_text(column[0]), overflow="fold", no_wrap=has_only_words)  # Rich narrows the others first.
    for row in grid.rows:
        table.add_row(*map(_text, row))
    return table


def _text(text: str, style: str = "") -> Text:
    from rich.text import Text

    return Text(printable(text), style=style)
