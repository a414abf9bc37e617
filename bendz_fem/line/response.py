"""What a model of a line or bend gives: its S-parameters, and how far they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.notices import Code, Notice
from bendz_fem.line.pulses import Step
from bendz_fem.line.sections import Immittances, LineModel, line_at
from bendz_fem.line.series import laplace

_AIM_OVER_LOSSES = 0.1  # If the losses alone spoil the tolerance, L and C are to add no more than this share.
_LARGEST_ERROR = 2.0  # No entry of a passive S exceeds 1.
_EDGE_SAMPLES = 36
_PROBE = 1e-7  # A relative change in L and C that is well above round-off, and turns no line's phase far.


@dataclass(frozen=True)
class Response:
    """S by frequency, row and column: at the frequencies asked for, and in `for_step` at those of a `Step`.

    `s_errors` holds an estimate for each frequency, and `step_error` one for the traces.
    """

    s: Phasors
    for_step: Phasors | None
    error_estimate: float
    warnings: list[Notice]
    converged: bool = True
    s_errors: list[float] | None = None
    step_error: float | None = None
    feed_cutoff_hz: float | None = None
    higher_mode_power: list[float] | None = None


class _Sensitivity(NamedTuple):
    """The largest error in S for a unit of relative error in L and C, and the largest that the losses leave."""

    to_line: float
    from_losses: float

    def bound_for(self, tol: float) -> float:
        """Return the relative bound on L and C that makes S good to `tol`, or as good as the losses let it be."""
        allowed = tol - self.from_losses
        if allowed <= 0:
            allowed = _AIM_OVER_LOSSES * self.from_losses
        return allowed / self.to_line


def line_response(model: LineModel, frequencies: Reals, step: Step | None, tol: float) -> Response:
    """Return the response of lines end to end, and whether it meets its tolerances."""
    s = model.scattering(frequencies)
    text = "The line model leaves out junctions, higher modes and radiation, and so does its error estimate."
    error, misses = _verdict("S", model, _sensitivity(model, frequencies), tol)
    step_error = None
    if step:
        sensitivity = _step_sensitivity(model, step)
        step_error, step_misses = _verdict("the traces", model, sensitivity, step.tol - step.error)
        step_error += step.error
        misses = misses or step_misses
    return Response(
        s=s,
        for_step=model.scattering(step.frequencies, step.bandwidth) if step else None,
        error_estimate=error,
        warnings=[Notice(Code.LINE_MODEL, text), *misses],
        converged=not misses,
        step_error=step_error,
    )


def _verdict(subject: str, model: LineModel, sensitivity: _Sensitivity, tol: float) -> tuple[float, list[Notice]]:
    """Return an error, and a warning if that is more than `tol`."""
    from_line = sensitivity.to_line * model.error_bound
    error = min(from_line + sensitivity.from_losses, _LARGEST_ERROR)
    if error <= tol:
        return error, []
    cause = f"The limits stopped refinement with L and C good to {model.error_bound:.1e}."
    if sensitivity.from_losses > from_line:
        cause = f"R and G are known only to {max(max(line.losses.errors) for line in model.lines):.1e}."
    return error, [
        Notice(Code.NOT_CONVERGED, f"The error in {subject} may be {error:.1e}, which is more than {tol:g}. {cause}")
    ]


def bound_needed(model: LineModel, frequencies: Reals, step: Step | None, tol: float) -> float:
    """Return the relative bound on L and C that meets the tolerances, or comes as near as the losses allow."""
    needed = _sensitivity(model, frequencies).bound_for(tol)
    return min(needed, _step_sensitivity(model, step).bound_for(step.tol - step.error)) if step else needed


def _step_sensitivity(model: LineModel, step: Step) -> _Sensitivity:
    """An error in the delay moves a trace by half as much as it moves S at the edge's bandwidth."""
    frequencies = np.linspace(abs(step.frequencies[0]), step.bandwidth, _EDGE_SAMPLES)
    return _sensitivity(model, frequencies)


def _sensitivity(model: LineModel, frequencies: Reals) -> _Sensitivity:
    """Move L, C and the losses one at a time, since their errors are independent and could add up."""
    lines = [line_at(line, frequencies) for line in model.lines]
    s = model.joining(lines)
    j_omega = laplace(frequencies)

    def change(index: int, z: Phasors | float = 0.0, y: Phasors | float = 0.0) -> float:
        """Return the largest change in S when one line is moved. In the spectral norm the modes' cannot cancel."""
        moved = [*lines[:index], Immittances(lines[index].z + z, lines[index].y + y), *lines[index + 1 :]]
        return float(np.linalg.norm(model.joining(moved) - s, ord=2, axis=(1, 2)).max())

    to_line = 0.0
    from_losses = 0.0
    for index, line in enumerate(model.lines):
        reactance = j_omega * line.inductance
        susceptance = j_omega * line.capacitance
        to_line += (change(index, z=_PROBE * reactance) + change(index, y=_PROBE * susceptance)) / _PROBE
        errors = line.losses.errors
        if errors.series:
            from_losses += change(index, z=errors.series * (lines[index].z - reactance))
        if errors.shunt:
            from_losses += change(index, y=errors.shunt * (lines[index].y - susceptance))
    # A default reference impedance comes from L and C, and shares their error even where S does not move.
    return _Sensitivity(to_line + 1, from_losses)
