"""Cut the cells inside metal into layers under its surface, thin enough for the skin depth.

Each edge that leaves the surface is cut at the powers of one ratio, and like cuts are joined. The layers then follow a
curved surface, since they are straight in their patch's chart.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.geometry.graphs import END, START, twins
from bendz_fem.meshing.cells import INSIDE, Cells
from bendz_fem.meshing.maps import REFERENCE

LAYER_RATIO = 3.0  # From the depth of one cut to that of the next.
FIRST_LAYER = 1.5  # In skin depths, at most.

_ALONG_SIDES = np.array([(1 + 1j) / 2, 0.5j, 0.5])  # The middle of each edge of the reference triangle.


class _Point(NamedTuple):
    """A vertex or a cut, with its place in the cell's chart. `edges` has a bit for each edge that it lies on."""

    vertex: int
    corner: complex
    edges: int


type _Triangle = tuple[_Point, _Point, _Point]
type _Shares = Callable[[int, int], Sequence[float]]  # The cuts on the way from one vertex to another.


def with_skin(cells: Cells, skin_depths: Reals) -> Cells:
    """Return cells with layers. `skin_depths` runs over the materials, and is infinite outside metal."""
    cells = _with_inner_vertices(cells, skin_depths)
    in_metal, _, on_surface = _surfaces(cells, skin_depths)
    counts = _layer_counts(cells, skin_depths).tolist()
    is_outer = on_surface.tolist()

    def shares(start: int, end: int) -> list[float]:
        if is_outer[start] == is_outer[end]:
            return []
        depths = [LAYER_RATIO**-power for power in range(counts[end if is_outer[start] else start], 0, -1)]
        return depths if is_outer[start] else [1 - depth for depth in reversed(depths)]

    return _cut(cells, in_metal & on_surface[cells.vertices].any(axis=1), shares)


def _surfaces(cells: Cells, skin_depths: Reals) -> tuple[Mask, Mask, Mask]:
    """Return which cells are metal, which of their edges border another material, and which vertices those have."""
    material = cells.patches.material[cells.patch]
    in_metal = np.isfinite(skin_depths[material])
    twin = twins(cells.vertices)
    is_face = in_metal[:, None] & (twin >= 0) & (material[twin // 3] != material[:, None])
    on_surface = np.zeros(cells.vertices.max() + 1, bool)
    on_surface[cells.vertices[:, START][is_face]] = True
    on_surface[cells.vertices[:, END][is_face]] = True
    return in_metal, is_face, on_surface


def _with_inner_vertices(cells: Cells, skin_depths: Reals) -> Cells:
    """Halve the edges that cross the metal from surface to surface, so that each end can have layers of its own."""
    in_metal, is_face, on_surface = _surfaces(cells, skin_depths)
    start = cells.vertices[:, START]
    end = cells.vertices[:, END]
    crosses = in_metal[:, None] & ~is_face & on_surface[start] & on_surface[end]
    halved = set(zip(start[crosses].tolist(), end[crosses].tolist(), strict=True))
    return _cut(cells, crosses.any(axis=1), lambda a, b: [0.5] if (a, b) in halved or (b, a) in halved else [])


def _layer_counts(cells: Cells, skin_depths: Reals) -> Indices:
    """Return, for each vertex inside the metal, how many cuts the edges need that join it to the surface."""
    in_metal, is_face, on_surface = _surfaces(cells, skin_depths)
    rows = np.flatnonzero(in_metal)
    vertices = cells.vertices[rows]
    skin_depth = skin_depths[cells.patches.material[cells.patch[rows]]][:, None]

    # The height over a face is taken at its middle, which allows for its curve.
    geometry = cells.geometry(_ALONG_SIDES, rows)
    lengths = np.abs(geometry.along(REFERENCE[END] - REFERENCE[START]))
    heights = np.abs(geometry.det) / lengths
    over_face = np.zeros(len(on_surface))
    np.maximum.at(over_face, vertices[is_face[rows]], (heights / skin_depth)[is_face[rows]])

    nearest = np.full(len(on_surface), np.inf)
    for inner, outer in ((START, END), (END, START)):
        leaves = on_surface[vertices[:, outer]]
        np.minimum.at(nearest, vertices[:, inner][leaves], (lengths / skin_depth)[leaves])
    depth = np.where(over_face > 0, over_face, np.where(np.isfinite(nearest), nearest, 0))
    counts: Indices = np.ceil(np.log(np.maximum(depth / FIRST_LAYER, 1)) / math.log(LAYER_RATIO)).astype(int)
    return counts


def _cut(cells: Cells, is_cut: Mask, shares: _Shares) -> Cells:
    """Cut the edges of some cells. A cell has cuts on two edges at most, or else one on each."""
    rows = np.flatnonzero(is_cut)
    if not len(rows):
        return cells
    cutter = _Cutter(int(cells.vertices.max()) + 1, shares)
    parents = []
    triangles = []
    by_cell = zip(rows.tolist(), cells.vertices[rows].tolist(), cells.corners[rows].tolist(), strict=True)
    for row, vertices, corners in by_cell:
        parts = cutter.parts([_Point(vertices[k], corners[k], 0b111 ^ (1 << k)) for k in range(3)])
        parents += [row] * len(parts)
        triangles += parts

    edges = np.array([[point.edges for point in triangle] for triangle in triangles])
    shared = edges[:, START] & edges[:, END]  # One bit, if the new edge lies on an old one.
    sides = np.where(shared, cells.side[np.array(parents)[:, None], shared >> 1], INSIDE)
    kept = cells.subset(~is_cut)
    return replace(
        cells,
        vertices=np.vstack([kept.vertices, [[point.vertex for point in triangle] for triangle in triangles]]),
        corners=np.vstack([kept.corners, [[point.corner for point in triangle] for triangle in triangles]]),
        side=np.vstack([kept.side, sides.astype(np.int8)]),
        patch=np.concatenate([kept.patch, cells.patch[parents]]),
        chart=np.concatenate([kept.chart, cells.chart[parents]]),
    )


class _Cutter:
    """Numbers the cuts, so that the two cells at an edge share them."""

    def __init__(self, first_number: int, shares: _Shares) -> None:
        self._next_number = first_number
        self._shares = shares
        self._numbers: dict[tuple[int, int], range] = {}

    def parts(self, corners: list[_Point]) -> list[_Triangle]:
        """Return the triangles of a cell."""
        cuts = [self._cuts(corners[start], corners[end]) for start, end in zip(START, END, strict=True)]
        if all(cuts):
            middles = [on_edge[0] for on_edge in cuts]
            ears = [(corners[k], middles[END[k]], middles[START[k]]) for k in range(3)]
            return [*ears, (middles[0], middles[1], middles[2])]
        apex = min(range(3), key=lambda k: len(cuts[k]))  # The edge that faces it is whole.
        first = [*cuts[END[apex]], corners[START[apex]]]
        second = [*reversed(cuts[START[apex]]), corners[END[apex]]]
        return _zipped(corners[apex], first, second)

    def _cuts(self, start: _Point, end: _Point) -> list[_Point]:
        shares = self._shares(start.vertex, end.vertex)
        if (start.vertex, end.vertex) not in self._numbers:
            numbers = range(self._next_number, self._next_number + len(shares))
            self._next_number = numbers.stop
            self._numbers[start.vertex, end.vertex] = numbers
            self._numbers[end.vertex, start.vertex] = numbers[::-1]
        return [
            _Point(number, start.corner + share * (end.corner - start.corner), start.edges & end.edges)
            for number, share in zip(self._numbers[start.vertex, end.vertex], shares, strict=True)
        ]


def _zipped(apex: _Point, first: list[_Point], second: list[_Point]) -> list[_Triangle]:
    """Join the points along two edges that leave an apex, pairing them from the far end."""
    triangles = []
    while len(first) > 1 or len(second) > 1:
        if len(first) > 1:
            last = first.pop()
            triangles.append((first[-1], last, second[-1]))
        if len(second) > 1:
            last = second.pop()
            triangles.append((first[-1], last, second[-1]))
    return [*triangles, (apex, first[0], second[0])]
