"""Shapes: closed outlines with holes, and strips of zero thickness."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.geometry.curves import Arc, Array, Curve, Line, box_of, cross, dot, side, xy
from bendz_fem.reading.table import Table

type Contour = tuple[Curve, ...]

KEYS = {
    "circle": ("center", "radius", "holes"),
    "ellipse": ("center", "radii", "holes"),
    "rectangle": ("corners", "corner_radius", "holes"),
    "polygon": ("points", "corner_radius", "holes"),
    "strip": ("points",),
    "dxf": ("file", "layer", "offset", "holes"),
}
CLOSED = tuple(kind for kind in KEYS if kind != "strip")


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


def read_shape(
    table: Table, kinds: Collection[str], other_keys: Collection[str], top_level: Collection[str] = (), depth: int = 0
) -> Shape:
    """Build the shape that a table describes, and refuse keys that belong neither to it nor to `other_keys`."""
    if "shape" not in table:
        table.allow(["shape", *other_keys, *(key for keys in KEYS.values() for key in keys)], top_level)
    kind = table.choice("shape", kinds)
    table.allow(["shape", *KEYS[kind], *other_keys], top_level)
    if depth > limits.HOLE_DEPTH:
        raise CaseError(f"holes are nested more than {limits.HOLE_DEPTH} deep")
    holes = []
    for number, raw in enumerate(table.tables("holes", limits.DIELECTRICS), 1):
        with located(f"hole {number}"):
            holes.append(read_shape(Table(raw, table.scope), CLOSED, (), depth=depth + 1))
    shape = Shape(kind, _contours(table, kind), tuple(holes))
    low, high = shape.box
    if abs(high - low) < max(limits.SMALLEST_LENGTH, 1e-9 * abs(high)):
        raise CaseError("the shape is too small for its position to resolve; check its radius or size, and the units")
    if holes:
        outline = Shape(kind, shape.contours).polygon()
        if any(not outline.intersects(hole.polygon()) for hole in holes):
            raise CaseError("holes: one lies outside the shape; holes use the same coordinates as the shape")
        if shape.polygon().is_empty:
            raise CaseError("holes: they leave nothing of the shape; make them smaller")
    return shape


def _contours(table: Table, kind: str) -> tuple[Contour, ...]:
    if kind == "dxf":
        from bendz_fem.reading.dxf import read_layer

        return read_layer(table)
    if kind == "circle":
        center, radius = table.point("center"), table.positive("radius", length=True)
        return ((Arc(center + radius, radius, 1j * radius, math.tau),),)
    if kind == "ellipse":
        center, radii = table.point("center"), table.point("radii")
        if min(radii.real, radii.imag) <= 0:
            raise CaseError("radii: both must be positive")
        return ((Arc(center + radii.real, radii.real, 1j * radii.imag, math.tau),),)
    if kind == "rectangle":
        corners = [point for point, _ in table.vertices("corners", bulge=False)]
        if len(corners) != 2 or corners[0].real == corners[1].real or corners[0].imag == corners[1].imag:
            raise CaseError("corners: give two opposite corners that differ in psi and in z, or use a strip")
        contour = rectangle(*box_of(corners))
    else:
        vertices = table.vertices("points", bulge=True)
        with located("points"):
            contour = _sides(vertices, closed=kind == "polygon")
            if kind == "strip":
                if not shapely.LineString(xy(polyline(contour))).is_simple:
                    raise CaseError("the strip crosses or doubles back on itself; list its points in order")
                return (contour,)
            contour = anticlockwise(contour)
    if "corner_radius" in table and (radius := table.positive("corner_radius", length=True, or_zero=True)):
        with located("corner_radius"):
            contour = anticlockwise(_rounded(contour, radius))
    return (contour,)


def _sides(vertices: list[tuple[complex, float]], *, closed: bool) -> Contour:
    size = max((abs(point - vertices[0][0]) for point, _ in vertices), default=0)
    if any(abs(bulge) > 1e6 for _, bulge in vertices):
        raise CaseError("a bulge is tan(angle/4), and cannot be this large; use two arcs for a full circle")
    pairs = zip(vertices, vertices[1:] + vertices[:closed], strict=False)
    contour = tuple(side(a, b, bulge) for (a, bulge), (b, _) in pairs if abs(b - a) > 1e-12 * size)
    if not contour:
        raise CaseError("needs at least two different points for a strip, or three for a polygon")
    return contour


def _rounded(contour: Contour, radius: float) -> Contour:
    """Replace every corner by a tangent arc."""
    from bendz_fem.geometry.crossings import joined

    sides = list(contour)
    size = sum(curve.length for curve in sides)
    for i in range(len(sides) - 1, -1, -1):
        if len(sides) > 2 and (whole := joined(sides[i - 1], sides[i], 1e-9 * size)):
            sides[i - 1] = whole
            del sides[i]
    fillets = [_fillet(sides[i - 1], curve, radius) for i, curve in enumerate(sides)]
    result: list[Curve] = []
    for curve, (_, arc, t0), (t1, _, _) in zip(sides, fillets, fillets[1:] + fillets[:1], strict=True):
        if not -1e-9 <= t0 <= t1 + 1e-9 <= 1 + 2e-9:
            raise CaseError(f"{radius:g} does not fit on the side from {place(curve.ends[0])}; make it smaller")
        result += [arc] if arc else []
        result += [curve.part(t0, t1)] if t1 - t0 > 1e-9 else []
    return tuple(result)


def _fillet(before: Curve, after: Curve, radius: float) -> tuple[float, Arc | None, float]:
    """Return where the arc leaves one side, the arc, and where it joins the next."""
    turn = cmath.phase(after.direction(0.0) / before.direction(1.0))
    if abs(turn) < 1e-9:
        return 1.0, None, 0.0
    inward, reach = 1j * math.copysign(radius, turn), radius * math.tan(abs(turn) / 2)
    s, t = 1 - reach / before.length, reach / after.length
    for _ in range(40):  # Newton's method makes the centres offset from both sides agree; exact at once for lines.
        center = before.at(s) + inward * before.direction(s)
        miss = after.at(t) + inward * after.direction(t) - center
        if abs(miss) <= 1e-14 * (abs(center) + radius + reach):
            start, end = before.at(s), after.at(t)
            sweep = math.atan2(cross(start - center, end - center), dot(start - center, end - center))
            return s, Arc.about(complex(center), complex(start), sweep), t
        ds, dt = (c.at(x, 1) * (1 - inward.imag * c.curvature(x)) for c, x in ((before, s), (after, t)))
        if cross(ds, dt) == 0:
            break
        s, t = s + cross(miss, dt) / cross(ds, dt), t + cross(miss, ds) / cross(ds, dt)
    raise CaseError(f"{radius:g} does not fit in the corner at {place(after.ends[0])}; make it smaller")
