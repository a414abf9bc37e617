"""The result of `tune`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from bendz_fem.results.result import RESULT_KEYS, Result

# The impedances that can be tuned, and the attribute of a result that holds each.
QUANTITIES = {
    "single": "impedance_ohm",
    "differential": "differential_impedance_ohm",
    "nominal": "nominal_impedance_ohm",
    "common": "common_impedance_ohm",
    "even": "even_impedance_ohm",
    "odd": "odd_impedance_ohm",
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
        impedance: float = getattr(self, QUANTITIES[self.quantity])
        miss = abs(impedance / self.target_ohm - 1)
        return self.tol is None or miss + self.error_bound <= self.tol

    @cached_property
    def sensitivity_ohm(self) -> dict[str, float | None]:
        """The change in ohms for each unit of each parameter, to about three digits; None if it cannot vary."""
        return self._solve_slopes()
