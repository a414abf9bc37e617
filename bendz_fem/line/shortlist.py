"""The layers that are worth solving, out of all that a stock allows.

The ray's spread of delay about a given grading, and the loss, are both sums over the bins. So dynamic programming finds
the layers with the least of any mixture of the two, for every number of layers. Many gradings and mixtures give a field
of candidates. SciPy then moves each one's edges, and the best have their materials swapped, under the fuller measure.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from bendz_fem.base.arrays import Reals
from bendz_fem.line.grading_measure import BINS, Grading, Measure, Slab, index_by_bin, margin

_GRADINGS = 24
_KEPT_SPREADS = (1.0, 0.1, 0.01)  # Shares of the rays' spread. The slower the edge, the less of it tells.
_ADJUSTED = 12  # Candidates of each count whose edges are moved.
_SWAPPED = 2  # Those whose materials are then swapped,
_SWAP_REACH = 2  # each for so many neighbours in permittivity on either side.
_ITERATIONS = 25
_ALIKE = 0.025  # The mean difference in the logarithm of the refractive index, weighted by the energy.
_PER_LAYER = 1.02  # A further layer must gain this much to come first.
_NOT_ALLOWED = 1e6  # The cost of a bin in which a material would break down.


class Plan(NamedTuple):
    """Each layer's place in the stock, and the inner edges as fractions of the span, both from the inside out."""

    chain: tuple[int, ...]
    cuts: tuple[float, ...]


def shortlist(measure: Measure, stock: Sequence[Slab], most: int, thinnest: float) -> list[Plan]:
    """Return plans of up to `most` layers, the most promising first. No layer is thinner than a share of the span."""
    ranking = _Ranking(measure, stock, thinnest)
    found: dict[tuple[int, ...], list[Plan]] = {}
    ends = (measure.gradings[0].psi_max, measure.gradings[-1].psi_max)
    for psi_max in np.unique(np.geomspace(*ends, _GRADINGS)):
        grading = measure.grading_at(psi_max)
        for kept in _KEPT_SPREADS:
            for plan in _least_by_count(_costs(measure, grading, stock, kept), most):
                found.setdefault(plan.chain, []).append(plan)
    starts = [min(dict.fromkeys(plans), key=ranking.guess) for plans in found.values()]

    for count in range(1, most + 1):
        for plan in sorted((each for each in starts if len(each.chain) == count), key=ranking.guess)[:_ADJUSTED]:
            ranking.add(plan)
        for plan in [each for each in ranking.in_order() if len(each.chain) == count][:_SWAPPED]:
            for other in _swaps(plan, stock):
                ranking.add(other)
    return _unlike_first(ranking.in_order(), measure.gradings[0], stock)


def _unlike_first(plans: list[Plan], grading: Grading, stock: Sequence[Slab]) -> list[Plan]:
    """Move to the end each plan that differs from a better one only where there is little field."""
    unlike = []
    alike = []
    seen: list[Reals] = []
    for plan in plans:
        logarithms = np.log(index_by_bin([stock[number] for number in plan.chain], np.array(plan.cuts)))
        if any(grading.weight @ np.abs(logarithms - other) < _ALIKE for other in seen):
            alike.append(plan)
        else:
            unlike.append(plan)
            seen.append(logarithms)
    return unlike + alike


def strongest_alone(measure: Measure, stock: Sequence[Slab]) -> list[Plan]:
    """Return each material as a single layer, by falling margin. With no interface, these often stand the most."""

    def guess(number: int) -> float:
        slabs = [stock[number]]
        return margin(measure.grading_at(measure.mean_delay(slabs, np.zeros(0))), slabs, np.zeros(0))

    return [Plan((number,), ()) for number in sorted(range(len(stock)), key=guess, reverse=True)]


def neighbours(measure: Measure, stock: Sequence[Slab], plan: Plan, count: int, thinnest: float) -> list[Plan]:
    """Return plans of `count` layers that have one layer more or fewer than a plan, the most promising first."""
    ranking = _Ranking(measure, stock, thinnest)
    if count < len(plan.chain):
        for other in _without_one(plan):
            ranking.add(other)
    else:  # The plan's own edges were placed by a better judge than the measure, so they stay.
        for other in _with_another(plan, stock):
            ranking.add(other, is_adjusted=False)
    return ranking.in_order()


class _Ranking:
    """The best plan found for each chain, and the measure's guess for it."""

    def __init__(self, measure: Measure, stock: Sequence[Slab], thinnest: float) -> None:
        self._measure = measure
        self._stock = stock
        self._thinnest = thinnest
        self._best: dict[tuple[int, ...], tuple[float, Plan]] = {}

    def guess(self, plan: Plan) -> float:
        slabs = [self._stock[number] for number in plan.chain]
        cuts = np.array(plan.cuts)
        grading = self._measure.grading_at(self._measure.mean_delay(slabs, cuts))
        return self._measure.distortion(grading, slabs, cuts)

    def add(self, plan: Plan, *, is_adjusted: bool = True) -> None:
        """Move a plan's edges to their best places, and keep it. Like neighbours would be a layer fewer."""
        has_room = len(plan.chain) * self._thinnest < 1
        if has_room and plan.chain not in self._best and all(a != b for a, b in pairwise(plan.chain)):
            start = Plan(plan.chain, tuple(spaced(np.array(plan.cuts), self._thinnest).tolist()))
            adjusted = self._adjusted(start) if plan.cuts and is_adjusted else start
            self._best[plan.chain] = (self.guess(adjusted) * _PER_LAYER ** len(plan.chain), adjusted)

    def in_order(self) -> list[Plan]:
        return [plan for _, plan in sorted(self._best.values())]

    def _adjusted(self, plan: Plan) -> Plan:
        measure = self._measure
        slabs = [self._stock[number] for number in plan.chain]
        start = np.array(plan.cuts)
        grading = measure.grading_at(measure.mean_delay(slabs, start))
        matrix, least = widths_of_cuts(len(start), self._thinnest)
        found = minimize(
            lambda cuts: math.log(measure.distortion(grading, slabs, cuts) + 1e-12) / BINS,
            start,
            method="SLSQP",
            constraints=LinearConstraint(matrix, least),
            options={"maxiter": _ITERATIONS},
        )
        moved = Plan(plan.chain, tuple(spaced(found.x, self._thinnest).tolist()))
        return min(moved, plan, key=self.guess)


def widths_of_cuts(count: int, thinnest: float) -> tuple[Reals, Reals]:
    """Return A and b such that A cuts ≥ b keeps every layer at least `thinnest` wide."""
    matrix = np.eye(count + 1, count) - np.eye(count + 1, count, -1)
    least = np.full(count + 1, thinnest)
    least[-1] -= 1
    return matrix, least


def spaced(cuts: Reals, thinnest: float) -> Reals:
    """Return cuts that are moved as far as is needed to keep every layer at least `thinnest` wide."""
    taken = thinnest * np.arange(1, len(cuts) + 1)
    spare = np.maximum.accumulate(np.clip(cuts - taken, 0, 1 - thinnest * (len(cuts) + 1)))
    moved: Reals = spare + taken
    return moved


def _costs(measure: Measure, grading: Grading, stock: Sequence[Slab], kept: float) -> Reals:
    """Return what each material would add to the distortion in each bin, by [bin, material]."""
    index, loss_tangent, rating = np.array(stock).T
    off_grading = (np.outer(grading.psi, index) - grading.psi_max) ** 2
    costs = kept * measure.per_variance(grading) * off_grading + measure.per_loss(grading) * loss_tangent
    overload = (grading.peak[:, None] / rating - 1).clip(0)
    weighted: Reals = grading.weight[:, None] * costs + _NOT_ALLOWED * overload
    return weighted


def _least_by_count(costs: Reals, most: int) -> Iterator[Plan]:
    """Yield the layers of least cost, for each number of them up to `most`. A material may follow itself."""
    materials = costs.shape[1]
    totals = np.full((most, materials), np.inf)  # By the layers so far, less one, and the last one's material.
    totals[0] = costs[0]
    # For each later bin: where a new layer starts in it, and the material of the best layer to come before.
    starts = []
    before = []
    for cost in costs[1:]:
        with_new_layer = np.append(np.inf, totals[:-1].min(axis=1))[:, None]
        starts.append(with_new_layer < totals)
        before.append(totals.argmin(axis=1))
        totals = np.minimum(totals, with_new_layer) + cost

    for count in range(most):
        layer = count
        chain = [int(totals[layer].argmin())]
        cuts = []
        for bin_number in range(BINS - 1, 0, -1):
            if starts[bin_number - 1][layer, chain[-1]]:
                layer -= 1
                earlier = int(before[bin_number - 1][layer])
                if earlier != chain[-1]:
                    chain.append(earlier)
                    cuts.append(bin_number / BINS)
        yield Plan(tuple(reversed(chain)), tuple(reversed(cuts)))


def _nearest(stock: Sequence[Slab], index: float, count: int) -> list[int]:
    return sorted(range(len(stock)), key=lambda number: abs(math.log(stock[number].refractive_index / index)))[:count]


def _swaps(plan: Plan, stock: Sequence[Slab]) -> Iterator[Plan]:
    for layer, own in enumerate(plan.chain):
        for other in _nearest(stock, stock[own].refractive_index, 2 * _SWAP_REACH + 1):
            yield Plan((*plan.chain[:layer], other, *plan.chain[layer + 1 :]), plan.cuts)


def _without_one(plan: Plan) -> Iterator[Plan]:
    """Yield the plan less each layer in turn, whose neighbours take its room."""
    sides = (0.0, *plan.cuts, 1.0)
    for layer in range(len(plan.chain)):
        middle = (sides[layer] + sides[layer + 1]) / 2
        is_at_end = layer in (0, len(plan.chain) - 1)
        cuts = (*sides[1:layer], *([] if is_at_end else [middle]), *sides[layer + 2 : -1])
        yield Plan((*plan.chain[:layer], *plan.chain[layer + 1 :]), cuts)


def _with_another(plan: Plan, stock: Sequence[Slab]) -> Iterator[Plan]:
    """Yield the plan with a fifth of each layer in turn, on either side, made of a similar material."""
    sides = (0.0, *plan.cuts, 1.0)
    for layer, own in enumerate(plan.chain):
        for other in _nearest(stock, stock[own].refractive_index, 2 * _SWAP_REACH + 1):
            for pair, share in (((other, own), 0.2), ((own, other), 0.8)):
                cut = sides[layer] + share * (sides[layer + 1] - sides[layer])
                chain = (*plan.chain[:layer], *pair, *plan.chain[layer + 1 :])
                yield Plan(chain, (*plan.cuts[:layer], cut, *plan.cuts[layer:]))
