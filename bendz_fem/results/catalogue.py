"""The result of `geometries`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.record import Row, Rows


@dataclass(frozen=True, repr=False)
class Catalogue(Rows):
    """Each shipped geometry's `name`, `title`, `units` and `parameters`."""

    rows: tuple[Row, ...]
    _KEYS: ClassVar[tuple[str, ...]] = ("rows",)
