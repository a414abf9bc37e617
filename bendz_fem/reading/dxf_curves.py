"""One DXF entity as exact curves, in the drawing's coordinates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import ezdxf
import numpy as np
from ezdxf.entities import DXFGraphic
from ezdxf.lldxf.const import VTX_SPLINE_FRAME_CONTROL_POINT
from ezdxf.math import Matrix44, UVec, Vec3

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.bands import band
from bendz_fem.geometry.curves import Arc, Curve, Line, side
from bendz_fem.reading.dxf_splines import closed_spline, spans

OUTLINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
SOLIDS = {"3DFACE", "3DSOLID", "BODY", "MESH", "SURFACE", "HELIX", "REGION"}
_POLYLINES = {"LWPOLYLINE", "POLYLINE"}

_ROUNDED_DECIMALS = range(2, 9)  # No export keeps fewer, so numbers that have fewer are taken to have two.
_STEEPEST_SLOPE = 1e-6  # Out of the XY plane, for an entity that counts as flat.
_FULL_TURN_ROUNDING = 1e-4  # In radians. Files hold 2π rounded, as 6.28319, and that is still one whole turn.
_SMALLEST_SWEEP = 1e-9  # In radians. With less, the ends coincide, which also means a whole turn.
_ROUND_OFF = 1e-12  # Relative to the largest coordinate, or to a width.


@dataclass(frozen=True)
class _Placement:
    """The map from an entity's own coordinates to psi + iz. `kind` names the entity in messages."""

    kind: str
    matrix: Matrix44

    def vector(self, value: UVec) -> complex:
        """Map a displacement, which must end up in the plane."""
        moved = self.matrix.transform_direction(Vec3(value))
        self._check_usable(moved)
        if abs(moved.z) > _STEEPEST_SLOPE * moved.magnitude:
            raise _not_flat(self.kind)
        return complex(moved.x, moved.y)

    def points(self, values: Iterable[UVec]) -> list[complex]:
        """Map points. Only their displacements from the first must lie in the plane, so any elevation will do."""
        spatial = [Vec3(value) for value in values]
        if not spatial:
            return []
        first = self.matrix.transform(spatial[0])
        self._check_usable(first)
        return [complex(first.x, first.y) + self.vector(point - spatial[0]) for point in spatial]

    def curve(self, own: Curve) -> Curve:
        """Map a line or an arc that lies in the entity's own plane."""
        start, end = self.points([(point.real, point.imag) for point in own.ends])
        if not isinstance(own, Arc):
            return Line(start, end)
        u = self.vector((own.u.real, own.u.imag))
        v = self.vector((own.v.real, own.v.imag))
        return Arc(start, u, v, own.sweep)

    def _check_usable(self, moved: Vec3) -> None:
        if not moved.magnitude < limits.LARGEST_LENGTH:  # Written so that NaN fails too.
            raise _unusable(self.kind)


class _Vertex(NamedTuple):
    """A polyline's vertex, with the bulge of the side that follows it, and the width at each end of that."""

    location: Vec3
    bulge: float
    widths: tuple[float, float]


def curves_of(entity: DXFGraphic, matrix: Matrix44) -> list[list[Curve]]:
    """Return an entity's curves, as one path or as the outlines of its width.

    `matrix` maps its block's coordinates to the drawing's.
    """
    kind = entity.dxftype()
    is_mesh = kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
    if kind in SOLIDS or is_mesh:
        raise _not_flat(kind)
    if not np.isfinite(_coordinates(entity) + _other_numbers(entity)).all():
        raise _unusable(kind)
    placement = _placement_of(entity, matrix)
    if width := width_of(entity):
        return _wide_polyline(entity, placement, width)
    return [_path(entity, placement)]


def width_of(entity: DXFGraphic) -> float:
    """Return a polyline's constant width, and 0 for any other entity."""
    if entity.dxftype() not in _POLYLINES:
        return 0.0
    widths = {
        width for start, end in _polyline_steps(entity) if start.location != end.location for width in start.widths
    }
    if len(widths) > 1 or not all(0 <= width < limits.LARGEST_LENGTH for width in widths):
        raise CaseError("a polyline's width varies or is not a usable number; draw the outline itself, with no width")
    return float(widths.pop()) if widths else 0.0


def rounding_step(entities: Sequence[tuple[DXFGraphic, Matrix44]]) -> float:
    """Return the last decimal place that some entities' coordinates use, in the drawing's unit; 0 if they use many."""
    # A circle has no ends that could miss.
    values = np.array(
        [value for entity, _ in entities if entity.dxftype() != "CIRCLE" for value in _coordinates(entity)]
    )
    for decimals in _ROUNDED_DECIMALS:
        if (np.abs(values.round(decimals) - values) <= _ROUND_OFF * np.abs(values).max(initial=0)).all():
            return 10.0**-decimals * max(float(matrix.ux.magnitude) for _, matrix in entities)
    return 0.0


def _coordinates(entity: DXFGraphic) -> list[float]:
    """Return the lengths by which the file places an entity."""
    dxf = entity.dxf
    match entity.dxftype():
        case "LINE":
            points = [dxf.start, dxf.end]
        case "CIRCLE" | "ARC":
            # ezdxf would take a missing radius for 1.
            points = [dxf.center, (dxf.get("radius", math.nan), 0)]
        case "ELLIPSE":
            points = [dxf.center, dxf.major_axis]
        case "SPLINE":
            points = list(entity.control_points) or list(entity.fit_points)
        case _:
            points = [vertex.location for vertex in _vertices(entity)]
    return [float(point[axis]) for point in points for axis in (0, 1)]


def _other_numbers(entity: DXFGraphic) -> list[float]:
    """Return the rest of the numbers that shape an entity."""
    dxf = entity.dxf
    match entity.dxftype():
        case "ARC":
            return [dxf.start_angle, dxf.end_angle]
        case "ELLIPSE":
            return [dxf.ratio, dxf.start_param, dxf.end_param]
        case "SPLINE":
            return [*entity.knots, *entity.weights]
        case "LWPOLYLINE" | "POLYLINE":
            return [vertex.bulge for vertex in _vertices(entity)]
        case _:
            return []


def _path(entity: DXFGraphic, placement: _Placement) -> list[Curve]:
    match entity.dxftype():
        case "LINE":
            return [Line(*placement.points([entity.dxf.start, entity.dxf.end]))]
        case "CIRCLE":
            return [_circular_arc(entity, placement, 0.0, math.tau)]
        case "ARC":
            start = math.radians(entity.dxf.start_angle)
            stop = math.radians(entity.dxf.end_angle)
            return [] if start == stop else [_circular_arc(entity, placement, start, stop)]
        case "ELLIPSE":
            dxf = entity.dxf
            return [_arc(placement, dxf.center, dxf.major_axis, entity.minor_axis, dxf.start_param, dxf.end_param)]
        case "SPLINE":
            return _spline(entity, placement)
        case _:
            return _polyline(entity, placement)


def _unusable(kind: str) -> CaseError:
    return CaseError(f"a {kind} has a coordinate that is not a usable number; redraw it")


def _not_flat(kind: str) -> CaseError:
    return CaseError(
        f"a {kind} is three-dimensional; draw the cross-section flat in the XY plane, with lines, arcs and splines"
    )


def _placement_of(entity: DXFGraphic, matrix: Matrix44) -> _Placement:
    """DXF gives planar entities in an object coordinate system of their own, which may be seen from below."""
    kind = entity.dxftype()
    is_planar = kind in ("ARC", "CIRCLE", "LWPOLYLINE") or (kind == "POLYLINE" and entity.is_2d_polyline)
    if is_planar:
        axes = entity.ocs()
        if axes.transform:
            matrix = Matrix44.ucs(axes.ux, axes.uy, axes.uz) * matrix
    return _Placement(kind, matrix)


def _circular_arc(entity: DXFGraphic, placement: _Placement, start: float, stop: float) -> Arc:
    radius = entity.dxf.radius
    return _arc(placement, entity.dxf.center, (radius, 0), (0, radius), start, stop)


def _arc(placement: _Placement, center: UVec, first_axis: UVec, second_axis: UVec, start: float, stop: float) -> Arc:
    """Return center + u cos θ + v sin θ, from θ = `start` to `stop`, where u and v are the two axes.

    An affine map keeps this form, so a circle in a stretched or mirrored block is still exact.
    """
    sweep = (stop - start) % math.tau
    is_full_turn = abs(abs(stop - start) - math.tau) < _FULL_TURN_ROUNDING
    if is_full_turn or not sweep > _SMALLEST_SWEEP:
        sweep = math.tau
    middle = placement.points([center])[0]
    u = placement.vector(first_axis)
    v = placement.vector(second_axis)
    one_radian = Arc(middle + u, u, v, 1.0)  # So its parameter is θ.
    return one_radian.part(start, start + sweep)


def _vertices(entity: DXFGraphic) -> list[_Vertex]:
    """Return a polyline's vertices. One that has no width of its own takes the polyline's."""
    dxf = entity.dxf
    if entity.dxftype() == "LWPOLYLINE":
        return [
            _Vertex(Vec3(x, y), bulge, (first, last) if first or last else (dxf.const_width, dxf.const_width))
            for x, y, first, last, bulge in entity.get_points("xyseb")
        ]
    vertices = []
    for vertex in entity.vertices:
        own = vertex.dxf
        widths = (own.get("start_width", dxf.default_start_width), own.get("end_width", dxf.default_end_width))
        # A smoothed polyline also keeps its spline's frame, which is not drawn.
        if not own.flags & VTX_SPLINE_FRAME_CONTROL_POINT:
            vertices.append(_Vertex(own.location, own.bulge, widths if entity.is_2d_polyline else (0.0, 0.0)))
    return vertices


def _polyline_steps(entity: DXFGraphic) -> list[tuple[_Vertex, _Vertex]]:
    """Return the two ends of each side."""
    vertices = _vertices(entity)
    return list(pairwise(vertices + vertices[:1] if entity.is_closed else vertices))


def _polyline(entity: DXFGraphic, placement: _Placement) -> list[Curve]:
    steps = _polyline_steps(entity)
    return [_polyline_side(placement, start.location, end.location, start.bulge) for start, end in steps]


def _wide_polyline(entity: DXFGraphic, placement: _Placement, width: float) -> list[list[Curve]]:
    """A width is constant only in the entity's own plane, so the band is found there and then mapped."""
    sides = [
        side(complex(start.location.x, start.location.y), complex(end.location.x, end.location.y), start.bulge)
        for start, end in _polyline_steps(entity)
    ]
    path = [curve for curve in sides if abs(curve.ends[1] - curve.ends[0]) > _ROUND_OFF * width]
    return [[placement.curve(curve) for curve in contour] for contour in band(path, width)] if path else []


def _polyline_side(placement: _Placement, a: Vec3, b: Vec3, bulge: float) -> Curve:
    """A bulge describes a circle only in the entity's own plane, so the arc is found there and then mapped."""
    start, end = placement.points([a, b])
    own_side = side(complex(a.x, a.y), complex(b.x, b.y), bulge)
    return placement.curve(own_side) if isinstance(own_side, Arc) else Line(start, end)


def _spline(entity: DXFGraphic, placement: _Placement) -> list[Curve]:
    has_only_fit_points = len(entity.fit_points) > 2 and not len(entity.control_points)
    if entity.closed and has_only_fit_points:
        return closed_spline(placement.points(entity.fit_points))
    try:
        spline = entity.construction_tool()
    except (ValueError, ArithmeticError, ezdxf.DXFError):
        raise CaseError("a SPLINE is incomplete; redraw it") from None
    # An affine map of a B-spline is the B-spline of the mapped control points.
    return spans(placement.points(spline.control_points), spline.weights(), spline.knots(), spline.degree)
