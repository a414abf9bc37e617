"""The areas that a network of pieces encloses, where outlines share edges."""

from __future__ import annotations

import cmath
from typing import NamedTuple

from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.cutting import Piece
from bendz_fem.geometry.nesting import signed_area
from bendz_fem.geometry.shapes import Contour

# Curves may leave a vertex at a tangent, so they are ordered by where they are at this share of the shortest one.
_PROBE_SHARE = 0.05


class Faces(NamedTuple):
    """Anticlockwise contours that lie side by side, and those among them that are taken for holes."""

    contours: list[Contour]
    voids: list[Contour]


def faces(pieces: list[Piece]) -> Faces | None:
    """Return the areas that some pieces enclose, or None if a piece has the same area on both of its sides.

    Areas that border the outside are filled. Those behind them are holes and islands in turn, as nested contours are.
    """
    # Dart 2k runs along piece k, and dart 2k + 1 back, so `dart ^ 1` is a dart's reverse.
    darts = [curve for piece in pieces for curve in (piece.curve, piece.curve.part(1, 0))]
    origins = [vertex for piece in pieces for vertex in (piece.start, piece.end)]
    walks = walks_round_faces(darts, origins)
    face_of = {dart: face for face, walk in enumerate(walks) for dart in walk}
    if any(face_of[dart] == face_of[dart ^ 1] for dart in face_of):
        return None
    contours = [tuple(darts[dart] for dart in walk) for walk in walks]

    # The walk round the outside of each connected part is the one that runs clockwise.
    front = {face for face, contour in enumerate(contours) if signed_area(contour) < 0}
    reached = set(front)
    found = Faces([], [])
    is_void = False
    while front := {face_of[dart ^ 1] for face in front for dart in walks[face]} - reached:
        reached |= front
        ring = [contours[face] for face in sorted(front)]
        found.contours.extend(ring)
        if is_void:
            found.voids.extend(ring)
        is_void = not is_void
    return found


def walks_round_faces(darts: list[Curve], origins: list[int]) -> list[list[int]]:
    """Return the closed walks that each keep one area on their left. Darts 2k and 2k + 1 are each other's reverse."""
    return _walks(_successors(darts, origins))


def _successors(darts: list[Curve], origins: list[int]) -> dict[int, int]:
    """Return the dart that follows each, in a walk that keeps one area on its left."""
    leaving: dict[int, list[int]] = {}
    for dart, vertex in enumerate(origins):
        leaving.setdefault(vertex, []).append(dart)
    successor = {}
    for fan in leaving.values():
        reach = _PROBE_SHARE * min(darts[dart].length for dart in fan)
        by_bearing = sorted((_bearing(darts[dart], reach), dart) for dart in fan)
        for position, (_, dart) in enumerate(by_bearing):
            _, successor[dart ^ 1] = by_bearing[position - 1]  # The sharpest turn to the left.
    return successor


def _bearing(curve: Curve, reach: float) -> float:
    return cmath.phase(curve.at(reach / curve.length) - curve.ends[0])


def _walks(successor: dict[int, int]) -> list[list[int]]:
    """Return the cycles of a permutation."""
    remaining = dict(successor)
    walks = []
    for first in successor:
        walk = []
        dart = first
        while dart in remaining:
            walk.append(dart)
            dart = remaining.pop(dart)
        if walk:
            walks.append(walk)
    return walks
