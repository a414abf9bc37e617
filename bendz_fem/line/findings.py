"""What a static solve found, as plain values that hold no fields."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bendz_fem.base.notices import Notice
from bendz_fem.line.brackets import Energies
from bendz_fem.line.losses import Losses
from bendz_fem.line.stress import Stress


@dataclass(frozen=True)
class Peak:
    """The largest field at 1 V in V/m, and its place in metres. It is None if `unbounded`, or if it did not settle."""

    field: float | None
    at: complex
    unbounded: bool = False


@dataclass(frozen=True)
class Findings:
    """The energies, the losses if there was a frequency, and the further solves that a result may call for.

    Those run on the calling rank alone, and can be pickled. They keep the coarse mesh.

    Attributes:
        unbounded_peak: Where the field is unbounded, if anywhere. The corners tell that without a solve.
        solve_peak: Finds the peak of a field that is bounded.
        solve_stress: Finds each material's largest field, at a standoff in the case's units.
        solve_vacuum: Finds, to a tolerance, UᵀKU of the one signal conductor as a straight line in vacuum.
    """

    energies: Energies
    warnings: tuple[Notice, ...]
    unbounded_peak: Peak | None
    solve_peak: Callable[[], Peak]
    solve_stress: Callable[[float], Stress]
    solve_vacuum: Callable[[float], float]
    losses: Losses | None = None
