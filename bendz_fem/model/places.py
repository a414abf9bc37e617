"""What lies at given points of a layout."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.model.layout import NO_FIELD, Edge


class Nearest(NamedTuple):
    """For each of some points: the index of the nearest edge, the t on it, and the distance to there."""

    edge: Indices
    t: Reals
    distance: Reals


def nearest_edges(edges: Sequence[Edge], points: Points) -> Nearest:
    """Return the edges that are nearest to a row of points."""
    found = Nearest(np.zeros(len(points), int), np.zeros(len(points)), np.full(len(points), np.inf))
    for index, edge in enumerate(edges):
        t = edge.curve.nearest(points)
        distance = np.abs(edge.curve.at(t) - points)
        is_nearer = distance < found.distance
        found.edge[is_nearer] = index
        found.t[is_nearer] = t[is_nearer]
        found.distance[is_nearer] = distance[is_nearer]
    return found


def materials_at(edges: Sequence[Edge], points: Points) -> Indices:
    """Return the material, or NO_FIELD, at points that lie on no edge.

    The border of a material winds once round each point within it. So if every edge's winding is weighted by the step
    in the material's number across it, the sum is the step from NO_FIELD to the point's own.
    """
    winding = np.zeros(len(points))
    for edge in edges:
        winding += (edge.left - edge.right) * edge.curve.turning(points)
    materials: Indices = NO_FIELD + np.rint(winding / math.tau).astype(int)
    return materials


def conductors_at(edges: Sequence[Edge], points: Points) -> Indices:
    """Return the conductor whose surface is nearest to each point. For a point in metal, that is its own."""
    surfaces = [edge for edge in edges if edge.label >= 0]
    labels: Indices = np.array([edge.label for edge in surfaces])
    return labels[nearest_edges(surfaces, points).edge]
