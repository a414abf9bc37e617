"""Shapes from the tables of a case file."""

from __future__ import annotations

import math
from collections.abc import Collection

import shapely

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable
from bendz_fem.base.units import METRES
from bendz_fem.geometry.curves import Arc, box_of, side, xy
from bendz_fem.geometry.fillets import rounded
from bendz_fem.geometry.shapes import Contour, Shape, anticlockwise, polyline, rectangle
from bendz_fem.reading.table import Table, file_path

KEYS = {
    "circle": ("center", "radius", "holes"),
    "ellipse": ("center", "radii", "holes"),
    "rectangle": ("corners", "corner_radius", "holes"),
    "polygon": ("points", "corner_radius", "holes"),
    "strip": ("points",),
    "dxf": ("file", "layer", "offset", "holes"),
}
CLOSED = tuple(kind for kind in KEYS if kind != "strip")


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
        return _drawn(table)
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
            contour = anticlockwise(rounded(contour, radius))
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


def _drawn(table: Table) -> tuple[Contour, ...]:
    """Return the contours that a `dxf` shape names, in the case's units."""
    scope = table.scope
    path = file_path(table, "file")
    name = table.text("layer")
    offset = table.point("offset") if "offset" in table else 0j
    with located(printable(table.text("file"))):
        layer = scope.attachments.layer(path, name)
    scope.warnings += layer.warnings
    scale = layer.metres / METRES[scope.units] if layer.metres else 1.0
    return tuple(tuple(curve.mapped(scale, offset) for curve in contour) for contour in layer.contours)
