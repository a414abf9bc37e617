"""Choose where the nodes go along each edge: sample the size that is allowed, then space them to match."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Line
from bendz_fem.meshing.rings import places_in_groups
from bendz_fem.meshing.sizing import EdgeSizes, Sizes
from bendz_fem.model.layout import Layout

# How far one segment may turn. Where fans make most of the cells anyway, finer curves cost little and allow a
# lower order.
_TURN = math.pi / 4
_TURN_WITH_FANS = math.pi / 6
_LARGEST_PER_RADIUS = 4  # Keeps sizes finite, at more than any edge could span.

_FIRST_LINE_SAMPLES = np.arange(3) / 2
_FIRST_CURVE_SAMPLES = np.arange(17) / 16
_FEW_LINES = 6  # So few are sampled as curves are, which costs less than the further round that it saves.
_SAMPLE_SPACING = 0.7  # Samples end up closer together than this share of the size.
_MOST_PARTS = 8  # Into which one round cuts the step between two samples.
_MOST_SAMPLES = 400_000
_OVERSIZE = 0.15  # An edge may be too long by this share of a segment before it gets another.


class Span(NamedTuple):
    """The range of t on an edge that lies outside the fans at its ends."""

    start: float
    stop: float


class _Places(NamedTuple):
    """Places on the edges, in order of edge."""

    edge: Indices
    t: Reals


class _Samples(NamedTuple):
    """Places on the edges and the size allowed there, by [sample], in order of edge and then of t."""

    edge: Indices
    t: Reals
    points: Points
    size: Reals

    def steps(self) -> Reals:
        """Return the distance from each sample to the next, or 0 if that is on another edge."""
        steps: Reals = np.abs(self.points[1:] - self.points[:-1]) * (self.edge[1:] == self.edge[:-1])
        return steps


class Density(NamedTuple):
    """How closely one edge wants its nodes, by [sample] along its span.

    `needed` is ∫ ds / size, which counts the segments that are needed up to each sample. Nodes go at equal steps of it.
    """

    span: Span
    t: Reals
    size: Reals
    needed: Reals

    def nodes(self) -> Reals:
        """Return the t of the nodes, ends included, if nothing else has a say in them."""
        start, stop = self.span
        between = self._dividing(self.needed.item(0), self.needed.item(-1), _OVERSIZE)
        return np.concatenate([[start], between, [stop]])

    def between(self, given: Reals, oversize: float) -> Reals:
        """Return the t of the further nodes that are needed between some given ones."""
        needed = np.interp(given, self.t, self.needed).tolist()
        return np.concatenate([self._dividing(first, last, oversize) for first, last in pairwise(needed)])

    def size_at(self, t: Reals) -> Reals:
        """Return the size that is allowed at some t."""
        return np.interp(t, self.t, self.size)

    def _dividing(self, first: float, last: float, oversize: float) -> Reals:
        count = math.ceil(last - first - oversize)
        if count <= 1:
            return self.t[:0]
        return np.interp(first + (last - first) / count * np.arange(1, count), self.needed, self.t)


def densities(
    layout: Layout, spans: Mapping[int, Span], clearance: Reals, wanted: Sizes, largest: float
) -> tuple[dict[int, Density], set[tuple[int, int]]]:
    """Return the density on the given span of each edge, and the pairs of edges whose nodes must be matched."""
    has_fans = any(span != (0, 1) for span in spans.values())
    turn = _TURN_WITH_FANS if has_fans else _TURN
    largest = min(largest, _LARGEST_PER_RADIUS * float(np.abs(layout.points).max()) + layout.size)
    edge_sizes = EdgeSizes(layout, clearance, largest, turn)
    samples, steps = _sample_sizes(edge_sizes, spans, wanted)

    needed = np.concatenate([[0], np.cumsum(2 * steps / (samples.size[1:] + samples.size[:-1]))])
    firsts = samples.edge.searchsorted(list(spans)).tolist()
    stops = [*firsts[1:], len(needed)]
    by_edge = {}
    for (index, span), first, stop in zip(spans.items(), firsts, stops, strict=True):
        own = slice(first, stop)
        by_edge[index] = Density(span, samples.t[own], samples.size[own], needed[own])
    return by_edge, edge_sizes.narrow_pairs


def _sample_sizes(edge_sizes: EdgeSizes, spans: Mapping[int, Span], wanted: Sizes) -> tuple[_Samples, Reals]:
    """Sample every edge more finely than the size on it, so that no narrow gap goes unseen. Also return the steps."""
    pending = _first_parameters(edge_sizes.layout, spans)
    samples = _Samples(np.empty(0, int), np.empty(0), np.empty(0, complex), np.empty(0))
    while True:
        own = edge_sizes.along(*pending)
        allowed = np.minimum(own.sizes, wanted.at(own.points))
        # A sample that the sources already hold below its own size would limit nothing further.
        binding = own.sizes <= allowed
        new_sources = Sizes(own.points[binding], own.sizes[binding])
        wanted += new_sources
        samples = _merged(samples, pending, Sizes(own.points, allowed), new_sources)

        steps = samples.steps()
        longest_step = _SAMPLE_SPACING * np.minimum(samples.size[1:], samples.size[:-1])
        parts = np.minimum(np.ceil(steps / longest_step), _MOST_PARTS).astype(int)
        if not (parts > 1).any():
            return samples, steps
        if len(samples.t) > _MOST_SAMPLES:
            raise CaseError("a gap is too long and narrow to mesh; widen it, or close it")
        pending = _parameters_between(samples, parts)


def _first_parameters(layout: Layout, spans: Mapping[int, Span]) -> _Places:
    is_straight = [isinstance(layout.edges[index].curve, Line) for index in spans]
    on_lines = _FIRST_CURVE_SAMPLES if sum(is_straight) <= _FEW_LINES else _FIRST_LINE_SAMPLES
    shares = [on_lines if straight else _FIRST_CURVE_SAMPLES for straight in is_straight]
    counts = [len(each) for each in shares]
    start, stop = np.array([tuple(span) for span in spans.values()]).repeat(counts, axis=0).T
    return _Places(np.array(list(spans)).repeat(counts), start + (stop - start) * np.concatenate(shares))


def _merged(old: _Samples, places: _Places, new: Sizes, new_sources: Sizes) -> _Samples:
    """Sort the new samples, at these places, in among the old, and let the new sources limit them all."""
    edge = np.concatenate([old.edge, places.edge])
    t = np.concatenate([old.t, places.t])
    points = np.concatenate([old.points, new.points])
    size = np.minimum(np.concatenate([old.size, new.sizes]), new_sources.at(points))
    order = np.lexsort((t, edge))
    return _Samples(edge[order], t[order], points[order], size[order])


def _parameters_between(samples: _Samples, parts: Indices) -> _Places:
    """Return the places that cut the step after each sample into its number of equal `parts`."""
    too_long = (parts > 1).nonzero()[0]
    cuts = parts[too_long] - 1
    before = too_long.repeat(cuts)
    cut_number = places_in_groups(cuts) + 1
    t = samples.t[before] + (samples.t[before + 1] - samples.t[before]) * cut_number / parts[before]
    return _Places(samples.edge[before], t)
