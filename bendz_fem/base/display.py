"""The one hook into `output/`, through which results and cases show themselves.

They depend on the `Views` protocol alone. `output/views.py` provides it, and is loaded when something is first shown.
"""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_PROVIDER = "bendz_fem.output.views"


class Views(Protocol):
    """The ways to show a result or a case."""

    def text(self, shown: object) -> str:
        """Return plain text."""

    def html(self, shown: object) -> str:
        """Return a fragment of HTML."""

    def chart(self, shown: object, path: Path | None) -> Figure:
        """Return the plot, and write it if there is a path."""

    def table(self, shown: object) -> DataFrame:
        """Return the rows, with one number in each cell."""


def views() -> Views:
    """Return the provider."""
    provider: Views = importlib.import_module(_PROVIDER).VIEWS
    return provider
