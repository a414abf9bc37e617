"""Find which bounding boxes overlap, among few or many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.curves import Curve

_FEW_PAIRS = 10_000  # Up to this many, trying every pair is quicker than making a tree.


class Extents(NamedTuple):
    """Boxes, by their lower left and upper right corners."""

    low: Points
    high: Points

    def polygons(self) -> NDArray[np.object_]:
        """Return the boxes as Shapely's polygons."""
        polygons: NDArray[np.object_] = shapely.box(self.low.real, self.low.imag, self.high.real, self.high.imag)
        return polygons


def extents(curves: Sequence[Curve], margin: float | Reals = 0.0) -> Extents:
    """Return the curves' bounding boxes, grown by one margin or by one for each."""
    low = np.array([curve.box.low for curve in curves])
    high = np.array([curve.box.high for curve in curves])
    growth = margin * (1 + 1j)
    return Extents(low - growth, high + growth)


def overlaps(first: Extents, second: Extents) -> list[tuple[int, int]]:
    """Return, in order, each pair of a box among the first and one among the second that overlap or touch."""
    if len(first.low) * len(second.low) <= _FEW_PAIRS:
        above = first.high[:, None] - second.low
        below = second.high - first.low[:, None]
        least = np.minimum(np.minimum(above.real, above.imag), np.minimum(below.real, below.imag))
        one, other = (least >= 0).nonzero()
    else:
        one, other = shapely.STRtree(second.polygons()).query(first.polygons())
    return sorted(zip(one.tolist(), other.tolist(), strict=True))
