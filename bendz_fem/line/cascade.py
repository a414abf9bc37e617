"""Feed + sections + feed, joined in the whole basis so that evanescent fields reach from one junction to the next."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.blocks import Block, End, Grouping, junction_voltages
from bendz_fem.line.coupled import Admittances, CoupledLines, Tone
from bendz_fem.line.feeds import Termination, termination, uniform_admittances, uniform_termination
from bendz_fem.model.course import FEED, Leg

_LEAST_PHASE = 1e-9  # A section's admittance goes as one over its phase, and with less would drown its neighbours'.


class MetalStep(NamedTuple):
    """Where the feed's metal is not the bend's, a junction's field lives on the opening that they have in common.

    These take its coefficients to the voltages of the feed's lines and of a bend's. None stands for the identity.
    """

    to_feed: Reals | None = None
    to_bend: Reals | None = None


class _Placed(NamedTuple):
    """A leg, and whether it starts and ends where feed meets bend."""

    leg: Leg
    starts_at_step: bool
    ends_at_step: bool


@dataclass(frozen=True)
class Solution:
    """The voltages of the waves that leave into the near and the far feed, by line and driven port."""

    feed: Termination
    leaving: tuple[Phasors, Phasors]

    @property
    def s(self) -> Phasors:
        """S between the feeds' own waves. By reciprocity, a wave's current picks it out from all others."""
        currents = self.feed.admittance @ self.feed.waves
        return np.vstack([currents.T @ voltages for voltages in self.leaving])

    @property
    def higher_mode_power(self) -> Phasors:
        """At a real frequency, waves a into the ports send the power aᴴ P a into other modes. This is P."""
        admittance = self.feed.admittance
        waves = self.feed.waves
        others = [voltages - waves @ (waves.T @ admittance @ voltages) for voltages in self.leaving]
        near, far = (voltages.conj().T @ admittance @ voltages for voltages in others)
        power: Phasors = (near + far + (near + far).conj().T) / 2
        return power


@dataclass(frozen=True)
class Cascade:
    """`guides` holds the feed and then each different bend, as the `legs` number them.

    `signals` holds the voltages of the feed's TEM lines for 1 V on each signal. `feed_eps_r` is None unless the feed is
    uniformly filled.
    """

    guides: tuple[CoupledLines, ...]
    legs: tuple[Leg, ...]
    step: MetalStep
    signals: Reals
    feed_eps_r: float | None

    @property
    def size(self) -> int:
        """The most lines in any guide."""
        return max(len(guide.magnetic) for guide in self.guides)

    def termination(self, tone: Tone) -> Termination:
        """Return the endless feed at either end."""
        if self.feed_eps_r is None:
            return termination(self.guides[FEED], self.signals, tone.k, is_causal=tone.causal_at is not None)
        return uniform_termination(self.guides[FEED].kinds, self.feed_eps_r, self.signals, tone.k)

    def solve(self, tone: Tone) -> Solution:
        """Send a wave into each port in turn."""
        feed = self.termination(tone)
        first, last = self._outer_maps
        voltages = self._voltages(tone, feed, self._grouping)
        near = _mapped(first, voltages[0])
        far = _mapped(last, voltages[-1])
        ports = feed.waves.shape[1]
        near[:, :ports] -= feed.waves
        far[:, ports:] -= feed.waves
        return Solution(feed, (near, far))

    def at_ends_of_legs(self, tone: Tone) -> list[tuple[Phasors, Phasors]]:
        """Return the voltages at the start and the end of every leg, by line and driven port."""
        voltages = self._voltages(tone, self.termination(tone), Grouping({}, self._row))
        ends = []
        for index, placed in enumerate(self._placed):
            start, end = self._maps(placed)
            ends.append((_mapped(start, voltages[index]), _mapped(end, voltages[index + 1])))
        return ends

    @cached_property
    def _placed(self) -> list[_Placed]:
        is_feed = [True, *(leg.image == FEED for leg in self.legs), True]
        is_stepped = any(each is not None for each in self.step)
        at_step = [is_stepped and is_feed[index] != is_feed[index + 1] for index in range(len(self.legs) + 1)]
        return [_Placed(leg, at_step[index], at_step[index + 1]) for index, leg in enumerate(self.legs)]

    @cached_property
    def _distinct(self) -> list[_Placed]:
        return list(dict.fromkeys(self._placed))

    @cached_property
    def _row(self) -> list[int]:
        return [self._distinct.index(placed) for placed in self._placed]

    @cached_property
    def _grouping(self) -> Grouping:
        return Grouping.of(self._row)

    def _maps(self, placed: _Placed) -> tuple[Reals | None, Reals | None]:
        """Return what takes the unknowns of a leg's two junctions to its own voltages."""
        own = self.step.to_feed if placed.leg.image == FEED else self.step.to_bend
        return own if placed.starts_at_step else None, own if placed.ends_at_step else None

    @property
    def _outer_maps(self) -> tuple[Reals | None, Reals | None]:
        """The same for the two endless feeds."""
        own = self.step.to_feed
        return own if self._placed[0].starts_at_step else None, own if self._placed[-1].ends_at_step else None

    def _voltages(self, tone: Tone, feed: Termination, grouping: Grouping) -> list[Phasors]:
        admittances = functools.cache(functools.partial(self._admittances, tone))
        blocks = [_block(admittances(placed.leg), *self._maps(placed)) for placed in self._distinct]
        source = 2 * feed.admittance @ feed.waves  # The current that a wave drives into a short circuit.
        first, last = (
            End(_between(each, feed.admittance, each), _between(each, source, None)) for each in self._outer_maps
        )
        return junction_voltages(first, grouping.blocks(blocks), last)

    def _admittances(self, tone: Tone, leg: Leg) -> Admittances:
        lines = self.guides[leg.image]
        length = max(leg.extent, _LEAST_PHASE / (abs(tone.k) * lines.slowest))
        if leg.image == FEED and self.feed_eps_r is not None and lines.is_lossless:
            return uniform_admittances(lines.kinds, self.feed_eps_r, tone.k, length)
        return lines.admittances(tone, length)


def _mapped(matrix: Reals | None, columns: Phasors) -> Phasors:
    return columns.copy() if matrix is None else matrix @ columns


def _between(left: Reals | None, admittance: Phasors, right: Reals | None) -> Phasors:
    """Return an admittance as two junctions' unknowns see it."""
    if right is not None:
        admittance = admittance @ right
    return admittance if left is None else left.T @ admittance


def _block(section: Admittances, start: Reals | None, end: Reals | None) -> Block:
    own = section.own
    near = _between(start, own, start)
    return Block(near, _between(start, section.mutual, end), near if start is end else _between(end, own, end))
