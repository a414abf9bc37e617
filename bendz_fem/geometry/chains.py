"""Join the loose curves of a drawing into closed contours, despite any order, duplicates and tiny gaps."""

from __future__ import annotations

import numpy as np
import shapely

from bendz_fem.base.arrays import Points
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline
from bendz_fem.geometry.cutting import ROUND_OFF_SNAP, SHORTEST_LOOP_SNAPS, Piece, Vertices, cut, pieces_at_vertices
from bendz_fem.geometry.shapes import Contour, anticlockwise, place, polyline
from bendz_fem.geometry.vectors import box_of, xy

# The gaps that are closed, in turn, as fractions of the layer's extent. Ends within the first are one point anyway.
_SNAP = 1e-9
_NARROW_GAP = 1e-6
_WIDEST_GAP = 1e-4

# Overlaps are measured on polygons that only approximate the curves, so they need this slack. Both are shares of area.
_CONTAINED_SHARE = 0.999
_CROSSING_SHARE = 1e-3


def closed_contours(entities: list[list[Curve]]) -> list[Contour]:
    """Return the anticlockwise contours that some entities' curves form, or say where they fail to."""
    entities = [[curve for curve in entity if curve.length > 0] for entity in entities]
    entities = [entity for entity in entities if entity]
    if not entities:
        raise CaseError("its outlines have no length; draw a closed contour")
    everything = [curve for entity in entities for curve in entity]
    box = box_of([curve.box for curve in everything])
    size = box.diagonal
    snap = _SNAP * size + ROUND_OFF_SNAP * abs(box.high)
    try:
        contours = [contour for group in _groups(entities, snap) for contour in _chained(group, size, snap)]
    except CaseError as error:
        try:  # A loose line may merely repeat a side of something closed.
            contours = _chained(everything, size, snap)
        except CaseError:
            raise error from None
    return _side_by_side_or_nested([anticlockwise(contour) for contour in contours], _WIDEST_GAP * size)


def _groups(entities: list[list[Curve]], snap: float) -> list[list[Curve]]:
    """Return the curves of all open entities as one group, and then those of each closed entity.

    What is closed already stays as it is, so that it may share an edge, or be thinner than a gap elsewhere.
    """
    loose: list[Curve] = []
    closed = []
    for entity in entities:
        if abs(entity[0].ends[0] - entity[-1].ends[1]) <= snap:
            closed.append(entity)
        else:
            loose += entity
    return [loose, *closed] if loose else closed


def _chained(curves: list[Curve], size: float, snap: float) -> list[Contour]:
    """Return the contours that some curves form, once exactly two pieces meet at every vertex."""
    # The tightest tolerance that closes everything wins, so that small true features survive.
    for gap in (snap, _NARROW_GAP * size, _WIDEST_GAP * size):
        points, pieces = cut(_welded(curves, max(gap, snap)), snap)
        pieces = _without_repeats(pieces, gap)
        meeting = pieces_at_vertices(pieces)
        if pieces and all(len(met) == 2 for met in meeting.values()):
            return _traced(pieces, meeting)
    raise _not_closed(points, meeting)


def _not_closed(points: Points, meeting: dict[int, list[Piece]]) -> CaseError:
    """Return the error that says where a network of pieces is open, or else where it branches."""
    loose_ends = [points[vertex] for vertex, met in meeting.items() if len(met) == 1]
    if loose_ends:
        first, *others = loose_ends
        if others:
            nearest = min(others, key=lambda point: abs(point - first))
            where = f"between {place(first)} and {place(nearest)}"
        else:
            where = f"at {place(first)}"
        return CaseError(f"a contour is open, with a gap {where} in the drawing; close it, or delete the stray line")
    branches = [points[vertex] for vertex, met in meeting.items() if len(met) > 2]
    where = f" at {place(branches[0])}" if branches else ""
    return CaseError(f"contours cross or branch{where} in the drawing; trim them, or put them on separate layers")


def _welded(curves: list[Curve], gap: float) -> list[Curve]:
    """Move ends that nearly meet onto one point."""
    vertices = Vertices(gap)
    welded = []
    # The first end to reach a place stays there, so lines go last and give way to curves.
    for curve in sorted(curves, key=lambda curve: isinstance(curve, Line)):
        start = vertices.points[vertices.add(curve.ends[0])]
        end = vertices.points[vertices.add(curve.ends[1])]
        if start != end:
            welded.append(_stretched(curve, start, end))
        elif curve.length > SHORTEST_LOOP_SNAPS * gap:
            # A loop has no chord to be stretched by, but its halves do.
            middle = complex(curve.at(0.5))
            welded.append(_stretched(curve.part(0, 0.5), start, middle))
            welded.append(_stretched(curve.part(0.5, 1), middle, end))
    return welded


def _stretched(curve: Curve, a: complex, b: complex) -> Curve:
    """Turn and scale a curve ever so slightly, so that it runs from a to b."""
    start, end = curve.ends
    factor = (b - a) / (end - start)
    if isinstance(curve, Arc):
        return Arc(a, curve.u * factor, curve.v * factor, curve.sweep)
    if isinstance(curve, Spline):
        numerator = tuple(term * factor for term in curve.numerator)
        turned = Spline(numerator, curve.denominator, curve.start, curve.stop)
        return turned.mapped(1, a - start * factor)
    return Line(a, b)


def _without_repeats(pieces: list[Piece], gap: float) -> list[Piece]:
    """Drop pieces that repeat another between the same vertices. Welding may have moved each of the two by `gap`."""
    between: dict[frozenset[int], list[Piece]] = {}
    for piece in pieces:
        kept = between.setdefault(frozenset((piece.start, piece.end)), [])
        middle = piece.curve.at(0.5)
        if all(_distance(other.curve, middle) > 2 * gap for other in kept):
            kept.append(piece)
    return [piece for kept in between.values() for piece in kept]


def _distance(curve: Curve, point: complex) -> float:
    points = np.array([point])
    return float(np.abs(curve.at(curve.nearest(points)) - points)[0])


def _traced(pieces: list[Piece], meeting: dict[int, list[Piece]]) -> list[Contour]:
    """Walk round each loop of a network in which two pieces meet at every vertex."""
    contours = []
    visited: set[int] = set()
    for first in pieces:
        contour = []
        piece = first
        vertex = first.start
        while id(piece) not in visited:
            visited.add(id(piece))
            if piece.start == vertex:
                contour.append(piece.curve)
                vertex = piece.end
            else:
                contour.append(piece.curve.part(1, 0))
                vertex = piece.start
            one, other = meeting[vertex]
            piece = other if one is piece else one
        if contour:
            contours.append(tuple(contour))
    return contours


def _side_by_side_or_nested(contours: list[Contour], gap: float) -> list[Contour]:
    """Drop repeated contours, and refuse ones that cross."""
    polygons = np.array([shapely.Polygon(xy(polyline(contour))) for contour in contours])
    repeated = set()
    for i, j in shapely.STRtree(polygons).query(polygons, predicate="intersects").T.tolist():
        if i >= j:
            continue
        shared = polygons[i].intersection(polygons[j])
        areas = (polygons[i].area, polygons[j].area)
        contained = [shared.area > _CONTAINED_SHARE * area for area in areas]
        # The areas alone would take the two faces of a thin wall for one contour.
        if all(contained) and _have_same_box(contours[i], contours[j], gap):
            repeated.add(j)
        elif not any(contained) and shared.area > _CROSSING_SHARE * min(areas):
            where = place(complex(*shared.representative_point().coords[0]))
            raise CaseError(f"contours cross near {where} in the drawing; trim them, or put them on separate layers")
    return [contour for index, contour in enumerate(contours) if index not in repeated]


def _have_same_box(a: Contour, b: Contour, gap: float) -> bool:
    first = box_of([curve.box for curve in a])
    second = box_of([curve.box for curve in b])
    return max(abs(first.low - second.low), abs(first.high - second.high)) <= gap
