"""Exact plane curves over t in [0, 1]. A point is the complex number psi + iz."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bendz_fem.base.arrays import Array


def cross(a: Any, b: Any) -> Any:
    """Return the cross product of plane vectors."""
    return a.real * b.imag - a.imag * b.real


def dot(a: Any, b: Any) -> Any:
    """Return the dot product of plane vectors."""
    return a.real * b.real + a.imag * b.imag


def xy(points: Any) -> Array:
    """Return complex points as real pairs."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


class Curve(ABC):
    """What all curves share."""

    @abstractmethod
    def at(self, t: Any, derivative: int = 0) -> Any:
        """Return the position, or its first or second derivative."""

    @abstractmethod
    def part(self, t0: float, t1: float) -> Curve:
        """Return the stretch from t0 to t1, which may run backwards."""

    @abstractmethod
    def mapped(self, scale: float, offset: complex) -> Curve:
        """Return the curve scaled about the origin, then moved."""

    @cached_property
    def ends(self) -> tuple[complex, complex]:
        """The first and last points."""
        return complex(self.at(0.0)), complex(self.at(1.0))

    @cached_property
    def samples(self) -> Array:
        """Points at 64 equal steps of t."""
        return self.at(_STEPS)

    @cached_property
    def length(self) -> float:
        """The length, to about four digits."""
        return float(np.abs(np.diff(self.samples)).sum())

    @cached_property
    def box(self) -> tuple[complex, complex]:
        """The lower left and upper right of the bounding box."""
        t = _STEPS[[f(part(self.samples)) for f in (np.argmin, np.argmax) for part in (np.real, np.imag)]]
        axis = np.array([1, 1j, 1, 1j])
        for _ in range(4):
            bend = dot(self.at(t, 2), axis)
            t = np.clip(t - np.clip(dot(self.at(t, 1), axis) / np.where(bend == 0, np.inf, bend), -0.02, 0.02), 0, 1)
        return box_of(np.concatenate([self.samples, self.at(t)]))

    def direction(self, t: Any) -> Any:
        """Return the unit tangent, also where a spline starts or stops at rest."""
        velocity = self.at(t, 1)
        at_rest = np.abs(velocity) < 1e-9 * self.length
        if at_rest.any():
            velocity = np.where(at_rest, self.at(np.clip(t, 1e-7, 1 - 1e-7), 1), velocity)
        return velocity / np.abs(velocity)

    def curvature(self, t: Any) -> Any:
        """Return the curvature, positive in a left turn."""
        velocity = self.at(t, 1)
        return cross(velocity, self.at(t, 2)) / np.maximum(np.abs(velocity), 1e-6 * self.length) ** 3

    def nearest(self, points: Array) -> Array:
        """Return the t that comes closest to each point."""
        t = _STEPS[np.abs(points[:, None] - self.samples).argmin(axis=1)]
        if abs(self.ends[0] - self.ends[1]) < 1e-9 * self.length:
            behind = dot(points - self.ends[0], self.at(0.0, 1)) < 0
            t = np.where((t == 0) | (t == 1), behind.astype(float), t)
        for _ in range(8):
            offset, velocity = self.at(t) - points, self.at(t, 1)
            speed = dot(velocity, velocity) + 1e-300
            slope = np.maximum(speed + dot(offset, self.at(t, 2)), 0.2 * speed)
            t = np.clip(t - np.clip(dot(offset, velocity) / slope, -0.02, 0.02), 0, 1)
        return t

    def turning(self, points: Array, t0: float = 0.0, t1: float = 1.0) -> Array:
        """Return the angle that the curve sweeps as seen from points that are not on it."""
        middle = (t0 + t1) / 2
        a, m, b = self.at(np.array([t0, middle, t1]))
        angle = np.angle((b - points) * np.conj(a - points))
        close = np.abs(points - m) < max(abs(a - m) + abs(b - m), (t1 - t0) * self.length)
        if t1 - t0 > 1e-12 and close.any():
            angle[close] = self.turning(points[close], t0, middle) + self.turning(points[close], middle, t1)
        return angle


_STEPS = np.linspace(0, 1, 65)


def box_of(points: Any) -> tuple[complex, complex]:
    """Return the lower left and upper right of some points."""
    points = np.asarray(points)
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


@dataclass(frozen=True)
class Line(Curve):
    """The straight segment from `a` to `b`."""

    a: complex
    b: complex

    def at(self, t: Any, derivative: int = 0) -> Any:
        if derivative:
            return 0 * t + (self.b - self.a) * (derivative == 1)
        return self.a + (self.b - self.a) * t

    def part(self, t0: float, t1: float) -> Line:
        return Line(*(self.b if t == 1 else complex(self.at(t)) for t in (t0, t1)))

    def mapped(self, scale: float, offset: complex) -> Line:
        return Line(self.a * scale + offset, self.b * scale + offset)

    @cached_property
    def ends(self) -> tuple[complex, complex]:
        return self.a, self.b

    @cached_property
    def length(self) -> float:
        return abs(self.b - self.a)

    @cached_property
    def box(self) -> tuple[complex, complex]:
        (left, right), (bottom, top) = sorted((self.a.real, self.b.real)), sorted((self.a.imag, self.b.imag))
        return complex(left, bottom), complex(right, top)

    def direction(self, t: Any) -> Any:
        return 0 * t + (self.b - self.a) / self.length

    def curvature(self, t: Any) -> Any:
        return 0.0 * t

    def nearest(self, points: Array) -> Array:
        return np.minimum(np.maximum(((points - self.a) / (self.b - self.a)).real, 0), 1)

    def turning(self, points: Array, t0: float = 0.0, t1: float = 1.0) -> Array:
        return np.angle((self.b - points) * np.conj(self.a - points))


@dataclass(frozen=True)
class Arc(Curve):
    """Part of an ellipse: a + u (cos θ - 1) + v sin θ, for θ from 0 to `sweep` > 0.

    Measuring from the start point, not the centre, keeps nearly flat arcs accurate.
    """

    a: complex
    u: complex
    v: complex
    sweep: float

    @classmethod
    def about(cls, center: complex, start: complex, sweep: float) -> Arc:
        """Return a circular arc; a positive sweep runs anticlockwise."""
        return cls(start, start - center, (start - center) * math.copysign(1, sweep) * 1j, abs(sweep))

    @property
    def center(self) -> complex:
        return self.a - self.u

    @cached_property
    def is_circular(self) -> bool:
        return min(abs(self.v - 1j * self.u), abs(self.v + 1j * self.u)) <= 1e-14 * abs(self.u)

    def at(self, t: Any, derivative: int = 0) -> Any:
        angle = self.sweep * t
        if derivative == 0:
            return self.a - 2 * self.u * np.sin(angle / 2) ** 2 + self.v * np.sin(angle)
        if derivative == 1:
            return self.sweep * (self.v * np.cos(angle) - self.u * np.sin(angle))
        return -(self.sweep**2) * (self.u * np.cos(angle) + self.v * np.sin(angle))

    def part(self, t0: float, t1: float) -> Arc:
        cos, sin = math.cos(self.sweep * t0), math.sin(self.sweep * t0)
        v = (self.v * cos - self.u * sin) * math.copysign(1, t1 - t0)
        return Arc(complex(self.at(t0)), self.u * cos + self.v * sin, v, self.sweep * abs(t1 - t0))

    def mapped(self, scale: float, offset: complex) -> Arc:
        return Arc(self.a * scale + offset, self.u * scale, self.v * scale, self.sweep)

    @cached_property
    def box(self) -> tuple[complex, complex]:
        extremes = math.atan2(self.v.real, self.u.real), math.atan2(self.v.imag, self.u.imag)
        angles = [0, self.sweep, *((angle + turn) % math.tau for angle in extremes for turn in (0, math.pi))]
        return box_of(self.at(np.minimum(np.array(angles) / self.sweep, 1)))

    @cached_property
    def length(self) -> float:
        return abs(self.u) * self.sweep if self.is_circular else super().length

    def curvature(self, t: Any) -> Any:
        if self.is_circular:
            return 0.0 * t + cross(self.u, self.v) / abs(self.u) ** 3
        return super().curvature(t)

    def nearest(self, points: Array) -> Array:
        if not self.is_circular:
            return super().nearest(points)
        offset = points - self.a
        angle = np.arctan2(dot(offset, self.v), dot(offset, self.u) + abs(self.u) ** 2)
        angle = np.where(angle < self.sweep / 2 - math.pi, angle + math.tau, angle)
        return np.minimum(np.maximum(angle / self.sweep, 0), 1)

    def turning(self, points: Array, t0: float = 0.0, t1: float = 1.0) -> Array:
        # From outside the ellipse the arc subtends less than half a turn; from inside it only ever turns one way.
        area, offset = cross(self.u, self.v), points - self.center
        inside = cross(offset, self.v) ** 2 + cross(self.u, offset) ** 2 < area**2
        rays = self.at(np.array([[0.0], [0.5], [1.0]])) - points
        angles, sign = np.angle(rays[1:] * np.conj(rays[:-1])), math.copysign(1, area)
        return np.where(inside & (angles * sign < -1e-6), angles + sign * math.tau, angles).sum(axis=0)


@dataclass(frozen=True)
class Spline(Curve):
    """One span of a rational spline: a ratio of polynomials, highest power first, between two of their arguments."""

    numerator: tuple[complex, ...]
    denominator: tuple[float, ...] = (1.0,)
    start: float = 0.0
    stop: float = 1.0

    @cached_property
    def _polynomials(self) -> list[tuple[Array, Array]]:
        return [(np.polyder(np.array(self.numerator), n), np.polyder(np.array(self.denominator), n)) for n in range(3)]

    def at(self, t: Any, derivative: int = 0) -> Any:
        width = self.stop - self.start
        s = self.start + width * t
        n, d = zip(*((np.polyval(a, s), np.polyval(b, s)) for a, b in self._polynomials[: derivative + 1]), strict=True)
        position = n[0] / d[0]
        if derivative == 0:
            return position
        velocity = (n[1] - position * d[1]) / d[0]
        if derivative == 1:
            return velocity * width
        return (n[2] - 2 * velocity * d[1] - position * d[2]) / d[0] * width**2

    def part(self, t0: float, t1: float) -> Spline:
        width = self.stop - self.start
        return replace(self, start=self.start + width * t0, stop=self.start + width * t1)

    def mapped(self, scale: float, offset: complex) -> Spline:
        moved = np.polyadd(np.array(self.numerator) * scale, np.array(self.denominator) * offset)
        return replace(self, numerator=tuple(moved.tolist()))


def side(a: complex, b: complex, bulge: float) -> Curve:
    """Return a polygon's side: straight, or the arc whose bulge is tan(angle / 4)."""
    if abs(bulge) < 1e-13:
        return Line(a, b)
    sweep = 4 * math.atan(bulge)
    u = (b - a) / (2j * math.sin(sweep / 2) * cmath.exp(0.5j * sweep))
    return Arc(a, u, u * 1j * math.copysign(1, sweep), abs(sweep))
