"""Where a function of one level jumps or kinks, and where it changes too fast for ordinary cells.

This only steers the mesh. Whatever it misses is still enclosed, and widens the bracket.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Mask, Reals
from bendz_fem.model.formulas import models
from bendz_fem.model.formulas.chebyshev import grid
from bendz_fem.model.formulas.intervals import Interval, bounded, pruned
from bendz_fem.model.formulas.levels import Level, Round, confined
from bendz_fem.model.formulas.terms import Term

MOST_GUIDES = 2 * limits.LAYERS  # For one level. Each costs as much as a layer.
_MOST_INTERVALS = 10 * MOST_GUIDES
_PARTS = 16  # Into which each step of the search for jumps cuts an interval.

_DEGREE = 16  # A band is resolved if a polynomial of this degree follows the function across it.
_MISFIT = 1e-12  # Relative, in a band as wide as the cross-section. A thinner one holds less energy, and may have more,
_LARGEST_MISFIT = 1e-8  # up to this, which the peak field still needs.
_OVERFLOWING = 1e30  # A part that is larger than this has saturated whatever holds it.
_THIN = 1 / 80  # Of the size. Ordinary refinement finds a wider feature cheaply.
_SIZE_PER_RADIUS = 5  # Round a hole, cells are already graded to about its radius.
_MERGED_AT_ONCE = 32


@dataclass(frozen=True)
class Profile:
    """Some functions of a level that runs from `low` to `high`.

    Attributes:
        is_whole: Whether there is one function, which is eps_r itself.
        size: That of the cross-section.
        cell_size: That of the largest cells that the level's curves would pass through.
        round_off: How far round-off may misplace a level.
        least_width: The thinnest band that can be drawn.
        least_share: The same as a share of its level, if that is more.
    """

    level: Level
    parts: tuple[Term, ...]
    is_whole: bool
    low: float
    high: float
    size: float
    cell_size: float
    round_off: float
    least_width: float
    least_share: float

    def thinnest(self, level: Reals | float) -> Reals:
        """Return the width of the thinnest band that can be drawn at a level."""
        return np.asarray(np.maximum(self.least_width, self.least_share * level))

    def breaks(self) -> list[float]:
        """Return the levels of the jumps and kinks, or none if there are too many to draw."""
        low = np.array([self.low + self.round_off])
        high = np.array([self.high - self.round_off])
        while True:
            # Intervals overlap, so that a kink at the end of one is inside another.
            given = {self.level.term: self._arguments(low - self.round_off / 8, high + self.round_off / 8)}
            is_broken = np.zeros(len(low), bool)
            for part in self.parts:
                is_broken |= bounded(part, given).is_broken
            low = low[is_broken]
            high = high[is_broken]
            if not 0 < len(low) <= _MOST_INTERVALS:
                return []
            if (high - low).max() <= self.round_off / 4:
                break
            ends = np.linspace(low, high, _PARTS + 1, axis=1)
            low = ends[:, :-1].ravel()
            high = ends[:, 1:].ravel()
        clusters = np.split((low + high) / 2, np.flatnonzero(np.diff(low) > self.round_off) + 1)
        return [float(cluster.mean()) for cluster in clusters] if len(clusters) <= MOST_GUIDES else []

    def gradations(self, breaks: list[float]) -> list[float]:
        """Return further levels between which the functions are resolved, or none if they have no thin feature."""
        ends = np.array([self.low, *breaks, self.high])
        low = ends[:-1]
        high = ends[1:]
        found: list[float] = []
        has_thin_feature = False
        while True:
            is_split = ~self._is_resolved(self.parts, low, high) & (high - low > 2 * self.thinnest(high))
            low = low[is_split]
            high = high[is_split]
            if not len(low):
                break
            if len(found) > _MOST_INTERVALS:
                return []
            has_thin_feature |= bool((high - low < 2 * _THIN * self._cell_size_at(high)).any())
            middle = (low + high) / 2
            found += middle.tolist()
            low = np.concatenate([low, middle])
            high = np.concatenate([middle, high])
        return self._merged(np.sort([*ends, *found]), breaks) if has_thin_feature else []

    def _cell_size_at(self, levels: Reals) -> Reals | float:
        is_round_hole = isinstance(self.level, Round) and self.low > 0
        return np.minimum(self.cell_size, _SIZE_PER_RADIUS * levels) if is_round_hole else self.cell_size

    def _merged(self, levels: Reals, breaks: list[float]) -> list[float]:
        """Keep only the levels that are needed, by going as far from each as stays resolved."""
        kept: list[float] = []
        stops = np.flatnonzero(np.isin(levels, [*breaks, self.high]))
        start = 0
        while start < len(levels) - 1:
            stop = stops[stops > start][0]
            ahead = levels[start + 1 : min(start + _MERGED_AT_ONCE, stop) + 1]
            window = {self.level.term: (self.level.argument(levels[start]), self.level.argument(ahead[-1]))}
            parts = tuple(pruned(confined(part, window)) for part in self.parts)
            is_resolved = self._is_resolved(parts, np.full(len(ahead), levels[start]), ahead)
            start += 1 + int(np.flatnonzero(is_resolved).max(initial=0))
            if start != stop:
                kept.append(float(levels[start]))
            if len(kept) + len(breaks) > MOST_GUIDES:
                return []
        return kept

    def _arguments(self, low: Reals, high: Reals) -> Interval:
        return Interval(self.level.argument(low), self.level.argument(high))

    @cached_property
    def _scales(self) -> list[float]:
        """What each part's error is compared with where the part itself is small."""
        given = {self.level.term: self._arguments(np.array([self.low]), np.array([self.high]))}
        return [min(bounded(part, given).interval.greatest_size.item(), 1.0) for part in self.parts]

    def _is_resolved(self, parts: tuple[Term, ...], low: Reals, high: Reals) -> Mask:
        share = (high - low) / self.size
        if isinstance(self.level, Round):
            share *= np.minimum(high / self.size, 1)
        allowed = _MISFIT / np.clip(share, _MISFIT / _LARGEST_MISFIT, 1)

        middle = (low + high) / 2
        half = np.maximum((high - low) / 2 - self.round_off, 0)
        points = grid(_DEGREE, 0)
        at_nodes = self.level.argument(middle[:, None, None] + half[:, None, None] * points.nodes[0])
        argument = models.sampled(points, at_nodes, self._arguments(middle - half, middle + half))
        is_resolved = np.ones(len(low), bool)
        for part, scale in zip(parts, self._scales, strict=True):
            model = models.modelled(part, {self.level.term: argument})
            if self.is_whole:
                is_close = models.relative_error(model) <= allowed
                is_close &= models.relative_error(models.reciprocal(model)) <= allowed
                is_resolved &= is_close | (model.extent.high <= 0)
            else:
                least = model.extent.least_size
                is_resolved &= (model.error <= allowed * np.maximum(least, scale)) | (least > _OVERFLOWING)
        return is_resolved
