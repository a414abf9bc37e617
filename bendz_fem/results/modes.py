"""The result of `modes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from bendz_fem.base.arrays import Array
from bendz_fem.model.layout import Layout
from bendz_fem.reading.case import Case
from bendz_fem.results.record import Charted, Record

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Modes(Charted, Record):
    """The higher modes' `cutoffs_hz` and `kinds` (TE or TM, at cutoff), and phase constants per radian or metre.

    `phases_rad` lists for each of `frequencies_hz` the modes that propagate, the fundamental first.
    """

    case: Case
    cutoffs_hz: list[float]
    kinds: list[str]
    frequencies_hz: list[float] | None
    phases_rad: list[list[float]] | None
    error_estimate: float
    converged: bool
    warnings: list[str]
    _layout: Layout
    _points: Array
    _triangles: Array
    _patterns: Array
    _KEYS: ClassVar[tuple[str, ...]] = tuple(
        "title cutoffs_hz kinds per frequencies_hz phase_rad phases_rad error_estimate converged warnings".split()
    )

    @property
    def title(self) -> str:
        """The case's title."""
        return self.case.title

    @property
    def per(self) -> str:
        """What the phase constants are per: "radian" or "metre"."""
        return "radian" if self.case._section.bend else "metre"

    @property
    def phase_rad(self) -> float | list[float] | None:
        """The fundamental's phase constant: a number for one frequency, and a list for several."""
        if self.phases_rad is None:
            return None
        return self.phases_rad[0][0] if len(self.phases_rad) == 1 else [row[0] for row in self.phases_rad]
