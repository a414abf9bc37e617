"""What every kind of result can do: become JSON, and show itself."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any, ClassVar

from bendz_fem.base import display
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.reading.case import Case
from bendz_fem.results.values import Per, as_json, per_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Record:
    """A frozen result. `_KEYS` names the attributes that its JSON document holds."""

    _KEYS: ClassVar[tuple[str, ...]] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document as plain data."""
        attributes = {key: as_json(getattr(self, key)) for key in self._KEYS}
        return {"format": FORMAT, **attributes}

    def to_json(self) -> str:
        """Return the JSON document, as `--json` prints it."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def __repr__(self) -> str:
        return display.views().text(self)

    def _repr_html_(self) -> str:
        return display.views().html(self)


class OfCase:
    """A result that keeps its case."""

    case: Case

    @property
    def title(self) -> str:
        """The case's title."""
        return self.case.title

    @property
    def per(self) -> Per:
        """What quantities along the line, such as C, loss, delay and phase, are per: "radian" or "metre"."""
        return per_of(self.case)


class Row(dict[str, Any]):
    """One line of a table, read by key or by attribute."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


class Rows(Record):
    """A result that is a table."""

    rows: tuple[Row, ...]

    def to_pandas(self) -> DataFrame:
        """Return the rows as a `pandas.DataFrame`, with one number in each cell."""
        return display.views().table(self)


class Charted:
    """A result that has a plot."""

    def plot(self, output: PathLike | None = None) -> Figure:
        """Return the plot as a Matplotlib figure, and write it to a PNG, SVG or PDF file if one is named."""
        path = target(output, PICTURES, ())
        return display.views().chart(self, path)


def has_converged(outcome: object) -> bool:
    """Return whether an outcome met its tolerance. One that has none, such as a picture, counts as having met it."""
    return bool(getattr(outcome, "converged", True))
