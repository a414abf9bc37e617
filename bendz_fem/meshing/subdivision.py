"""Refine cells uniformly, with each MPI rank cutting only its own share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.graphs import END, START, edge_numbers
from bendz_fem.meshing import maps
from bendz_fem.meshing.cells import INSIDE, Cells


def lattice_triangles(n: int) -> Array:
    """Return the anticlockwise triangles between the points of `maps.lattice(n)`."""
    row = np.cumsum([0, *range(n + 1, 0, -1)])
    triangles = []
    for j in range(n):
        for i in range(n - j):
            here, above = row[j] + i, row[j + 1] + i
            triangles += [(here, here + 1, above)] + [(here + 1, above + 1, above)] * (i + j < n - 1)
    return np.array(triangles)


def subdivided(cells: Cells, n: int, rows: Array) -> tuple[Cells, Array]:
    """Cut the cells in `rows` into n² each, numbering vertices as if all cells had been cut.

    Also return the vertices that cells outside `rows` might share.
    """
    points, triangles = maps.lattice(n), lattice_triangles(n)
    i, j = np.rint(points.real * n).astype(int), np.rint(points.imag * n).astype(int)
    weights = np.stack([n - i - j, i, j])
    edges, own = edge_numbers(cells.vertices), cells.subset(rows)
    first_on_edge = int(cells.vertices.max()) + 1
    first_inside, inside = first_on_edge + (int(edges.max()) + 1) * (n - 1), (weights > 0).all(axis=0)
    numbers = np.empty((len(own), len(points)), np.int64)
    numbers[:, inside] = first_inside + rows[:, None] * inside.sum() + np.arange(inside.sum())
    on_edge = np.full((len(triangles), 3), 3)
    for k in range(3):
        on = weights[k] == 0
        rising = own.vertices[:, [START[k]]] < own.vertices[:, [END[k]]]
        step = np.where(rising, weights[END[k], on], weights[START[k], on])
        numbers[:, on] = first_on_edge + edges[rows, k : k + 1] * (n - 1) + step - 1
        on_edge[on[triangles[:, START]] & on[triangles[:, END]]] = k
    numbers[:, weights.argmax(axis=1)] = own.vertices
    fine = replace(
        cells,
        vertices=numbers[:, triangles].reshape(-1, 3),
        patch=np.repeat(own.patch, n * n),
        chart=np.repeat(own.chart, n * n),
        corners=(own.corners @ (weights / n))[:, triangles].reshape(-1, 3),
        side=np.hstack([own.side, np.full((len(own), 1), INSIDE, np.int8)])[:, on_edge].reshape(-1, 3),
    )
    return fine, np.unique(numbers[:, ~inside])


def share_out(cells: Cells, parts: int) -> list[Array]:
    """Divide the cells into compact groups of equal size, each in an order that keeps neighbours close."""
    centers = cells.geometry(np.array([(1 + 1j) / 3])).x[:, 0]

    def ordered(rows: Array, parts: int) -> Array:
        if len(rows) < 8:
            return rows
        x = centers[rows]
        rows = rows[np.argsort(x.real if x.real.std() > x.imag.std() else x.imag, kind="stable")]
        half = len(rows) * (parts // 2) // parts if parts > 1 else len(rows) // 2
        return np.concatenate([ordered(rows[:half], parts // 2), ordered(rows[half:], parts - parts // 2)])

    return np.array_split(ordered(np.arange(len(cells)), parts), parts)
