"""The result of `layers`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.results.result import RESULT_KEYS, Result


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Layered(Result):
    """The result of the layered case, which is `case`, with its cut list from the inside out."""

    edges_m: list[float]
    eps_r: list[float]
    materials: list[str] | None
    psi_max_m: float
    delay_spread: float
    _KEYS: ClassVar[tuple[str, ...]] = ("edges_m", "eps_r", "materials", "psi_max_m", "delay_spread", *RESULT_KEYS)
