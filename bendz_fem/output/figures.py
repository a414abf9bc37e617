"""Matplotlib figures that need no screen, show themselves in Jupyter, and are saved whole."""

from __future__ import annotations

import io
import textwrap
import threading
import warnings
from pathlib import Path
from typing import IO

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bendz_fem.base.errors import printable
from bendz_fem.base.files import replacing

_FILE_DPI = 130
_PNG_DPI = 110
_NOTEBOOK_DPI = 85
_TITLE_CHARACTERS_PER_INCH = 9
_LEGEND_CHARACTERS = 44  # On a line.

# Rendering shares Matplotlib's parser of mathematical text, and `catch_warnings` swaps the whole process's filters.
_RENDERING = threading.RLock()


def literal(text: str, width: int = 70) -> str:
    """Return a user's text in at most two lines, so that Matplotlib draws it as it is, and not as mathematics."""
    lines = textwrap.wrap(printable(text), width, max_lines=2, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def legend_text(text: str) -> str:
    """Return a user's text for a legend. Without the space, Matplotlib would hide one that starts with "_"."""
    return f" {literal(text, _LEGEND_CHARACTERS)}"


class Picture(Figure):
    """A figure that pyplot does not keep alive."""

    def write(self, where: Path | IO[bytes], kind: str, dpi: int = _FILE_DPI) -> None:
        """Render to a file. Threads take turns."""
        with _RENDERING, warnings.catch_warnings():
            # A user's text may hold characters that the font lacks. They are drawn as boxes.
            warnings.filterwarnings("ignore", message="Glyph .* missing")
            self.savefig(where, format=kind, dpi=dpi, bbox_inches="tight", pad_inches=0.12)

    def png(self, dpi: int = _PNG_DPI) -> bytes:
        """Return the picture as PNG."""
        buffer = io.BytesIO()
        self.write(buffer, "png", dpi)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png(_NOTEBOOK_DPI)


def new_figure(title: str, width: float, height: float) -> Picture:
    """Return an empty figure with a title. Its size is in inches."""
    figure = Picture(figsize=(width, height), layout="compressed")
    figure.suptitle(literal(title, int(_TITLE_CHARACTERS_PER_INCH * width)))
    return figure


def save(figure: Picture, path: Path | None) -> Picture:
    """Write a figure, if there is a path, and return it."""
    if path:
        kind = path.suffix.removeprefix(".").lower()
        with replacing(path) as scratch:
            figure.write(scratch, kind)
    return figure


def label_chart(axes: Axes, xlabel: str, ylabel: str, *, legend: bool = True) -> None:
    """Give a chart its axis labels, grid and legend."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(fontsize=8)
