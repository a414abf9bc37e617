"""S-parameters and traces of feed + route + feed, at rising levels of detail until they settle."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import Comm, together
from bendz_fem.base.units import in_hertz
from bendz_fem.line.cascade import Cascade
from bendz_fem.line.response import Response
from bendz_fem.model.course import FEED
from bendz_fem.physics.point_contacts import point_contact_warnings
from bendz_fem.physics.waves import caveats
from bendz_fem.physics.waves.guide import first_cutoff
from bendz_fem.physics.waves.junctions import project
from bendz_fem.physics.waves.levels import LEVELS, Level
from bendz_fem.physics.waves.request import Outcome, Request
from bendz_fem.physics.waves.sharing import Progress
from bendz_fem.physics.waves.spectrum import Sampler, pruning_error

log = logging.getLogger("bendz_fem")

_LEAST_ERROR = 1e-6  # Covers what two levels share: the feed's impedance, and interpolation between frequencies.
# The field is singular where an interface meets a junction. That small part of the error falls only as a power of the
# order, so it is more than the last change. At a step's rim it also falls unevenly, so the change before counts too.
_SAFETY_IN_S = 2.0
_SAFETY_IN_TRACES = 1.25
_SAFETY_AT_STEP = 3.0
_SAFETY_IN_EDGE_BAND = 2.0  # Further to those.
_PHASE_ERROR = 4e-9  # Relative: that of the slices from which sections are doubled.
_TOO_DETAILED = "the cross-section has too much detail to be solved in full; simplify it, or use --model line"


class _Errors(NamedTuple):
    """Estimates for S at each frequency, and for the traces."""

    s: Reals
    step: float


def full_wave_response(request: Request, comm: Comm) -> Response:
    """Return the response of a closed route. Its error is estimated from the change between the last two levels."""
    outcomes = _outcomes(request, comm)
    last = next(outcomes, None)
    changes = []
    errors = None
    for outcome in outcomes:
        assert last is not None
        changes.append(_change(last, outcome))
        errors = _errors(request, changes, outcome)
        last = outcome
        if not _misses(request, errors):
            break
    if last is None or errors is None:
        raise CaseError(_TOO_DETAILED)

    misses = _misses(request, errors)
    at_junctions = last.junction_loss(request)
    is_small = at_junctions.max() <= caveats.TELLING_LOSS * request.tol
    if is_small:
        errors = errors._replace(s=errors.s + at_junctions)
    covered = errors.s[errors.s <= request.step.tol] if request.step and not request.s_tol else errors.s
    error = max(errors.step, covered.max(initial=0))
    cutoff = first_cutoff(request.course.images[FEED].layout)
    has_idle_metal = last.sampler.cascade.guides[FEED].kinds.tem > last.sampler.cascade.signals.shape[1]
    from_port_1 = last.spectrum.higher_mode_power[:, 0, 0].real.clip(0)
    power = np.where(has_idle_metal | (request.frequencies > cutoff), from_port_1, 0)
    warnings = [
        *point_contact_warnings(last.level.mesh.cells.patches, is_covered=False),
        *(Notice(Code.NOT_CONVERGED, text) for text in misses),
        *caveats.rough_band_warnings(request.frequencies, errors.s, error),
        *caveats.higher_mode_warnings(request, cutoff, power, has_idle_metal),
        *([] if is_small else [caveats.junction_loss_warning(request.frequencies, at_junctions)]),
        *caveats.model_warnings(request, last, cutoff, has_idle_metal),
    ]
    return Response(
        s=last.spectrum.s,
        for_step=last.for_step.s if last.for_step else None,
        error_estimate=error,
        warnings=warnings,
        converged=not misses,
        s_errors=errors.s.tolist(),
        step_error=errors.step if request.step else None,
        feed_cutoff_hz=cutoff,
        higher_mode_power=power.tolist(),
    )


def rough_step_out(request: Request, comm: Comm) -> Reals:
    """Return the first signal's step at the far end, from the first level alone. It has no estimate of its error."""
    outcome = next(_outcomes(request, comm), None)
    if outcome is None:
        raise CaseError(_TOO_DETAILED)
    return outcome.traces[:, outcome.traces.shape[1] // 2, 0]


def _outcomes(request: Request, comm: Comm) -> Iterator[Outcome]:
    """Yield the results of each level that is within the limits."""
    demand = request.demand
    step = request.step
    for number in LEVELS:
        level = demand.level(number)
        if level is None:
            return
        log.info("Finding the fields of level %d", number)
        cascade = _cascade(request, level, comm)
        progress = Progress(f"S at level {number}, in {cascade.size} fields", len(request.frequencies))
        sampler = Sampler(cascade, demand.per_hertz, request.course.drawn.size, comm, progress)
        spectrum = sampler.between_ports(request.frequencies, request.ports)
        if step is None:
            yield Outcome(level, sampler, spectrum, None, np.zeros(1))
            continue
        fewer = sampler.for_edge(step, number).staged(f"The edge at level {number}", step.count)
        for_step = fewer.between_ports(step.frequencies, request.ports, step.bandwidth)
        yield Outcome(level, sampler, spectrum, for_step, step.response(_driven(for_step.s)))


def _cascade(request: Request, level: Level, comm: Comm) -> Cascade:
    """Project on one rank, so that all have the very same basis."""
    cascade = None
    with together(comm):
        if comm.rank == 0:
            cascade = project(level, request.metal_of).cascade
    if comm.size > 1:
        cascade = comm.bcast(cascade)
    assert cascade is not None
    return cascade


def _driven(s: Phasors) -> Phasors:
    """Return the columns of S from which traces are made: port 1, and a pair's near ends against each other."""
    if s.shape[-1] != 4:
        return s[..., :1]
    return np.stack([s[..., 0], s[..., 0] - s[..., 1]], axis=-1)


def _change(coarse: Outcome, fine: Outcome) -> _Errors:
    return _Errors(
        np.abs(fine.spectrum.s - coarse.spectrum.s).max(axis=(1, 2)), np.abs(fine.traces - coarse.traces).max()
    )


def _errors(request: Request, changes: list[_Errors], last: Outcome) -> _Errors:
    """Return estimates, from the change that each level has made."""
    in_s = _SAFETY_IN_S * changes[-1].s
    in_traces = _SAFETY_IN_TRACES * changes[-1].step
    if request.course.overlay.is_stepped:
        before = changes[-2:][0]
        in_s = np.maximum(_SAFETY_AT_STEP * changes[-1].s, before.s)
        in_traces = max(_SAFETY_AT_STEP * changes[-1].step, before.step / _SAFETY_AT_STEP)
    if request.s_tol is None:  # Near the top of an edge's band both bases are short of modes, and may agree by chance.
        in_s = _SAFETY_IN_EDGE_BAND * np.maximum.accumulate(in_s)
    in_s = in_s + _PHASE_ERROR * last.sampler.radians_per_hertz * request.frequencies
    in_s = in_s + _LEAST_ERROR + last.wall_nepers(request.frequencies, only_error=True)
    if request.step is None:
        return _Errors(in_s, 0.0)
    from_walls = last.wall_nepers(np.array([request.step.bandwidth]), only_error=True)[0]
    return _Errors(in_s, float(in_traces + request.step.error + from_walls + pruning_error(request.step)))


def _misses(request: Request, errors: _Errors) -> list[str]:
    """Return a sentence on each tolerance that is not met."""
    misses = []
    if request.s_tol and errors.s.max() - _LEAST_ERROR > request.s_tol:
        worst = request.frequencies[errors.s.argmax()]
        misses.append(
            f"The error in S may be {errors.s.max():.1e}, at {in_hertz(worst)}, which is more than "
            f"{request.s_tol:g}. The limits allow no further level of detail."
        )
    if request.step and errors.step > request.step.tol:
        misses.append(
            f"The error in the traces may be {errors.step:.1e}, which is more than {request.step.tol:g}. "
            "The limits allow no further level of detail."
        )
    return misses
