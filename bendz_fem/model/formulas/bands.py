"""A formula's region, divided into bands between level curves. Each band becomes a material of its own."""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.model.formulas.features import Profile
from bendz_fem.model.formulas.intervals import bounded_anywhere, pruned
from bendz_fem.model.formulas.levels import Level, confined
from bendz_fem.model.formulas.terms import PSI, Term, applied, number, parsed, values_at
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import ALONG_PSI, ALONG_Z, Formula, Graded, Material, Permittivity

_NO_JUMP = 1e-5  # Relative: round-off in the place, on the flank of the thinnest sheet.
_UNIFORM = 1e-14  # A band in which eps_r varies by less is constant. The margin for round-off covers that.


@dataclass(frozen=True)
class Band(Formula):
    """A formula between some level curves. On a jump it has the value of its own side."""

    term: Term
    ranges: tuple[tuple[float, float], ...] = ()  # These keep two bands apart, even if their terms are alike.

    def __call__(self, points: Points) -> Reals:
        return values_at(self.term, points)


@dataclass(frozen=True)
class Remote(Band):
    """A formula in open space, beyond the fence at which its bands end. Nothing is really there."""


def term_of(permittivity: Permittivity) -> Term:
    """Return the term that a permittivity stands for."""
    if isinstance(permittivity, Band):
        return permittivity.term
    if isinstance(permittivity, Formula):
        return parsed(permittivity)
    if isinstance(permittivity, Graded):
        return applied("power", applied("divide", number(permittivity.psi_max), PSI), number(2))
    return number(permittivity)


def with_terms(material: Material, terms: Mapping[str, Term], kind: type[Band] = Band) -> Material:
    """Return a material whose formulas are evaluated as these terms, by key, and are not divided further."""
    formulas = material.formulas
    bands = {key: kind(formulas[key].expression, formulas[key].parameters, term) for key, term in terms.items()}
    return material.with_permittivities(bands)


def is_band(material: Material, kind: type[Band] = Band) -> bool:
    """Return whether a material is a part of a formula's region."""
    return any(isinstance(formula, kind) for formula in material.formulas.values())


def is_seamless(layout: Layout, materials: list[int], point: complex) -> bool:
    """Return whether some materials meet at a point of the layout only as bands of a formula that is continuous."""
    meeting = [layout.materials[index] for index in materials]
    if not any(map(is_band, meeting)):
        return False
    by_key = ([each.at_point(layout.origin + point, key) for each in meeting] for key in (ALONG_PSI, ALONG_Z))
    return all(max(values) < (1 + _NO_JUMP) * min(values) for values in by_key)


@dataclass(frozen=True)
class Division:
    """A level, and its values at the sides of the bands. The first and last are not drawn."""

    level: Level
    sides: tuple[float, ...]
    round_off: float

    def range_of(self, band: int) -> tuple[float, float]:
        """Return the range of the level's argument in a band, short of the jumps that may be at its sides."""
        low = self.sides[band] + self.round_off
        high = self.sides[band + 1] - self.round_off
        return self.level.argument(low), self.level.argument(high)


def band_material(whole: Material, terms: Mapping[str, Term], ranges: dict[Term, tuple[float, float]]) -> Material:
    """Return the material of a band, given its formulas' terms in levels, by key, and the levels' ranges there."""
    return whole.with_permittivities({key: _in_band(whole.formulas[key], term, ranges) for key, term in terms.items()})


def _in_band(formula: Formula, term: Term, ranges: dict[Term, tuple[float, float]]) -> float | Band:
    in_band = pruned(confined(term, ranges))
    low, high = (float(end.item()) for end in bounded_anywhere(in_band).interval)
    if 0 < low <= high <= low * (1 + _UNIFORM) < math.inf:
        return low
    return Band(formula.expression, formula.parameters, in_band, tuple(ranges.values()))


def divided(profile: Profile, anchors: Reals) -> Division:
    """Choose the sides of the bands. `anchors` are the levels of the layout's vertices."""
    breaks = profile.breaks()
    sides = _Sides(profile, np.sort(anchors))
    for level in (*breaks, *profile.gradations(breaks)):
        sides.add(level)
    return Division(profile.level, tuple(sides.levels), profile.round_off)


class _Sides:
    """Levels that are far enough from each other, and from what is drawn, that snapping will not move them.

    Snapping would wipe out a thinner film. Left inside a band, it is enclosed with the rest.
    """

    def __init__(self, profile: Profile, anchors: Reals) -> None:
        self.levels = [profile.low, profile.high]
        self._anchors = anchors
        self._round_off = profile.round_off
        self._thinnest = profile.thinnest

    def add(self, level: float) -> None:
        """Add a level, or else the nearest that can be drawn on either side of it."""
        fixed = np.concatenate([self.levels, self._anchors])
        nearest = float(fixed[np.abs(fixed - level).argmin()])
        width = float(self._thinnest(level))
        if abs(nearest - level) >= width:
            self._add_if_clear(level)
            return
        is_drawn = nearest in self.levels or self._add_if_clear(nearest)
        if not is_drawn or level > nearest + self._round_off / 2:
            self._add_if_clear(nearest + width)
        if not is_drawn or level < nearest - self._round_off / 2:
            self._add_if_clear(nearest - width)

    def _add_if_clear(self, level: float) -> bool:
        to_anchors = np.abs(self._anchors - level)
        distances = np.concatenate(
            [np.abs(np.array(self.levels) - level), to_anchors[to_anchors > self._round_off / 2]]
        )
        is_clear = self.levels[0] < level < self.levels[-1] and distances.min() > float(self._thinnest(level)) / 2
        if is_clear:
            bisect.insort(self.levels, level)
        return is_clear
