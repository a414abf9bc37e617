"""What `base/display.py` hands results and cases, so that they can show themselves."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from bendz_fem.base.display import Views
from bendz_fem.output.pages import case_html, sheet_html
from bendz_fem.output.spreadsheet import flattened
from bendz_fem.output.summary import summary
from bendz_fem.output.terminal import as_text
from bendz_fem.reading.case import Case, source_of
from bendz_fem.results.record import Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class _Views:
    """Matplotlib and pandas are slow to import, so only the views that draw or tabulate load them."""

    def text(self, shown: object) -> str:
        return as_text(summary(shown))

    def html(self, shown: object) -> str:
        if not isinstance(shown, Case):
            return sheet_html(summary(shown))
        from bendz_fem.output.pictures import geometry_figure  # Imports Matplotlib.

        return case_html(shown, geometry_figure(shown.title, source_of(shown).section))

    def chart(self, shown: object, path: Path | None) -> Figure:
        from bendz_fem.output.charts import write_chart  # Imports Matplotlib.

        return write_chart(shown, path)

    def table(self, shown: object) -> DataFrame:
        import pandas as pd

        assert isinstance(shown, Rows)
        return pd.DataFrame(flattened(shown.rows))


VIEWS: Views = _Views()
