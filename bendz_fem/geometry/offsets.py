"""A wall of even thickness round a shape."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bendz_fem.base.arrays import Mask, Points
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline
from bendz_fem.geometry.shapes import Shape
from bendz_fem.geometry.vectors import xy

_NO_TURN = 1e-9  # In radians.
_SHARPEST_MITRE = math.pi / 2 + 1e-6  # A corner that turns further is rounded, as its mitre would be a spike.
_LEAST_STRETCH = 0.05  # A parallel that is shorter than this share of its curve folds back, and lies within the wall.

# The parallel of an ellipse or a spline is neither, so polynomials follow it.
_FIT_STEPS = (1 - np.cos(np.pi * np.arange(8) / 7)) / 2
_FIT_ERROR = 1e-5  # Of the thickness.
_SHORTEST_FIT = 2.0**-8  # In t.
PROBE = 1e-3  # Of the thickness: a point this far from the wall's face is clear of that error.


@dataclass(frozen=True)
class Wall:
    """All that is within `thickness` of a shape's `sides`, and in the `mitres` that keep its square corners square.

    Its outer face lies on the mitres and on the `parallels`, which may also run inside it.
    """

    sides: tuple[Curve, ...]
    thickness: float
    parallels: tuple[Curve, ...]
    mitres: tuple[Shape, ...]

    def is_near(self, points: Points) -> Mask:
        """Return which points are within the thickness of a side."""
        near = np.zeros(points.shape, bool)
        for side in self.sides:
            low, high = xy(np.array(side.box))
            in_reach = ((xy(points) > low - self.thickness) & (xy(points) < high + self.thickness)).all(axis=-1)
            asked = points[in_reach]
            near[in_reach] |= np.abs(side.at(side.nearest(asked)) - asked) < self.thickness
        return near


def wall_round(shape: Shape, thickness: float) -> Wall:
    """Return the wall of a shape. With several contours, either side of each may be the outside."""
    contours = list(shape.all_contours())
    offsets = (thickness,) if len(contours) == 1 else (thickness, -thickness)
    parallels: list[Curve] = []
    mitres = []
    for contour in contours:
        for offset in offsets:
            for side, following in pairwise([*contour, contour[0]]):
                parallels += _parallel(side, offset)
                corner = _corner(side, following, offset)
                if isinstance(corner, Shape):
                    mitres.append(corner)
                elif corner is not None:
                    parallels.append(corner)
    sides = tuple(side for contour in contours for side in contour)
    return Wall(sides, thickness, tuple(parallels), tuple(mitres))


def _parallel(curve: Curve, offset: float) -> list[Curve]:
    """Return curves at a distance to the right of one."""
    if isinstance(curve, Line):
        return [curve.mapped(1, -1j * offset * curve.direction(0.0))]
    if isinstance(curve, Arc) and curve.is_circular:
        stretch = 1 + offset * float(curve.curvature(0.0))
        return [curve.mapped(stretch, (1 - stretch) * curve.center)] if stretch > _LEAST_STRETCH else []
    return _fitted(curve, offset, 0.0, 1.0)


def _fitted(curve: Curve, offset: float, start: float, stop: float) -> list[Curve]:
    steps = np.concatenate([_FIT_STEPS, (_FIT_STEPS[1:] + _FIT_STEPS[:-1]) / 2])
    t = start + (stop - start) * steps
    points = curve.at(t) - 1j * offset * curve.direction(t)
    terms = np.linalg.solve(np.vander(_FIT_STEPS), points[: len(_FIT_STEPS)] - points[0])
    fit = Spline(tuple(terms.tolist())).mapped(1, complex(points[0]))
    folds = bool((1 + offset * curve.curvature(t) < _LEAST_STRETCH).any())
    if not folds and np.abs(fit.at(steps) - points).max() < _FIT_ERROR * abs(offset):
        return [fit]
    if stop - start <= _SHORTEST_FIT:
        return [] if folds else [fit]
    middle = (start + stop) / 2
    return _fitted(curve, offset, start, middle) + _fitted(curve, offset, middle, stop)


def _corner(side: Curve, following: Curve, offset: float) -> Shape | Curve | None:
    """Return what fills the gap between two sides' parallels: a mitre, an arc, or nothing if they cross."""
    vertex = side.ends[1]
    arriving = side.direction(1.0)
    leaving = following.direction(0.0)
    turn = cmath.phase(leaving / arriving)
    if turn * math.copysign(1, offset) < _NO_TURN:
        return None
    first = vertex - 1j * offset * arriving
    if abs(turn) > _SHARPEST_MITRE:
        return Arc.about(vertex, first, turn)
    tip = first + offset * math.tan(turn / 2) * arriving
    corners = [vertex, first, tip, vertex - 1j * offset * leaving, vertex]
    anticlockwise = corners if offset > 0 else corners[::-1]
    return Shape("polygon", (tuple(Line(a, b) for a, b in pairwise(anticlockwise)),))
