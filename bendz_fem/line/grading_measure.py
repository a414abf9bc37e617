"""A cheap guess at the distortion of a layered bend, from the fields of true gradings. It only makes a shortlist.

The guess is the sum of three parts.

- The junctions' and the metal's: what a true grading of the same mean delay was found to have.
- The layers': the spread of delay across the line, weighted by the energy that flows there. Rays would keep all of that
  spread. A wave averages over its fine detail, so the spread is taken in cosines across the line, and each counts
  only as far as its mode keeps in step with the signal.
- The dielectrics' loss, weighted in the same way.

Positions are fractions of the span that is layered, which is cut into `BINS` equal bins.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.constants import C0
from bendz_fem.line.pulses import BANDWIDTH, RISE_PER_SIGMA

BINS = 64
_SIDES = np.linspace(0, 1, BINS + 1)
_MIDDLES = (_SIDES[:-1] + _SIDES[1:]) / 2
_COSINES = 16

_PER_WIDENING = 0.242  # The largest gap between two Gaussian steps, over the logarithm of their ratio of widths.
_PER_LOSS = 0.19  # The same, over tan δ times the delay in σ of the edge. It is fitted to full-wave solves.
_PER_MISS = 30.0  # Times the square of the impedance's miss, where no size can be varied to take that up.
_PER_SHORTFALL = 0.5  # Times the share of the voltage that a layer would not stand.
_LEAST_SHARE = 1e-9  # Keeps a bin that has no field from making the cosines dependent.


class Slab(NamedTuple):
    """A material. `rating` is its strength over the voltage, per metre; infinite if no voltage is asked for."""

    refractive_index: float
    loss_tangent: float
    rating: float


@dataclass(frozen=True)
class Grading:
    """A true grading that meets the impedance, or misses it by the logarithm `miss`. Lengths are in metres.

    `share` is each bin's part of the energy, and `peak` its largest field at 1 V. `floor` is the distortion.
    """

    psi_max: float
    inner: float
    outer: float
    share: Reals
    peak: Reals
    floor: float
    miss: float

    @cached_property
    def psi(self) -> Reals:
        """The middle of each bin."""
        return self.inner + (self.outer - self.inner) * _MIDDLES

    @cached_property
    def weight(self) -> Reals:
        """Each bin's part of the energy in the layers alone."""
        weight: Reals = (self.share + _LEAST_SHARE) / (self.share + _LEAST_SHARE).sum()
        return weight

    @cached_property
    def cosines(self) -> Reals:
        """What takes a function's values in the bins to its terms, by [term, bin], less its mean."""
        root = np.sqrt(self.weight)
        orthonormal, _ = np.linalg.qr(root[:, None] * np.cos(np.pi * np.outer(_MIDDLES, np.arange(_COSINES + 1))))
        terms: Reals = (root[:, None] * orthonormal).T[1:]
        return terms

    def mean_delay(self, index: Reals) -> float:
        """Return the psi_max of the grading that has the same capacitance as these refractive indices, about."""
        return math.sqrt(self.weight @ (index * self.psi) ** 2)


@dataclass(frozen=True)
class Measure:
    """`gradings` are in order of rising psi_max. The line turns through `radians` in all."""

    gradings: Sequence[Grading]
    radians: float
    rise: float

    def grading_at(self, psi_max: float) -> Grading:
        """Return a grading between those that were solved, or else the nearest."""
        place = float(np.interp(math.log(psi_max), self._logarithms, np.arange(len(self.gradings))))
        below = self.gradings[math.floor(place)]
        above = self.gradings[math.ceil(place)]
        pairs = ((getattr(below, field.name), getattr(above, field.name)) for field in fields(Grading))
        return Grading(*(low + (high - low) * (place % 1) for low, high in pairs))

    @cached_property
    def _logarithms(self) -> Reals:
        return np.log([each.psi_max for each in self.gradings])

    def mean_delay(self, slabs: Sequence[Slab], cuts: Reals) -> float:
        """Return the psi_max that some layers stand in for. `cuts` are their inner edges."""
        index = index_by_bin(slabs, cuts)
        first_guess = self.gradings[len(self.gradings) // 2].mean_delay(index)
        return self.grading_at(first_guess).mean_delay(index)

    def per_variance(self, grading: Grading) -> float:
        """Return the distortion for a small variance of psi √eps_r, in square metres, if rays kept all of it."""
        return _PER_WIDENING / 2 * float(grading.share.sum()) * self._sigmas_per_metre**2

    def per_loss(self, grading: Grading) -> float:
        """Return the distortion for a mean loss tangent of 1."""
        return _PER_LOSS * float(grading.share.sum()) * grading.psi_max * self._sigmas_per_metre

    @property
    def _sigmas_per_metre(self) -> float:
        return self.radians / C0 * RISE_PER_SIGMA / self.rise

    def distortion(self, grading: Grading, slabs: Sequence[Slab], cuts: Reals) -> float:
        """Return the guess for some layers near a grading, with a penalty for any requirement that they would miss."""
        covering = _covering(cuts)
        index = covering @ [slab.refractive_index for slab in slabs]
        logarithm = math.log(grading.mean_delay(index))
        floor = np.interp(logarithm, self._logarithms, [each.floor for each in self.gradings])
        miss = np.interp(logarithm, self._logarithms, [each.miss for each in self.gradings])
        beyond = max(self._logarithms[0] - logarithm, logarithm - self._logarithms[-1], 0)

        variance = self._kept(grading) @ (grading.cosines @ (index * grading.psi)) ** 2
        from_layers = _PER_WIDENING / 2 * math.log1p(variance * self.per_variance(grading) * 2 / _PER_WIDENING)
        from_loss = self.per_loss(grading) * grading.weight @ covering @ [slab.loss_tangent for slab in slabs]
        shortfall = max(1 - margin(grading, slabs, cuts), 0)
        penalty = _PER_MISS * miss**2 + beyond**2 + _PER_SHORTFALL * shortfall
        return float(floor + from_layers + from_loss + penalty)

    def _kept(self, grading: Grading) -> Reals:
        """Return how much of each cosine's variance tells. Its mode slips by k_across² / 2k radians per metre."""
        phase = math.tau * BANDWIDTH / self.rise / C0 * grading.psi_max * self.radians
        length = (grading.inner + grading.outer) / 2 * self.radians
        across = np.pi * np.arange(1, _COSINES + 1) / (grading.outer - grading.inner)
        slip = (across * length) ** 2 / (2 * phase)
        kept: Reals = 1 / (1 + slip**2 / 12)  # It starts as sinc²(slip / 2) does, and has no zeros.
        return kept


def margin(grading: Grading, slabs: Sequence[Slab], cuts: Reals) -> float:
    """Return the least of the layers' strengths over their fields, if those were the grading's."""
    if all(slab.rating == math.inf for slab in slabs):
        return math.inf
    sides = np.array([0, *cuts, 1])
    at_sides = np.interp(sides, _MIDDLES, grading.peak)
    is_within = (sides[:-1, None] < _MIDDLES) & (sides[1:, None] > _MIDDLES)
    highest = np.max([at_sides[:-1], at_sides[1:], (is_within * grading.peak).max(axis=1)], axis=0)
    return float(np.min([slab.rating for slab in slabs] / highest.clip(1e-300)))


def index_by_bin(slabs: Sequence[Slab], cuts: Reals) -> Reals:
    """Return the mean refractive index in each bin."""
    index: Reals = _covering(cuts) @ [slab.refractive_index for slab in slabs]
    return index


def _covering(cuts: Reals) -> Reals:
    """Return the share of each bin that each layer covers, by [bin, layer]."""
    sides = np.array([0, *cuts, 1])
    covering: Reals = np.diff(np.clip(sides, _SIDES[:-1, None], _SIDES[1:, None]), axis=1) * BINS
    return covering
