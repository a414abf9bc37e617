"""Choose layers from a stock of materials so that the delay round a bend varies least.

A ray at radius psi in a layer of refractive index n = √eps_r takes n psi / c per radian. The aim is the least ratio
of the slowest ray's delay to the fastest's. Call the materials n_1 … n_k, from the inside out, a chain.

The search finds the true optimum, for these reasons.

1. Wherever its edges are, a chain's ratio is at least each step n_i / n_(i+1), because the rays on the two sides of
   an interface differ by that. It is also at least the end ratio, (n_k outer) / (n_1 inner).
2. Only falling chains need be tried. Keeping just the layers whose index is below all those before them makes neither
   the largest step nor the end ratio greater.
3. So to keep within a ratio, a chain must fall far enough in steps no larger than that ratio. The longest steps get
   there first: `shortest_chain` takes them from every first material.
4. For a shortest chain those conditions are also enough: `_balanced_edges` gives edges that meet them.
5. A chain that keeps within one ratio keeps within any larger one, so `choose_stock` can bisect for the least.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals

ROUND_OFF = 1 + 1e-12  # Widens a ratio, so that layers that meet it exactly are not lost to round-off.
_BISECTIONS = 60  # Of the ratio's logarithm; more than the 53 bits of a float.


class DelayRange(NamedTuple):
    """The least and the greatest psi √eps_r, which is c times the delay per radian."""

    fastest: float
    slowest: float

    @property
    def ratio(self) -> float:
        """Slowest over fastest."""
        return self.slowest / self.fastest

    @property
    def psi_max(self) -> float:
        """That of the grading which the layers stand in for. Under it, psi √eps_r is psi_max everywhere."""
        return math.sqrt(self.fastest * self.slowest)

    @property
    def spread(self) -> float:
        """(slowest − fastest) / (slowest + fastest)."""
        return (self.ratio - 1) / (self.ratio + 1)


class Choice(NamedTuple):
    """Each layer's place in the stock, and the psi of the layers' edges, both from the inside out."""

    chain: list[int]
    edges: Reals


def delay_range(edges: Reals, eps_r: Reals) -> DelayRange:
    """Return the range of delays over layers. Each is fastest at its inner edge, and slowest at its outer."""
    index = np.sqrt(eps_r)
    return DelayRange(fastest=float((edges[:-1] * index).min()), slowest=float((edges[1:] * index).max()))


def ratio_for_spread(spread: float) -> float:
    """Return the greatest slowest / fastest that a spread allows."""
    return (1 + spread) / (1 - spread) * ROUND_OFF


def shortest_chain(index: Reals, radius_ratio: float, ratio: float, most: int) -> list[int] | None:
    """Return the fewest materials that keep slowest / fastest within `ratio`, or None if `most` cannot.

    Args:
        index: Each material's refractive index, falling.
        radius_ratio: The outer psi over the inner.
        ratio: The limit on each step in index, and on the end ratio.
        most: The limit on the number of layers.
    """
    # From each material, the lightest within one step. A lighter start never reaches less far, so after any number
    # of steps no chain from the same first material is ahead of the one that always steps this far.
    furthest = np.searchsorted(-index, -index / ratio, side="right") - 1
    layers = [np.arange(len(index))]  # By layer, then by first material: all the chains grow side by side.
    for _ in range(most):
        end_ratios = radius_ratio * index[layers[-1]] / index
        complete = np.flatnonzero(end_ratios <= ratio)
        if len(complete):
            lightest = complete[-1]  # Of equals, it is single-mode to the highest frequency.
            return [int(layer[lightest]) for layer in layers]
        layers.append(furthest[layers[-1]])
    return None


def choose_stock(index: Reals, inner: float, outer: float, most: int) -> Choice:
    """Return the best layers from psi = `inner` to `outer`, using at most `most` of these falling indices."""
    radius_ratio = outer / inner
    too_tight = 1.0
    reachable = radius_ratio * ROUND_OFF  # Any one material does this well.
    for _ in range(_BISECTIONS):
        middle = math.sqrt(too_tight * reachable)
        if shortest_chain(index, radius_ratio, middle, most):
            reachable = middle
        else:
            too_tight = middle
    chain = shortest_chain(index, radius_ratio, reachable * ROUND_OFF, most)
    assert chain is not None
    return Choice(chain, _balanced_edges(index[chain], inner, outer))


def _balanced_edges(index: Reals, inner: float, outer: float) -> Reals:
    """Return the edges at which a shortest chain's ratio is just its largest step, or its end ratio.

    Let D be the geometric mean of the delays at the two ends. Each interface goes where the delays on its two sides
    have that mean too, so every delay at an edge is D times or over the root of a step, or of the end ratio.
    The interfaces lie between the ends, or else an end layer could be dropped and the chain would not be shortest.
    """
    mean_delay_squared = index[0] * inner * index[-1] * outer
    interfaces = np.sqrt(mean_delay_squared / (index[:-1] * index[1:]))
    return np.array([inner, *interfaces, outer])
