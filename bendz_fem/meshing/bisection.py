"""Refine cells locally, by longest-edge bisection."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.graphs import edge_numbers
from bendz_fem.meshing.cells import Cells


def bisected(cells: Cells, marked: Array) -> Cells:
    """Halve the marked edges, and the longest edge of every cell that this touches."""
    edges = edge_numbers(cells.vertices)
    geometry = cells.geometry(np.array([(1 + 1j) / 3]))
    longest = np.abs(np.hstack([geometry.d2 - geometry.d1, geometry.d2, geometry.d1])).argmax(axis=1)
    own = edges[np.arange(len(cells)), longest]
    halve = np.zeros(edges.max() + 1, bool)
    halve[edges[np.broadcast_to(marked, edges.shape)]] = True
    while not halve[needed := own[halve[edges].any(axis=1)]].all():
        halve[needed] = True
    middle = np.where(halve, cells.vertices.max() + np.cumsum(halve), -1)[edges]
    for first_pass in (True, False):
        split = middle.max(axis=1) >= 0
        parents = cells.subset(split)
        turn = ((longest if first_pass else middle.argmax(axis=1))[split, None] + np.arange(3)) % 3
        v, c, s, m = (
            np.take_along_axis(a, turn, 1).T for a in (parents.vertices, parents.corners, parents.side, middle[split])
        )
        center, none = (c[1] + c[2]) / 2, np.full(len(parents), -1, np.int8)

        def joined(kept: Array, one: tuple[Array, ...], two: tuple[Array, ...], split: Array = split) -> Array:
            return np.concatenate([kept[~split], np.stack(one, axis=1), np.stack(two, axis=1)])

        middle = joined(middle, (none, none, m[2]), (none, m[1], none))
        cells = replace(
            cells,
            vertices=joined(cells.vertices, (v[0], v[1], m[0]), (v[0], m[0], v[2])),
            corners=joined(cells.corners, (c[0], c[1], center), (c[0], center, c[2])),
            side=joined(cells.side, (s[0], none, s[2]), (s[0], s[1], none)),
            patch=np.concatenate([cells.patch[~split], parents.patch, parents.patch]),
            chart=np.concatenate([cells.chart[~split], parents.chart, parents.chart]),
        )
    return cells
