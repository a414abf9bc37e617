"""Shapes: closed outlines with holes, and strips of zero thickness."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Curve, Line, box_of, xy

type Contour = tuple[Curve, ...]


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
    def box(self) -> tuple[complex, complex]:
        """The lower left and upper right of the bounding box."""
        return box_of([corner for contour in self.contours for curve in contour for corner in curve.box])

    def polygon(self) -> shapely.Geometry:
        """Return a close polygonal copy, for drawing and for rough measures."""
        if self.kind == "strip":
            return shapely.LineString(xy(polyline(self.contours[0])))
        area = shapely.Polygon()
        for contour in self.contours:
            area = area.symmetric_difference(shapely.Polygon(xy(polyline(contour))).buffer(0))
        return area.difference(shapely.union_all([hole.polygon() for hole in self.holes])) if self.holes else area


def polyline(contour: Contour) -> Array:
    """Return points along a contour, ends included."""
    steps = (np.array([c.a]) if isinstance(c, Line) else c.at(np.arange(128) / 128) for c in contour)
    return np.concatenate([*steps, [contour[-1].ends[1]]])


def place(point: complex) -> str:
    """Format a point for a message."""
    noise = 1e-9 * abs(point)
    return "({:.6g}, {:.6g})".format(*(x if abs(x) > noise else 0 for x in (point.real, point.imag)))


def anticlockwise(contour: Contour) -> Contour:
    """Check that a closed contour is simple, and return it running anticlockwise."""
    points = polyline(contour)[:-1]
    ring = shapely.Polygon(xy(points)) if len(points) > 2 else None
    if ring is None or ring.convex_hull.area <= 1e-12 * ring.length**2:
        raise CaseError('the outline encloses no area; for metal of zero thickness use shape = "strip"')
    if not ring.is_valid:
        where = shapely.is_valid_reason(ring).partition("[")[2].rstrip("]").split()
        near = f" near {place(complex(*map(float, where)))}" if where else ""
        raise CaseError(f"the outline crosses or touches itself{near}; list its points in order round the edge")
    return contour if ring.exterior.is_ccw else tuple(curve.part(1, 0) for curve in reversed(contour))


def rectangle(low: complex, high: complex) -> Contour:
    """Return the sides of a rectangle: bottom, right, top, left."""
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag), low]
    return tuple(Line(a, b) for a, b in zip(corners, corners[1:], strict=False))
