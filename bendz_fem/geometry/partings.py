"""Where two curves that leave a vertex together come apart.

Curves that touch with nearly equal curvature stay within round-off of each other for a long way, and may even cross
there unseen. No cell fits in between. With a vertex where they part, the stretch before it becomes one shared piece.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from bendz_fem.base.arrays import Points
from bendz_fem.geometry.crossings import boxes
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.cutting import COINCIDENT_SNAPS, SHORTEST_LOOP_SNAPS, Piece
from bendz_fem.geometry.vectors import cross

_SAME_DIRECTION = 1e-3  # Between unit tangents.
_STEPS = np.geomspace(1e-8, 0.9, 96)  # The values of t at which two curves are compared.

# In snapping distances.
_APART = 0.02  # Curves have parted once they stay further apart than this. Joining them moves one by about as much.
_LONG_STRETCH = 5e4  # An ordinary cusp has parted several times sooner than this.

# A shorter stretch is left as a cusp, unless something else lies within this many times its length.
_ROOM_FOR_CUSP = 20


class _Leaving(NamedTuple):
    """A piece's curve at one of its ends, and the direction in which it leaves that vertex."""

    curve: Curve
    forward: bool
    tangent: complex

    def outwards(self) -> Curve:
        return self.curve if self.forward else self.curve.part(1, 0)


def partings(points: Points, pieces: Sequence[Piece], snap: float) -> list[complex]:
    """Return the further vertices that a network of pieces needs."""
    candidates = list(_all_partings(pieces, snap))
    if not candidates:
        return []
    tree = shapely.STRtree(boxes([piece.curve for piece in pieces]))
    needed = []
    for vertex, parting in candidates:
        stretch = abs(parting - points[vertex])
        if stretch < SHORTEST_LOOP_SNAPS * snap:
            continue
        if stretch > _LONG_STRETCH * snap or _is_crowded(points, pieces, tree, vertex, _ROOM_FOR_CUSP * stretch):
            needed.append(parting)
    return needed


def _all_partings(pieces: Sequence[Piece], snap: float) -> Iterator[tuple[int, complex]]:
    """Yield each vertex from which two pieces leave together, and the point at which they part."""
    leaving: dict[int, list[_Leaving]] = {}
    for piece in pieces:
        curve = piece.curve
        leaving.setdefault(piece.start, []).append(_Leaving(curve, True, curve.direction(0.0)))
        leaving.setdefault(piece.end, []).append(_Leaving(curve, False, -curve.direction(1.0)))
    for vertex, met in leaving.items():
        for one, other in combinations(met, 2):
            if abs(one.tangent - other.tangent) < _SAME_DIRECTION:
                parting = _parting(one.outwards(), other.outwards(), snap)
                if parting is not None:
                    yield vertex, parting


def _parting(one: Curve, other: Curve, snap: float) -> complex | None:
    """Return the first point beyond which two curves stay apart, or None if they are apart from the start."""
    followed, beside = sorted((one, other), key=lambda curve: curve.length)
    points = followed.at(_STEPS)
    landing = beside.nearest(points)
    width = cross(beside.direction(landing), points - beside.at(landing))

    # Which side is which is settled only where they are clearly apart.
    is_clear = np.abs(width) > COINCIDENT_SNAPS * snap
    clear = int(is_clear.argmax()) if is_clear.any() else len(width) - 1
    together = np.flatnonzero(np.sign(width[clear]) * width[:clear] < _APART * snap)
    if not len(together):
        return None
    return complex(points[together[-1] + 1])


def _is_crowded(points: Points, pieces: Sequence[Piece], tree: shapely.STRtree, vertex: int, reach: float) -> bool:
    """Return whether any other vertex, or any piece that does not end at this one, lies within reach of it."""
    here = points[vertex : vertex + 1]
    if np.count_nonzero(np.abs(points - here) < reach) > 1:
        return True
    for number in tree.query(shapely.Point(here[0].real, here[0].imag), "dwithin", reach).tolist():
        piece = pieces[number]
        if vertex not in (piece.start, piece.end):
            nearest = piece.curve.at(piece.curve.nearest(here))
            if abs(nearest[0] - here[0]) < reach:
                return True
    return False
