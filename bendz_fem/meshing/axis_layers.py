"""Cut the cells beside a bend's axis into layers parallel to it.

The weights psi and 1/psi change by their own size over a distance psi. Along a wall that is close to the axis, the
field does so only across the wall, so the cells need be thin but not short.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.geometry.graphs import END, START
from bendz_fem.meshing.cells import INSIDE, Cells
from bendz_fem.meshing.maps import REFERENCE
from bendz_fem.meshing.patches import Patches
from bendz_fem.meshing.sizing import ON_AXIS

# Ratios of psi.
_LAYER = 3.0  # From one cut to the next.
_MOST_UNCUT = 6.0  # Between the ends of an edge that is left whole.
_LEAST_FROM_END = 1.5  # From an edge's end to its first cut.


class _Point(NamedTuple):
    """A point on a cell's border: a vertex, or a cut. `edges` holds the cell's edges that it lies on."""

    psi: float
    vertex: int
    corner: complex
    edges: frozenset[int]


type _Triangle = tuple[_Point, _Point, _Point]


def layered(cells: Cells) -> Cells:
    """Cut each edge along which psi grows many times, at the powers of a fixed ratio, and join up the cuts."""
    patches = cells.patches
    layout = patches.layout
    if layout.section.bend is None or not _steep_edges(patches, patches.vertices, patches.points).any():
        return cells
    points = np.empty(cells.vertices.max() + 1, complex)
    points[cells.vertices] = cells.geometry(REFERENCE).x  # One value for each vertex, so that neighbours agree.
    is_steep = _steep_edges(patches, cells.vertices, points[cells.vertices])
    is_cut = is_steep.any(axis=1)
    if not is_cut.any():
        return cells

    cutter = _Cutter((points + layout.origin).real)
    parents = []
    triangles = []
    for row in np.flatnonzero(is_cut).tolist():
        parts = _joined_up(cutter.border(cells, row, is_steep[row]))
        parents += [row] * len(parts)
        triangles += parts
    sides = [_sides(triangle, cells.side[parent]) for parent, triangle in zip(parents, triangles, strict=True)]

    kept = cells.subset(~is_cut)
    return replace(
        cells,
        vertices=np.vstack([kept.vertices, [[point.vertex for point in triangle] for triangle in triangles]]),
        corners=np.vstack([kept.corners, [[point.corner for point in triangle] for triangle in triangles]]),
        side=np.vstack([kept.side, np.array(sides, np.int8)]),
        patch=np.concatenate([kept.patch, cells.patch[parents]]),
        chart=np.concatenate([kept.chart, cells.chart[parents]]),
    )


def _steep_edges(patches: Patches, vertices: Indices, points: Points) -> Mask:
    """Return which [triangle, edge] to cut, of triangles with these vertices and points.

    In open space only metal makes the field steep. Elsewhere it is smooth up to the axis, or tapered to make it so.
    """
    layout = patches.layout
    psi = (points + layout.origin).real
    low = np.minimum(psi[:, START], psi[:, END])
    high = np.maximum(psi[:, START], psi[:, END])
    is_steep: Mask = (low > ON_AXIS * layout.size) & (high > _MOST_UNCUT * low)
    if layout.section.is_open and is_steep.any():
        low_vertex = np.where(psi[:, START] < psi[:, END], vertices[:, START], vertices[:, END])
        is_steep &= np.isin(low_vertex, patches.vertices[:, START][patches.nets >= 0])
    return is_steep


class _Cutter:
    """Numbers the cuts, so that the two cells at an edge share them. `psi` is by vertex."""

    def __init__(self, psi: Reals) -> None:
        self._psi = psi
        self._numbers: dict[tuple[int, int, int], int] = {}

    def border(self, cells: Cells, row: int, is_steep: Mask) -> list[_Point]:
        """Return a cell's vertices and cuts, anticlockwise."""
        vertices = [
            _Point(float(self._psi[vertex]), int(vertex), complex(corner), frozenset({0, 1, 2} - {k}))
            for k, (vertex, corner) in enumerate(zip(cells.vertices[row], cells.corners[row], strict=True))
        ]
        border = []
        for edge in range(3):
            start = vertices[START[edge]]
            border.append(start)
            if is_steep[edge]:
                border += self._cuts(start, vertices[END[edge]], edge)
        return border

    def _cuts(self, start: _Point, end: _Point, edge: int) -> list[_Point]:
        low, high = sorted((start, end))
        first = math.ceil(math.log(low.psi * _LEAST_FROM_END, _LAYER))
        last = math.floor(math.log(high.psi / _LEAST_FROM_END, _LAYER))
        cuts = []
        for power in range(first, last + 1):
            psi = _LAYER**power
            number = self._numbers.setdefault((low.vertex, high.vertex, power), len(self._psi) + len(self._numbers))
            share = (psi - low.psi) / (high.psi - low.psi)
            cuts.append(_Point(psi, number, low.corner + share * (high.corner - low.corner), frozenset({edge})))
        return cuts if start is low else cuts[::-1]


def _joined_up(border: list[_Point]) -> list[_Triangle]:
    """Triangulate a border by cutting off its lowest corner again and again, but never leave a flat triangle."""
    border = list(border)
    triangles = []
    while len(border) > 3:
        ears = [(border[k - 1], border[k], border[(k + 1) % len(border)]) for k in range(len(border))]
        usable = [ear for ear in ears if not _in_line(ear) and not _in_line([p for p in border if p is not ear[1]])]
        ear = min(usable, key=lambda ear: max(point.psi for point in ear))
        triangles.append(ear)
        border.remove(ear[1])
    return [*triangles, (border[0], border[1], border[2])]


def _in_line(points: Sequence[_Point]) -> bool:
    """Return whether some points all lie on one edge of their cell."""
    return bool(frozenset.intersection(*(point.edges for point in points)))


def _sides(triangle: _Triangle, parents_sides: Indices) -> list[int]:
    """Return the side of the patch that each edge of a new cell lies on."""
    shared = [triangle[start].edges & triangle[end].edges for start, end in zip(START, END, strict=True)]
    return [int(parents_sides[min(edges)]) if edges else INSIDE for edges in shared]
