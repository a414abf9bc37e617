"""The result of `converge`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.record import Charted, Row, Rows


@dataclass(frozen=True, repr=False)
class Convergence(Rows, Charted):
    """One row for each solve. With several conductors, the impedance is entry 1,1 of the matrix.

    A row holds `refinement`, `order`, `split` (each coarse cell is cut into split² parts), `dofs`, `seconds`,
    `impedance_ohm`, `impedance_bounds_ohm`, `error_bound`, `error` (against `reference_ohm`) and `rate`: the power of
    the cell size, or the digits for each order, by which `error_bound` fell from the row before.
    """

    title: str
    reference_ohm: float
    reference_error_bound: float
    rows: tuple[Row, ...]
    _KEYS: ClassVar[tuple[str, ...]] = ("title", "reference_ohm", "reference_error_bound", "rows")
