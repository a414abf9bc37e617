"""The result of `sweep`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.record import Charted, Row, Rows


@dataclass(frozen=True, repr=False)
class Sweep(Rows, Charted):
    """Each row is a result's JSON document with `error`: None, or why that point has no result."""

    title: str
    units: str
    varied: tuple[str, ...]
    rows: tuple[Row, ...]
    _KEYS: ClassVar[tuple[str, ...]] = ("title", "units", "varied", "converged", "rows")

    @property
    def converged(self) -> bool:
        """Whether every point that has a result met the tolerance."""
        return all(row.converged for row in self.rows if row.converged is not None)
