"""Exact plane curves over t in [0, 1]: lines, arcs and splines. A point is the complex number psi + iz."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.parametric import Curve
from bendz_fem.geometry.vectors import Box, PointOrPoints, cross, dot

_CIRCULAR_MISFIT = 1e-14  # Relative round-off by which a circle's two radii may fail to be equal and square.
_BACKWARD_ANGLE = 1e-6  # Radians. A smaller turn against an arc's sense is round-off, not nearly a whole turn.
_STRAIGHT_BULGE = 1e-13  # A side with a smaller bulge leaves its chord by little more than round-off.

# Joining two curves moves them, so they must agree to these small fractions of the snapping distance.
_LINE_JOIN_MISFIT = 1e-6
_ARC_JOIN_MISFIT = 1e-5


@dataclass(frozen=True)
class Line(Curve):
    """The straight segment from `a` to `b`. Terms in 0 * t give a constant the shape of t."""

    a: complex
    b: complex

    @overload
    def at(self, t: float, derivative: int = 0) -> complex: ...
    @overload
    def at(self, t: Reals, derivative: int = 0) -> Points: ...
    def at(self, t: Reals | float, derivative: int = 0) -> PointOrPoints:
        if derivative == 0:
            return self.a + (self.b - self.a) * t
        if derivative == 1:
            return 0 * t + (self.b - self.a)
        return 0 * t + 0j

    def part(self, t0: float, t1: float) -> Line:
        # a + (b - a) may round to something other than b.
        start = self.b if t0 == 1 else complex(self.at(t0))
        end = self.b if t1 == 1 else complex(self.at(t1))
        return Line(start, end)

    def mapped(self, scale: complex, offset: complex) -> Line:
        return Line(self.a * scale + offset, self.b * scale + offset)

    def mirrored(self) -> Line:
        return Line(self.a.conjugate(), self.b.conjugate())

    @cached_property
    def ends(self) -> tuple[complex, complex]:
        return self.a, self.b

    @cached_property
    def length(self) -> float:
        return abs(self.b - self.a)

    @cached_property
    def box(self) -> Box:
        left, right = sorted((self.a.real, self.b.real))
        bottom, top = sorted((self.a.imag, self.b.imag))
        return Box(complex(left, bottom), complex(right, top))

    @overload
    def direction(self, t: float) -> complex: ...
    @overload
    def direction(self, t: Reals) -> Points: ...
    def direction(self, t: Reals | float) -> PointOrPoints:
        return 0 * t + (self.b - self.a) / self.length

    def curvature[T: (float, Reals)](self, t: T) -> T:
        return 0.0 * t

    def nearest(self, points: Points) -> Reals:
        return _clamped(((points - self.a) / (self.b - self.a)).real)

    def turning(self, points: Points, t0: float = 0.0, t1: float = 1.0) -> Reals:
        angle: Reals = np.angle((self.b - points) * np.conj(self.a - points))
        return angle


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
        radius = start - center
        return cls(start, radius, radius * math.copysign(1, sweep) * 1j, abs(sweep))

    @property
    def center(self) -> complex:
        return self.a - self.u

    @cached_property
    def is_circular(self) -> bool:
        """Whether v is u turned by a right angle, either way."""
        misfit = min(abs(self.v - 1j * self.u), abs(self.v + 1j * self.u))
        return misfit <= _CIRCULAR_MISFIT * abs(self.u)

    @overload
    def at(self, t: float, derivative: int = 0) -> complex: ...
    @overload
    def at(self, t: Reals, derivative: int = 0) -> Points: ...
    def at(self, t: Reals | float, derivative: int = 0) -> PointOrPoints:
        angle = self.sweep * t
        # On one number, NumPy's arithmetic is many times slower than Python's.
        functions: Any = math if isinstance(angle, float) else np
        if derivative == 0:
            # cos θ - 1 = -2 sin²(θ/2), which does not cancel at small angles.
            result: PointOrPoints = self.a - 2 * self.u * functions.sin(angle / 2) ** 2 + self.v * functions.sin(angle)
        elif derivative == 1:
            result = self.sweep * (self.v * functions.cos(angle) - self.u * functions.sin(angle))
        else:
            result = -(self.sweep**2) * (self.u * functions.cos(angle) + self.v * functions.sin(angle))
        return result

    @overload
    def direction(self, t: float) -> complex: ...
    @overload
    def direction(self, t: Reals) -> Points: ...
    def direction(self, t: Reals | float) -> PointOrPoints:
        velocity: Any = self.at(t, 1)  # An arc is never at rest.
        tangent: PointOrPoints = velocity / abs(velocity)
        return tangent

    def part(self, t0: float, t1: float) -> Arc:
        # At any θ, u is the radius from the centre, and v is its derivative in the direction of travel.
        cos = math.cos(self.sweep * t0)
        sin = math.sin(self.sweep * t0)
        u = self.u * cos + self.v * sin
        v = (self.v * cos - self.u * sin) * math.copysign(1, t1 - t0)
        return Arc(complex(self.at(t0)), u, v, self.sweep * abs(t1 - t0))

    def mapped(self, scale: complex, offset: complex) -> Arc:
        return Arc(self.a * scale + offset, self.u * scale, self.v * scale, self.sweep)

    def mirrored(self) -> Arc:
        return Arc(self.a.conjugate(), self.u.conjugate(), self.v.conjugate(), self.sweep)

    @cached_property
    def box(self) -> Box:
        # Each coordinate is extreme where tan θ = v / u, twice in a turn. Angles beyond the sweep fall on the end.
        angles = [0.0, self.sweep]
        for extreme in (math.atan2(self.v.real, self.u.real), math.atan2(self.v.imag, self.u.imag)):
            angles += [extreme % math.tau, (extreme + math.pi) % math.tau]
        points = [self.at(min(angle / self.sweep, 1.0)) for angle in angles]
        psi = [point.real for point in points]
        z = [point.imag for point in points]
        return Box(complex(min(psi), min(z)), complex(max(psi), max(z)))

    @cached_property
    def length(self) -> float:
        return abs(self.u) * self.sweep if self.is_circular else super().length

    def curvature[T: (float, Reals)](self, t: T) -> T:
        if self.is_circular:
            return 0.0 * t + cross(self.u, self.v) / abs(self.u) ** 3
        return super().curvature(t)

    def nearest(self, points: Points) -> Reals:
        if not self.is_circular:
            return super().nearest(points)
        # The angle of offset + u, the point as seen from the centre, without forming a centre that may be far away.
        offset = points - self.a
        angle = np.arctan2(dot(offset, self.v), dot(offset, self.u) + abs(self.u) ** 2)
        # Cut the circle opposite the arc's middle, so that a point beyond the arc goes to the nearer end.
        angle = np.where(angle < self.sweep / 2 - math.pi, angle + math.tau, angle)
        return _clamped(angle / self.sweep)

    def turning(self, points: Points, t0: float = 0.0, t1: float = 1.0) -> Reals:
        # From outside the ellipse the arc subtends less than half a turn; from inside it only ever turns one way.
        area = cross(self.u, self.v)
        sense = math.copysign(1, area)
        offset = points - self.center
        inside = cross(offset, self.v) ** 2 + cross(self.u, offset) ** 2 < area**2
        rays = self.at(np.array([[0.0], [0.5], [1.0]])) - points
        halves = np.angle(rays[1:] * np.conj(rays[:-1]))
        wrapped = inside & (halves * sense < -_BACKWARD_ANGLE)
        angle: Reals = np.where(wrapped, halves + sense * math.tau, halves).sum(axis=0)
        return angle


@dataclass(frozen=True)
class Spline(Curve):
    """One span of a rational spline: a ratio of polynomials, highest power first, between two of their arguments."""

    numerator: tuple[complex, ...]
    denominator: tuple[float, ...] = (1.0,)
    start: float = 0.0
    stop: float = 1.0

    @cached_property
    def _numerators(self) -> list[Points]:
        """The coefficients of the numerator and of its first two derivatives."""
        return [np.polyder(np.array(self.numerator), order) for order in range(3)]

    @cached_property
    def _denominators(self) -> list[Reals]:
        """The same for the denominator."""
        return [np.polyder(np.array(self.denominator), order) for order in range(3)]

    @overload
    def at(self, t: float, derivative: int = 0) -> complex: ...
    @overload
    def at(self, t: Reals, derivative: int = 0) -> Points: ...
    def at(self, t: Reals | float, derivative: int = 0) -> PointOrPoints:
        width = self.stop - self.start
        s = self.start + width * t
        n = [np.polyval(terms, s) for terms in self._numerators[: derivative + 1]]
        d = [np.polyval(terms, s) for terms in self._denominators[: derivative + 1]]
        # With n = p d, the product rule gives n' = p' d + p d' and n'' = p'' d + 2 p' d' + p d''.
        position: PointOrPoints = n[0] / d[0]
        if derivative == 0:
            return position
        velocity: PointOrPoints = (n[1] - position * d[1]) / d[0]
        if derivative == 1:
            return velocity * width
        acceleration: PointOrPoints = (n[2] - 2 * velocity * d[1] - position * d[2]) / d[0]
        return acceleration * width**2

    def part(self, t0: float, t1: float) -> Spline:
        width = self.stop - self.start
        return replace(self, start=self.start + width * t0, stop=self.start + width * t1)

    def mapped(self, scale: complex, offset: complex) -> Spline:
        moved = np.polyadd(np.array(self.numerator) * scale, np.array(self.denominator) * offset)
        return replace(self, numerator=tuple(moved.tolist()))

    def mirrored(self) -> Spline:
        return replace(self, numerator=tuple(term.conjugate() for term in self.numerator))


def side(a: complex, b: complex, bulge: float) -> Curve:
    """Return a polygon's side: straight, or the arc whose bulge is tan(angle / 4)."""
    if abs(bulge) < _STRAIGHT_BULGE:
        return Line(a, b)
    sweep = 4 * math.atan(bulge)
    # The chord is u (exp(i sweep) - 1), factored so that it does not cancel at small angles.
    u = (b - a) / (2j * math.sin(sweep / 2) * cmath.exp(0.5j * sweep))
    return Arc(a, u, u * 1j * math.copysign(1, sweep), abs(sweep))


def joined(a: Curve, b: Curve, snap: float) -> Curve | None:
    """Return one curve for `a` followed by `b`, if they continue the same line or ellipse."""
    if isinstance(a, Line) and isinstance(b, Line):
        line = Line(a.a, b.b)
        runs_on = dot(a.b - a.a, b.b - b.a) > 0
        if runs_on and abs(cross(line.direction(0.0), a.b - a.a)) <= _LINE_JOIN_MISFIT * snap:
            return line
    if isinstance(a, Arc) and isinstance(b, Arc):
        continuation = a.part(1, 2)
        if abs(continuation.u - b.u) + abs(continuation.v - b.v) <= _ARC_JOIN_MISFIT * snap:
            return Arc(a.a, a.u, a.v, a.sweep + b.sweep)
    return None


def _clamped(t: Reals) -> Reals:
    """Return the nearest t in [0, 1]."""
    return np.minimum(np.maximum(t, 0), 1)
