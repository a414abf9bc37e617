"""Refine cells locally, by longest-edge bisection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bendz_fem.base.arrays import Indices, Mask
from bendz_fem.geometry.graphs import edge_numbers
from bendz_fem.meshing.cells import INSIDE, Cells
from bendz_fem.meshing.maps import CENTROID

_UNCUT = -1  # In place of a midpoint's vertex number, on an edge that stays whole.


def bisected(cells: Cells, marked: Mask) -> Cells:
    """Halve the marked edges, and the longest edge of every cell that this touches.

    `marked` is [cell, edge], or [cell, 1] to mark all three.
    """
    edges = edge_numbers(cells.vertices)
    longest = cells.geometry(CENTROID).edge_lengths[:, :, 0].argmax(axis=1)
    halved = _edges_to_halve(edges, longest, marked)
    midpoints = np.where(halved, cells.vertices.max() + np.cumsum(halved), _UNCUT)[edges]

    # Cutting the longest edge first keeps the angles from closing up. Each child then holds just one of its parent's
    # other edges, so a second cut leaves no hanging vertex.
    cells, midpoints = _cut_in_two(cells, midpoints, longest)
    cells, _ = _cut_in_two(cells, midpoints, midpoints.argmax(axis=1))
    return cells


def _edges_to_halve(edges: Indices, longest: Indices, marked: Mask) -> Mask:
    """Spread the marks until every cell with a halved edge has its longest halved. The result is by edge number."""
    longest_edge = edges[np.arange(len(edges)), longest]
    halved = np.zeros(edges.max() + 1, bool)
    halved[edges[np.broadcast_to(marked, edges.shape)]] = True
    while True:
        needed = longest_edge[halved[edges].any(axis=1)]
        if halved[needed].all():
            return halved
        halved[needed] = True


def _cut_in_two(cells: Cells, midpoints: Indices, cut_edge: Indices) -> tuple[Cells, Indices]:
    """Cut each cell that has any midpoint, from the middle of its `cut_edge` to the opposite vertex.

    `midpoints` holds vertex numbers by [cell, edge]. Return the new cells, and the midpoints that they have left.
    """
    is_parent = midpoints.max(axis=1) >= 0
    is_kept = ~is_parent
    parents = cells.subset(is_parent)
    rotation = (cut_edge[is_parent, None] + np.arange(3)) % 3

    def rotated[T: np.generic](values: NDArray[T]) -> NDArray[T]:
        """Turn [parent, k] into [k, parent], with k counted from the edge to cut and its opposite vertex."""
        return np.take_along_axis(values, rotation, axis=1).T

    def with_children[T: np.generic](old: NDArray[T], first: list[NDArray[T]], second: list[NDArray[T]]) -> NDArray[T]:
        """Return the rows of the kept cells, then of all the first children, then of all the second."""
        return np.concatenate([old[is_kept], np.stack(first, axis=1), np.stack(second, axis=1)])

    vertex = rotated(parents.vertices)
    corner = rotated(parents.corners)
    side = rotated(parents.side)
    midpoint = rotated(midpoints[is_parent])
    middle = (corner[1] + corner[2]) / 2
    inside = np.full(len(parents), INSIDE, np.int8)
    uncut = np.full(len(parents), _UNCUT)

    # The children are (0, 1, middle) and (0, middle, 2). Both have half of edge 0, and one each of edges 2 and 1.
    refined = replace(
        cells,
        vertices=with_children(
            cells.vertices, [vertex[0], vertex[1], midpoint[0]], [vertex[0], midpoint[0], vertex[2]]
        ),
        corners=with_children(cells.corners, [corner[0], corner[1], middle], [corner[0], middle, corner[2]]),
        side=with_children(cells.side, [side[0], inside, side[2]], [side[0], side[1], inside]),
        patch=np.concatenate([cells.patch[is_kept], parents.patch, parents.patch]),
        chart=np.concatenate([cells.chart[is_kept], parents.chart, parents.chart]),
    )
    return refined, with_children(midpoints, [uncut, uncut, midpoint[2]], [uncut, midpoint[1], uncut])
