"""What every kind of result can do: become JSON, and show itself."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any, ClassVar

from bendz_fem.base.constants import FORMAT
from bendz_fem.base.files import PICTURES, PathLike, target

if TYPE_CHECKING:
    from bendz_fem.output.figures import Picture


class Record:
    """A frozen result. `_KEYS` names the attributes that its JSON document holds."""

    _KEYS: ClassVar[tuple[str, ...]] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document as plain data."""
        return {"format": FORMAT} | {key: _plain(getattr(self, key)) for key in self._KEYS}

    def to_json(self) -> str:
        """Return the JSON document, as `--json` prints it."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def __repr__(self) -> str:
        from bendz_fem.output.summary import summary
        from bendz_fem.output.terminal import as_text

        return as_text(summary(self))

    def _repr_html_(self) -> str:
        from bendz_fem.output.pages import sheet_html
        from bendz_fem.output.summary import summary

        return sheet_html(summary(self))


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

    def to_pandas(self) -> Any:
        """Return the rows as a `pandas.DataFrame`, with one number in each cell."""
        import pandas as pd

        from bendz_fem.output.spreadsheet import flattened

        return pd.DataFrame(flattened(self.rows))


class Charted:
    """A result that has a plot."""

    def plot(self, output: PathLike | None = None) -> Picture:
        """Return the plot as a Matplotlib figure, and write it to a PNG, SVG or PDF file if one is named."""
        from bendz_fem.output import charts
        from bendz_fem.output.figures import save

        path = target(output, PICTURES, ())
        return save(getattr(charts, type(self).__name__.lower())(self), path)


def _plain(value: Any) -> Any:
    if hasattr(type(value), "to_dict"):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
