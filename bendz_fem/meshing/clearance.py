"""How much room each vertex has for its fan, or for the cells round it."""

from __future__ import annotations

import math

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.parametric import SAMPLE_STEPS
from bendz_fem.geometry.vectors import distance_from_line
from bendz_fem.meshing.corners import LEAST_CURVATURE
from bendz_fem.meshing.sizing import ON_AXIS
from bendz_fem.model.layout import Layout

_CLEARANCE_SAMPLES = np.linspace(0, 1, 9)
_RADII_TO_TURN = 1.5  # A bend in its own edge counts as a feature this many radii further on.
_LEAST_TURN_DISTANCE = 1e-2  # But as no nearer than this share of the edge's length.
_NO_RETURN = 1.001 * math.pi  # A circular arc of less sweep never turns back towards its end.
_PAIRS_AT_ONCE = 50_000  # Of an edge and a vertex. So many stay in the processor's cache.
_CLEARANCE_PER_PSI = 1.2  # Keeps a fan well short of the axis.


def clearances(layout: Layout, with_fans: list[int]) -> Reals:
    """Return how far each vertex is from any other feature. Those `with_fans` also keep clear of the axis."""
    points = layout.points
    clearance = _clearances_along_own_edges(layout)
    for edge in layout.edges:
        if isinstance(edge.curve, Line):
            continue
        # The circle round the edge's box rules out most vertices cheaply.
        low, high = edge.curve.box
        close = np.abs(points - (low + high) / 2) - abs(high - low) / 2 < clearance
        close[edge.start] = close[edge.end] = False
        if close.any():
            nearest = edge.curve.at(edge.curve.nearest(points[close]))
            clearance[close] = np.minimum(clearance[close], np.abs(nearest - points[close]))
    clearance = np.minimum(clearance, _distances_from_straight_edges(layout))
    if layout.section.bend:
        psi = (layout.origin + points).real
        minds_axis = psi > ON_AXIS * layout.size
        if not layout.section.is_open:  # Ordinary cells are cut into layers instead.
            has_fan = np.zeros(len(points), bool)
            has_fan[with_fans] = True
            minds_axis &= has_fan
        clearance = np.where(minds_axis, np.minimum(clearance, _CLEARANCE_PER_PSI * psi), clearance)
    return clearance


def _distances_from_straight_edges(layout: Layout) -> Reals:
    """Return how far each vertex is from the nearest straight edge that does not end at it."""
    points = layout.points
    straight = [edge for edge in layout.edges if isinstance(edge.curve, Line)]
    least = np.full(len(points), np.inf)
    at_once = max(_PAIRS_AT_ONCE // len(points), 1)
    for first in range(0, len(straight), at_once):
        edges = straight[first : first + at_once]
        start, end = np.array([edge.curve.ends for edge in edges]).T[:, :, None]
        distance = distance_from_line(points, start, end)  # By [edge, vertex].
        distance[np.arange(len(edges))[:, None], [(edge.start, edge.end) for edge in edges]] = np.inf
        least = np.minimum(least, distance.min(axis=0))
    return least


def _clearances_along_own_edges(layout: Layout) -> Reals:
    """Return how far the edges at each vertex go before they end, turn away or come back, or 0 if it has none."""
    clearance: dict[int, float] = {}
    for edge in layout.edges:
        for vertex, forward in ((edge.start, True), (edge.end, False)):
            along = _clearance_along(edge.curve, forward, is_loop=edge.start == edge.end)
            clearance[vertex] = min(clearance.get(vertex, math.inf), along)
    return np.array([clearance.get(vertex, 0.0) for vertex in range(len(layout.points))])


def _clearance_along(curve: Curve, forward: bool, is_loop: bool) -> float:
    """Return how far a curve goes from its start, or from its end, before it ends, turns away or comes back."""
    if isinstance(curve, Line):
        return curve.length
    if isinstance(curve, Arc) and curve.is_circular and (is_loop or curve.sweep < _NO_RETURN):
        to_turn = _RADII_TO_TURN * abs(curve.u)
        to_return = math.inf
    else:
        curvature = np.abs(curve.curvature(_CLEARANCE_SAMPLES)) + LEAST_CURVATURE
        distance = np.abs(curve.at(_CLEARANCE_SAMPLES) - curve.ends[0 if forward else 1])
        to_turn = float((_RADII_TO_TURN / curvature + distance).min())
        to_return = _closest_return(curve, forward, is_loop)
    return min(curve.length, max(to_turn, _LEAST_TURN_DISTANCE * curve.length), to_return)


def _closest_return(curve: Curve, forward: bool, is_loop: bool) -> float:
    """Return how near a curve comes to its start, or to its end, after it has turned back towards it."""
    samples = curve.samples if forward else curve.samples[::-1]
    distance = np.abs(samples - samples[0])
    falling = np.diff(distance) < 0
    if not falling.any():
        return math.inf
    first = int(falling.argmax())
    # A loop's last approach is its other ray from the same vertex.
    last = int(np.flatnonzero(~falling)[-1]) + 1 if is_loop else len(falling)
    if last <= first:
        return math.inf
    t = SAMPLE_STEPS[[first, last]]
    stretch = curve.part(*(t if forward else 1 - t))
    return float(np.abs(stretch.at(stretch.nearest(samples[:1])) - samples[0])[0])
