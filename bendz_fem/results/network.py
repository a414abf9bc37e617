"""The result of `network`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from bendz_fem.base import display
from bendz_fem.base.arrays import Phasors
from bendz_fem.base.errors import CaseError, printable
from bendz_fem.base.files import WAVEFRONTS, PathLike, target
from bendz_fem.line.sections import mixed_mode
from bendz_fem.model.samples import Wavefront
from bendz_fem.results.record import Charted, Record
from bendz_fem.results.values import as_list

if TYPE_CHECKING:
    import skrf
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Network(Charted, Record):
    """S-parameters: `s` is a complex array by frequency, row and column, with the near ends first.

    `model` is "full-wave" or "line". The traces need a rise time. They are for a step into port 1, or if they are named
    differential or common, for a differential step into a pair.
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
    route: list[dict[str, float]] | None = None
    s_error_estimates: list[float] | None = None
    skew_s: float | None = None
    step_error_estimate: float | None = None
    step_reflected: list[float] | None = None
    step_at_ports: list[list[float]] | None = None
    distortion: float | None = None
    step_differential: list[float] | None = None
    step_common: list[float] | None = None
    tdr_differential_ohm: list[float] | None = None
    spice_fit_error: float | None = None
    _solve_wavefront: Callable[[], Wavefront] | None = None
    _KEYS: ClassVar[tuple[str, ...]] = tuple(
        """title conductors ports model angle_deg length_m route feed_eps_r feed_cutoff_hz reference_ohm error_estimate
        converged warnings warning_codes frequencies_hz s s_error_estimates higher_mode_power s_mixed skew_s
        differential_to_common rise_in_s rise_out_s distortion step_error_estimate time_s step_in step_out
        step_reflected tdr_ohm step_at_ports step_differential step_common tdr_differential_ohm
        spice_fit_error""".split()
    )

    @property
    def ports(self) -> list[str]:
        """Which port is which."""
        return [f"{name}, {end} end" for end in ("near", "far") for name in self.conductors]

    @property
    def s_mixed(self) -> Phasors | None:
        """A pair's mixed-mode S, in the order differential near, differential far, common near, common far."""
        return mixed_mode(self.s) if len(self.conductors) == 2 else None

    @property
    def differential_to_common(self) -> list[float] | None:
        """The size of the common wave that leaves a pair's far end for a differential one, at each frequency."""
        mixed = self.s_mixed
        return None if mixed is None else as_list(np.abs(mixed[:, 3, 0]))

    def plot_wavefront(self, output: PathLike | None = None) -> Figure:
        """Return a picture of the edge along the route. A PNG, SVG or PDF file gets that, and a GIF an animation."""
        path = target(output, WAVEFRONTS, ())
        if self._solve_wavefront is None:
            raise CaseError("wavefront: needs a rise time and the full-wave model, as in --rise 50ps on a closed bend")
        return display.views().chart(self._wavefront, path)

    @cached_property
    def _wavefront(self) -> Wavefront:
        assert self._solve_wavefront is not None
        return self._solve_wavefront()

    def to_skrf(self) -> skrf.Network:
        """Return a `skrf.Network`."""
        import skrf  # It is slow to import, and only this method needs it.

        frequency = skrf.Frequency.from_f(self.frequencies_hz, unit="Hz")
        legend = (f"port {number} is {name}" for number, name in enumerate(self.ports, 1))
        lines = (f"bendz, {self.model} model: {self.title}", *legend, *self.warnings)
        comments = "\n".join(_touchstone_comment(line) for line in lines)
        network = skrf.Network(
            frequency=frequency, s=self.s.copy(), z0=self.reference_ohm, name="bendz", comments=comments
        )
        network.port_names = [_in_ascii(name) for name in self.ports]
        return network


def _touchstone_comment(text: str) -> str:
    """Return one line of ASCII. The prefix keeps a reader from taking a user's text for a keyword."""
    return f" bendz: {_in_ascii(text)}"


def _in_ascii(text: str) -> str:
    return printable(text).encode("ascii", "replace").decode()
