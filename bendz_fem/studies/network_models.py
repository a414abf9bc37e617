"""The two models of `network`: RLGC lines end to end, and the whole fields."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.notices import Notice
from bendz_fem.base.parallel import Comm, alone
from bendz_fem.line import pulses
from bendz_fem.line.losses import Losses
from bendz_fem.line.pulses import Step
from bendz_fem.line.response import Response, bound_needed, line_response
from bendz_fem.line.sections import LineModel
from bendz_fem.model.course import lay_course
from bendz_fem.model.route import Route
from bendz_fem.model.samples import Wavefront
from bendz_fem.reading.case import layout_of
from bendz_fem.results.result import Result
from bendz_fem.studies.chaining import Bends, Chain, chain
from bendz_fem.studies.feeding import FeedLine
from bendz_fem.studies.solving import solve

_S_TOL = 1e-3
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
    def of(cls, job: Job, line: Result, losses: Losses) -> Statics:
        """The ports have the feed's own impedance by default, and a mismatch there magnifies the error in S."""
        feed = FeedLine(line, job.feed_eps_r)
        is_single = len(line.conductors) == 1
        reference = job.ohms or (float(feed.impedance[0, 0]) if is_single else _SEVERAL_SIGNALS_OHMS)
        return cls(line, feed, chain(line, losses, feed, job.route, job.bends, reference))

    @property
    def model(self) -> LineModel:
        return self.chain.model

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
    for _ in range(_MOST_REFINEMENTS):
        line = statics.line
        needed = bound_needed(statics.model, job.frequencies, step, tol)
        if statics.chain.error_bound <= needed or not line.converged or line.tol == limits.TIGHTEST_TOL:
            break
        closer = solve(line.case, tol=max(_SHARE_OF_NEEDED * needed, limits.TIGHTEST_TOL), comm=alone())
        refined = Statics.of(job, closer, statics.model.lines[0].losses)
        if refined.chain.error_bound >= statics.chain.error_bound:
            break
        statics = refined
    return Modelled(statics, step, line_response(statics.model, statics.chain.error_bound, job.frequencies, step, tol))


def in_full(job: Job, statics: Statics, comm: Comm) -> Modelled:
    """Solve the junctions and the higher modes too."""
    from bendz_fem.physics.waves.full_wave import full_wave_response
    from bendz_fem.physics.waves.levels import Demand
    from bendz_fem.physics.waves.request import Request
    from bendz_fem.physics.waves.wavefront import wavefront

    line = statics.line
    course = lay_course(layout_of(line.case), statics.feed.layout, job.route)
    highest = float(job.frequencies[-1])
    demand = Demand(course, 0.0 if job.is_edge_band else highest, job.rise or 0.0)
    demand.check_top()
    is_cheap = job.rise is not None and demand.modes_below(pulses.REACH / job.rise) <= _FEW_MODES
    round_trips = 2 if is_cheap and len(job.route) == 1 else 1
    step = job.step(statics.model.delay, round_trips, demand.fastest_rise)

    bend_losses = [statics.chain.bends[each.placement].wall_loss for each in course.images[1:]]
    feed_loss = statics.chain.straight.wall_loss if statics.chain.straight else np.zeros_like(bend_losses[0])
    request = Request(
        demand=replace(demand, top=highest) if is_cheap else demand,
        wall_losses=[feed_loss, *bend_losses],
        frequencies=job.frequencies,
        s_tol=None if job.is_edge_band else job.tol or _S_TOL,
        step=step,
        feed_impedance=statics.feed.impedance,
        reference=statics.model.reference,
    )
    solve_wavefront = partial(wavefront, line.title, demand, request.wall_losses, step) if step else None
    return Modelled(statics, step, full_wave_response(request, comm), solve_wavefront)
