"""The exact outline of a path of lines and circular arcs that is drawn with a constant width."""

from __future__ import annotations

import cmath
import math
from itertools import pairwise

from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.nesting import polygon_of, signed_area
from bendz_fem.geometry.shapes import Contour, anticlockwise
from bendz_fem.geometry.vectors import dot
from bendz_fem.geometry.welding import stretched

_SMOOTH_TURN = 2e-3  # In radians. Rounded bulges leave such kinks; mitring one moves an edge by 1e-6 of the width.
_SHARPEST_MITRE = math.radians(150)  # CAD programs cut a sharper corner off, each in its own way.
_VANISHED = 1e-9  # An edge shorter than this fraction of the width is a point, as is the inside of a filled dot.

_CURE = "draw the outline itself, with no width"


def band(path: list[Curve], width: float) -> list[Contour]:
    """Return the outline round an open path, with square ends; or the outer and inner ones of a closed path.

    Corners between lines are mitred. What CAD programs do not agree on is refused.
    """
    is_closed = abs(path[0].ends[0] - path[-1].ends[1]) <= _VANISHED * width
    backwards = [curve.part(1, 0) for curve in reversed(path)]
    # The band lies to the left of each of these.
    one = _right_edge(path, width / 2, is_closed=is_closed)
    other = _right_edge(backwards, width / 2, is_closed=is_closed)
    if is_closed:
        outer, inner = (one, other) if signed_area(tuple(path)) > 0 else (other, one)
        return _checked(tuple(outer), tuple(inner))
    tip = 1j * width / 2 * path[-1].direction(1.0)
    tail = 1j * width / 2 * path[0].direction(0.0)
    far_end = Line(path[-1].ends[1] - tip, path[-1].ends[1] + tip)
    near_end = Line(path[0].ends[0] + tail, path[0].ends[0] - tail)
    return _checked((*one, far_end, *other, near_end), ())


def _right_edge(path: list[Curve], distance: float, *, is_closed: bool) -> list[Curve]:
    """Return the curves that run at a distance to the right of a path."""
    steps = [_mitre(arriving, leaving) for arriving, leaving in pairwise(path)]
    if is_closed:
        seam = _mitre(path[-1], path[0])
        steps = [seam, *steps, seam]
    else:
        steps = [-1j * path[0].direction(0.0), *steps, -1j * path[-1].direction(1.0)]
    edge: list[Curve] = []
    for curve, (first_step, last_step) in zip(path, pairwise(steps), strict=True):
        start = curve.ends[0] + distance * first_step
        end = curve.ends[1] + distance * last_step
        if abs(end - start) <= _VANISHED * distance:
            continue
        # On the inside of too tight a turn, the edge would run backwards.
        if dot(end - start, curve.ends[1] - curve.ends[0]) < 0:
            raise _overlaps_itself()
        edge.append(stretched(curve, start, end))  # Turned and scaled to these ends, an arc keeps its centre.
    return edge


def _mitre(arriving: Curve, leaving: Curve) -> complex:
    """Return the step from a joint to where the edges at a unit distance to the right meet."""
    turn = cmath.phase(leaving.direction(0.0) / arriving.direction(1.0))
    if abs(turn) > _SMOOTH_TURN and (isinstance(arriving, Arc) or isinstance(leaving, Arc)):
        raise CaseError(f"a polyline with a width has a corner at an arc, where its outline is not defined; {_CURE}")
    if abs(turn) > _SHARPEST_MITRE:
        raise CaseError(f"a polyline with a width has a corner too sharp to mitre; {_CURE}")
    return -1j * arriving.direction(1.0) * cmath.exp(0.5j * turn) / math.cos(turn / 2)


def _checked(outer: Contour, inner: Contour) -> list[Contour]:
    """Return an anticlockwise outline and any clockwise one within it, unless the band runs into itself."""
    try:
        contours = [anticlockwise(contour) for contour in (outer, inner) if contour]
    except CaseError:
        raise _overlaps_itself() from None
    if signed_area(outer) < 0:
        raise _overlaps_itself()
    if inner and (signed_area(inner) > 0 or not polygon_of(outer).intersects(polygon_of(inner))):
        raise _overlaps_itself()
    return contours


def _overlaps_itself() -> CaseError:
    return CaseError(f"a polyline's width makes it overlap itself; {_CURE}")
