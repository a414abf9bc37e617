"""The result of `network`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from bendz_fem.base.arrays import Phasors
from bendz_fem.base.errors import printable
from bendz_fem.results.record import Charted, Record

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Network(Charted, Record):
    """S-parameters: `s` is a complex array by frequency, row and column, with the near ends first.

    `model` is "full-wave" or "line". The traces need a rise time, and are for port 1 and its far end.
    """

    title: str
    conductors: list[str]
    model: str
    frequencies_hz: list[float]
    reference_ohm: float
    s: Phasors
    error_estimate: float
    warnings: list[str]
    warning_codes: list[str]
    converged: bool = True
    angle_deg: float | None = None
    length_m: float | None = None
    feed_eps_r: float | None = None
    feed_cutoff_hz: float | None = None
    higher_mode_power: list[float] | None = None
    time_s: list[float] | None = None
    step_in: list[float] | None = None
    step_out: list[float] | None = None
    tdr_ohm: list[float] | None = None
    rise_in_s: float | None = None
    rise_out_s: float | None = None
    _KEYS: ClassVar[tuple[str, ...]] = tuple(
        """title conductors model angle_deg length_m feed_eps_r feed_cutoff_hz reference_ohm error_estimate converged
        warnings warning_codes frequencies_hz s higher_mode_power rise_in_s rise_out_s
        time_s step_in step_out tdr_ohm""".split()
    )

    def to_skrf(self) -> skrf.Network:
        """Return a `skrf.Network`."""
        import skrf  # It is slow to import, and only this method needs it.

        frequency = skrf.Frequency.from_f(self.frequencies_hz, unit="Hz")
        lines = (f"bendz, {self.model} model: {self.title}", *self.warnings)
        comments = "\n".join(_touchstone_comment(line) for line in lines)
        return skrf.Network(
            frequency=frequency, s=self.s.copy(), z0=self.reference_ohm, name="bendz", comments=comments
        )


def _touchstone_comment(text: str) -> str:
    """Return one line of ASCII. The prefix keeps a reader from taking a user's text for a keyword."""
    in_ascii = printable(text).encode("ascii", "replace").decode()
    return f" bendz: {in_ascii}"
