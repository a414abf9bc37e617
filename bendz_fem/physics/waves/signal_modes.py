"""The modes without a cutoff, one for each lifted piece of metal, told from all others by their magnetic fields.

In open space the fields that radiate have every ν up to that of a plane wave far away. A mode is guided only if it is
slower than that wave. Otherwise it leaks, and has no real phase constant.
"""

from __future__ import annotations

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.physics.waves.guide import Guide, Waves, too_high, wavenumber
from bendz_fem.physics.waves.spans import Energy

LEAST_CONTRAST = 1e-5  # In (ν/k)², relative. Nearer than this to the wave far away, round-off hides a guided mode.

MOSTLY = 0.5  # The share of a mode's magnetic energy that must be in static fields, for it to be clearly theirs.

# A mode's lead is its (ν/k)² less that of the wave far away.
_SEARCHED_SHARE = 0.5  # Modes slow down as the frequency rises, so none loses this much of its lead.
_SMALL_LEAD = 0.01  # Of the most that any mode can have. One that leaks at 0 Hz is looked for down to this.
_LIKELY_GROWTH = 4  # Of a small lead, from 0 Hz.


class SignalModes(NamedTuple):
    """The modes without a cutoff, the fundamental first.

    Attributes:
        waves: All of them. Where one is not guided, its static field stands in for it.
        static_phases: What their phase constants would be without dispersion.
        shares: How much of each one's magnetic energy is in static fields.
        slowest: The largest ν / k of any mode at all.
        error: The relative error of taking a mode to be TEM, where that was done.
    """

    waves: Waves
    static_phases: Reals
    is_guided: Mask
    shares: Reals
    slowest: float
    error: float


class _Guided(NamedTuple):
    """Guided modes, the slowest first. `parts` runs over static mode and guided mode, and holds their overlaps in H."""

    phases: Reals
    parts: Reals
    overlaps: Reals
    magnetic: Reals

    @property
    def shares(self) -> Reals:
        return self.parts**2 / self.magnetic


class _Statics(NamedTuple):
    """The modes at 0 Hz: each one's (ν/k)², and in columns its w H at unit energy and its currents on the pieces."""

    squares: Reals
    fields: Reals
    currents: Reals


def signal_modes(guide: Guide, k: float, outer: float, slowest: float | None = None) -> SignalModes:
    """Return the modes without a cutoff.

    Args:
        guide: The line.
        k: The wavenumber in vacuum.
        outer: The squared index of the medium far away, or zero if the line is closed.
        slowest: About the largest ν / k of any mode, if a coarser solve has shown it. That speeds the search.
    """
    statics = _static_modes(guide)
    static_phases = k * np.sqrt(statics.squares)
    count = len(static_phases)
    waves = Waves(static_phases.copy(), statics.currents.copy(), np.eye(count), np.ones(count))
    shares = np.ones(count)
    leads = statics.squares - outer

    error = _contrast(guide)
    is_guided = np.full(count, error < LEAST_CONTRAST)  # Each is then TEM, and its static field is exact.
    if not is_guided.any():
        guided = _guided_modes(guide, k, statics, outer, slowest)
        own, chosen = _matched(guided.shares, is_sure=leads > LEAST_CONTRAST * outer)
        waves.phases[own] = guided.phases[chosen]
        waves.currents[:, own] = statics.currents @ guided.parts[:, chosen]
        waves.overlaps[np.ix_(own, own)] = guided.overlaps[np.ix_(chosen, chosen)]
        waves.magnetic[own] = guided.magnetic[chosen]
        shares[own] = guided.shares.sum(axis=0)[chosen]
        is_guided[own] = True
        slowest = guided.phases[0] / k if len(guided.phases) else None

        # A mode that hardly touches another medium cannot be told from the wave far away, and is as good as TEM.
        is_faint = ~is_guided & (np.abs(leads) <= LEAST_CONTRAST * outer)
        is_guided |= is_faint
        error = LEAST_CONTRAST if is_faint.any() else 0.0

    order = np.lexsort((-waves.phases, ~is_guided)).tolist()
    if guide.has_idle_metal:
        order.insert(0, order.pop(_mostly_on_first_signal(guide, statics, waves.currents[:, order])))
    ordered = Waves(
        waves.phases[order], waves.currents[:, order], waves.overlaps[np.ix_(order, order)], waves.magnetic[order]
    )
    return SignalModes(ordered, static_phases[order], is_guided[order], shares[order], slowest or guide.slowest, error)


def _contrast(guide: Guide) -> float:
    """Return by what fraction the squared speeds of waves along the line differ, between places and directions."""
    return abs(guide.slowest**2 / float((guide.w**2 * guide.medium.fastest).min()) - 1)


def _static_modes(guide: Guide) -> _Statics:
    with ExitStack() as stack:
        electric = Energy(guide.spaces, guide.electric, stack)
        magnetic = Energy(guide.spaces, guide.magnetic, stack)
    squares, voltages = scipy.linalg.eigh(electric.capacitance, magnetic.capacitance)
    return _Statics(squares, magnetic.statics @ voltages, magnetic.capacitance @ voltages)


def _guided_modes(guide: Guide, k: float, statics: _Statics, outer: float, slowest: float | None) -> _Guided:
    """Return every guided mode that is slow enough to be what a static one has become."""
    problem = guide.phase_problem(k)
    least_lead = LEAST_CONTRAST * outer
    small_lead = _SMALL_LEAD * (problem.ceiling - outer)
    leads = statics.squares - outer
    searched = np.where(leads < -least_lead, small_lead, _SEARCHED_SHARE * leads)
    count = problem.count_above(outer + max(float(searched.min()), _SEARCHED_SHARE * least_lead))
    if count > limits.MODES + len(leads):
        raise too_high(k / abs(wavenumber(guide.spaces.cells.patches.layout, 1)))
    if count < 1:
        return _Guided(np.empty(0), np.empty((len(leads), 0)), np.empty((0, 0)), np.empty(0))

    # The modes that radiate crowd together just below the guided ones. Seen from nearer, the gap to them is wider.
    likely_lead = _LIKELY_GROWTH * max(float(leads.max()), least_lead)
    shift = None
    if slowest is not None:
        shift = outer + (slowest**2 - outer) / _SEARCHED_SHARE
    elif likely_lead < small_lead and not problem.count_above(outer + likely_lead):
        shift = outer + likely_lead
    squares, fields = problem.propagating(count, shift)

    h = problem.to_magnetic @ fields
    loads = guide.magnetic @ h
    overlaps = fields.T @ (problem.b @ fields)
    return _Guided(k * np.sqrt(squares), statics.fields.T @ loads, overlaps, (h * loads).sum(axis=0))


def _matched(shares: Reals, is_sure: Mask) -> tuple[Indices, Indices]:
    """Return some static modes, and the guided mode that each has become. Those that are not sure to have may leak."""
    # Modes of equal speed mix freely, so each is first judged by its share in all the static fields together.
    likeliest = np.argsort(-shares.sum(axis=0))[: len(shares)]
    own, place = linear_sum_assignment(shares[:, likeliest], maximize=True)
    chosen = likeliest[place]
    is_own = is_sure[own] | (shares[own, chosen] > MOSTLY)
    return own[is_own], chosen[is_own]


def _mostly_on_first_signal(guide: Guide, statics: _Statics, currents: Reals) -> int:
    """Return which column of currents carries the largest share of its power on the first signal's metal."""
    spaces = guide.spaces
    voltages = np.linalg.solve(statics.currents @ statics.currents.T, currents)
    power = voltages * currents
    on_signal = power[spaces.pieces.net[spaces.lifted] == 0].sum(axis=0)
    return int(np.argmax(on_signal / power.sum(axis=0)))
