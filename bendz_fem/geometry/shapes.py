"""Shapes: closed outlines with holes, and strips of zero thickness."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from bendz_fem.base.arrays import Points
from bendz_fem.base.errors import CaseError, placed
from bendz_fem.geometry.curves import Curve, Line
from bendz_fem.geometry.vectors import Box, box_of, xy

type Contour = tuple[Curve, ...]

_CHORD_STARTS = np.arange(128) / 128  # The t of a curve's chords in a polygon. A circle loses 0.04% of its area.
_LEAST_AREA = 1e-12  # Over the perimeter squared. An outline that spans less lies along one line.
_PRINTED_AS_ZERO = 1e-9  # A coordinate below this fraction of the point's magnitude is taken for round-off.


@dataclass(frozen=True)
class Shape:
    """The points inside an odd number of anticlockwise contours and outside every hole; or one open contour."""

    kind: str
    contours: tuple[Contour, ...]
    holes: tuple[Shape, ...] = ()

    def all_contours(self) -> Iterator[Contour]:
        """Yield the contours, then those of each hole."""
        yield from self.contours
        for hole in self.holes:
            yield from hole.all_contours()

    @cached_property
    def box(self) -> Box:
        """The bounding box."""
        return box_of([corner for contour in self.contours for curve in contour for corner in curve.box])

    def polygon(self) -> shapely.Geometry:
        """Return a close polygonal copy, for drawing and for rough measures."""
        if self.kind == "strip":
            return shapely.LineString(xy(polyline(self.contours[0])))
        area = shapely.Polygon()
        for contour in self.contours:
            # A buffer of zero mends a polygon that Shapely would refuse as invalid.
            enclosed = shapely.Polygon(xy(polyline(contour))).buffer(0)
            area = area.symmetric_difference(enclosed)
        if not self.holes:
            return area
        return area.difference(shapely.union_all([hole.polygon() for hole in self.holes]))


def polyline(contour: Contour) -> Points:
    """Return points along a contour, ends included."""
    starts = [np.array([curve.a]) if isinstance(curve, Line) else curve.at(_CHORD_STARTS) for curve in contour]
    last = contour[-1].ends[1]
    return np.concatenate([*starts, [last]])


def place(point: complex) -> str:
    """Format a point for a message."""
    noise = _PRINTED_AS_ZERO * abs(point)
    psi = point.real if abs(point.real) > noise else 0
    z = point.imag if abs(point.imag) > noise else 0
    return f"({psi:.6g}, {z:.6g})"


def anticlockwise(contour: Contour) -> Contour:
    """Check that a closed contour is simple, and return it running anticlockwise."""
    points = polyline(contour)[:-1]
    polygon = shapely.Polygon(xy(points)) if len(points) > 2 else None
    # The hull's area, because the lobes of an outline that crosses itself may cancel in its own.
    if polygon is None or polygon.convex_hull.area <= _LEAST_AREA * polygon.length**2:
        raise CaseError('the outline encloses no area; for metal of zero thickness use shape = "strip"')
    if not polygon.is_valid:
        fault = _fault_in(polygon)
        near = "" if fault is None else f" near {place(fault)}"
        error = CaseError(f"the outline crosses or touches itself{near}; list its points in order round the edge")
        raise placed(error, fault)
    if polygon.exterior.is_ccw:
        return contour
    return tuple(curve.part(1, 0) for curve in reversed(contour))


def _fault_in(polygon: shapely.Polygon) -> complex | None:
    """Return where a polygon is invalid, if Shapely says so, as in "Self-intersection[0.5 1]"."""
    _, _, bracketed = shapely.is_valid_reason(polygon).partition("[")
    coordinates = [float(word) for word in bracketed.rstrip("]").split()]
    return complex(*coordinates) if coordinates else None


def rectangle(low: complex, high: complex) -> Contour:
    """Return the sides of a rectangle: bottom, right, top, left."""
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
    return tuple(Line(a, b) for a, b in pairwise(corners))
