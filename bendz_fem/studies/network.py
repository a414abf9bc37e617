"""`network`: S-parameters and pulses, with the junctions solved in full where that is possible."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.base.parallel import alone
from bendz_fem.base.units import OHMS, SECONDS
from bendz_fem.line import pulses
from bendz_fem.line.losses import Losses, skin_warnings
from bendz_fem.line.pulses import Step
from bendz_fem.line.response import Response, bound_needed, line_response
from bendz_fem.line.sections import LineModel, renormalised
from bendz_fem.model.section import Section
from bendz_fem.reading.case import CaseLike, layout_of, load, source_of
from bendz_fem.results.network import Network
from bendz_fem.results.result import Result, warnings_of
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series
from bendz_fem.studies.solving import solve

_DEFAULT_TOL = 1e-3
_SINGLE_LINE_TOL = 1e-7  # With one signal the static solve also sets the feed, which must match without reflection.
_MOST_REFINEMENTS = 3  # The error in S is proportional to that of L and C, so one is enough unless it was very large.
_SHARE_OF_NEEDED = 0.8  # Leaves room for that proportion to be inexact.
_SEVERAL_SIGNALS_OHMS = 50.0
_EDGE_BAND = 0.7  # Over the rise time: twice the edge's bandwidth.
_EDGE_FREQUENCIES = 71
_LARGEST_REFLECTION = 0.999  # Keeps the TDR trace finite at an open circuit.


def network(
    case: CaseLike,
    freq: Series | None = None,
    *,
    angle: Quantity | None = None,
    length: Quantity | None = None,
    feed_eps_r: Quantity | None = None,
    reference: Quantity | None = None,
    rise: Quantity | None = None,
    tol: Quantity | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
) -> Network:
    """Return the S-parameters of straight feed + bend + straight feed, or of a length of straight line.

    A closed bend with one signal conductor is solved in full. Every other case uses its RLGC line model.

    Args:
        case: A case, a path or a shipped name.
        freq: A frequency, a list, or text such as "1MHz:80MHz:80". With `rise`, by default the edge's own band.
        angle: The bend's angle in degrees, instead of the case's.
        length: The length of a straight line, in the case's units or as text such as "10 cm".
        feed_eps_r: The feeds' uniform eps_r; by default `matched_eps_r`.
        reference: The ports' impedance; by default the feed's, or 50 Ω for several conductors.
        rise: The 10 to 90% rise time of a step, in seconds or as text such as "2 ns", for the step response and TDR.
        tol: The estimated error in an entry of S at which to stop; 1e-3 by default.
        output: A Touchstone file to write, or a plot.
        plot: A plot to write.
    """
    case = load(case)
    source = source_of(case)
    layout = layout_of(case)
    section = layout.section
    signals = len(section.signals)
    rise_time = arguments.positive("rise", rise, SECONDS)
    wanted = arguments.tolerance(tol, _DEFAULT_TOL)
    frequencies = _frequencies(freq, rise_time, 2 * signals)
    ohms = arguments.positive("reference", reference, OHMS)
    feed = arguments.positive("feed-eps-r", feed_eps_r)
    with located(source.label):
        if feed and (signals > 1 or not limits.SMALLEST_EPS_R <= feed <= limits.LARGEST_EPS_R):
            raise CaseError("feed-eps-r: needs one signal conductor and an ordinary value; otherwise use --reference")
        extent = _extent(section, angle, length)
    written = target(output, (f".s{2 * signals}p", *PICTURES), source.files)
    picture = target(plot, PICTURES, source.files)

    # The solver is slow to load, so it waits until the arguments have passed.
    from bendz_fem.physics.statics.losses import losses
    from bendz_fem.physics.waves.full_wave import full_wave_response

    line = solve(case, tol=_SINGLE_LINE_TOL if signals == 1 else None, comm=alone())
    is_full_wave = section.bend is not None and not section.is_open and signals == 1
    with located(source.label):
        step = Step(rise_time, line.delay_s[-1] * extent) if rise_time else None
        lossy = losses(layout)
    if is_full_wave:
        feed_ohms = _feed_impedance(line, feed)
        feed = feed or line.matched_eps_r
        assert feed is not None
        with located(source.label):
            response = full_wave_response(layout, feed, extent, _wall_loss(line, lossy), frequencies, step, wanted)
        if ohms:
            response = _renormalised(response, feed_ohms, ohms)
    else:
        model_of = partial(_line_model, lossy, extent, feed, ohms)
        line = _refined(line, model_of, frequencies, wanted)
        feed_ohms = _feed_impedance(line, feed)
        response = line_response(model_of(line), line.error_bound, frequencies, step, wanted)

    warnings = [*response.warnings, *_line_warnings(line, lossy, section, frequencies, is_full_wave)]
    response.s.flags.writeable = False
    study = Network(
        title=line.title,
        conductors=line.conductors,
        model="full-wave" if is_full_wave else "line",
        frequencies_hz=frequencies.tolist(),
        reference_ohm=ohms or feed_ohms,
        s=response.s,
        error_estimate=response.error_estimate,
        warnings=texts(warnings),
        warning_codes=codes(warnings),
        converged=response.converged,
        angle_deg=math.degrees(extent) if section.bend else None,
        length_m=None if section.bend else extent,
        feed_eps_r=feed,
        feed_cutoff_hz=response.feed_cutoff_hz,
        higher_mode_power=response.higher_mode_power,
    )
    if step and response.for_step is not None:
        study = _with_traces(study, step, response.for_step)
    for path in (written, picture):
        if path:
            _write(study, path)
    return study


def _frequencies(freq: Series | None, rise_time: float | None, ports: int) -> Reals:
    """Return the frequencies asked for, or else the edge's own band."""
    if freq is None:
        if rise_time is None:
            raise CaseError("give frequencies, as in --freq 1MHz:80MHz:80, or a rise time, as in --rise 2ns")
        freq = f"0:{_EDGE_BAND / rise_time}:{_EDGE_FREQUENCIES}"
    frequencies = arguments.frequencies(freq)
    if len(frequencies) * ports**2 > limits.S_ENTRIES:
        raise CaseError(
            f"freq: {ports} ports at {len(frequencies)} frequencies pass the limit of {limits.S_ENTRIES:.0e} entries"
        )
    return np.array(frequencies)


def _extent(section: Section, angle: Quantity | None, length: Quantity | None) -> float:
    """Return a bend's radians, or a straight line's metres."""
    if section.bend is None:
        if length is None or angle is not None:
            raise CaseError("length: a straight line needs a length and no angle, as in --length 10cm")
        return arguments.length("length", length, section) * section.metres
    if length is not None:
        raise CaseError("length: a bend has an angle, not a length; use --angle, or remove [bend]")
    degrees = arguments.positive("angle", angle, {"deg": 1, "°": 1})
    return math.radians(degrees or section.bend.angle)


def _feed_impedance(line: Result, feed_eps_r: float | None) -> float:
    """Return the impedance of the feeds. By default they match the line; otherwise it goes as 1/√eps_r."""
    if line.impedance_ohm is None:
        return _SEVERAL_SIGNALS_OHMS
    if feed_eps_r is None:
        return line.impedance_ohm
    matching_eps_r = line.matched_eps_r or line.eps_eff or 1
    return line.impedance_ohm * math.sqrt(matching_eps_r / feed_eps_r)


def _line_model(losses: Losses, extent: float, feed: float | None, ohms: float | None, line: Result) -> LineModel:
    """Return the model between the ports' own impedance, since a mismatch there magnifies the error in S."""
    reference = ohms or _feed_impedance(line, feed)
    return LineModel(np.array(line.inductance_h), np.array(line.capacitance_f), losses, extent, reference)


def _refined(line: Result, model_of: Callable[[Result], LineModel], frequencies: Reals, tol: float) -> Result:
    """Solve the cross-section more closely until S is good to `tol`. The longer the line, the more that takes."""
    for _ in range(_MOST_REFINEMENTS):
        needed = bound_needed(model_of(line), frequencies, tol)
        if line.error_bound <= needed or not line.converged or line.tol == limits.TIGHTEST_TOL:
            break
        closer = solve(line.case, tol=max(_SHARE_OF_NEEDED * needed, limits.TIGHTEST_TOL), comm=alone())
        if closer.error_bound >= line.error_bound:
            break
        line = closer
    return line


def _wall_loss(line: Result, losses: Losses) -> float:
    """Return R / ωL at 1 Hz."""
    if losses.resistance is None:
        return 0.0
    return float(losses.resistance[0, 0]) / (2 * math.pi * line.inductance_h[0][0])


def _renormalised(response: Response, old: float, new: float) -> Response:
    for_step = None if response.for_step is None else renormalised(response.for_step, old, new)
    return replace(response, s=renormalised(response.s, old, new), for_step=for_step)


def _line_warnings(
    line: Result, losses: Losses, section: Section, frequencies: Reals, is_full_wave: bool
) -> list[Notice]:
    """Return those warnings about the cross-section that bear on its S-parameters."""
    # The line model's own verdict takes in the cross-section's, whose tolerance is not the one that was asked for.
    beside_the_point = {Code.PEAK_UNBOUNDED} if is_full_wave else {Code.PEAK_UNBOUNDED, Code.NOT_CONVERGED}
    if is_full_wave:  # The junctions' own warning says more.
        beside_the_point.add(Code.POINT_CONTACT)
    warnings = [warning for warning in warnings_of(line) if warning.code not in beside_the_point]
    warnings += losses.warnings
    if frequencies.any():
        warnings += skin_warnings(section, float(frequencies[frequencies > 0][0]))
    if losses.resistance is None:
        warnings.append(Notice(Code.CONDUCTOR_LOSS_LEFT_OUT, "The conductor loss is left out."))
    return warnings


def _with_traces(study: Network, step: Step, s: Phasors) -> Network:
    """Add the response to a step at port 1, from S at the step's own frequencies."""
    far_end = len(study.conductors)
    transmitted = step.response(s[:, far_end, 0])
    reflected = step.response(s[:, 0, 0]).clip(-_LARGEST_REFLECTION, _LARGEST_REFLECTION)
    return replace(
        study,
        time_s=step.times.tolist(),
        step_in=step.incident.tolist(),
        step_out=transmitted.tolist(),
        tdr_ohm=(study.reference_ohm * (1 + reflected) / (1 - reflected)).tolist(),
        rise_in_s=step.rise,
        rise_out_s=pulses.rise_time(step.times, transmitted),
    )


def _write(study: Network, path: Path) -> None:
    if path.suffix.lower() in PICTURES:
        study.plot(path)
    else:
        write_text(path, study.to_skrf().write_touchstone(return_string=True, skrf_comment=False))
