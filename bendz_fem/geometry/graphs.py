"""Connectivity of triangles. Edge k of a triangle runs from its vertex k + 1 to k + 2, opposite vertex k."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bendz_fem.base.arrays import Array

START, END = np.array([1, 2, 0]), np.array([2, 0, 1])


def components(count: int, a: Array, b: Array) -> Array:
    """Number the connected parts of the graph that joins each a to its b.

    SciPy has this too, but importing it takes longer than a whole solve.
    """
    root = np.arange(count)
    while len(a):
        low, high = np.minimum(root[a], root[b]), np.maximum(root[a], root[b])
        a, b = a[low != high], b[low != high]
        np.minimum.at(root, high, low)
        while ((above := root[root]) != root).any():
            root = above
    return (np.cumsum(root == np.arange(count)) - 1)[root]


def distinct(values: Array, but: Iterable[int] = ()) -> Array:
    """Return the different values in order, less some. On small arrays, sets are much quicker than NumPy."""
    return np.array(sorted(set(values.ravel().tolist()).difference(but)), int)


def find_pairs(a: Array, b: Array, known_a: Array, known_b: Array) -> Array:
    """Return the position of each ordered pair (a, b) among the known pairs, or -1."""
    if not len(known_a):
        return np.full(a.shape, -1)
    wanted, known = (a.astype(np.int64) << 32) + b, (known_a.astype(np.int64) << 32) + known_b
    order = np.argsort(known)
    found = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[found] == wanted, found, -1)


def twins(triangles: Array) -> Array:
    """Return, for each edge, 3 * triangle + k of the same edge seen from the other side, or -1."""
    start, end = triangles[:, START], triangles[:, END]
    return find_pairs(end, start, start.ravel(), end.ravel())


def edge_numbers(triangles: Array) -> Array:
    """Number the edges, so that neighbours agree."""
    start, end = triangles[:, START].astype(np.int64), triangles[:, END].astype(np.int64)
    return np.unique((np.minimum(start, end) << 32) + np.maximum(start, end), return_inverse=True)[1].reshape(-1, 3)
