"""Points and vectors in the plane, held as the complex number psi + iz, singly or in arrays of any shape."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from bendz_fem.base.arrays import Points, Reals

# What the body of an overloaded function returns. NumPy's stubs forget the precision of complex times real.
type PointOrPoints = complex | NDArray[np.complexfloating]


@overload
def cross(a: complex, b: complex) -> float: ...
@overload
def cross(a: Points, b: Points | complex) -> Reals: ...
@overload
def cross(a: complex, b: Points) -> Reals: ...
def cross(a: Points | complex, b: Points | complex) -> Reals | float:
    """Return the cross product, which is positive if `b` points to the left of `a`."""
    return a.real * b.imag - a.imag * b.real


@overload
def dot(a: complex, b: complex) -> float: ...
@overload
def dot(a: Points, b: Points | complex) -> Reals: ...
@overload
def dot(a: complex, b: Points) -> Reals: ...
def dot(a: Points | complex, b: Points | complex) -> Reals | float:
    """Return the dot product."""
    return a.real * b.real + a.imag * b.imag


def distance_from_line(points: Points, start: Points, end: Points) -> Reals:
    """Return how far points are from the straight segments between some ends. The three broadcast together."""
    along = end - start
    t = np.minimum(np.maximum(((points - start) / along).real, 0), 1)
    return np.abs(start + along * t - points)


def xy(points: Points) -> Reals:
    """Return points as real pairs, along a new last axis."""
    return np.array(points, complex, order="C")[..., None].view(float)


def pair(point: complex) -> tuple[float, float]:
    """Return one point as two numbers."""
    return float(point.real), float(point.imag)


class Box(NamedTuple):
    """A bounding box, by its lower left and upper right corners."""

    low: complex
    high: complex

    @property
    def center(self) -> complex:
        return (self.low + self.high) / 2

    @property
    def diagonal(self) -> float:
        return abs(self.high - self.low)

    @property
    def magnitude(self) -> float:
        """How far from zero the further corner is, which sets the round-off in the coordinates."""
        return max(abs(self.low), abs(self.high))

    def holds(self, point: complex, margin: float) -> bool:
        """Return whether a point is in the box, once that has grown by a margin."""
        above = point - self.low
        below = self.high - point
        return min(above.real, above.imag, below.real, below.imag) >= -margin


def box_of(points: Points | Sequence[complex] | Sequence[tuple[complex, complex]]) -> Box:
    """Return the bounding box of some points, or of some boxes."""
    array = np.asarray(points)
    return Box(complex(array.real.min(), array.imag.min()), complex(array.real.max(), array.imag.max()))
