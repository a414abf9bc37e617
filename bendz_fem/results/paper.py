"""The result of `paper`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.record import Row, Rows


@dataclass(frozen=True, repr=False)
class Paper(Rows):
    """Rows of `name`, `printed`, `computed`, `difference` (printed / computed - 1), `error_bound` and `remark`."""

    rows: tuple[Row, ...]
    converged: bool
    _KEYS: ClassVar[tuple[str, ...]] = ("rows", "converged")
