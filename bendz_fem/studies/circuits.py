"""A network's SPICE subcircuit: what can be fitted, and what the user must know of the fit."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, SolveError
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.line import pulses
from bendz_fem.line.fitting import FEWEST_FREQUENCIES, STEPS_PER_TURN, USELESS_ERROR, Fit, passive_fit
from bendz_fem.line.pulses import Step
from bendz_fem.output.sheets import FOUR_DIGITS, bound, si
from bendz_fem.output.spice import subcircuit
from bendz_fem.results.network import Network
from bendz_fem.studies.network_models import Job, Statics

SUFFIX = ".cir"

_FIT_TOL = 1e-3  # As for S itself.
_SHARE_AIMED = 0.2  # Of the tolerance, so that the fit adds little to the error of S.
_FOOT_OF_BAND = 0.05  # The share of the band in which an error is put down to the skin effect's root of frequency.
_ADVISED_STEPS = 1.5 * STEPS_PER_TURN  # The fewest that are accepted leave little room for the poles of echoes.
_SPARE_DELAY = 1.01  # Advice allows for this much more, so that it holds when it has been rounded.


def is_circuit(path: Path | None) -> bool:
    """Return whether a file is to be a subcircuit."""
    return path is not None and path.suffix.lower() == SUFFIX


def check_request(frequencies: Reals, ports: int) -> None:
    """Refuse what no solve could make fit."""
    if ports > limits.CIRCUIT_PORTS:
        raise CaseError(f"output: a subcircuit may have {limits.CIRCUIT_PORTS} ports, not {ports}; write .s{ports}p")
    if len(frequencies) < FEWEST_FREQUENCIES:
        top = float(frequencies[-1]) or 1e9
        raise CaseError(
            f"freq: a subcircuit needs at least {FEWEST_FREQUENCIES} frequencies, and more for a long line, "
            f"as in {_freq_option(0, top, 101)}"
        )


def sampled_for_fit(job: Job, statics: Statics, *, has_higher_modes: bool) -> Job:
    """Return the job, after checking that its frequencies suit the line. Those that came with an edge are made to."""
    delay = statics.model.delay
    ports = 2 * len(statics.line.conductors)
    lowest = float(job.frequencies[0])
    highest = float(job.frequencies[-1])
    if not job.is_edge_band:
        _check_width(lowest, highest, ports, delay)
        _check_spacing(job.frequencies, delay)
        return job
    # The band takes in all of the edge, unless S is rough up there, where only the traces meet their tolerance.
    if job.rise and not has_higher_modes:
        highest = pulses.REACH / job.rise
    _check_width(lowest, highest, ports, delay)
    count = max(_count_needed(lowest, highest, delay), len(job.frequencies))
    return replace(job, frequencies=np.linspace(lowest, highest, count))


def _check_width(lowest: float, highest: float, ports: int, delay: float) -> None:
    wavelengths = delay * (highest - lowest)
    allowed = limits.CIRCUIT_WAVELENGTHS / ports
    if wavelengths > allowed:
        top = lowest + allowed / (_SPARE_DELAY * delay)
        raise CaseError(
            f"output: the line grows by {wavelengths:.4g} wavelengths across the band, and the limit for a subcircuit "
            f"of {ports} ports is {allowed:.3g}; use {_enough(lowest, top, delay)}, or join subcircuits of "
            "shorter lines"
        )


def _check_spacing(frequencies: Reals, delay: float) -> None:
    if np.diff(frequencies).max() * delay * STEPS_PER_TURN > 1:
        raise CaseError(
            f"freq: a subcircuit with a delay of {si(delay, 's', FOUR_DIGITS)} needs frequencies no more than "
            f"{si(1 / (STEPS_PER_TURN * delay), 'Hz', FOUR_DIGITS)} apart; "
            f"use {_enough(frequencies[0], frequencies[-1], delay)}"
        )


def _count_needed(lowest: float, highest: float, delay: float) -> int:
    return math.ceil(_ADVISED_STEPS * delay * (highest - lowest)) + 2 * FEWEST_FREQUENCIES


def _enough(lowest: float, highest: float, delay: float) -> str:
    """Return the option that samples a band closely enough."""
    return _freq_option(lowest, highest, _count_needed(lowest, highest, delay))


def _freq_option(lowest: float, highest: float, count: int) -> str:
    ends = (si(end, "Hz").replace(" ", "") if end else "0" for end in (lowest, highest))
    return f"--freq {':'.join(ends)}:{count}"


def with_circuit(study: Network, path: Path, delay: float, step: Step | None, tol: float | None) -> tuple[Network, str]:
    """Return the result with its fit's error and warnings, and the text of the subcircuit."""
    tol = tol or _FIT_TOL
    frequencies = np.array(study.frequencies_hz)
    fit = passive_fit(frequencies, study.s, delay, _SHARE_AIMED * tol)
    if fit is None:
        raise SolveError("no passive subcircuit could be fitted; try a narrower band, or write a Touchstone file")
    if fit.error > USELESS_ERROR:
        raise SolveError(f"no passive subcircuit fits, so nothing was written. {_miss(study, fit)}")
    warnings = []
    if fit.error > tol:
        warnings.append(Notice(Code.SPICE_FIT, _miss(study, fit)))
    warnings += _band_warnings(study, fit, step)
    study = replace(
        study,
        spice_fit_error=fit.error,
        warnings=[*study.warnings, *texts(warnings)],
        warning_codes=[*study.warning_codes, *codes(warnings)],
    )
    return study, subcircuit(study, fit.model, path.stem)


def _miss(study: Network, fit: Fit) -> str:
    """Say how far the fit is from S, and where, and what may cure it."""
    worst = study.frequencies_hz[int(fit.errors.argmax())]
    said = [f"The subcircuit differs from S by {bound(fit.error)} at {si(worst, 'Hz')}."]
    if Code.NOT_CAUSAL in study.warning_codes:
        said.append("No circuit has a constant loss tangent; give the dielectric its measured_at.")
    cutoff = study.feed_cutoff_hz
    if cutoff and cutoff < study.frequencies_hz[-1]:
        below = si(cutoff, "Hz", FOUR_DIGITS)
        said.append(f"Higher modes give S sharp features; stop below {below}, or give more frequencies.")
    elif worst < _FOOT_OF_BAND * study.frequencies_hz[-1]:
        said.append("More frequencies at the foot of the band may help.")
    else:
        said.append("More frequencies, or a narrower band, may help.")
    return " ".join(said)


def _band_warnings(study: Network, fit: Fit, step: Step | None) -> list[Notice]:
    """Warn of what a transient run needs, and the band leaves out."""
    said = []
    lowest = study.frequencies_hz[0]
    if lowest > 0:
        said.append(
            f"The subcircuit is not fitted below {si(lowest, 'Hz')}, so its operating point and the level at which a "
            "step settles may be wrong; start the frequencies at 0."
        )
    if step and study.step_at_ports:
        traces = step.response(fit.model.scattering(step.frequencies)[:, :, 0]).T
        difference = float(np.abs(traces - np.array(study.step_at_ports)).max())
        if difference > step.tol:
            text = f"The subcircuit's response to the step differs from the traces by {bound(difference)} of it."
            reach = pulses.REACH / step.rise
            if study.frequencies_hz[-1] * _SPARE_DELAY < reach:
                text += f" The edge reaches past the band; use {_enough(0, reach, step.delay)}."
            said.append(text)
    return [Notice(Code.SPICE_BAND, text) for text in said]
