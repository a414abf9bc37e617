"""What a model of a line or bend gives: its S-parameters, and how far they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.notices import Code, Notice
from bendz_fem.line.losses import Losses
from bendz_fem.line.pulses import Step
from bendz_fem.line.sections import LineModel

_LOSS_UNCERTAINTY = 1.001  # R and G are refined until they are this good.


@dataclass(frozen=True)
class Response:
    """S by frequency, row and column: at the frequencies asked for, and in `for_step` at those of a `Step`."""

    s: Phasors
    for_step: Phasors | None
    error_estimate: float
    warnings: list[Notice]
    converged: bool = True
    feed_cutoff_hz: float | None = None
    higher_mode_power: list[float] | None = None


def line_response(model: LineModel, error_bound: float, frequencies: Reals, step: Step | None) -> Response:
    """Return the response of a uniform line whose L and C are good to `error_bound`."""
    s = model.scattering(frequencies)
    moved = _moved_by_uncertainty(model, error_bound).scattering(frequencies)
    text = "The line model leaves out junctions, higher modes and radiation, and so does its error estimate."
    return Response(
        s=s,
        for_step=model.scattering(step.frequencies, step.bandwidth) if step else None,
        error_estimate=float(np.abs(moved - s).max()) + error_bound,
        warnings=[Notice(Code.LINE_MODEL, text)],
    )


def _moved_by_uncertainty(model: LineModel, error_bound: float) -> LineModel:
    """Raise L, C and the losses together. That moves the phase most, and in a long line the phase is what moves S."""
    resistance = model.losses.resistance
    losses = Losses(
        resistance=None if resistance is None else _LOSS_UNCERTAINTY * resistance,
        conductance=_LOSS_UNCERTAINTY * model.losses.conductance,
    )
    grown = 1 + error_bound
    return replace(model, inductance=grown * model.inductance, capacitance=grown * model.capacitance, losses=losses)
