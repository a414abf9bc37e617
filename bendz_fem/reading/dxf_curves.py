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
from scipy.interpolate import BSpline, make_interp_spline

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline, side
from bendz_fem.geometry.vectors import xy

OUTLINES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
SOLIDS = {"3DFACE", "3DSOLID", "BODY", "MESH", "SURFACE", "HELIX", "REGION"}

_STEEPEST_SLOPE = 1e-6  # Out of the XY plane, for an entity that counts as flat.
_FULL_TURN_ROUNDING = 1e-4  # In radians. Files hold 2π rounded, as 6.28319, and that is still one whole turn.
_SMALLEST_SWEEP = 1e-9  # In radians. With less, the ends coincide, which also means a whole turn.
_SAME_POINT = 1e-12  # Fit points this close, relative to the largest coordinate, are one point.
_STRAIGHT = 1e-13  # A span that leaves its chord by less than this fraction of it is a line, but for round-off.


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

    def _check_usable(self, moved: Vec3) -> None:
        if not moved.magnitude < limits.LARGEST_LENGTH:  # Written so that NaN fails too.
            raise CaseError(f"a {self.kind} has a coordinate that is not a usable number; redraw it")


class _Vertex(NamedTuple):
    """A polyline's vertex, with the bulge of the side that follows it."""

    location: Vec3
    bulge: float


def curves_of(entity: DXFGraphic, matrix: Matrix44) -> list[Curve]:
    """Return an entity's curves. `matrix` maps its block's coordinates to the drawing's."""
    kind = entity.dxftype()
    if kind == "INSERT":  # The blocks that could be found have been opened already.
        raise CaseError(f"block {quoted(entity.dxf.name)} is missing or lies in another file; bind it into the drawing")
    is_mesh = kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
    if kind in SOLIDS or is_mesh:
        raise _not_flat(kind)
    placement = _placement_of(entity, matrix)
    match kind:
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


def _polyline(entity: DXFGraphic, placement: _Placement) -> list[Curve]:
    if entity.dxftype() == "LWPOLYLINE":
        vertices = [_Vertex(Vec3(x, y), bulge) for x, y, bulge in entity.get_points("xyb")]
    else:
        # A smoothed polyline also keeps its spline's frame, which is not drawn.
        drawn = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & VTX_SPLINE_FRAME_CONTROL_POINT]
        vertices = [_Vertex(vertex.location, vertex.bulge) for vertex in drawn]
    if entity.is_closed:
        vertices += vertices[:1]
    return [_polyline_side(placement, start.location, end.location, start.bulge) for start, end in pairwise(vertices)]


def _polyline_side(placement: _Placement, a: Vec3, b: Vec3, bulge: float) -> Curve:
    """A bulge describes a circle only in the entity's own plane, so the arc is found there and then mapped."""
    start, end = placement.points([a, b])
    own_side = side(complex(a.x, a.y), complex(b.x, b.y), bulge)
    if not isinstance(own_side, Arc):
        return Line(start, end)
    u = placement.vector((own_side.u.real, own_side.u.imag))
    v = placement.vector((own_side.v.real, own_side.v.imag))
    return Arc(start, u, v, own_side.sweep)


def _spline(entity: DXFGraphic, placement: _Placement) -> list[Curve]:
    has_only_fit_points = len(entity.fit_points) > 2 and not len(entity.control_points)
    if entity.closed and has_only_fit_points:
        return _closed_spline(placement.points(entity.fit_points))
    try:
        spline = entity.construction_tool()
    except (ValueError, ArithmeticError, ezdxf.DXFError):
        raise CaseError("a SPLINE is incomplete; redraw it") from None
    # An affine map of a B-spline is the B-spline of the mapped control points.
    return _spans(placement.points(spline.control_points), spline.weights(), spline.knots(), spline.degree)


def _closed_spline(fit_points: list[complex]) -> list[Curve]:
    """Return the periodic cubic through some points, spaced by their chords."""
    loop = np.array(fit_points + fit_points[:1])
    differs_from_next = np.abs(np.diff(loop)) > _SAME_POINT * np.abs(loop).max()
    loop = loop[np.append(differs_from_next, True)]
    loop[0] = loop[-1]  # The ends must be equal, even if the first point was dropped as a repeat.
    distances = np.append(0, np.cumsum(np.abs(np.diff(loop))))
    spline = make_interp_spline(distances, xy(loop), bc_type="periodic")
    control_points = (spline.c @ [1, 1j]).tolist()
    return _spans(control_points, weights=(), knots=spline.t, degree=3)


def _spans(control_points: list[complex], weights: Sequence[float], knots: Sequence[float], degree: int) -> list[Curve]:
    """Split a rational B-spline into one ratio of polynomials between each pair of knots. No weights means all 1."""
    w = np.array(weights, float) if len(weights) else np.ones(len(control_points))
    if w.min() <= 0:
        raise CaseError("a SPLINE has a weight that is not positive; redraw it")
    # Measured from a point of its own, a spline far from the origin keeps its digits.
    origin = control_points[0]
    weighted = (np.array(control_points) - origin) * w
    # In the homogeneous coordinates (w x, w y, w), a rational B-spline is an ordinary one.
    homogeneous = BSpline(np.array(knots), np.stack([weighted.real, weighted.imag, w], axis=1), degree)
    breaks = np.unique(knots[degree : len(knots) - degree])
    spans = [_span(homogeneous, low, high).mapped(1, origin) for low, high in pairwise(breaks)]
    return [_line_if_straight(span) for span in spans]


def _span(homogeneous: BSpline, low: float, high: float) -> Spline:
    """Between knots a B-spline is one polynomial, so its Taylor series in t = (s - low) / (high - low) is exact."""
    powers = range(homogeneous.k, -1, -1)
    terms = np.array([homogeneous(low, n) * (high - low) ** n / math.factorial(n) for n in powers])
    wx, wy, w = terms.T
    return Spline(tuple((wx + 1j * wy).tolist()), tuple(w.tolist()))


def _line_if_straight(span: Spline) -> Curve:
    a, b = span.ends
    # Each cross product is a sample's distance from the chord, times the chord's length.
    crosses = ((span.samples - a) * np.conj(b - a)).imag
    if np.abs(crosses).max() < _STRAIGHT * abs(b - a) ** 2:
        return Line(a, b)
    return span
