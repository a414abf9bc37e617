"""Connectivity of triangles. Edge k of a triangle runs from its vertex k + 1 to k + 2, opposite vertex k."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bendz_fem.base.arrays import Indices

# The vertices of a triangle at which its three edges start and end.
START: Indices = np.array([1, 2, 0])
END: Indices = np.array([2, 0, 1])

_FEW = 300  # Nodes and links. Below this, Python's loops are done before NumPy's passes.


def components(count: int | np.integer, a: Indices, b: Indices) -> Indices:
    """Return the number of each node's connected part, in the graph of `count` nodes that joins each a to its b.

    SciPy has this too, but importing it takes longer than a whole solve.
    """
    if count + len(a) < _FEW:
        return _components_one_by_one(int(count), a.tolist(), b.tolist())
    root: Indices = np.arange(count)
    while len(a):
        low = np.minimum(root[a], root[b])
        high = np.maximum(root[a], root[b])
        # A link within one tree has nothing more to join.
        joining = low != high
        a = a[joining]
        b = b[joining]
        # Hanging each root under a lower one cannot make a cycle.
        np.minimum.at(root, high, low)
        root = _flattened(root)
    is_root = root == np.arange(count)
    part_of_root: Indices = np.cumsum(is_root) - 1
    return part_of_root[root]


def _components_one_by_one(count: int, a: list[int], b: list[int]) -> Indices:
    """Do the same by union and find. Every node hangs under a lower one, so its parent is numbered before it."""
    parent = list(range(count))
    for one, other in zip(a, b, strict=True):
        while parent[one] != one:
            one = parent[one]
        while parent[other] != other:
            other = parent[other]
        if one < other:
            parent[other] = one
        else:
            parent[one] = other
    parts: list[int] = []
    part_count = 0
    for node, above in enumerate(parent):
        parts.append(part_count if above == node else parts[above])
        part_count += above == node
    return np.array(parts, int)


def _flattened(parent: Indices) -> Indices:
    """Return the root of each node of a forest. Every pass halves the depth."""
    grandparent = parent[parent]
    while (grandparent != parent).any():
        parent = grandparent
        grandparent = parent[parent]
    return parent


def distinct(values: Indices, but: Iterable[int] = ()) -> Indices:
    """Return the different values in order, less some. On small arrays, sets are much quicker than NumPy."""
    return np.array(sorted(set(values.ravel().tolist()).difference(but)), int)


def firsts(values: Indices) -> Indices:
    """Return where each different value first comes, in order of value."""
    places: dict[int, int] = {}
    for place, value in enumerate(values.tolist()):
        places.setdefault(value, place)
    return np.array([places[value] for value in sorted(places)], int)


def find_pairs(a: Indices, b: Indices, known_a: Indices, known_b: Indices) -> Indices:
    """Return the position of each ordered pair (a, b) in a row of known pairs, or -1, in the shape of `a`."""
    if not len(known_a):
        return np.full(a.shape, -1)
    wanted = _pair_keys(a, b)
    known = _pair_keys(known_a, known_b)
    order = known.argsort()
    rank = known[order].searchsorted(wanted)
    found = order[np.minimum(rank, len(known) - 1)]
    return np.where(known[found] == wanted, found, -1)


def twins(triangles: Indices) -> Indices:
    """Return, by triangle and edge, 3 * triangle + k of the same edge seen from the other side, or -1."""
    start = triangles[:, START]
    end = triangles[:, END]
    # Neighbours that turn the same way run along their shared edge in opposite directions.
    return find_pairs(end, start, start.ravel(), end.ravel())


def edge_numbers(triangles: Indices) -> Indices:
    """Number the edges, by triangle and edge, so that neighbours agree."""
    _, numbers = ranked(_edge_keys(triangles))
    return numbers


def count_edges(triangles: Indices) -> int:
    """Return how many different edges there are."""
    keys = np.sort(_edge_keys(triangles), axis=None)
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + 1


def _edge_keys(triangles: Indices) -> Indices:
    start = triangles[:, START]
    end = triangles[:, END]
    return _pair_keys(np.minimum(start, end), np.maximum(start, end))


def ranked(keys: Indices) -> tuple[Indices, Indices]:
    """Return the different keys in order, and each key's place among them: `np.unique`, with less to set up."""
    flat = keys.ravel()
    order = flat.argsort()
    in_order = flat[order]
    is_new = np.ones(len(flat), bool)
    is_new[1:] = in_order[1:] != in_order[:-1]
    places = np.empty(len(flat), int)
    places[order] = is_new.cumsum() - 1
    return in_order[is_new], places.reshape(keys.shape)


def _pair_keys(a: Indices, b: Indices) -> Indices:
    """Pack pairs of 32-bit numbers into single integers, which sort as the pairs do."""
    return (a.astype(np.int64) << 32) + b
