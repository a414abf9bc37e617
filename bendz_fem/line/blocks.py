"""Sections as admittance matrices between two junctions, and how a row of them is solved."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors


class Block(NamedTuple):
    """The currents into a section are `near` V₁ + `mutual` V₂ at its start, and `mutual`ᵀ V₁ + `far` V₂ at its end."""

    near: Phasors
    mutual: Phasors
    far: Phasors

    def then(self, other: Block) -> Block:
        """Return this section followed by another, with the junction between them eliminated."""
        inverse = np.linalg.inv(self.far + other.near)
        backwards = self.mutual @ inverse
        return Block(
            near=self.near - backwards @ self.mutual.T,
            mutual=-backwards @ other.mutual,
            far=other.far - other.mutual.T @ inverse @ other.mutual,
        )


class Grouping(NamedTuple):
    """A row of numbered blocks, shortened by joining `pairs` of them. Each joined pair has a new number."""

    pairs: dict[int, tuple[int, int]]
    row: list[int]

    @classmethod
    def of(cls, row: list[int]) -> Grouping:
        """Join the commonest neighbours while any recur, so that a repeating route costs little more than once."""
        pairs = {}
        number = max(row) + 1
        while len(row) > 1:
            ((pair, _),) = Counter(pairwise(row)).most_common(1)
            shorter = _with_pair_replaced(row, pair, number)
            if shorter.count(number) < 2:
                break
            pairs[number] = pair
            row = shorter
            number += 1
        return cls(pairs, row)

    def blocks(self, first: Sequence[Block]) -> list[Block]:
        """Return the shortened row, from the blocks that were numbered at first."""
        known = dict(enumerate(first))
        for number, (before, after) in self.pairs.items():
            known[number] = known[before].then(known[after])
        return [known[number] for number in self.row]


def _with_pair_replaced(row: list[int], pair: tuple[int, int], number: int) -> list[int]:
    shorter: list[int] = []
    for each in row:
        if shorter and (shorter[-1], each) == pair:
            shorter[-1] = number
        else:
            shorter.append(each)
    return shorter


class End(NamedTuple):
    """What lies beyond an outermost junction: its admittance, and the currents that it drives, in columns."""

    admittance: Phasors
    currents: Phasors


def junction_voltages(first: End, blocks: Sequence[Block], last: End) -> list[Phasors]:
    """Return the voltages that balance the currents at every junction, for the first end's columns and then the last's.

    The system is block tridiagonal. Junctions are eliminated from the first to the last, and substituted back.
    """
    pivot = first.admittance
    loads = np.hstack([first.currents, np.zeros((len(pivot), last.currents.shape[1]))])
    eliminated = []
    for block in blocks:
        eliminated.append(np.linalg.solve(pivot + block.near, np.hstack([block.mutual, loads])))
        passed = block.mutual.T @ eliminated[-1]
        pivot = block.far - passed[:, : len(block.far)]
        loads = -passed[:, len(block.far) :]

    loads[:, first.currents.shape[1] :] += last.currents
    voltages = [np.linalg.solve(pivot + last.admittance, loads)]
    for solved in reversed(eliminated):
        following = voltages[-1]
        voltages.append(solved[:, len(following) :] - solved[:, : len(following)] @ following)
    return voltages[::-1]
