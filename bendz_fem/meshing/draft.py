"""An outline while it is being drawn: nodes, and the segments between them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bendz_fem.base.arrays import Points
from bendz_fem.meshing.segments import FIT_POINTS, Segments
from bendz_fem.model.layout import NO_FIELD

type Side = tuple[int, int]  # From one node to another.


class Draft:
    """Nodes and segments so far. Two nodes have one segment at most, which is known by either order of its ends."""

    def __init__(self, points: Points) -> None:
        self.points: list[complex] = points.tolist()
        self.label: dict[Side, int] = {}  # Each segment once, the way that it was added.
        self.unfilled: dict[Side, int] = {}  # Both ways: the material that the left still needs, or NO_FIELD.
        self._bulges: dict[Side, Points] = {}  # By [fit point], for curved segments.

    def add_nodes(self, points: Sequence[complex]) -> range:
        """Return the numbers of some new nodes."""
        first = len(self.points)
        self.points += points
        return range(first, len(self.points))

    def add_segments(
        self, nodes: Sequence[int], label: int, left: int, right: int, bulges: Points | None = None
    ) -> None:
        """Join a row of nodes. `bulges` are by [segment, fit point]."""
        for start, end in pairwise(nodes):
            self.label[start, end] = label
            self.unfilled[start, end] = left
            self.unfilled[end, start] = right
        if bulges is not None:
            self._bulges.update(zip(pairwise(nodes), bulges, strict=True))

    def fill_left_of(self, start: int, end: int) -> None:
        """Hide one side of a segment from Gmsh, because a patch of our own lies there."""
        self.unfilled[start, end] = NO_FIELD

    def label_of(self, start: int, end: int) -> int:
        """Return a segment's label."""
        return self.label[start, end] if (start, end) in self.label else self.label[end, start]

    def is_curved(self, start: int, end: int) -> bool:
        """Return whether a segment leaves its chord."""
        return (start, end) in self._bulges or (end, start) in self._bulges

    def bulge(self, start: int, end: int) -> Points:
        """Return a segment's offset from its chord, at the fit points from `start` to `end`."""
        if (end, start) in self._bulges:
            return self._bulges[end, start][::-1]  # The fit points are symmetric.
        return self._bulges.get((start, end), np.zeros(len(FIT_POINTS), complex))

    def segments(self) -> Segments:
        """Fit the segments' curves."""
        start, end = np.array(list(self.label)).T
        curved = {index: self._bulges[side] for index, side in enumerate(self.label) if side in self._bulges}
        bulges = np.reshape(list(curved.values()), (-1, len(FIT_POINTS)))
        return Segments.fitted(start, end, np.array(list(self.label.values())), np.array(list(curved), int), bulges)
