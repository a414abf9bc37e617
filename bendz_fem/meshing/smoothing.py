"""Improve a triangulation without moving its outline. Triangles are [triangle, vertex], anticlockwise."""

from __future__ import annotations

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.graphs import END, START, twins
from bendz_fem.geometry.vectors import cross, dot

_FLAT = 1e-7  # A triangle is flat if twice its area is below this times its shortest side squared.
_MOST_FLIP_ROUNDS = 20
_SMOOTHING_SWEEPS = 3
_GOOD_QUALITY = 0.2  # Smoothing may lower a triangle's quality to this, but never lowers one that is worse.


def flip_flat_triangles(points: Points, triangles: Indices, segment_start: Indices, segment_end: Indices) -> None:
    """Flip away, in place, the triangles of no area that Gmsh can leave along a finely divided line.

    The segments, which are given in both directions, are never flipped.
    """
    for _ in range(_MOST_FLIP_ROUNDS):
        sides = _sides(points, triangles)
        lengths = np.abs(sides)
        flat = np.flatnonzero(cross(sides[:, 0], sides[:, 1]) < _FLAT * lengths.min(axis=1) ** 2)
        if not len(flat):
            return
        twin = twins(triangles)
        flipped: set[int] = set()  # Their twins are out of date until the next round.
        for triangle, longest in zip(flat.tolist(), lengths[flat].argmax(axis=1).tolist(), strict=True):
            apex, a, b = np.roll(triangles[triangle], -longest)
            neighbour, shared_side = divmod(int(twin[triangle, longest]), 3)
            is_segment = ((segment_start == a) & (segment_end == b)).any()
            if neighbour < 0 or is_segment or triangle in flipped or neighbour in flipped:
                continue
            opposite = triangles[neighbour, shared_side]
            triangles[triangle] = (apex, a, opposite)
            triangles[neighbour] = (apex, opposite, b)
            flipped.update((triangle, neighbour))


def smoothed(points: Points, triangles: Indices, first_free: int) -> Points:
    """Move the nodes from `first_free` on towards their neighbours' middle.

    Gmsh's own smoothing takes as long as its meshing.
    """
    count = len(points)
    if first_free == count:
        return points
    following = triangles[:, START].ravel()
    node = triangles.ravel()
    valence = np.maximum(np.bincount(node, minlength=count)[first_free:], 1)
    moved = points.copy()
    for _ in range(_SMOOTHING_SWEEPS):
        # Round an inner node, each neighbour is the next vertex in exactly one triangle.
        neighbour = moved[following]
        sums = np.bincount(node, neighbour.real, count) + 1j * np.bincount(node, neighbour.imag, count)
        moved[first_free:] = sums[first_free:] / valence

    # Putting back one triangle's nodes can spoil the next, but at worst all go back.
    least_quality = np.minimum(_quality(points, triangles), _GOOD_QUALITY)
    while True:
        spoilt = _quality(moved, triangles) < least_quality
        if not spoilt.any():
            return moved
        moved[triangles[spoilt]] = points[triangles[spoilt]]


def _sides(points: Points, triangles: Indices) -> Points:
    """Return the vector along each [triangle, side]."""
    return points[triangles[:, END]] - points[triangles[:, START]]


def _quality(points: Points, triangles: Indices) -> Reals:
    """Return twice each triangle's area over the sum of its sides' squares, which is 0.29 if it is equilateral."""
    sides = _sides(points, triangles)
    quality: Reals = cross(sides[:, 0], sides[:, 1]) / dot(sides, sides).sum(axis=1)
    return quality
