"""The two models of `network`: RLGC lines end to end, and the whole fields."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.notices import Notice
from bendz_fem.base.parallel import Comm, alone
from bendz_fem.line import pulses
from bendz_fem.line.losses import LOSS_TOL, Band
from bendz_fem.line.pulses import Step
from bendz_fem.line.response import Response, bound_needed, line_response
from bendz_fem.line.sections import LineModel
from bendz_fem.model.course import lay_course
from bendz_fem.model.route import Route
from bendz_fem.model.samples import Wavefront
from bendz_fem.reading.case import layout_of
from bendz_fem.results.result import Result
from bendz_fem.studies.chaining import Bends, Chain, chain
from bendz_fem.studies.dispersion import network_warnings
from bendz_fem.studies.feeding import FeedLine
from bendz_fem.studies.solving import solve

if TYPE_CHECKING:
    from bendz_fem.physics.waves.levels import Demand
    from bendz_fem.physics.waves.request import Request

_S_TOL = 1e-3
_TIGHTEST_LOSS_TOL = 3e-5
_SEVERAL_SIGNALS_OHMS = 50.0
_MOST_REFINEMENTS = 3  # The error in S is proportional to that of L and C, so one is enough unless it was very large.
_SHARE_OF_NEEDED = 0.8  # Leaves room for that proportion to be inexact.
_FEW_MODES = 60  # An edge that reaches no more is cheap, and gets a second round trip and a basis for its whole band.


@dataclass(frozen=True)
class Job:
    """The checked arguments of `network`. `is_edge_band` says that the frequencies come only with the rise time."""

    route: Route
    bends: Bends
    frequencies: Reals
    is_edge_band: bool
    rise: float | None
    tol: float | None
    feed_eps_r: float | None
    ohms: float | None

    def step(self, delay: float, round_trips: int, fastest_for_modes: float = 0.0) -> Step | None:
        """Return the edge, or refuse one that is too fast for so wide or so long a line."""
        if self.rise is None:
            return None
        step = Step(self.rise, delay, self.tol or pulses.TRACE_TOL, round_trips)
        fastest = replace(step, rise=max(self.rise, fastest_for_modes)).fastest_rise
        if fastest == self.rise:
            return step
        if fastest == fastest_for_modes:
            raise pulses.too_fast(f"it would reach more than the limit of {limits.EDGE_MODES:,} modes", fastest)
        raise pulses.too_fast(f"so long a line would need more than {limits.FREQUENCIES:,} frequencies", fastest)


@dataclass(frozen=True)
class Statics:
    """A solved cross-section and its feed, as a chain of lines between the ports."""

    line: Result
    feed: FeedLine
    chain: Chain

    @classmethod
    def of(cls, job: Job, line: Result) -> Statics:
        """The ports have the feed's own impedance by default, and a mismatch there magnifies the error in S."""
        feed = FeedLine(line, job.feed_eps_r)
        is_single = len(line.conductors) == 1
        reference = job.ohms or (float(feed.impedance[0, 0]) if is_single else _SEVERAL_SIGNALS_OHMS)
        return cls(line, feed, chain(line, feed, job.route, job.bends, reference))

    @property
    def model(self) -> LineModel:
        return self.chain.model

    def with_losses(self, job: Job, step: Step | None) -> Statics:
        """Return the same with each line's losses, over the frequencies that are asked for and those of the edge."""
        from bendz_fem.physics.losses.analysis import losses

        band = Band.of(np.append(job.frequencies, np.abs(step.frequencies)) if step else job.frequencies)
        tol = min(max(job.tol or LOSS_TOL, _TIGHTEST_LOSS_TOL), LOSS_TOL)
        pairs = zip(self.chain.layouts, self.model.lines, strict=True)
        found = [losses(layout, band, line.capacitance, tol) for layout, line in pairs]
        return replace(self, chain=self.chain.with_losses(found))

    @property
    def loss_warnings(self) -> list[Notice]:
        """What was said of each line's losses."""
        return list(dict.fromkeys(warning for line in self.model.lines for warning in line.losses.warnings))


@dataclass(frozen=True)
class Modelled:
    """A model's response, with what it came from."""

    statics: Statics
    step: Step | None
    response: Response
    solve_wavefront: Callable[[], Wavefront] | None = None


def by_lines(job: Job, statics: Statics) -> Modelled:
    """Solve the line model. The longer the line, the more closely its cross-section must be solved."""
    tol = job.tol or _S_TOL
    step = job.step(statics.model.delay, round_trips=2)
    statics = statics.with_losses(job, step)
    for _ in range(_MOST_REFINEMENTS):
        line = statics.line
        needed = bound_needed(statics.model, job.frequencies, step, tol)
        if statics.model.error_bound <= needed or not line.converged or line.tol == limits.TIGHTEST_TOL:
            break
        closer = solve(line.case, tol=max(_SHARE_OF_NEEDED * needed, limits.TIGHTEST_TOL), comm=alone())
        refined = Statics.of(job, closer)
        refined = replace(refined, chain=refined.chain.with_losses([each.losses for each in statics.model.lines]))
        if refined.model.error_bound >= statics.model.error_bound:
            break
        statics = refined
    response = line_response(statics.model, job.frequencies, step, tol)
    return Modelled(statics, step, replace(response, warnings=response.warnings + _left_out(job, statics, response)))


def _left_out(job: Job, statics: Statics, response: Response) -> list[Notice]:
    """Warn of the dispersion that the line model leaves out of S, or else of the traces."""
    warn = partial(network_warnings, statics.model, statics.chain.layouts)
    if warnings := list(warn(job.frequencies, response.error_estimate, "S")):
        return warnings
    if job.rise is None or response.step_error is None or job.is_edge_band:
        return []
    return list(warn(np.array([pulses.BANDWIDTH / job.rise]), response.step_error, "the traces"))


def in_full(job: Job, statics: Statics, comm: Comm) -> Modelled:
    """Solve the junctions and the higher modes too."""
    from bendz_fem.physics.waves.full_wave import full_wave_response
    from bendz_fem.physics.waves.wavefront import wavefront

    statics, demand, request = _prepared(job, statics)
    step = request.step
    solve_wavefront = partial(wavefront, statics.line.title, demand, request.metal_of, step) if step else None
    return Modelled(statics, step, full_wave_response(request, comm), solve_wavefront)


def roughly(job: Job, statics: Statics) -> tuple[Reals, Reals]:
    """Return the times and the first signal's step at the far end, in the least detail. It serves to compare bends."""
    from bendz_fem.physics.waves.full_wave import rough_step_out

    _, _, request = _prepared(job, statics)
    assert request.step is not None
    return request.step.times, rough_step_out(request, alone())


def _prepared(job: Job, statics: Statics) -> tuple[Statics, Demand, Request]:
    """Return the lines with their losses, what the job itself demands, and the request that covers it."""
    from bendz_fem.physics.waves.levels import Demand
    from bendz_fem.physics.waves.request import Request
    from bendz_fem.physics.waves.spectrum import Ports

    line = statics.line
    course = lay_course(layout_of(line.case), statics.feed.layout, job.route)
    highest = float(job.frequencies[-1])
    demand = Demand(course, 0.0 if job.is_edge_band else highest, job.rise or 0.0)
    demand.check_top()
    is_cheap = job.rise is not None and demand.modes_below(pulses.REACH / job.rise) <= _FEW_MODES
    round_trips = 2 if is_cheap and len(job.route) == 1 else 1
    step = job.step(statics.model.delay, round_trips, demand.fastest_rise)

    statics = statics.with_losses(job, step)
    lines = statics.model.lines
    of_bends = [lines[statics.chain.bends[each.placement]] for each in course.images[1:]]
    of_feed = None if statics.chain.straight is None else lines[statics.chain.straight]
    request = Request(
        demand=replace(demand, top=highest) if is_cheap else demand,
        metal_of=[of_feed, *of_bends],
        frequencies=job.frequencies,
        s_tol=None if job.is_edge_band else job.tol or _S_TOL,
        step=step,
        ports=Ports(statics.feed.impedance, statics.model),
    )
    return statics, demand, request
