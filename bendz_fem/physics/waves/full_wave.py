"""S-parameters and traces of feed + route + feed, at rising levels of detail until they settle."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import Comm, together
from bendz_fem.base.units import in_hertz
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.line import pulses
from bendz_fem.line.cascade import Cascade
from bendz_fem.line.pulses import Step
from bendz_fem.line.response import Response
from bendz_fem.model.course import FEED, Course
from bendz_fem.model.layout import Layout
from bendz_fem.physics.point_contacts import point_contact_warnings
from bendz_fem.physics.waves.guide import Guide, wave_cells, wavenumber
from bendz_fem.physics.waves.junctions import project
from bendz_fem.physics.waves.levels import LEVELS, Demand, Level
from bendz_fem.physics.waves.sharing import Progress
from bendz_fem.physics.waves.spectrum import Sampler, Spectrum

log = logging.getLogger("bendz_fem")

_LEAST_ERROR = 1e-6  # Covers what two levels share: the feed's impedance, and interpolation between frequencies.
_SAFETY_AT_STEP = 2.5  # The field at a step's rim is singular, so there the levels close in slowly.
_LOSS_ERROR = 1e-3  # Of R, and so of the walls' attenuation.
_TELLING_LOSS = 0.2  # Of the tolerance.
_LEAST_PURITY = 0.9
_CUTOFF_ORDER = 4
_CUTOFF_TOL = 1e-5


@dataclass(frozen=True)
class Request:
    """What is wanted of a route.

    Attributes:
        demand: What the basis is sized for. Any higher frequencies are solved with what there is.
        wall_losses: R L⁻¹ / 2π at 1 Hz, for each image's own signals.
        s_tol: The error in S at which to stop, or None if the frequencies come only with an edge.
        to_ports: Takes S between the feeds' own waves to S between the ports.
    """

    demand: Demand
    wall_losses: list[Reals]
    frequencies: Reals
    s_tol: float | None
    step: Step | None
    to_ports: Callable[[Phasors], Phasors]

    @property
    def course(self) -> Course:
        return self.demand.course


class _Outcome(NamedTuple):
    """One level's results, between the ports. `traces` runs over time, port and driven port."""

    level: Level
    sampler: Sampler
    spectrum: Spectrum
    for_step: Spectrum | None
    traces: Reals


class _Errors(NamedTuple):
    """Estimates for S at each frequency, and for the traces."""

    s: Reals
    step: float


def full_wave_response(request: Request, comm: Comm) -> Response:
    """Return the response of a closed route. The error estimate is the largest change between the last two levels."""
    outcomes = _outcomes(request, comm)
    last = next(outcomes, None)
    errors = None
    for outcome in outcomes:
        assert last is not None
        errors = _errors(request, last, outcome)
        last = outcome
        if not _misses(request, errors):
            break
    if last is None or errors is None:
        raise CaseError("the cross-section has too much detail to be solved in full; simplify it, or use --model line")

    misses = _misses(request, errors)
    covered = errors.s if request.s_tol else errors.s[errors.s <= errors.step]
    error = max(errors.step, covered.max(initial=0))
    cutoff = _first_cutoff(request.course.images[FEED].layout)
    has_idle_metal = last.sampler.cascade.guides[FEED].kinds.tem > last.sampler.cascade.signals.shape[1]
    power = np.where(has_idle_metal | (request.frequencies > cutoff), last.spectrum.higher_mode_power, 0)
    warnings = [
        *point_contact_warnings(last.level.mesh.cells.patches, is_covered=False),
        *(Notice(Code.NOT_CONVERGED, text) for text in misses),
        *_rough_band_warnings(request.frequencies, errors.s, error),
        *_higher_mode_warnings(request, cutoff, power, has_idle_metal),
        *_model_warnings(request, last, cutoff),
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


def _outcomes(request: Request, comm: Comm) -> Iterator[_Outcome]:
    """Yield the results of each level that is within the limits."""
    demand = request.demand
    step = request.step
    count = len(request.frequencies) + (len(step.frequencies) if step else 0)
    for number in LEVELS:
        level = demand.level(number)
        if level is None:
            return
        log.info("Finding the fields of level %d", number)
        cascade = _cascade(request, level, comm)
        progress = Progress(f"Level {number}, {cascade.size} fields", count)
        sampler = Sampler(cascade, demand.per_hertz, request.course.drawn.size, comm, progress)
        spectrum = _between_ports(request, sampler.spectrum(request.frequencies))
        if step is None:
            yield _Outcome(level, sampler, spectrum, None, np.zeros(1))
        else:
            for_step = _between_ports(request, sampler.spectrum(step.frequencies, step.bandwidth))
            yield _Outcome(level, sampler, spectrum, for_step, step.response(_driven(for_step.s)))


def _cascade(request: Request, level: Level, comm: Comm) -> Cascade:
    """Project on one rank, so that all have the very same basis."""
    cascade = None
    with together(comm):
        if comm.rank == 0:
            cascade = project(level.mesh, level.order, level.detail, level.k, request.wall_losses).cascade
    if comm.size > 1:
        cascade = comm.bcast(cascade)
    assert cascade is not None
    return cascade


def _between_ports(request: Request, spectrum: Spectrum) -> Spectrum:
    return spectrum._replace(s=request.to_ports(spectrum.s))


def _driven(s: Phasors) -> Phasors:
    """Return the columns of S from which traces are made: port 1, and a pair's near ends against each other."""
    if s.shape[-1] != 4:
        return s[..., :1]
    return np.stack([s[..., 0], s[..., 0] - s[..., 1]], axis=-1)


def _errors(request: Request, coarse: _Outcome, fine: _Outcome) -> _Errors:
    safety = _SAFETY_AT_STEP if request.course.overlay.is_stepped else 1.0
    change = np.abs(fine.spectrum.s - coarse.spectrum.s).max(axis=(1, 2))
    in_s = safety * change + _LEAST_ERROR + _LOSS_ERROR * _wall_nepers(fine, request.frequencies)
    if request.step is None:
        return _Errors(in_s, 0.0)
    in_traces = safety * float(np.abs(fine.traces - coarse.traces).max()) + request.step.error
    return _Errors(in_s, in_traces + _LOSS_ERROR * float(_wall_nepers(fine, np.array(request.step.bandwidth))))


def _wall_nepers(outcome: _Outcome, frequencies: Reals) -> Reals:
    """Return about the attenuation by the walls, which is R / 2ωL times the phase, and at most 1."""
    cascade = outcome.sampler.cascade
    guides = [cascade.guides[leg.image] for leg in cascade.legs]
    lossy_path = sum(each.wall_loss * each.slowest * leg.extent for each, leg in zip(guides, cascade.legs, strict=True))
    return np.minimum(lossy_path * outcome.sampler.per_hertz * np.sqrt(frequencies) / 2, 1)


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


def _first_cutoff(layout: Layout) -> float:
    """Return the frequency at which a guide's first higher mode starts, whatever its symmetry."""
    guide = Guide.drawn(Spaces(wave_cells(layout, _CUTOFF_ORDER, _CUTOFF_TOL, k=0.0, modes=3), _CUTOFF_ORDER))
    lowest = min(guide.cutoffs("TE", 2)[0][0], guide.cutoffs("TM", 2)[0][0])
    return float(lowest / abs(wavenumber(layout, 1)))


def _rough_band_warnings(frequencies: Reals, errors: Reals, claimed: float) -> Iterator[Notice]:
    is_rough = errors > claimed
    if is_rough.any():
        text = (
            f"S was solved only as closely as the edge needs. From {in_hertz(frequencies[is_rough][0])} up its "
            f"error may reach {errors.max():.1g}, which the error estimate leaves out; give --freq to have it in full."
        )
        yield Notice(Code.ROUGH_BAND, text)


def _higher_mode_warnings(request: Request, cutoff: float, power: Reals, has_idle_metal: bool) -> Iterator[Notice]:
    if request.s_tol and request.frequencies[-1] > cutoff:
        text = (
            f"Above the feed's first cutoff, {in_hertz(cutoff)}, up to {power.max():.2%} "
            "of the power leaves in higher modes, which the ports do not carry."
        )
        yield Notice(Code.HIGHER_MODES, text)
    elif request.step and pulses.REACH / request.step.rise > cutoff:
        text = "The edge reaches past the feed's first cutoff; the traces show the TEM wave alone."
        yield Notice(Code.HIGHER_MODES, text)
    if has_idle_metal:
        text = "Separate pieces of metal carry further TEM modes; their power is counted with the higher modes."
        yield Notice(Code.SEPARATE_METAL, text)


def _model_warnings(request: Request, last: _Outcome, cutoff: float) -> Iterator[Notice]:
    """Warn of what the model itself leaves out, where that may matter."""
    highest = max(request.frequencies[-1] if request.s_tol else 0.0, request.step.bandwidth if request.step else 0.0)
    tol = request.s_tol or (request.step.tol if request.step else math.inf)
    nepers = float(_wall_nepers(last, np.array(highest)))
    if highest > cutoff and nepers > _TELLING_LOSS * tol:
        text = (
            "The walls damp higher modes in the same proportion as the TEM wave, which loses about "
            f"{-math.expm1(-nepers):.2%} at {in_hertz(highest)}. The error estimate leaves out the difference."
        )
        yield Notice(Code.WALL_LOSS, text)
    is_impure = last.spectrum.purity < _LEAST_PURITY
    if is_impure.any():
        text = (
            f"From {in_hertz(request.frequencies[is_impure][0])} the feed's dielectrics take its wave far from "
            "TEM. The ports follow that wave, at the same power; the error estimate leaves out how a real source "
            "would launch it."
        )
        yield Notice(Code.DISPERSIVE_FEED, text)
