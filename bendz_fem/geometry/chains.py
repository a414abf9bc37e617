"""Join the loose curves of a drawing into closed contours, despite any order, duplicates and tiny gaps."""

from __future__ import annotations

import numpy as np
import shapely

from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.crossings import Piece, Vertices, cut
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline, box_of, xy
from bendz_fem.geometry.shapes import Contour, anticlockwise, place, polyline

GAP = 1e-4  # The widest gap that is closed, as a fraction of the layer's extent.


def closed_contours(entities: list[list[Curve]]) -> list[Contour]:
    """Return the anticlockwise contours that some entities' curves form, or say where they fail to."""
    entities = [kept for entity in entities if (kept := [curve for curve in entity if curve.length > 0])]
    if not entities:
        raise CaseError("its outlines have no length; draw a closed contour")
    everything = [curve for entity in entities for curve in entity]
    low, high = box_of([corner for curve in everything for corner in curve.box])
    size = abs(high - low)
    exact = 1e-9 * size + 1e-14 * abs(high)
    # What is closed already stays as it is, so that it may share an edge, or be thinner than a gap elsewhere.
    groups: list[list[Curve]] = [[]]
    for entity in entities:
        if abs(entity[0].ends[0] - entity[-1].ends[1]) <= exact:
            groups.append(entity)
        else:
            groups[0] += entity
    try:
        contours = [contour for group in groups if group for contour in _chained(group, size, exact)]
    except CaseError as error:
        try:  # A loose line may merely repeat a side of something closed.
            contours = _chained(everything, size, exact)
        except CaseError:
            raise error from None
    return _side_by_side_or_nested([anticlockwise(contour) for contour in contours], GAP * size)


def _side_by_side_or_nested(contours: list[Contour], gap: float) -> list[Contour]:
    """Drop repeated contours, and refuse ones that cross."""
    areas = np.array([shapely.Polygon(xy(polyline(contour))) for contour in contours])
    repeated = set()
    for i, j in shapely.STRtree(areas).query(areas, predicate="intersects").T.tolist():
        if i < j:
            shared = areas[i].intersection(areas[j])
            whole = [shared.area > 0.999 * areas[k].area for k in (i, j)]
            boxes = np.array([box_of([curve.box for curve in contours[k]]) for k in (i, j)])
            if all(whole) and np.abs(boxes[0] - boxes[1]).max() <= gap:
                repeated.add(j)
            elif not any(whole) and shared.area > 1e-3 * min(areas[i].area, areas[j].area):
                where = place(complex(*shared.representative_point().coords[0]))
                raise CaseError(
                    f"contours cross near {where} in the drawing; trim them, or put them on separate layers"
                )
    return [contour for index, contour in enumerate(contours) if index not in repeated]


def _chained(curves: list[Curve], size: float, exact: float) -> list[Contour]:
    # The tightest tolerance that closes everything wins, so that small true features survive.
    for gap in (exact, 1e-6 * size, GAP * size):
        points, pieces = cut(_welded(curves, max(gap, exact)), exact)
        pieces = _distinct(pieces, gap)
        touching: dict[int, list[Piece]] = {}
        for piece in pieces:
            touching.setdefault(piece.start, []).append(piece)
            touching.setdefault(piece.end, []).append(piece)
        loose = [vertex for vertex, met in touching.items() if len(met) == 1]
        odd = [vertex for vertex, met in touching.items() if len(met) > 2]
        if pieces and not loose and not odd:
            return _traced(pieces, touching)
    if loose:
        others = sorted(points[loose[1:]], key=lambda point: abs(point - points[loose[0]]))
        where = (
            f"between {place(points[loose[0]])} and {place(others[0])}" if others else f"at {place(points[loose[0]])}"
        )
        raise CaseError(f"a contour is open, with a gap {where} in the drawing; close it, or delete the stray line")
    where = f" at {place(points[odd[0]])}" if odd else ""
    raise CaseError(f"contours cross or branch{where} in the drawing; trim them, or put them on separate layers")


def _welded(curves: list[Curve], gap: float) -> list[Curve]:
    """Move ends that nearly meet onto one point. Lines give way to curves."""
    vertices = Vertices(gap)
    result = []
    for curve in sorted(curves, key=lambda curve: isinstance(curve, Line)):
        a, b = (vertices.points[vertices.add(end)] for end in curve.ends)
        if a != b:
            result.append(_stretched(curve, a, b))
        elif curve.length > 10 * gap:
            middle = complex(curve.at(0.5))
            result += [_stretched(curve.part(0, 0.5), a, middle), _stretched(curve.part(0.5, 1), middle, b)]
    return result


def _stretched(curve: Curve, a: complex, b: complex) -> Curve:
    """Turn and scale a curve ever so slightly, so that it runs from a to b."""
    start, end = curve.ends
    factor = (b - a) / (end - start)
    if isinstance(curve, Arc):
        return Arc(a, curve.u * factor, curve.v * factor, curve.sweep)
    if isinstance(curve, Spline):
        turned = Spline(tuple(c * factor for c in curve.numerator), curve.denominator, curve.start, curve.stop)
        return turned.mapped(1, a - start * factor)
    return Line(a, b)


def _distinct(pieces: list[Piece], gap: float) -> list[Piece]:
    """Drop pieces that repeat another to within the gap."""
    kept: dict[frozenset[int], list[Piece]] = {}
    for piece in pieces:
        rivals = kept.setdefault(frozenset((piece.start, piece.end)), [])
        middle = np.array([piece.curve.at(0.5)])
        if all(abs(rival.curve.at(rival.curve.nearest(middle)) - middle)[0] > 2 * gap for rival in rivals):
            rivals.append(piece)
    return [piece for rivals in kept.values() for piece in rivals]


def _traced(pieces: list[Piece], touching: dict[int, list[Piece]]) -> list[Contour]:
    contours, used = [], set()
    for piece in pieces:
        contour, vertex = [], piece.start
        while id(piece) not in used:
            used.add(id(piece))
            forward = piece.start == vertex
            contour.append(piece.curve if forward else piece.curve.part(1, 0))
            vertex = piece.end if forward else piece.start
            piece = next((other for other in touching[vertex] if other is not piece), piece)
        if contour:
            contours.append(tuple(contour))
    return contours
