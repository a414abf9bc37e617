"""The result of `tolerance`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.record import Row, Rows


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Spread(Rows):
    """The nominal values, the worst that were found, and those within which 99.73% of lines are likely to stay.

    `rows` has each variable, with the largest part in the impedance's variance first. The worst cases include any gaps
    between layers, and the likely ones do not. `with_gaps` has what the gaps do alone.
    """

    title: str
    units: str
    quantity: str
    impedance_ohm: float
    impedance_worst_ohm: list[float]
    impedance_likely_ohm: list[float]
    impedance_sigma_ohm: float
    error_bound: float
    distortion: float | None
    distortion_worst: float | None
    distortion_likely: float | None
    step_error_estimate: float | None
    rows: tuple[Row, ...]
    with_gaps: Row | None
    warnings: list[str]
    warning_codes: list[str]
    _KEYS: ClassVar[tuple[str, ...]] = tuple(
        """title units quantity impedance_ohm impedance_worst_ohm impedance_likely_ohm impedance_sigma_ohm error_bound
        distortion distortion_worst distortion_likely step_error_estimate rows with_gaps warnings
        warning_codes""".split()
    )
