"""`network`: S-parameters and pulses, with the junctions solved in full where that is possible."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.files import PICTURES, WAVEFRONTS, PathLike, target, write_text
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.base.parallel import Comm, alone, together
from bendz_fem.base.units import OHMS, SECONDS, in_hertz
from bendz_fem.line.dielectrics import NOT_CAUSAL, has_constant_loss
from bendz_fem.line.losses import check_range
from bendz_fem.line.pulses import BANDWIDTH
from bendz_fem.model.course import check_feed_joins, check_length
from bendz_fem.model.route import Feed, Route, Straight, Turn
from bendz_fem.model.section import Section
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.reading.spelling import keyword
from bendz_fem.results.network import Network
from bendz_fem.results.result import Result, warnings_of
from bendz_fem.studies import arguments, circuits
from bendz_fem.studies.arguments import Quantity, Series
from bendz_fem.studies.chaining import placed_bends
from bendz_fem.studies.network_models import Job, Modelled, Statics, by_lines, in_full, roughly
from bendz_fem.studies.solving import solve
from bendz_fem.studies.traces import with_traces

_FULL_WAVE = "full-wave"
_LINE = "line"
_SINGLE_LINE_TOL = 1e-7  # With one signal the static solve also sets the feed, which must match without reflection.
_EDGE_BAND = 0.7  # Over the rise time: twice the edge's bandwidth.
_EDGE_FREQUENCIES = 71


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
    model: str | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    wavefront: PathLike | None = None,
    comm: Comm | None = None,
) -> Network:
    """Return the S-parameters of straight feed + bend or route + straight feed, or of a length of straight line.

    Args:
        case: A case, a path or a shipped name.
        freq: A frequency, a list, or text such as "1MHz:80MHz:80". With `rise`, by default the edge's own band.
        angle: The bend's angle in degrees, instead of the case's.
        length: The length of a straight line, in the case's units or as text such as "10 cm".
        feed_eps_r: The feeds' eps_r; by default that of [feed], or else the one that matches the bend.
        reference: The ports' impedance; by default the feed's, or 50 Ω for several conductors.
        rise: The 10 to 90% rise time of a step, in seconds or as text such as "2 ns", for the step response and TDR.
        tol: The estimated error at which to stop; by default 1e-3 in an entry of S, and 5e-3 of the step in a trace.
        model: "full-wave", the default for a closed bend, or "line", which has R, L, G and C only.
        output: A Touchstone file to write, a SPICE subcircuit (.cir), or a plot.
        plot: A plot to write.
        wavefront: A picture to write of the edge on its way along the route, or an animated GIF.
        comm: An MPI communicator whose ranks all make this call, and share the frequencies. By default it works alone.
    """
    case = load(case)
    source = source_of(case)
    section = source.section
    rise_time = arguments.positive("rise", rise, SECONDS)
    wanted = None if tol is None else arguments.tolerance(tol)
    frequencies = _frequencies(freq, rise_time, 2 * len(section.signals))
    ohms = arguments.positive("reference", reference, OHMS)
    feed = arguments.positive("feed-eps-r", feed_eps_r)
    with located(source.label):
        if rise_time:
            check_range(section, np.array([BANDWIDTH / rise_time]), "rise")
        if freq is not None:
            check_range(section, frequencies)
        chosen = _model(section, model)
        route = _route(case, angle, length)
        _check_feed(feed, section, route, chosen)
        _check_feed_joins(case)
        job = Job(route, placed_bends(layout_of(case), route), frequencies, freq is None, rise_time, wanted, feed, ohms)
    if wavefront is not None and (chosen == _LINE or rise_time is None):
        raise CaseError("wavefront: needs a rise time and the full-wave model, as in --rise 50ps on a closed bend")
    written = target(output, (f".s{2 * len(section.signals)}p", circuits.SUFFIX, *PICTURES), source.files)
    circuit = written if circuits.is_circuit(written) else None
    if circuit:
        circuits.check_request(frequencies, 2 * len(section.signals))
    picture = target(plot, PICTURES, source.files)
    front = target(wavefront, WAVEFRONTS, source.files)
    if front and front.resolve() in [path.resolve() for path in (written, picture) if path]:
        raise CaseError("wavefront: that is the plot's file too; give each its own name")

    comm = alone() if comm is None else comm
    line = solve(case, tol=_SINGLE_LINE_TOL if len(section.signals) == 1 else None, comm=alone())
    with located(source.label):
        statics = Statics.of(job, line)
        if circuit:
            job = circuits.sampled_for_fit(job, statics, has_higher_modes=chosen == _FULL_WAVE)
        modelled = in_full(job, statics, comm) if chosen == _FULL_WAVE else by_lines(job, statics)
    study = _study(job, modelled, chosen)
    netlist = ""
    if circuit:  # The fit may be refused, so it comes before any file.
        study, netlist = circuits.with_circuit(study, circuit, statics.model.delay, modelled.step, wanted)
    with together(comm):
        if comm.rank == 0:
            _write(study, [path for path in (written, picture) if path], front, netlist)
    return study


def rough_step(line: Result, rise: float, feed_eps_r: float | None = None) -> tuple[Reals, Reals]:
    """Return the times and `step_out` of a solved, closed bend, in a third of the time and with no error estimate."""
    case = line.case
    route = _route(case, None, None)
    _check_feed_joins(case)
    job = Job(route, placed_bends(layout_of(case), route), np.zeros(1), True, rise, None, feed_eps_r, None)
    return roughly(job, Statics.of(job, line))


def _check_feed_joins(case: Case) -> None:
    source = source_of(case)
    if source.feed and source.feed.fault:
        raise CaseError(f"feed: {source.feed.fault}")
    if source.feed and source.section.mesh is None:
        check_feed_joins(source.section, source.feed.section)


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


def _model(section: Section, asked: str | None) -> str:
    can_be_full = section.bend is not None and not section.is_open
    if asked is None:
        return _FULL_WAVE if can_be_full else _LINE
    known = {keyword(name).replace("_", ""): name for name in (_FULL_WAVE, _LINE)}
    chosen = known.get(keyword(asked).replace("_", ""))
    if chosen is None:
        raise CaseError(f"model: {quoted(asked)} is not known; {choices(asked, known.values())}")
    if chosen == _FULL_WAVE and not can_be_full:
        raise CaseError("model: full-wave needs a bend in a closed domain; use --model line, or draw a shield round it")
    return chosen


def _route(case: Case, angle: Quantity | None, length: Quantity | None) -> Route:
    """Return the case's route, or else its one bend or straight."""
    source = source_of(case)
    section = source.section
    if section.bend is None:
        if length is None or angle is not None:
            raise CaseError("length: a straight line needs a length and no angle, as in --length 10cm")
        return (Straight(arguments.length("length", length, section)),)
    if length is not None:
        raise CaseError("length: a bend has an angle, not a length; use --angle, or remove [bend]")
    if source.route is None:
        return (Turn(arguments.positive("angle", angle, arguments.DEGREES) or section.bend.angle),)
    if angle is not None:
        raise CaseError("angle: the case's route has its own angles; make one a parameter, and use --set")
    check_length(source.route, layout_of(case))
    return source.route


def _check_feed(eps_r: float | None, section: Section, route: Route, model: str) -> None:
    if eps_r is None:
        return
    if not limits.SMALLEST_EPS_R <= eps_r <= limits.LARGEST_EPS_R:
        raise CaseError(f"feed-eps-r: must be from {limits.SMALLEST_EPS_R:g} to {limits.LARGEST_EPS_R:g}")
    has_straights = section.bend is not None and any(isinstance(each, Straight) for each in route)
    if len(section.signals) > 1 and model == _LINE and not has_straights:
        raise CaseError("feed-eps-r: the line model of several signals has no feed; use --reference")


def _study(job: Job, modelled: Modelled, model: str) -> Network:
    statics = modelled.statics
    response = modelled.response
    source = source_of(statics.line.case)
    metres = source.section.metres
    turns = [abs(each.angle) for each in job.route if isinstance(each, Turn)]
    lengths = [each.length * metres for each in job.route if isinstance(each, Straight)]
    has_feed = model == _FULL_WAVE or source.feed is not None or statics.chain.straight is not None
    warnings = [*response.warnings, *_line_warnings(job, statics, model)]
    if has_feed:
        warnings += _feed_warnings(statics, source.feed)
    response.s.flags.writeable = False
    study = Network(
        title=statics.line.title,
        conductors=statics.line.conductors,
        model=model,
        frequencies_hz=job.frequencies.tolist(),
        reference_ohm=statics.model.reference,
        s=response.s,
        error_estimate=response.error_estimate,
        s_error_estimates=response.s_errors,
        step_error_estimate=response.step_error,
        warnings=texts(warnings),
        warning_codes=codes(warnings),
        converged=response.converged,
        angle_deg=sum(turns) or None,
        length_m=sum(lengths) or None,
        route=[_listed(each, metres) for each in source.route] if source.route else None,
        feed_eps_r=statics.feed.eps_r if has_feed else job.feed_eps_r,
        feed_cutoff_hz=response.feed_cutoff_hz,
        higher_mode_power=response.higher_mode_power,
        skew_s=_skew(statics) if len(statics.line.conductors) == 2 else None,
        _solve_wavefront=modelled.solve_wavefront,
    )
    if modelled.step and response.for_step is not None:
        return with_traces(study, modelled.step, response.for_step)
    return study


def _skew(statics: Statics) -> float:
    """Return a pair's skew, or zero if the bounds on L and C cannot tell it from that."""
    model = statics.model
    return model.skew if abs(model.skew) > 2 * model.error_bound * model.delay else 0.0


def _listed(section: Turn | Straight, metres: float) -> dict[str, float]:
    if isinstance(section, Straight):
        return {"straight_m": section.length * metres}
    return {"bend_deg": section.angle, "roll_deg": section.roll}


def _line_warnings(job: Job, statics: Statics, model: str) -> list[Notice]:
    """Return those warnings about the cross-section that bear on its S-parameters."""
    # The line model's own verdict takes in the cross-section's, and the junctions' warning of a contact says more.
    beside_the_point = {Code.PEAK_UNBOUNDED, Code.POINT_CONTACT if model == _FULL_WAVE else Code.NOT_CONVERGED}
    warnings = [warning for warning in warnings_of(statics.line) if warning.code not in beside_the_point]
    warnings += statics.loss_warnings
    if any(has_constant_loss(layout) for layout in statics.chain.layouts):
        warnings.append(_not_causal(job))
    if any(line.losses.is_unbounded for line in statics.model.lines):
        warnings.append(Notice(Code.CONDUCTOR_LOSS_LEFT_OUT, "The conductor loss is left out."))
    return warnings


def _not_causal(job: Job) -> Notice:
    if job.rise is None:
        return NOT_CAUSAL
    text = f" The traces are causal: they take eps_r to hold at {in_hertz(BANDWIDTH / job.rise)}."
    return Notice(NOT_CAUSAL.code, NOT_CAUSAL.text + text)


def _feed_warnings(statics: Statics, feed: Feed | None) -> list[Notice]:
    """Warn of a filling of the feed that may not be what was meant."""
    said = []
    if statics.feed.eps_r is not None and not statics.feed.is_filled:
        said.append("The feed's eps_r has no effect: it fills only the domain, which other dielectrics cover.")
    straight = statics.chain.straight
    lines = statics.model.lines
    has_lost_loss = straight is not None and lines[0].losses.shunt and not lines[straight].losses.shunt
    if has_lost_loss and (feed is None or feed.loss_tangent is None):
        said.append("The bends' dielectric has losses, but that of the straights has none; give [feed] a loss_tangent.")
    return [Notice(Code.FEED_FILLING, text) for text in said]


def _write(study: Network, paths: list[Path], front: Path | None, netlist: str) -> None:
    if front:  # It takes a further solve, which may fail, so it comes before any other file.
        study.plot_wavefront(front)
    for path in paths:
        if path.suffix.lower() in PICTURES:
            study.plot(path)
        elif circuits.is_circuit(path):
            write_text(path, netlist)
        else:
            write_text(path, study.to_skrf().write_touchstone(return_string=True, skrf_comment=False))
