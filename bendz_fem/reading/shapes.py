"""Shapes from the tables of a case file."""

from __future__ import annotations

import math
from collections.abc import Collection
from itertools import pairwise

import shapely

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.geometry.curves import Arc, side
from bendz_fem.geometry.fillets import rounded
from bendz_fem.geometry.shapes import Contour, Shape, anticlockwise, polyline, rectangle
from bendz_fem.geometry.vectors import box_of, xy
from bendz_fem.reading.drawn import drawn_contours, explained
from bendz_fem.reading.table import Table, Vertex

KEYS = {
    "circle": ("center", "radius", "holes"),
    "ellipse": ("center", "radii", "holes"),
    "rectangle": ("corners", "corner_radius", "holes"),
    "polygon": ("points", "corner_radius", "holes"),
    "strip": ("points",),
    "dxf": ("file", "layer", "contour", "units", "offset", "holes"),
}
CLOSED = tuple(kind for kind in KEYS if kind != "strip")
_KEYS_OF_ANY_SHAPE = tuple(key for keys in KEYS.values() for key in keys)

_SMALLEST_SIZE = 1e-9  # Relative to a shape's distance from the origin. Round-off leaves such a shape seven digits.
_SAME_POINT = 1e-12  # Neighbouring points this close, relative to the outline's size, are one point.
_LARGEST_BULGE = 1e6  # A bulge grows without bound as its arc closes into a circle.


def read_shape(
    table: Table, kinds: Collection[str], other_keys: Collection[str], top_level: Collection[str] = (), depth: int = 0
) -> Shape:
    """Build the shape that a table describes, and refuse keys that belong neither to it nor to `other_keys`."""
    if "shape" not in table:
        # The key may only be misspelt, and then a suggestion helps more than to say that it is missing.
        table.allow(["shape", *other_keys, *_KEYS_OF_ANY_SHAPE], top_level)
    kind = table.choice("shape", kinds)
    table.allow(["shape", *KEYS[kind], *other_keys], top_level)
    if depth > limits.HOLE_DEPTH:
        raise CaseError(f"holes are nested more than {limits.HOLE_DEPTH} deep")
    holes = _holes(table, depth)
    shape = Shape(kind, _contours(table, kind), holes)
    with explained(table.scope.warnings, table.scope.attachments.advice):
        _check_size(shape)
        if holes:
            _check_holes(shape)
    return shape


def _holes(table: Table, depth: int) -> tuple[Shape, ...]:
    holes = []
    for number, raw in enumerate(table.tables("holes", limits.DIELECTRICS), 1):
        with located(f"hole {number}"):
            holes.append(read_shape(Table(raw, table.scope), CLOSED, other_keys=(), depth=depth + 1))
    return tuple(holes)


def _check_size(shape: Shape) -> None:
    low, high = shape.box
    if abs(high - low) < max(limits.SMALLEST_LENGTH, _SMALLEST_SIZE * abs(high)):
        raise CaseError("the shape is too small for its position to resolve; check its radius or size, and the units")


def _check_holes(shape: Shape) -> None:
    without_holes = Shape(shape.kind, shape.contours).polygon()
    if not all(without_holes.intersects(hole.polygon()) for hole in shape.holes):
        raise CaseError("holes: one lies outside the shape; holes use the same coordinates as the shape")
    if shape.polygon().is_empty:
        raise CaseError("holes: they leave nothing of the shape; make them smaller")


def _contours(table: Table, kind: str) -> tuple[Contour, ...]:
    if kind == "dxf":  # Only a drawing can give several.
        return drawn_contours(table)
    readers = {"circle": _circle, "ellipse": _ellipse, "rectangle": _rectangle, "polygon": _polygon, "strip": _strip}
    return (readers[kind](table),)


def _circle(table: Table) -> Contour:
    center = table.point("center")
    radius = table.positive("radius", length=True)
    return (Arc(center + radius, radius, 1j * radius, math.tau),)


def _ellipse(table: Table) -> Contour:
    center = table.point("center")
    radii = table.point("radii")
    if min(radii.real, radii.imag) <= 0:
        raise CaseError("radii: both must be positive")
    return (Arc(center + radii.real, radii.real, 1j * radii.imag, math.tau),)


def _rectangle(table: Table) -> Contour:
    corners = [vertex.point for vertex in table.vertices("corners", bulge=False)]
    if len(corners) != 2 or corners[0].real == corners[1].real or corners[0].imag == corners[1].imag:
        raise CaseError("corners: give two opposite corners that differ in psi and in z, or use a strip")
    low, high = box_of(corners)
    return _with_corner_radius(table, rectangle(low, high))


def _polygon(table: Table) -> Contour:
    vertices = table.vertices("points", bulge=True)
    with located("points"):
        contour = anticlockwise(_sides(vertices + vertices[:1]))
    return _with_corner_radius(table, contour)


def _strip(table: Table) -> Contour:
    vertices = table.vertices("points", bulge=True)
    with located("points"):
        contour = _sides(vertices)
        if not shapely.LineString(xy(polyline(contour))).is_simple:
            raise CaseError("the strip crosses or doubles back on itself; list its points in order")
    return contour


def _sides(vertices: list[Vertex]) -> Contour:
    """Return the sides from each vertex to the next, passing over repeated points."""
    if any(abs(vertex.bulge) > _LARGEST_BULGE for vertex in vertices):
        raise CaseError("a bulge is tan(angle/4), and cannot be this large; use two arcs for a full circle")
    size = max((abs(vertex.point - vertices[0].point) for vertex in vertices), default=0)
    contour = tuple(
        side(start.point, end.point, start.bulge)
        for start, end in pairwise(vertices)
        if abs(end.point - start.point) > _SAME_POINT * size
    )
    if not contour:
        raise CaseError("needs at least two different points for a strip, or three for a polygon")
    return contour


def _with_corner_radius(table: Table, contour: Contour) -> Contour:
    if "corner_radius" not in table:
        return contour
    radius = table.positive("corner_radius", length=True, or_zero=True)
    if radius == 0:
        return contour
    with located("corner_radius"):
        return anticlockwise(rounded(contour, radius))  # This checks again that the outline does not cross itself.
