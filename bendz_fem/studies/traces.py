"""A network's response to a step, from S at the step's own frequencies."""

from __future__ import annotations

from dataclasses import replace

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line import pulses
from bendz_fem.line.pulses import Step
from bendz_fem.line.sections import mixed_mode
from bendz_fem.results.network import Network
from bendz_fem.results.values import as_list, as_matrix

_LARGEST_REFLECTION = 0.999  # Keeps a TDR trace finite at an open circuit.


def with_traces(study: Network, step: Step, s: Phasors) -> Network:
    """Add the response to a step at port 1, and for a pair to a differential step."""
    at_ports = step.response(s[:, :, 0]).T
    reflected = at_ports[0]
    transmitted = at_ports[len(study.conductors)]
    study = replace(
        study,
        time_s=as_list(step.times),
        step_in=as_list(step.incident),
        step_out=as_list(transmitted),
        step_reflected=as_list(reflected),
        step_at_ports=as_matrix(at_ports),
        tdr_ohm=_tdr(study.reference_ohm, reflected),
        rise_in_s=step.rise,
        rise_out_s=pulses.rise_time(step.times, transmitted),
        distortion=pulses.distortion(step.times, transmitted, step.rise),
    )
    if len(study.conductors) != 2:
        return study
    differential_near, differential_far, _, common_far = step.response(mixed_mode(s)[:, :, 0]).T
    return replace(
        study,
        step_differential=as_list(differential_far),
        step_common=as_list(common_far),
        tdr_differential_ohm=_tdr(2 * study.reference_ohm, differential_near),
    )


def _tdr(reference: float, reflected: Reals) -> list[float]:
    """Return the impedance that would reflect so much."""
    bounded = reflected.clip(-_LARGEST_REFLECTION, _LARGEST_REFLECTION)
    return as_list(reference * (1 + bounded) / (1 - bounded))
