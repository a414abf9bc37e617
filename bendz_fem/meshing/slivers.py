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
from bendz_fem.model.layout import AXIS, INTERFACE, NO_FIELD

type Row = tuple[int, int, int, int]  # Three nodes, anticlockwise, and a material.

# To run along a segment at an even speed, x is changed to x + x (1 - x) c(x), where c is a quadratic.
_STEPS = np.linspace(0, 1, 33)
_POWERS = np.arange(3)
_MOST_SHIFT = 0.15  # A larger change in x, as near a spline's point of rest, might make it run backwards.


def evenly_paced(curve: Curve, t: Reals) -> Reals:
    """Return the t of the fit points between some nodes, by [segment, fit point], spaced as arc length is.

    A sliver or a cusp joins points of equal x on its two sides. They must face each other, or it would fold.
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
    filler = _Filler(draft)
    slivers = []
    for edge in nodes.matched_edges:
        places = [Place(edge, t) for t in nodes.t[edge].tolist()]
        # Run backwards, an edge has its right on the left.
        for rungs, in_order in ((nodes.left_rungs, places), (nodes.right_rungs, places[::-1])):
            for first, second in pairwise(in_order):
                if first in rungs and second in rungs:
                    corners = (first, second, rungs[second], rungs[first])
                    slivers += filler.fill(*(number[place] for place in corners))
    return slivers


class _Filler:
    """Fills anticlockwise quadrangles a, b, c, d, whose long sides are a-b and c-d."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._middles: dict[frozenset[int], int] = {}  # Of the rungs that have been halved.

    def fill(self, a: int, b: int, c: int, d: int) -> list[Row]:
        """Return no slivers unless both long sides are segments that still need filling."""
        draft = self._draft
        material = draft.unfilled[a, b]
        if material == NO_FIELD or draft.unfilled.get((c, d)) != material or (a, c) in draft.unfilled:
            return []
        lower, higher = sorted((draft.label_of(a, b), draft.label_of(c, d)))
        is_free = (b, c) not in draft.unfilled and (d, a) not in draft.unfilled
        if lower != AXIS or higher < 0 or not is_free:
            return self._halves(a, b, c, d, material)

        # No patch may join metal to the axis, so a line runs between them.
        first = self._middle(a, d)
        second = self._middle(b, c)
        bulge = (draft.bulge(a, b) + draft.bulge(d, c)) / 2
        draft.add_segments((first, second), INTERFACE, material, material, bulge[None])
        return self._halves(a, b, second, first, material) + self._halves(first, second, c, d, material)

    def _middle(self, start: int, end: int) -> int:
        rung = frozenset((start, end))
        if rung not in self._middles:
            points = self._draft.points
            (self._middles[rung],) = self._draft.add_nodes([(points[start] + points[end]) / 2])
        return self._middles[rung]

    def _halves(self, a: int, b: int, c: int, d: int, material: int) -> list[Row]:
        """Add the rungs, and cut along a-c."""
        draft = self._draft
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
