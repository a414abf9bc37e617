"""The result of `rlgc`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from bendz_fem.reading.case import Case
from bendz_fem.results.record import Charted, OfCase, Row, Rows
from bendz_fem.results.values import Matrix

_BY_FREQUENCY = tuple(
    "resistance_ohm inductance_h conductance_s capacitance_f attenuation_db delay_s impedance_ohm reactance_ohm".split()
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Rlgc(OfCase, Charted, Rows):
    """R, L, G and C by frequency, signal and signal; and how each of `modes` travels, by frequency and mode.

    `delay_s` is the phase delay. `impedance_ohm` and `reactance_ohm` are the two parts of the characteristic impedance.
    What is unbounded is None: R on a strip of zero thickness, and at 0 Hz whatever grows without limit.
    """

    case: Case
    frequencies_hz: list[float]
    resistance_ohm: list[Matrix | None]
    inductance_h: list[Matrix | None]
    conductance_s: list[Matrix]
    capacitance_f: list[Matrix]
    modes: list[str]
    mode_voltages: Matrix
    attenuation_db: Matrix
    delay_s: list[list[float] | None]
    impedance_ohm: list[list[float] | None]
    reactance_ohm: list[list[float] | None]
    error_estimate: float
    converged: bool
    warnings: list[str]
    warning_codes: list[str]
    _KEYS: ClassVar[tuple[str, ...]] = (
        *"title per conductors modes mode_voltages error_estimate converged warnings warning_codes".split(),
        "frequencies_hz",
        *_BY_FREQUENCY,
        "case",
    )

    @property
    def conductors(self) -> list[str]:
        """The signal conductors, in the order of the matrices."""
        return self.case.conductors

    @cached_property
    def rows(self) -> tuple[Row, ...]:  # type: ignore[override]
        """The same by frequency."""
        return tuple(
            Row(frequency_hz=frequency, per=self.per, modes=self.modes, **self._at(index))
            for index, frequency in enumerate(self.frequencies_hz)
        )

    def _at(self, index: int) -> dict[str, object]:
        return {key: getattr(self, key)[index] for key in _BY_FREQUENCY}
