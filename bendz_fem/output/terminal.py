"""Show a sheet in a terminal. Users' text goes in as plain text, never as markup."""

from __future__ import annotations

import io
import sys

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bendz_fem.base.errors import printable
from bendz_fem.output.sheets import Grid, Sheet


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def _table(grid: Grid) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD if grid.columns else None, show_header=bool(grid.columns), show_edge=False, pad_edge=False
    )
    for name in grid.columns:
        table.add_column(_text(name), overflow="fold")
    for row in grid.rows:
        table.add_row(*map(_text, row))
    return table


def _render(sheet: Sheet, console: Console) -> list[str]:
    with console.capture() as capture:
        console.print(_text(sheet.title, "bold"))
        for grid in sheet.grids:
            console.print()
            if grid.caption:
                console.print(_text(grid.caption, "bold"))
            # Prose may wrap, but a number never does: a wide matrix runs past the edge instead.
            needed = sum(
                max(map(len, " ".join(column).split()), default=0) + 3 for column in zip(*grid.rows, strict=False)
            )
            usual, console.width = console.width, max(console.width, 2 * needed if needed > 0.8 * console.width else 0)
            console.print(_table(grid))
            console.width = usual
        if sheet.notes or sheet.warnings:
            console.print()
        for note in sheet.notes:
            console.print(_text(note, "dim"))
        for warning in sheet.warnings:
            console.print(_text(f"Warning: {warning}", "yellow"))
    return [line.rstrip() for line in capture.get().splitlines()]


def as_text(sheet: Sheet) -> str:
    """Return a sheet as plain text."""
    return "\n".join(_render(sheet, Console(file=io.StringIO(), width=120, force_jupyter=False, color_system=None)))


def show(sheet: Sheet) -> None:
    """Print a sheet, in colour if there is a terminal."""
    print("\n".join(_render(sheet, Console())) if sys.stdout.isatty() else as_text(sheet))
