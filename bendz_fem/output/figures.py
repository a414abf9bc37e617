"""Matplotlib figures that need no screen, show themselves in Jupyter, and are saved whole."""

from __future__ import annotations

import io
import textwrap
import warnings
from pathlib import Path
from typing import IO

from matplotlib.figure import Figure

from bendz_fem.base.errors import printable
from bendz_fem.base.files import replacing


def literal(text: str, width: int = 70) -> str:
    """Return a user's text so that Matplotlib draws it as it is, and not as mathematics."""
    return "\n".join(textwrap.wrap(printable(text), width, max_lines=2, placeholder=" …")).replace("$", r"\$")


class Picture(Figure):
    """A figure that pyplot does not keep alive."""

    def write(self, where: Path | IO[bytes], kind: str, dpi: int = 130) -> None:
        """Render to a file."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Glyph .* missing")
            self.savefig(where, format=kind, dpi=dpi, bbox_inches="tight", pad_inches=0.12)

    def png(self, dpi: int = 110) -> bytes:
        """Return the picture as PNG."""
        buffer = io.BytesIO()
        self.write(buffer, "png", dpi)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png(85)


def new_figure(title: str, width: float, height: float) -> Picture:
    """Return an empty figure with a title."""
    figure = Picture(figsize=(width, height), layout="compressed")
    figure.suptitle(literal(title, int(9 * width)))
    return figure


def save(figure: Picture, path: Path | None) -> Picture:
    """Write a figure, if there is a path, and return it."""
    if path:
        with replacing(path) as scratch:
            figure.write(scratch, path.suffix[1:].lower())
    return figure
