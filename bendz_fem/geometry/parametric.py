"""A plane curve over t in [0, 1], and what follows from its position and derivatives alone.

The methods here iterate, and serve any curve. Lines and arcs replace them by closed forms where they can.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import overload

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.vectors import Box, PointOrPoints, box_of, cross, dot

SAMPLE_STEPS = np.linspace(0, 1, 65)  # The values of t from which searches along a curve start.

# Newton's method starts at the best sample, so a few steps do, and none need be much longer than the samples' spacing.
_BOX_ITERATIONS = 4
_NEAREST_ITERATIONS = 8
_LONGEST_STEP = 0.02
# Near a centre of curvature the distance has no sharp minimum. This floor, over |velocity|², keeps steps downhill.
_LEAST_CONVEXITY = 0.2
_TINY = 1e-300  # Keeps 0/0 out of a step taken where the curve is at rest.

# These three are fractions of the curve's length.
_REST_SPEED = 1e-9  # A slower velocity is taken to have no direction.
_LEAST_SPEED = 1e-6  # Keeps the curvature finite where the curve is at rest.
_CLOSED_GAP = 1e-9  # Ends that are closer make a closed curve.

_REST_OFFSET = 1e-7  # How far in t from an end at rest its direction is taken.
_SHORTEST_STRETCH = 1e-12  # In t. Halving stops here, so that it ends even for a point on the curve.


class Curve(ABC):
    """What all curves share. An array of t or of points gives a result of the same shape."""

    @overload
    def at(self, t: float, derivative: int = 0) -> complex: ...
    @overload
    def at(self, t: Reals, derivative: int = 0) -> Points: ...
    @abstractmethod
    def at(self, t: Reals | float, derivative: int = 0) -> PointOrPoints:
        """Return the position, or its first or second derivative."""

    @abstractmethod
    def part(self, t0: float, t1: float) -> Curve:
        """Return the stretch from t0 to t1, which may run backwards."""

    @abstractmethod
    def mapped(self, scale: complex, offset: complex) -> Curve:
        """Return the curve scaled about the origin, then moved. A complex scale turns it too."""

    @abstractmethod
    def mirrored(self) -> Curve:
        """Return the curve with -z for z."""

    @cached_property
    def ends(self) -> tuple[complex, complex]:
        """The first and last points."""
        return complex(self.at(0.0)), complex(self.at(1.0))

    @cached_property
    def samples(self) -> Points:
        """Points at 64 equal steps of t."""
        return self.at(SAMPLE_STEPS)

    @cached_property
    def length(self) -> float:
        """The length, to about four digits."""
        return float(np.abs(np.diff(self.samples)).sum())

    @cached_property
    def box(self) -> Box:
        """The bounding box."""
        psi = self.samples.real
        z = self.samples.imag
        t = SAMPLE_STEPS[[psi.argmin(), z.argmin(), psi.argmax(), z.argmax()]]
        axis = np.array([1, 1j, 1, 1j])
        # An extreme between two samples is a zero of the velocity along its axis.
        for _ in range(_BOX_ITERATIONS):
            acceleration = dot(self.at(t, 2), axis)
            step = dot(self.at(t, 1), axis) / np.where(acceleration == 0, np.inf, acceleration)
            t = _stepped_back(t, step)
        return box_of(np.concatenate([self.samples, self.at(t)]))

    @overload
    def direction(self, t: float) -> complex: ...
    @overload
    def direction(self, t: Reals) -> Points: ...
    def direction(self, t: Reals | float) -> PointOrPoints:
        """Return the unit tangent, also where a spline starts or stops at rest."""
        velocity = self.at(t, 1)
        at_rest = np.abs(velocity) < _REST_SPEED * self.length
        if at_rest.any():
            just_inside = np.clip(t, _REST_OFFSET, 1 - _REST_OFFSET)
            velocity = np.where(at_rest, self.at(just_inside, 1), velocity)
        tangent: PointOrPoints = velocity / np.abs(velocity)
        return tangent

    def curvature[T: (float, Reals)](self, t: T) -> T:
        """Return the curvature, positive in a left turn."""
        velocity = self.at(t, 1)
        speed = np.maximum(np.abs(velocity), _LEAST_SPEED * self.length)
        curvature: T = cross(velocity, self.at(t, 2)) / speed**3
        return curvature

    def nearest(self, points: Points) -> Reals:
        """Return the t that comes closest to each of a row of points."""
        t: Reals = SAMPLE_STEPS[np.abs(points[:, None] - self.samples).argmin(axis=1)]
        first, last = self.ends
        if abs(first - last) < _CLOSED_GAP * self.length:
            # The first and last samples tie, and steps cannot cross the seam, so start on the point's side of it.
            behind = dot(points - first, self.at(0.0, 1)) < 0
            t = np.where((t == 0) | (t == 1), behind.astype(float), t)
        # Newton's method on the derivative of half the squared distance, offset · velocity.
        for _ in range(_NEAREST_ITERATIONS):
            offset = self.at(t) - points
            velocity = self.at(t, 1)
            speed_squared = dot(velocity, velocity) + _TINY
            convexity = np.maximum(speed_squared + dot(offset, self.at(t, 2)), _LEAST_CONVEXITY * speed_squared)
            t = _stepped_back(t, dot(offset, velocity) / convexity)
        return t

    def turning(self, points: Points, t0: float = 0.0, t1: float = 1.0) -> Reals:
        """Return the angle that the curve sweeps as seen from points that are not on it."""
        halfway = (t0 + t1) / 2
        start, middle, end = self.at(np.array([t0, halfway, t1]))
        angle: Reals = np.angle((end - points) * np.conj(start - points))
        # A stretch sweeps the same angle as its chord, unless the point is so close that it may lie between the two.
        extent = max(abs(start - middle) + abs(end - middle), (t1 - t0) * self.length)
        close = np.abs(points - middle) < extent
        if t1 - t0 > _SHORTEST_STRETCH and close.any():
            angle[close] = self.turning(points[close], t0, halfway) + self.turning(points[close], halfway, t1)
        return angle


def _stepped_back(t: Reals, step: Reals) -> Reals:
    """Take a Newton step, kept short and on the curve."""
    return np.clip(t - np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), 0, 1)
