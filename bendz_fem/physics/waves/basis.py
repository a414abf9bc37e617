"""Which fields go into the basis of a route.

1. The lowest modes of a straight guide that is as dense, at each place, as the densest of feed and bends.
2. What each real guide makes of the lower of those: above all the kinks at its interfaces, which no smooth mode has.
3. Each guide's static fields, and what its losses make of them.
4. The fields that their mismatch leaves near a junction, at several rates of decay.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.fem.algebra import Solver, eigenpairs, factored
from bendz_fem.line.dielectrics import CONDUCTION, Law
from bendz_fem.physics.waves.guide import Guide
from bendz_fem.physics.waves.spans import Energy, Span, norms, on_all_unknowns

_ROUGH_MODES = 1e-5  # Only their span matters, so the eigensolver may stop early.
_EVERY_MODE = 1e-3  # A threshold that all modes pass.
_CONSTANT = 1e-4  # Over the cross-section's size. A lower cutoff is that of a constant, which is no mode.
_CORRECTED = 0.8  # Modes up to this share of the highest cutoff are corrected, the lower ones with more weight.
_SAME_SHARE = 1e-9
# By how much of itself a permittivity grows.
_RELAXING_GROWTH = (0.3,)
_CONDUCTING_GROWTH = (0.3, 3.0, 30.0, 1e3, 1e5)
_RATE_RATIO = 3.5  # From one rate of decay to the next.


class Detail(NamedTuple):
    """How much a basis holds.

    Attributes:
        k: The wavenumber up to which it has modes. It has at least `least_modes` of each kind.
        for_modes, for_statics: The thresholds for what is new in a mode's corrections, and in the other fields.
        nearness: The fastest rate of decay, over the junction's own.
    """

    k: float
    least_modes: int
    for_modes: float
    for_statics: float
    nearness: float


class Modes(NamedTuple):
    """Unit TM potentials and TE fields, each scaled by how much its corrections matter."""

    potentials: Reals
    te: Reals


@dataclass(frozen=True)
class Solvers:
    """A guide with its factorisations, which last as long as `stack`."""

    guide: Guide
    span: Span
    stack: ExitStack

    @cached_property
    def electric(self) -> Energy:
        return self.span.plain if self.guide.is_uniform else Energy(self.guide.spaces, self.guide.electric, self.stack)

    @cached_property
    def magnetic(self) -> Energy:
        is_plain = self.guide.w.max() == 1 == self.guide.w.min() and not self.guide.medium.is_magnetic
        return self.span.plain if is_plain else Energy(self.guide.spaces, self.guide.magnetic, self.stack)

    @cached_property
    def curl(self) -> Solver:
        return self.stack.enter_context(factored(self.guide.curl))

    @cached_property
    def statics(self) -> Reals:
        """The electric and then the magnetic field, for the potentials of each TEM field."""
        return np.hstack([self.electric.statics @ self.span.on_pieces, self.magnetic.statics @ self.span.on_pieces])

    def unit_loads(self, energy: Energy) -> Reals:
        """Return a static field's D or H as loads, scaled so that each TEM field has its unit of charge or current."""
        tem = self.span.tem
        loads: Reals = energy.matrix @ energy.statics
        return np.linalg.solve((tem.T @ loads).T, loads.T).T


def add_modes(span: Span, densest: Reals, count: int, detail: Detail) -> Modes:
    """Add the modes that `detail` asks for, of which there are about `count` of each kind."""
    spaces = span.spaces
    layout = spaces.cells.patches.layout
    in_field = ~spaces.is_solid[:, None] * np.ones(densest.shape)
    stiffness = spaces.stiffness(in_field)
    mass = spaces.mass(densest * in_field)
    below_all = -1 / (densest.max() * layout.size**2)

    def lowest(free: Indices) -> tuple[Reals, Reals]:
        """Return the modes on some unknowns, and a weight for each of those that are to be corrected."""
        wanted = min(max(count, detail.least_modes) + 1, len(free) // 2)
        values, vectors = eigenpairs(
            stiffness[free][:, free], mass[free][:, free], wanted, below_all, definite=True, tol=_ROUGH_MODES
        )
        cutoffs = np.sqrt(np.abs(values))
        order = np.argsort(cutoffs)
        order = order[cutoffs[order] > _CONSTANT * math.sqrt(-below_all)]
        order = order[: max(np.count_nonzero(cutoffs[order] < detail.k), detail.least_modes)]
        weights = 1 - (cutoffs[order] / (_CORRECTED * max(detail.k, cutoffs[order[-1]]))) ** 2
        return vectors[:, order], weights[weights > 0]

    e, tm_weights = lowest(spaces.off_metal)
    e /= norms(e, span.plain.off_metal)
    span.add_potentials(e, _EVERY_MODE)

    h, te_weights = lowest(spaces.off_walls)
    with factored(span.empty_guide.curl) as solve:
        te = span.plain.without_charge(span.of_curl(solve(spaces.curl_load[:, spaces.off_walls] @ h)))
    te /= norms(te, span.plain.matrix)
    span.add_te(te, _EVERY_MODE)
    return Modes(e[:, : len(tm_weights)] * tm_weights, te[:, : len(te_weights)] * te_weights)


def add_corrections(own: Solvers, modes: Modes, detail: Detail) -> None:
    """Take the modes one step of inverse iteration towards a guide's own, and add what that brings."""
    span = own.span
    guide = own.guide
    plain = span.plain
    sources = guide.axial @ modes.potentials
    sizes = norms(modes.potentials, plain.off_metal)
    potentials = []
    for energy in dict.fromkeys((own.electric, own.magnetic)):
        corrected = energy.solve(sources)
        potentials.append(corrected * sizes / norms(corrected, plain.off_metal))
        potentials.append(energy.charged_part(modes.te))
    span.add_potentials(np.hstack(potentials), detail.for_modes)

    loads = guide.electric @ own.electric.without_charge(modes.te)
    te = plain.without_charge(span.of_curl(own.curl(loads[guide.spaces.potentials :])))
    span.add_te(te * norms(modes.te, plain.matrix) / norms(te, plain.matrix), detail.for_modes)


def add_near_fields(own: Solvers, loads: Reals, detail: Detail) -> Reals:
    """Add the fields that a mismatch in H leaves near a junction, at each of some rates of decay. Return them.

    At low frequency they obey curl (w curl E / mu_r) = −s² E / (w mu_r). One that dies away sooner fills less of the
    line, and is scaled down by the root of that.
    """
    span = own.span
    guide = own.guide
    radius = float(guide.w.mean())
    curl = on_all_unknowns(guide.spaces, guide.curl)
    loads = loads / guide.medium.mu_r.min()  # The span's k has the permeability in it already.
    by_rate = []
    for rate in decay_rates(span.k, span.k, detail):
        s = rate * radius
        with factored(curl + s**2 * guide.magnetic) as solve:
            by_rate.append(math.sqrt(span.k / rate) * span.k * s * solve(loads))
        loads = loads @ span.mixtures(by_rate[-1], detail.for_statics)  # What is negligible stays so at faster rates.
        if not loads.size:
            break
    stacked = np.hstack(by_rate)
    fields: Reals = stacked @ span.mixtures(stacked, detail.for_statics)
    te = span.add(fields, detail.for_statics)
    if not guide.is_uniform:  # They have charge in its dielectric.
        span.add_potentials(own.electric.charged_part(te), detail.for_statics)
    return fields


def add_dispersion(own: Solvers, detail: Detail) -> None:
    """Add the first change in a guide's potentials as the frequency rises, which comes of E and H being unlike."""
    span = own.span
    free = len(span.spaces.off_metal)
    electric, magnetic = np.hsplit(own.statics[:free], 2)
    source = own.guide.axial @ (electric - magnetic)
    radius = float(own.guide.w.mean())
    from_electric = radius**2 * own.electric.solve(source)
    from_magnetic = own.magnetic.solve(source) / (own.guide.medium.across.mean() * own.guide.medium.mu_r.min())
    span.add_potentials(span.k**2 * np.hstack([from_electric, from_magnetic]), detail.for_statics)


def add_lossy_statics(own: Solvers, lossy: Mapping[Law, Guide], detail: Detail) -> None:
    """Add the static fields that a guide has when its lossy dielectrics count for more than the others."""
    guide = own.guide
    span = own.span
    in_field = ~guide.spaces.is_solid
    for law, part in lossy.items():
        share = (part.medium.across / guide.medium.across)[in_field]
        if np.ptp(share) <= _SAME_SHARE * share.max():
            continue
        for growth in _CONDUCTING_GROWTH if law == CONDUCTION else _RELAXING_GROWTH:
            grown = Energy(guide.spaces, guide.electric + growth / share.max() * part.electric, own.stack)
            span.add(grown.statics @ span.on_pieces, detail.for_statics)


def decay_rates(slowest: float, own: float, detail: Detail) -> Reals:
    """Return rates of decay, up to well past a junction's own."""
    fastest = detail.nearness * max(slowest, own)
    count = math.ceil(math.log(fastest / slowest) / math.log(_RATE_RATIO)) + 1
    return np.geomspace(slowest, fastest, count)
