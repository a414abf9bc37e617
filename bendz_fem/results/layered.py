"""The result of `layers`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.result import RESULT_KEYS, Result

_DESIGN_KEYS = "edges_m eps_r loss_tangent materials psi_max_m delay_spread stock_columns stock_columns_unused".split()
LAYERED_KEYS = (*_DESIGN_KEYS, *RESULT_KEYS)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Layered(Result):
    """The result of the layered case, which is `case`, with its cut list from the inside out.

    `stock_columns` holds the heading in the stock list that gave each of "name", "eps_r", "loss_tangent" and
    "strength".
    """

    edges_m: list[float]
    eps_r: list[float]
    loss_tangent: list[float] | None
    materials: list[str] | None
    psi_max_m: float
    delay_spread: float
    stock_columns: dict[str, str] | None
    stock_columns_unused: list[str] | None
    _given_parameters: dict[str, float]
    _KEYS: ClassVar[tuple[str, ...]] = LAYERED_KEYS

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of the case that was given. `case` keeps only those that still have an effect."""
        return dict(self._given_parameters)
