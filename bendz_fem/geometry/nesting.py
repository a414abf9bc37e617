"""How closed contours lie to one another: repeated, nested or crossing, and in order of area."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cmp_to_key
from typing import NamedTuple

import numpy as np
import shapely

from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.shapes import Contour, polyline
from bendz_fem.geometry.vectors import Box, box_of, cross, xy

# Overlaps are measured on polygons that only approximate the curves, so they need this slack. Both are shares of area.
_CONTAINED_SHARE = 0.999
_CROSSING_SHARE = 1e-3

_SAME_SIZE = 1e-6  # Areas and positions that agree to this fraction tie, so that round-off does not order them.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)  # On [-1, 1]; enough for a whole ellipse, to round-off.


class Nesting(NamedTuple):
    """How many pairs of contours lie one inside the other, and a place where two cross, if any do."""

    nested_pairs: int
    crossing: complex | None


class _Overlap(NamedTuple):
    """Two contours by their numbers, their polygons, and what these share."""

    numbers: tuple[int, int]
    polygons: tuple[shapely.Polygon, shapely.Polygon]
    shared: shapely.Geometry

    @property
    def contained(self) -> list[bool]:
        """Whether each lies within the other."""
        return [self.shared.area > _CONTAINED_SHARE * polygon.area for polygon in self.polygons]


def contour_box(contour: Contour) -> Box:
    """Return a contour's bounding box."""
    return box_of([curve.box for curve in contour])


def polygon_of(contour: Contour) -> shapely.Polygon:
    """Return a close polygonal copy of a closed contour."""
    return shapely.Polygon(xy(polyline(contour)))


def signed_area(contour: Contour) -> float:
    """Return the area within a closed contour, half the integral of r × dr. It is negative if that runs clockwise."""
    origin = contour[0].ends[0]
    t = (_NODES + 1) / 2
    twice_area = 0.0
    for curve in contour:
        if isinstance(curve, Line):
            twice_area += cross(curve.a - origin, curve.b - origin)
        else:
            twice_area += float(cross(curve.at(t) - origin, curve.at(t, 1)) @ _WEIGHTS) / 2
    return twice_area / 2


def first_moment(contour: Contour) -> float:
    """Return the integral of psi over the area within a closed contour, with the sign of `signed_area`."""
    offset = contour[0].ends[0].real  # Measuring from here keeps the digits of a small area that is far out.
    t = (_NODES + 1) / 2
    along = sum(float((curve.at(t).real - offset) ** 2 * curve.at(t, 1).imag @ _WEIGHTS) / 2 for curve in contour)
    return along / 2 + offset * signed_area(contour)


def by_falling_area(contours: Sequence[Contour]) -> list[Contour]:
    """Sort anticlockwise contours. Those of equal area go from left to right, and then from bottom to top."""
    areas = [signed_area(contour) for contour in contours]
    boxes = [contour_box(contour) for contour in contours]

    def compare(i: int, j: int) -> int:
        offset = (boxes[i].center - boxes[j].center) / boxes[i].diagonal
        for difference in (1 - areas[i] / areas[j], offset.real, offset.imag):
            if abs(difference) > _SAME_SIZE:
                return 1 if difference > 0 else -1
        return 0

    return [contours[number] for number in sorted(range(len(contours)), key=cmp_to_key(compare))]


def without_repeats(contours: Sequence[Contour], gap: float, rounding: float) -> list[Contour]:
    """Drop contours that repeat an earlier one to within `gap`, or that weave about it within `rounding`."""
    repeated = set()
    for overlap in _overlaps(contours):
        first, second = (contour_box(contours[number]) for number in overlap.numbers)
        misfit = max(abs(first.low - second.low), abs(first.high - second.high))
        # The areas alone would take the two faces of a thin wall for one contour.
        if (misfit <= gap and all(overlap.contained)) or (misfit <= rounding and _weave(overlap, rounding)):
            repeated.add(overlap.numbers[1])
    return [contour for number, contour in enumerate(contours) if number not in repeated]


def _weave(overlap: _Overlap, rounding: float) -> bool:
    """Return whether two outlines stay close all the way round, and also meet, as the faces of a wall never do."""
    one, other = (polygon.exterior for polygon in overlap.polygons)
    return bool(one.intersects(other) and one.hausdorff_distance(other) <= rounding)


def nesting(contours: Sequence[Contour]) -> Nesting:
    """Find which contours are nested, and which cross."""
    nested_pairs = 0
    crossing = None
    for overlap in _overlaps(contours):
        if any(overlap.contained):
            nested_pairs += 1
        elif overlap.shared.area > _CROSSING_SHARE * min(polygon.area for polygon in overlap.polygons):
            crossing = complex(*overlap.shared.representative_point().coords[0])
    return Nesting(nested_pairs, crossing)


def _overlaps(contours: Sequence[Contour]) -> Iterator[_Overlap]:
    """Yield each pair of contours that touch or overlap, with the earlier one first."""
    polygons = np.array([polygon_of(contour) for contour in contours])
    for i, j in shapely.STRtree(polygons).query(polygons, predicate="intersects").T.tolist():
        if i < j:
            yield _Overlap((i, j), (polygons[i], polygons[j]), polygons[i].intersection(polygons[j]))
