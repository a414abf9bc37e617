"""Shapes cut into pieces, and which side of each piece lies in which shape."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bendz_fem.base.arrays import Mask, Points, Reals
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.cutting import Piece, cut
from bendz_fem.geometry.partings import partings
from bendz_fem.geometry.shapes import Contour, Shape

LEFT = 0
RIGHT = 1

_BESIDE_SNAPS = 3  # A point this many snapping distances from a piece is clear of what was snapped onto it.
_MOST_ROUNDS = 6  # Each vertex at a parting may crowd another cusp.


class Canvas:
    """The outlines of some shapes, and some further lines, cut into pieces relative to `origin`.

    Answers about the sides of pieces run over side (LEFT, RIGHT) and piece. Curves are known by their identity, so
    a query must be about the very shapes that were drawn.
    """

    def __init__(self, shapes: list[Shape], lines: list[Curve], origin: complex, snap: float) -> None:
        self.origin = origin
        self.snap = snap
        drawn = {id(curve): curve for shape in shapes for contour in shape.all_contours() for curve in contour}
        self._number_of = {identity: number for number, identity in enumerate(drawn)}
        self._curves = [curve.mapped(1, -origin) for curve in (*drawn.values(), *lines)]
        self.points, self.pieces = cut_until_parted(self._curves, snap)
        self.middles: Points = np.array([piece.curve.at(0.5) for piece in self.pieces])
        self._pieces_of_curve: list[list[tuple[int, int]]] = [[] for _ in self._curves]
        for number, piece in enumerate(self.pieces):
            for owner in piece.owners:
                self._pieces_of_curve[owner.curve].append((number, LEFT if owner.forward else RIGHT))

    def along(self, *contour: Curve) -> Mask:
        """Return which pieces lie on some curves."""
        on = np.zeros(len(self.pieces), bool)
        on[[piece for piece, _ in self._pieces_of(contour)]] = True
        return on

    def inside(self, shape: Shape) -> Mask:
        """Return which sides of the pieces lie in a closed shape."""
        inside = np.zeros((2, len(self.pieces)), bool)
        in_box = self._in_box(shape)
        # Each contour toggles what it encloses, which leaves what an odd number of them enclose.
        for contour in shape.contours:
            undecided = in_box.copy()
            for piece, inner_side in self._pieces_of(contour):
                inside[inner_side, piece] ^= True
                undecided[piece] = False
            # No other piece crosses the contour, so its middle decides for both of its sides.
            if undecided.any():
                inside[:, undecided] ^= self._encloses(contour, self.middles[undecided])
        for hole in shape.holes:
            inside &= ~self.inside(hole)
        return inside

    def psi_beside(self) -> Reals:
        """Return psi just off either side of each piece."""
        return self.beside(_BESIDE_SNAPS * self.snap).real

    def beside(self, distance: float) -> Points:
        """Return a point at some distance from either side of each piece's middle, in the case's coordinates."""
        leftward = np.array([1j * piece.curve.direction(0.5) for piece in self.pieces])
        points: Points = self.origin + self.middles + distance * np.array([leftward, -leftward])
        return points

    def _pieces_of(self, contour: Contour) -> Iterator[tuple[int, int]]:
        """Yield each piece of a contour, and its side that is on the contour's left: inside, if that is closed."""
        for curve in contour:
            yield from self._pieces_of_curve[self._number_of[id(curve)]]

    def _in_box(self, shape: Shape) -> Mask:
        """Return which pieces have their middle in a shape's bounding box."""
        low = shape.box.low - self.origin
        high = shape.box.high - self.origin
        psi = self.middles.real
        z = self.middles.imag
        return (psi > low.real) & (psi < high.real) & (z > low.imag) & (z < high.imag)

    def _encloses(self, contour: Contour, points: Points) -> Mask:
        """Return which points a contour winds round: it sweeps 2π as seen from inside, and 0 from outside."""
        turning = sum(self._curves[self._number_of[id(curve)]].turning(points) for curve in contour)
        enclosed: Mask = np.abs(turning) > math.pi
        return enclosed


def cut_until_parted(curves: list[Curve], snap: float) -> tuple[Points, list[Piece]]:
    """Cut the curves, and again with a vertex wherever two of them part after running together."""
    also_at: list[complex] = []
    for _ in range(_MOST_ROUNDS):
        points, pieces = cut(curves, snap, also_at)
        further = partings(points, pieces, snap)
        if not further:
            break
        also_at += further
    return points, pieces
