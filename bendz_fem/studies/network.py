"""`network`: S-parameters and pulses, with the junctions solved in full where that is possible."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.base.units import OHMS, SECONDS
from bendz_fem.line.losses import Losses, skin_warnings
from bendz_fem.line.sections import LineModel, renormalised
from bendz_fem.reading.case import Case, CaseLike, inputs, label_of, load
from bendz_fem.results.network import Network
from bendz_fem.results.result import Result
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series
from bendz_fem.studies.solving import solve

if TYPE_CHECKING:
    from bendz_fem.line.pulses import Step

log = logging.getLogger("bendz_fem")
_LEVELS = 5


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
        tol: The change in S between two levels of detail at which to stop; 1e-3 by default.
        output: A Touchstone file to write, or a plot.
        plot: A plot to write.
    """
    case = load(case)
    section, ports = case._section, 2 * len(case.conductors)
    rise_time, wanted = arguments.positive("rise", rise, SECONDS), arguments.tolerance(tol, 1e-3)
    if freq is None and rise_time is None:
        raise CaseError("give frequencies, as in --freq 1MHz:80MHz:80, or a rise time, as in --rise 2ns")
    frequencies = arguments.frequencies(freq if freq is not None else f"0:{0.7 / (rise_time or 1)}:71")
    if len(frequencies) * ports**2 > limits.S_ENTRIES:
        raise CaseError(
            f"freq: {ports} ports at {len(frequencies)} frequencies pass the limit of {limits.S_ENTRIES:.0e} entries"
        )
    ohms, feed = arguments.positive("reference", reference, OHMS), arguments.positive("feed-eps-r", feed_eps_r)
    with located(label_of(case._path)):
        if feed and (ports > 2 or not limits.SMALLEST_EPS_R <= feed <= limits.LARGEST_EPS_R):
            raise CaseError("feed-eps-r: needs one signal conductor and an ordinary value; otherwise use --reference")
        extent = _extent(case, angle, length)
    written, picture = target(output, (f".s{ports}p", *PICTURES), inputs(case)), target(plot, PICTURES, inputs(case))

    from bendz_fem.base.parallel import SELF
    from bendz_fem.line.pulses import Step
    from bendz_fem.physics.statics.estimates import losses

    line = solve(case, tol=1e-7 if ports == 2 else None, comm=SELF)
    with located(label_of(case._path)):
        step = Step(rise_time, line.delay_s[-1] * extent) if rise_time else None
        lossy = losses(case)
        build = _full_wave if section.bend and not section.is_open and ports == 2 else _line_model
        study, pulsed = build(line, lossy, extent, np.array(frequencies), step, feed, wanted)
    if ohms:
        pulsed = None if pulsed is None else renormalised(pulsed, study.reference_ohm, ohms)
        study = replace(study, s=renormalised(study.s, study.reference_ohm, ohms), reference_ohm=ohms)
    if step and pulsed is not None:
        study = _with_traces(study, step, pulsed)
    lowest = next((f for f in frequencies if f), None)
    warnings = [w for w in line.warnings if "peak field" not in w] + [
        *lossy.warnings,
        *(skin_warnings(section, lowest) if lowest else ()),
    ]
    warnings += ["The conductor loss is left out."] * (lossy.resistance is None)
    sized = {"angle_deg": math.degrees(extent)} if section.bend else {"length_m": extent}
    study = replace(study, warnings=study.warnings + warnings, **sized)  # type: ignore[arg-type]
    study.s.flags.writeable = False
    if written and written.suffix.lower() not in PICTURES:
        write_text(written, study.to_skrf().write_touchstone(return_string=True, skrf_comment=False))
    for path in (written, picture):
        if path and path.suffix.lower() in PICTURES:
            study.plot(path)
    return study


def _extent(case: Case, angle: Quantity | None, length: Quantity | None) -> float:
    """Return the section's radians or metres."""
    bend = case._section.bend
    if bend and length is not None:
        raise CaseError("length: a bend has an angle, not a length; use --angle, or remove [bend]")
    if bend:
        return math.radians(arguments.positive("angle", angle, {"deg": 1, "°": 1}) or bend.angle)
    if length is None or angle is not None:
        raise CaseError("length: a straight line needs a length and no angle, as in --length 10cm")
    return arguments.length("length", length, case) * case._section.metres


def _feed_impedance(line: Result, feed_eps_r: float | None) -> float:
    if line.impedance_ohm is None or feed_eps_r is None:
        return line.impedance_ohm or 50.0
    return line.impedance_ohm * math.sqrt((line.matched_eps_r or line.eps_eff or 1) / feed_eps_r)


def _line_model(
    line: Result, losses: Losses, extent: float, frequencies: Array, step: Step | None, feed: float | None, tol: float
) -> tuple[Network, Array | None]:
    model = LineModel(line._l, line._c, losses, extent, _feed_impedance(line, feed))
    s = model.scattering(frequencies)
    # Move L, C and the losses by their own uncertainties, and see how far S follows.
    grown = 1 + line.error_bound
    more = Losses(None if losses.resistance is None else 1.001 * losses.resistance, 1.001 * losses.conductance)
    moved = replace(model, inductance=grown * line._l, capacitance=grown * line._c, losses=more).scattering(frequencies)
    study = Network(
        title=line.title,
        conductors=line.conductors,
        model="line",
        frequencies_hz=frequencies.tolist(),
        reference_ohm=model.reference,
        s=s,
        feed_eps_r=feed,
        error_estimate=float(np.abs(moved - s).max()) + line.error_bound,
        warnings=["The line model leaves out junctions, higher modes and radiation, and so does its error estimate."],
    )
    return study, model.scattering(step.frequencies, 0.35 / step.rise) if step else None


def _full_wave(
    line: Result, losses: Losses, angle: float, frequencies: Array, step: Step | None, feed: float | None, tol: float
) -> tuple[Network, Array | None]:
    from bendz_fem.physics.waves.junctions import Assembly

    feed_eps_r = feed or line.matched_eps_r
    assert feed_eps_r is not None
    top = max(frequencies[-1], step.frequencies[-1].real if step else 0)
    wall_loss = 0.0 if losses.resistance is None else losses.resistance.item() / (2 * math.pi * line._l.item())
    before: Sequence[Array] | None = None
    for level in range(1, _LEVELS + 1):
        log.info("Solving the junctions at level %d", level)
        assembly = Assembly(line.case, feed_eps_r, angle, top, wall_loss, level)
        s, higher = assembly.scattering(frequencies)
        pulsed = assembly.scattering(step.frequencies, 0.35 / step.rise)[0] if step else None
        now = [s, *(step.response(pulsed[:, port, 0]) for port in (0, 1) if step and pulsed is not None)]
        error = max(float(np.abs(a - b).max()) for a, b in zip(now, before, strict=True)) if before else math.inf
        before = now
        if error <= tol:
            break
    warnings = [f"The last two levels of detail differ by {error:.1e}, which is more than {tol:g}."] * (error > tol)
    if frequencies[-1] > assembly.feed_cutoff:
        warnings.append(
            f"Above the feed's first cutoff, {assembly.feed_cutoff / 1e6:.4g} MHz, up to {higher.max():.2%} "
            "of the power leaves in higher modes, which these two ports do not carry."
        )
    elif top > assembly.feed_cutoff:
        warnings.append("The edge reaches past the feed's first cutoff; the traces show the TEM wave alone.")
    if assembly.basis.tem > 1:
        warnings.append(
            "Separate pieces of metal carry further TEM modes; their power is counted with the higher modes."
        )
    study = Network(
        title=line.title,
        conductors=line.conductors,
        model="full-wave",
        frequencies_hz=frequencies.tolist(),
        reference_ohm=_feed_impedance(line, feed),
        s=s,
        feed_eps_r=feed_eps_r,
        feed_cutoff_hz=assembly.feed_cutoff,
        higher_mode_power=higher.tolist(),
        error_estimate=error + 1e-6,
        converged=error <= tol,
        warnings=warnings,
    )
    return study, pulsed


def _with_traces(study: Network, step: Step, pulsed: Array) -> Network:
    from bendz_fem.line.pulses import rise_time

    reflected, out = (
        step.response(pulsed[:, 0, 0]).clip(-0.999, 0.999),
        step.response(pulsed[:, len(study.conductors), 0]),
    )
    return replace(
        study,
        time_s=step.times.tolist(),
        step_in=step.incident.tolist(),
        step_out=out.tolist(),
        tdr_ohm=(study.reference_ohm * (1 + reflected) / (1 - reflected)).tolist(),
        rise_in_s=step.rise,
        rise_out_s=rise_time(step.times, out),
    )
