"""Refine cells uniformly, so that each MPI rank need cut only its own share."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Indices
from bendz_fem.geometry.graphs import END, START, edge_numbers
from bendz_fem.meshing.cells import INSIDE, Cells
from bendz_fem.meshing.maps import CENTROID, lattice

_SMALLEST_SORTED_GROUP = 8  # Fewer cells than this are left in the order they have.


def lattice_triangles(n: int) -> Indices:
    """Return the anticlockwise triangles between the points of `maps.lattice(n)`, as [triangle, vertex]."""
    row_start = np.cumsum([0, *range(n + 1, 0, -1)])
    triangles = []
    for j in range(n):
        for i in range(n - j):
            here = row_start[j] + i
            above = row_start[j + 1] + i
            triangles.append((here, here + 1, above))
            if i + j < n - 1:  # An inverted triangle lies between this one and the next in the row.
                triangles.append((here + 1, above + 1, above))
    return np.array(triangles)


def subdivided(cells: Cells, n: int, rows: Indices) -> tuple[Cells, Indices]:
    """Cut the cells in `rows` into n² each, numbering vertices as if all cells had been cut.

    Also return the vertices that cells outside `rows` might share.
    """
    parents = cells.subset(rows)
    triangles = lattice_triangles(n)
    weights = _lattice_weights(n)
    numbers = _vertex_numbers(cells, n, rows, weights)
    sides_then_inside = np.hstack([parents.side, np.full((len(parents), 1), INSIDE, np.int8)])
    fine = replace(
        cells,
        vertices=numbers[:, triangles].reshape(-1, 3),
        patch=np.repeat(parents.patch, n * n),
        chart=np.repeat(parents.chart, n * n),
        corners=(parents.corners @ (weights / n))[:, triangles].reshape(-1, 3),
        side=sides_then_inside[:, _parent_edges(triangles, weights)].reshape(-1, 3),
    )
    on_border = (weights == 0).any(axis=0)
    return fine, np.unique(numbers[:, on_border])


def _lattice_weights(n: int) -> Indices:
    """Return n times the lattice's barycentric coordinates, as [vertex, point]. Weight k is zero on edge k."""
    points = lattice(n)
    i = np.rint(points.real * n).astype(int)
    j = np.rint(points.imag * n).astype(int)
    return np.stack([n - i - j, i, j])


def _vertex_numbers(cells: Cells, n: int, rows: Indices, weights: Indices) -> Indices:
    """Number the lattice in some cells, as [row, point]: old vertices first, then edge by edge, then cell by cell.

    The numbers depend on the coarse cells alone, so ranks agree on them without communicating.
    """
    vertices = cells.vertices[rows]
    edges = edge_numbers(cells.vertices)
    first_on_edges = int(cells.vertices.max()) + 1
    first_inside = first_on_edges + (int(edges.max()) + 1) * (n - 1)
    numbers = np.empty((len(rows), weights.shape[1]), np.int64)

    inside = (weights > 0).all(axis=0)
    inside_count = inside.sum()
    numbers[:, inside] = first_inside + rows[:, None] * inside_count + np.arange(inside_count)

    for k in range(3):
        on_edge = weights[k] == 0
        # Both cells at an edge count its points from the end with the lower number.
        rising = vertices[:, [START[k]]] < vertices[:, [END[k]]]
        step = np.where(rising, weights[END[k], on_edge], weights[START[k], on_edge])
        numbers[:, on_edge] = first_on_edges + edges[rows, k : k + 1] * (n - 1) + step - 1

    # This comes last, since the edges have also written over their ends.
    numbers[:, weights.argmax(axis=1)] = vertices
    return numbers


def _parent_edges(triangles: Indices, weights: Indices) -> Indices:
    """Return the edge of the parent that each [triangle, edge] of the lattice lies on, or -1."""
    parent_edge = np.full(triangles.shape, -1)
    for k in range(3):
        on_edge = weights[k] == 0
        parent_edge[on_edge[triangles[:, START]] & on_edge[triangles[:, END]]] = k
    return parent_edge


def share_out(cells: Cells, parts: int) -> list[Indices]:
    """Divide the cells into compact groups of equal size, each in an order that keeps neighbours close."""
    centers = cells.geometry(CENTROID).x[:, 0]

    def ordered(rows: Indices, parts: int) -> Indices:
        """Recursive coordinate bisection: sort along the wider direction, cut in two, and do the same in each."""
        if len(rows) < _SMALLEST_SORTED_GROUP:
            return rows
        x = centers[rows]
        coordinate = x.real if x.real.std() > x.imag.std() else x.imag
        rows = rows[np.argsort(coordinate, kind="stable")]
        # The cut falls between two parts. Within one part, halving goes on only to order its cells.
        first_parts = parts // 2
        cut = len(rows) * first_parts // parts if parts > 1 else len(rows) // 2
        return np.concatenate([ordered(rows[:cut], first_parts), ordered(rows[cut:], parts - first_parts)])

    return np.array_split(ordered(np.arange(len(cells)), parts), parts)
