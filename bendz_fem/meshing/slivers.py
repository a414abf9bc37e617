"""Fill narrow gaps with long, thin patches: two between each rung and the next."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.geometry.curves import Curve
from bendz_fem.meshing.draft import Draft
from bendz_fem.meshing.ladders import Nodes, Place
from bendz_fem.meshing.segments import FIT_POINTS
from bendz_fem.model.layout import INTERFACE, NO_FIELD

type Row = tuple[int, int, int, int]  # Three nodes, anticlockwise, and a material.

# To run along a segment at an even speed, x is changed to x + x (1 - x) c(x), where c is a quadratic.
_STEPS = np.linspace(0, 1, 33)
_POWERS = np.arange(3)
_MOST_SHIFT = 0.15  # A larger change in x, as near a spline's point of rest, might make it run backwards.


def evenly_paced(curve: Curve, t: Reals) -> Reals:
    """Return the t of the fit points between some nodes, by [segment, fit point], spaced as arc length is.

    A sliver joins points of equal x on its two sides. They must face each other, or its thin cells would fold.
    """
    fine = t[:-1, None] + np.diff(t)[:, None] * _STEPS
    travelled = np.cumsum(np.abs(np.diff(curve.at(fine), axis=1)), axis=1)
    x = travelled / travelled[:, -1:]
    terms = np.linalg.pinv(_shift_basis(x)) @ (_STEPS[1:] - x)[:, :, None]
    shift = (_shift_basis(FIT_POINTS) @ terms)[:, :, 0]
    shift[np.abs(shift).max(axis=1) > _MOST_SHIFT] = 0
    paced: Reals = t[:-1, None] + np.diff(t)[:, None] * (FIT_POINTS + shift)
    return paced


def _shift_basis(x: Reals) -> Reals:
    basis: Reals = (x * (1 - x))[..., None] * x[..., None] ** _POWERS
    return basis


def add_slivers(draft: Draft, nodes: Nodes, number: Mapping[Place, int]) -> list[Row]:
    """Fill each quadrangle of two rungs and two segments that has field in it. `number` gives each place's node."""
    slivers = []
    for edge in nodes.matched_edges:
        places = [Place(edge, t) for t in nodes.t[edge].tolist()]
        # Run backwards, an edge has its right on the left.
        for rungs, in_order in ((nodes.left_rungs, places), (nodes.right_rungs, places[::-1])):
            for first, second in pairwise(in_order):
                if first in rungs and second in rungs:
                    corners = (first, second, rungs[second], rungs[first])
                    slivers += _fill_quadrangle(draft, *(number[place] for place in corners))
    return slivers


def _fill_quadrangle(draft: Draft, a: int, b: int, c: int, d: int) -> list[Row]:
    """Cut an anticlockwise quadrangle along a-c, if its long sides a-b and c-d are segments that still need filling."""
    material = draft.unfilled[a, b]
    if material == NO_FIELD or draft.unfilled.get((c, d)) != material or (a, c) in draft.unfilled:
        return []
    for rung in ((b, c), (d, a)):
        if rung not in draft.unfilled:
            draft.add_segments(rung, INTERFACE, material, material)
    for side in ((a, b), (b, c), (c, d), (d, a)):
        draft.fill_left_of(*side)

    # With the long sides A(x) from a and D(x) from d, the diagonal is (1 - x) A + x D. So it stays between them.
    bulges = None
    if draft.is_curved(a, b) or draft.is_curved(d, c):
        x = FIT_POINTS
        twist = draft.points[b] - draft.points[a] + draft.points[d] - draft.points[c]
        bulges = np.array([(1 - x) * draft.bulge(a, b) + x * draft.bulge(d, c) + x * (1 - x) * twist])
    draft.add_segments((a, c), INTERFACE, NO_FIELD, NO_FIELD, bulges)
    return [(a, b, c, material), (c, d, a, material)]
