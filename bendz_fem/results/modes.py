"""The result of `modes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.model.samples import ModePatterns
from bendz_fem.reading.case import Case
from bendz_fem.results.record import Charted, OfCase, Record


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Modes(OfCase, Charted, Record):
    """The higher modes' `cutoffs_hz` and `kinds` (TE or TM, at cutoff), and phase constants per radian or metre.

    `phases_rad` lists for each of `frequencies_hz` the modes that propagate, the fundamental first, and `modes`
    names them in the same order. An open line has only its guided modes without a cutoff.
    """

    case: Case
    cutoffs_hz: list[float]
    kinds: list[str]
    frequencies_hz: list[float] | None
    phases_rad: list[list[float]] | None
    modes: list[list[str]] | None
    error_estimate: float
    converged: bool
    warnings: list[str]
    warning_codes: list[str]
    _patterns: ModePatterns | None
    _KEYS: ClassVar[tuple[str, ...]] = tuple(
        """title cutoffs_hz kinds per frequencies_hz phase_rad phases_rad modes error_estimate converged
        warnings warning_codes""".split()
    )

    @property
    def phase_rad(self) -> float | list[float] | None:
        """The fundamental's phase constant: a number for one frequency, and a list for several."""
        if self.phases_rad is None:
            return None
        fundamental = [phases[0] for phases in self.phases_rad]
        return fundamental[0] if len(fundamental) == 1 else fundamental


def phases_by_mode(modes: Modes) -> dict[str, dict[float, float]]:
    """Return each mode's phase constant at the frequencies where it propagates, by the mode's name."""
    curves: dict[str, dict[float, float]] = {}
    rows = zip(modes.frequencies_hz or (), modes.modes or (), modes.phases_rad or (), strict=True)
    for frequency, names, phases in rows:
        for name, phase in zip(names, phases, strict=True):
            curves.setdefault(name, {})[frequency] = phase
    return curves


def patterns_of(modes: Modes) -> ModePatterns | None:
    """Return the fields for a picture of the modes. An open line has none."""
    return modes._patterns  # noqa: SLF001
