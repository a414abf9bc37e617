"""Feed + sections + feed, joined in the whole basis so that evanescent fields reach from one junction to the next.

The unknowns are the voltages at each junction. Currents balance there, which makes a block-tridiagonal system.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.coupled import Admittances, CoupledLines, Tone
from bendz_fem.line.feeds import Termination, termination, uniform_termination
from bendz_fem.model.course import FEED, Leg


class MetalStep(NamedTuple):
    """Where the feed's metal is not the bend's, a junction's field lives on the opening that they have in common.

    These take its coefficients to the voltages of the feed's lines and of a bend's. None stands for the identity.
    """

    to_feed: Reals | None = None
    to_bend: Reals | None = None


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
            return termination(self.guides[FEED], self.signals, tone.k, is_causal=tone.is_of_pulse)
        return uniform_termination(self.guides[FEED].kinds, self.feed_eps_r, self.signals, tone.k)

    def solve(self, tone: Tone) -> Solution:
        """Send a wave into each port in turn."""
        feed = self.termination(tone)
        section = functools.cache(lambda leg: self.guides[leg.image].admittances(tone, leg.extent))
        sections = [section(leg) for leg in self.legs]
        joints = self._joints()
        voltages = _junction_voltages(feed, sections, joints)

        near = _mapped(joints[0].before, voltages[0])
        far = _mapped(joints[-1].after, voltages[-1])
        ports = feed.waves.shape[1]
        near[:, :ports] -= feed.waves
        far[:, ports:] -= feed.waves
        ends = [
            (_mapped(start.after, at_start), _mapped(end.before, at_end))
            for (start, end), (at_start, at_end) in zip(pairwise(joints), pairwise(voltages), strict=True)
        ]
        return Solution(feed, (near, far), ends)

    def _joints(self) -> list[_Joint]:
        images = [FEED, *(leg.image for leg in self.legs), FEED]
        joints = []
        for before, after in pairwise(images):
            if (before == FEED) == (after == FEED):  # Like metal meets, and the whole of its opening is free.
                joints.append(_Joint(None, None))
            elif before == FEED:
                joints.append(_Joint(self.step.to_feed, self.step.to_bend))
            else:
                joints.append(_Joint(self.step.to_bend, self.step.to_feed))
        return joints


class _Joint(NamedTuple):
    """What takes a junction's unknowns to the voltages on either side of it."""

    before: Reals | None
    after: Reals | None


@dataclass(frozen=True)
class Solution:
    """Voltages by line and driven port: of the waves `leaving` into each feed, and at the two `ends` of every leg."""

    feed: Termination
    leaving: tuple[Phasors, Phasors]
    ends: list[tuple[Phasors, Phasors]]

    @property
    def s(self) -> Phasors:
        """S between the feeds' own waves. By reciprocity, a wave's current picks it out from all others."""
        currents = self.feed.admittance @ self.feed.waves
        return np.vstack([currents.T @ voltages for voltages in self.leaving])

    @property
    def higher_mode_power(self) -> float:
        """The power that leaves in the feeds' other modes when port 1 is driven, at a real frequency."""
        admittance = self.feed.admittance
        waves = self.feed.waves
        power = 0.0
        for voltages in self.leaving:
            others = voltages[:, 0] - waves @ (waves.T @ (admittance @ voltages[:, 0]))
            power += float((others.conj() @ admittance @ others).real)
        return power


def _mapped(matrix: Reals | None, columns: Phasors) -> Phasors:
    return columns.copy() if matrix is None else matrix @ columns


def _between(left: Reals | None, admittance: Phasors, right: Reals | None) -> Phasors:
    """Return an admittance as two junctions' unknowns see it."""
    if right is not None:
        admittance = admittance @ right
    return admittance if left is None else left.T @ admittance


def _junction_voltages(feed: Termination, sections: Sequence[Admittances], joints: Sequence[_Joint]) -> list[Phasors]:
    """Eliminate the junctions from the first to the last, and substitute back."""
    source = 2 * feed.admittance @ feed.waves  # The current that a wave drives into a short circuit.
    idle = np.zeros_like(source)
    pivot = _between(joints[0].before, feed.admittance, joints[0].before)
    loads = _between(joints[0].before, np.hstack([source, idle]), None)
    eliminated = []
    for section, (start, end) in zip(sections, pairwise(joints), strict=True):
        own = section.own
        onward = _between(start.after, section.mutual, end.before)
        solved = np.linalg.solve(pivot + _between(start.after, own, start.after), np.hstack([onward, loads]))
        eliminated.append(solved)
        passed = onward.T @ solved
        pivot = _between(end.before, own, end.before) - passed[:, : onward.shape[1]]
        loads = -passed[:, onward.shape[1] :]

    last = joints[-1].after
    loads = loads + _between(last, np.hstack([idle, source]), None)
    voltages = [np.linalg.solve(pivot + _between(last, feed.admittance, last), loads)]
    for solved in reversed(eliminated):
        following = voltages[-1]
        voltages.append(solved[:, len(following) :] - solved[:, : len(following)] @ following)
    return voltages[::-1]
