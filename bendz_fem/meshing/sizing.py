"""Choose where the nodes go along each edge, from curvature, gaps, corners and the distance to the axis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.crossings import boxes
from bendz_fem.geometry.curves import Arc, Line, Spline, cross, xy
from bendz_fem.model.layout import FAR, Layout

_GROWTH = 0.75  # A segment may be longer than another by this times their distance.
_MOST_SAMPLES = 400_000


ON_AXIS = 1e-8


@dataclass(frozen=True)
class Sizes:
    """Cell sizes wanted at some points. They also limit the size nearby, through `_GROWTH`."""

    points: Array
    sizes: Array

    def __add__(self, other: Sizes) -> Sizes:
        return Sizes(np.concatenate([self.points, other.points]), np.concatenate([self.sizes, other.sizes]))

    def at(self, points: Array) -> Array:
        """Return the size that all the sources allow at each point."""
        if len(points) * len(self.points) < 2e6:
            return (self.sizes + _GROWTH * np.abs(points[:, None] - self.points)).min(axis=1, initial=np.inf)
        from scipy.spatial import KDTree

        result, octave = np.full(len(points), np.inf), np.floor(2 * np.log2(self.sizes))
        for value in np.unique(octave):
            distance, index = KDTree(xy(self.points[octave == value])).query(xy(points))
            result = np.minimum(result, self.sizes[octave == value][index] + _GROWTH * distance)
        return result


def clearances(layout: Layout) -> Array:
    """Return how far each vertex is from any other feature."""
    points = layout.points
    room = np.full(len(points), np.inf)
    t = np.linspace(0, 1, 9)
    for edge in layout.edges:
        curve = edge.curve
        for vertex, end in zip((edge.start, edge.end), curve.ends, strict=True):
            room[vertex] = min(room[vertex], curve.length)
            if not isinstance(curve, Line):
                turning = 1.5 / (np.abs(curve.curvature(t)) + 1e-300) + np.abs(curve.at(t) - end)
                room[vertex] = min(room[vertex], max(turning.min(), 1e-2 * curve.length))
    room[np.isinf(room)] = 0
    for edge in layout.edges:
        low, high = edge.curve.box
        close = np.abs(points - (low + high) / 2) - abs(high - low) / 2 < room
        close[[edge.start, edge.end]] = False
        if close.any():
            nearest = edge.curve.at(edge.curve.nearest(points[close]))
            room[close] = np.minimum(room[close], np.abs(nearest - points[close]))
    if layout.section.bend:
        psi = (layout.origin + points).real
        room = np.where(psi > 1e-8 * layout.size, np.minimum(room, 1.2 * psi), room)
    return room


class _Local:
    """The size that each edge wants for its own sake."""

    def __init__(self, layout: Layout, room: Array, largest: float, turn: float) -> None:
        self.layout, self.room, self.largest, self.turn = layout, room, largest, turn
        curves = [edge.curve for edge in layout.edges]
        self.neighbours: dict[int, list[int]] = {i: [] for i, c in enumerate(curves) if not isinstance(c, Line)}
        if self.neighbours:
            curved = list(self.neighbours)
            radius = [1 / (np.abs(curves[i].curvature(np.linspace(0, 1, 5))).min() + 1e-300) for i in curved]
            reach = 0.55 * np.minimum(radius, [curves[i].length for i in curved])
            for i, j in shapely.STRtree(boxes(curves)).query(boxes([curves[i] for i in curved], reach)).T.tolist():
                self.neighbours[curved[i]] += [j] * (curved[i] != j)

    def __call__(self, index: int, t: Array, points: Array) -> Array:
        layout, edge = self.layout, self.layout.edges[index]
        curve, size = edge.curve, np.full(len(t), self.largest)
        if layout.section.bend and (edge.label >= 0 or not layout.section.is_open) and edge.label != FAR:
            # The weight 1/psi must be smooth across a cell, and no cell may join a conductor to the axis.
            low = curve.box[0].real + layout.origin.real
            if low > 1e-8 * layout.size:
                slack = 0.8 if layout.section.is_open else 1.6
                size = np.minimum(size, np.maximum(slack * (points + layout.origin).real, curve.length / 2000))
        if isinstance(curve, Line):
            return size
        velocity = curve.at(t, 1)
        speed = np.maximum(np.abs(velocity), 0.2 * curve.length)
        radius = np.maximum(1 / (np.abs(curve.curvature(t)) + 1e-300), 1e-4 * curve.length)
        turn = math.pi / 4 if edge.label == FAR else self.turn
        size = np.minimum(size, turn * radius)
        if isinstance(curve, Arc):
            size = np.minimum(size, turn * np.abs(velocity) / curve.sweep)
        elif isinstance(curve, Spline) and max(map(abs, curve.denominator[:-1]), default=0) > 1e-12:
            size = np.minimum(size, 0.3 * speed / abs(curve.stop - curve.start))
        clear = np.ones(len(t), bool)
        for vertex in (edge.start, edge.end) if edge.start != edge.end else ():
            clear &= np.abs(points - layout.points[vertex]) > 0.2 * self.room[vertex]
        for other in (layout.edges[j].curve for j in self.neighbours[index]):
            # A side of length h bulges by h²/8R, which must stay a small part of the gap that it faces.
            offset = other.at(other.nearest(points)) - points
            gap = np.abs(offset)
            facing = clear & (np.abs(cross(velocity, offset)) > 0.7 * gap * speed) & (gap > 1e-10 * layout.size)
            size = np.where(facing, np.minimum(size, np.sqrt(1.2 * gap * radius)), size)
        return size


def place_nodes(
    layout: Layout, spans: Mapping[int, tuple[float, float]], room: Array, wanted: Sizes, largest: float
) -> dict[int, Array]:
    """Return the t of the nodes on the given span of each edge, ends included."""
    # Where corners make most of the cells anyway, finer curves cost little and allow a lower order.
    turn = math.pi / (4 if all(span == (0, 1) for span in spans.values()) else 6)
    local = _Local(layout, room, min(largest, 4 * float(np.abs(layout.points).max()) + layout.size), turn)
    steps = {True: np.arange(3) / 2, False: np.arange(17) / 16}
    fresh = {i: a + (b - a) * steps[isinstance(layout.edges[i].curve, Line)] for i, (a, b) in spans.items()}
    edge, t, points, size = np.empty(0, int), np.empty(0), np.empty(0, complex), np.empty(0)
    while True:  # Sample every edge more finely than the size on it, so that no narrow gap goes unseen.
        new_points = [layout.edges[i].curve.at(ts) for i, ts in fresh.items()]
        new = Sizes(
            np.concatenate(new_points),
            np.concatenate([local(i, ts, p) for (i, ts), p in zip(fresh.items(), new_points, strict=True)]),
        )
        allowed = np.minimum(new.sizes, wanted.at(new.points))
        binding = new.sizes <= allowed
        news = Sizes(new.points[binding], new.sizes[binding])
        edge = np.concatenate([edge, np.repeat(list(fresh), [len(ts) for ts in fresh.values()])])
        t, points = np.concatenate([t, *fresh.values()]), np.concatenate([points, new.points])
        size = np.minimum(np.concatenate([size, allowed]), news.at(points))
        wanted += news
        order = np.lexsort((t, edge))
        edge, t, points, size = edge[order], t[order], points[order], size[order]
        chord = np.abs(np.diff(points)) * (edge[1:] == edge[:-1])
        parts = np.minimum(np.ceil(chord / (0.7 * np.minimum(size[1:], size[:-1]))), 8).astype(int)
        coarse = np.flatnonzero(parts > 1)
        if not len(coarse):
            break
        if len(t) > _MOST_SAMPLES:
            raise CaseError("a gap is too long and narrow to mesh; widen it, or close it")
        counts = parts[coarse] - 1
        which = np.repeat(coarse, counts)
        step = np.arange(len(which)) - np.repeat(np.cumsum(counts) - counts, counts) + 1
        ts = t[which] + (t[which + 1] - t[which]) * step / parts[which]
        owners, first = np.unique(edge[which], return_index=True)
        fresh = dict(zip(owners.tolist(), np.split(ts, first[1:]), strict=True))
    cells = np.concatenate([[0], np.cumsum(2 * chord / (size[1:] + size[:-1]))])
    nodes = {}
    for i, start, stop in zip(
        spans, np.searchsorted(edge, list(spans)), np.searchsorted(edge, list(spans), "right"), strict=True
    ):
        low, high = cells[start], cells[stop - 1]
        count = max(math.ceil(high - low - 0.15), 1)
        nodes[i] = np.interp(low + (high - low) / count * np.arange(count + 1), cells[start:stop], t[start:stop])
        nodes[i][[0, -1]] = spans[i]
    return nodes
