"""The result of `design`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from bendz_fem.results.layered import LAYERED_KEYS, Layered
from bendz_fem.results.network import Network
from bendz_fem.results.record import Charted, Row
from bendz_fem.results.spread import Spread

_PULSE_KEYS = "varied target_ohm feed_eps_r rise_in_s rise_out_s distortion step_error_estimate".split()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Designed(Charted, Layered):
    """The result of the designed case, with what it does to the edge. The size found is `parameters[varied]`.

    `comparisons` has a row for the design and for each bend that it is shown beside. Its plot is their pulses.
    """

    varied: str | None
    target_ohm: float
    rise_in_s: float
    distortion: float
    rise_out_s: float | None = None
    step_error_estimate: float | None = None
    feed_eps_r: float | None = None
    comparisons: list[Row] = field(default_factory=list)
    tolerances: Spread | None = None
    _pulses: dict[str, Network] = field(default_factory=dict)
    _KEYS: ClassVar[tuple[str, ...]] = (*_PULSE_KEYS, "comparisons", "tolerances", *LAYERED_KEYS)

    @property
    def converged(self) -> bool:
        """Whether the impedance and the pulse both met their tolerances."""
        own = next(iter(self._pulses.values()), None)
        return super().converged and own is not None and own.converged


def pulses_of(designed: Designed) -> dict[str, Network]:
    """Return the pulse of each of `comparisons` that has one, by name, with the design's first."""
    return designed._pulses  # noqa: SLF001
