"""Shapes cut into pieces, and which side of each piece lies in which shape."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.crossings import cut
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.shapes import Contour, Shape


class Canvas:
    """All curves cut into pieces. Queries answer for the left (row 0) and right (row 1) of every piece."""

    def __init__(self, shapes: list[Shape], lines: list[Curve], origin: complex, snap: float) -> None:
        self.origin, self.snap = origin, snap
        drawn = {id(c): c for shape in shapes for contour in shape.all_contours() for c in contour}
        self._index = {key: index for index, key in enumerate(drawn)}
        self._curves = [curve.mapped(1, -origin) for curve in (*drawn.values(), *lines)]
        self.points, self.pieces = cut(self._curves, snap)
        self.middles = np.array([piece.curve.at(0.5) for piece in self.pieces])
        self._runs: list[list[tuple[int, int]]] = [[] for _ in self._curves]
        for number, piece in enumerate(self.pieces):
            for owner, sign in piece.owners:
                self._runs[owner].append((number, sign))

    def _pieces_of(self, contour: Contour) -> Iterator[tuple[int, int]]:
        for curve in contour:
            yield from self._runs[self._index[id(curve)]]

    def along(self, *contour: Curve) -> Array:
        """Return which pieces lie on some curves."""
        on = np.zeros(len(self.pieces), bool)
        on[[number for number, _ in self._pieces_of(contour)]] = True
        return on

    def inside(self, shape: Shape) -> Array:
        """Return which sides of the pieces lie in a closed shape."""
        result = np.zeros((2, len(self.pieces)), bool)
        low, high = (corner - self.origin for corner in shape.box)
        x, y = self.middles.real, self.middles.imag
        boxed = (x > low.real) & (x < high.real) & (y > low.imag) & (y < high.imag)
        for contour in shape.contours:
            ask = boxed.copy()
            for number, sign in self._pieces_of(contour):
                result[int(sign < 0), number] ^= True
                ask[number] = False
            if ask.any():
                points = self.middles[ask]
                turning = sum(self._curves[self._index[id(curve)]].turning(points) for curve in contour)
                result[:, ask] ^= np.abs(turning) > math.pi
        for hole in shape.holes:
            result &= ~self.inside(hole)
        return result

    def psi_beside(self) -> Array:
        """Return psi just off either side of each piece."""
        normal = np.array([1j * piece.curve.direction(0.5) for piece in self.pieces])
        return (self.origin + self.middles).real + 3 * self.snap * np.array([normal.real, -normal.real])
