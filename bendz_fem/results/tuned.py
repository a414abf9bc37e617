"""The result of `tune`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from bendz_fem.results.result import RESULT_KEYS, Result

QUANTITIES = {"single": "impedance_ohm"} | {
    name: f"{name}_impedance_ohm" for name in ("differential", "nominal", "common", "even", "odd")
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Tuned(Result):
    """The result at the tuned value, which is `parameters[varied]`."""

    varied: str
    quantity: str
    target_ohm: float
    solves: int
    _solve_slopes: Callable[[], dict[str, float | None]]
    _KEYS: ClassVar[tuple[str, ...]] = ("varied", "quantity", "target_ohm", "solves", "sensitivity_ohm", *RESULT_KEYS)

    @property
    def converged(self) -> bool:
        """Whether the true impedance is known to be within the tolerance of the target."""
        miss = abs(getattr(self, QUANTITIES[self.quantity]) / self.target_ohm - 1)
        return self.tol is None or miss + self.error_bound <= self.tol

    @cached_property
    def sensitivity_ohm(self) -> dict[str, float | None]:
        """The change in ohms for each unit of each parameter, to about three digits; None if it cannot vary."""
        return self._solve_slopes()
