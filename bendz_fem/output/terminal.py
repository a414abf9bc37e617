"""Show a sheet in a terminal. Users' text goes in as plain text, never as markup.

Each function imports what it needs of rich, so that a command that prints JSON does not wait for it.
"""

from __future__ import annotations

import io
import sys
from typing import TYPE_CHECKING

from bendz_fem.base.errors import printable
from bendz_fem.output.sheets import Grid, Sheet

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

_PLAIN_WIDTH = 120  # Characters on a line, where there is no terminal to ask.
_COLUMN_GAP = 3  # Characters between columns.
_CROWDED = 0.8  # A table whose longest words alone fill more of the line than this is allowed to run past it.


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
    # Prose may wrap, but a number never does: a wide matrix runs past the edge instead.
    usual_width = console.width
    least_width = _least_width(grid)
    if least_width > _CROWDED * usual_width:
        console.width = 2 * least_width
    console.print(_table(grid))
    console.width = usual_width


def _least_width(grid: Grid) -> int:
    """Return the width of a table's body if its cells wrap at every space."""
    width = 0
    for column in zip(*grid.rows, strict=False):
        words = " ".join(column).split()
        width += max(map(len, words), default=0) + _COLUMN_GAP
    return width


def _table(grid: Grid) -> Table:
    from rich.box import SIMPLE_HEAD
    from rich.table import Table

    has_header = bool(grid.columns)
    table = Table(box=SIMPLE_HEAD if has_header else None, show_header=has_header, show_edge=False, pad_edge=False)
    for name in grid.columns:
        table.add_column(_text(name), overflow="fold")
    for row in grid.rows:
        table.add_row(*map(_text, row))
    return table


def _text(text: str, style: str = "") -> Text:
    from rich.text import Text

    return Text(printable(text), style=style)
