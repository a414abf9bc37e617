"""Join the loose curves of a drawing into closed contours, despite any order, duplicates and tiny gaps."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bendz_fem.base.arrays import Points
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.cutting import ROUND_OFF_SNAP, Piece, Vertices, cut, pieces_at_vertices
from bendz_fem.geometry.faces import faces
from bendz_fem.geometry.nesting import by_falling_area, contour_box, without_repeats
from bendz_fem.geometry.shapes import Contour, anticlockwise, place
from bendz_fem.geometry.vectors import box_of, cross
from bendz_fem.geometry.welding import NO_MISS, Miss, attached, feet, welded, widest

# The gaps that are closed, in turn, as fractions of the layer's extent. Ends within the first are one point anyway.
_SNAP = 1e-9
_NARROW_GAP = 1e-6
_WIDE_GAP = 1e-4
_WIDEST_ROUNDING = 1e-2  # Rounded coordinates may explain a wider gap, up to this.

# An arc's end follows from a rounded centre and radius, and may be off by 1.2 steps. So may the end that it meets.
_ROUNDING_STEPS = 3
_ROUNDING_SHARES = (1 / 8, 1 / 4, 1 / 2, 1)  # Of the most that rounding explains; these are tried in turn.
_TYPED_STEP = 0.01  # Coordinates with no finer digits than this may as well have been typed.


@dataclass(frozen=True)
class Outlines:
    """Anticlockwise contours, and what had to be assumed to find them.

    `voids` are those of the contours that others enclose by sharing their edges. `miss` is the widest gap that was
    closed. `centre_lines` counts the lines that were left out.
    """

    contours: list[Contour]
    voids: list[Contour]
    miss: Miss
    centre_lines: int = 0


def closed_contours(entities: list[list[Curve]], step: float = 0.0) -> Outlines:
    """Return the contours that some entities' curves form, by falling area, or say where they fail to.

    `step` is the last decimal place of the coordinates, if they look rounded. A gap that is mere noise is not reported.
    """
    entities = [[curve for curve in entity if curve.length > 0] for entity in entities]
    entities = [entity for entity in entities if entity]
    if not entities:
        raise CaseError("its outlines have no length; draw a closed contour")
    joiner = _Joiner(_flattened(entities), step)
    try:
        found = joiner.outlines(entities)
    except CaseError as error:
        found_without = _without_centre_lines(joiner, entities)
        if found_without is None:
            raise error from None
        found = found_without
    contours = [anticlockwise(contour) for contour in found.contours]
    miss = found.miss if found.miss.distance > _NARROW_GAP * joiner.size else NO_MISS
    contours = without_repeats(contours, _WIDE_GAP * joiner.size, joiner.widest_gap if miss.distance else 0.0)
    return replace(found, contours=by_falling_area(contours), miss=miss)


def _flattened(entities: list[list[Curve]]) -> list[Curve]:
    return [curve for entity in entities for curve in entity]


class _Joiner:
    """The tolerances of one layer, and the ways in which its curves are tried."""

    def __init__(self, curves: list[Curve], step: float) -> None:
        box = box_of([curve.box for curve in curves])
        self.size = box.diagonal
        self.snap = _SNAP * self.size + ROUND_OFF_SNAP * box.magnitude
        self._wide = max(_WIDE_GAP * self.size, self.snap)
        tiny = [self.snap, max(_NARROW_GAP * self.size, self.snap), self._wide]
        rounding = [gap for gap in _rounding_gaps(curves, step, self.size) if gap > self._wide]
        # Rounding is blamed last, or a thin area that shares an edge would be welded shut.
        self._ladders = [tiny, rounding] if rounding else [tiny]
        self.widest_gap = self._ladders[-1][-1]
        # Lines that meet have their ends rounded alike, so a gap in the typed digits between two of them is real.
        has_exact_ends = step >= _TYPED_STEP and all(isinstance(curve, Line) for curve in curves)
        self._widest_weld = self._wide if has_exact_ends else math.inf
        self._cuts: dict[tuple[Curve, ...], tuple[Points, list[Piece]]] = {}

    def outlines(self, entities: list[list[Curve]]) -> Outlines:
        """Return the plainest reading of some entities that closes them all."""
        groups = _groups(entities, self.snap)
        # A loose line may merely repeat a side of something closed, or end on it.
        groupings = [groups, [_flattened(entities)]] if len(groups) > 1 else [groups]
        errors = []
        for gaps, may_branch, grouping in product(self._ladders, (False, True), groupings):
            try:
                found = [self._chained(group, gaps, may_branch=may_branch) for group in grouping]
            except CaseError as error:
                errors.append(error)
                continue
            return Outlines(
                contours=[contour for part in found for contour in part.contours],
                voids=[void for part in found for void in part.voids],
                miss=widest([part.miss for part in found]),
            )
        raise errors[-1]  # The most tolerant reading fails only at a true fault.

    def _chained(self, curves: list[Curve], gaps: list[float], *, may_branch: bool) -> Outlines:
        """Return the contours that some curves form. Unless they may branch, two pieces must meet at every vertex."""
        # The tightest tolerance that closes everything wins, so that small true features survive.
        # That goes for each group: one that is closed as it stands keeps them, whatever another needs.
        for gap in dict.fromkeys([self.snap, *gaps]):
            moved, weld_miss = welded(curves, min(gap, self._widest_weld))
            moved, joint_miss = attached(moved, gap) if may_branch and moved else (moved, NO_MISS)
            points, pieces = self._cut(moved)
            # Between branches, a piece that nearly repeats another would enclose a sliver, and so pass unnoticed.
            pieces, repeat_miss = _without_repeats(pieces, max(gap, self._wide) if may_branch else gap)
            miss = widest([weld_miss, joint_miss, repeat_miss])
            meeting = pieces_at_vertices(pieces)
            if pieces and all(len(met) == 2 for met in meeting.values()):
                return Outlines(_traced(pieces, meeting), [], miss)
            branches = [complex(points[vertex]) for vertex, met in meeting.items() if len(met) > 2]
            if may_branch and branches and _are_ends(branches, moved, self.snap) and (found := faces(pieces)):
                return Outlines(found.contours, found.voids, miss)
        raise _not_closed(points, meeting)

    def _cut(self, curves: list[Curve]) -> tuple[Points, list[Piece]]:
        """Cut curves into pieces, once: a wider tolerance often moves nothing more."""
        key = tuple(curves)
        if key not in self._cuts:
            self._cuts[key] = cut(curves, self.snap) if curves else (np.empty(0, complex), [])
        return self._cuts[key]


def _rounding_gaps(curves: list[Curve], step: float, size: float) -> list[float]:
    """Return the gaps, narrowest first, that rounding the coordinates to `step` explains."""
    if step > _WIDEST_ROUNDING * size:  # Nothing this coarse could describe the shape, so the numbers are just round.
        return []
    radius = max((abs(curve.u) for curve in curves if isinstance(curve, Arc)), default=0.0)
    # An arc's angles are rounded too, in degrees.
    most = min(step * (_ROUNDING_STEPS + math.radians(radius)), _WIDEST_ROUNDING * size)
    return [share * most for share in _ROUNDING_SHARES]


def _are_ends(branches: list[complex], curves: list[Curve], snap: float) -> bool:
    """Return whether some curve ends at every branch, as it does where outlines share edges rather than cross."""
    ends = Vertices(snap)
    for curve in curves:
        for end in curve.ends:
            ends.add(end)
    count = len(ends.points)
    return all(ends.add(branch) < count for branch in branches)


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


def _without_centre_lines(joiner: _Joiner, entities: list[list[Curve]]) -> Outlines | None:
    """Return the contours without the lines that end in the open, if each of those points at some contour's centre.

    Many exports draw centre lines solid. Any other stray line may be what is left of an outline, so it is a fault.
    """
    gap = joiner.widest_gap
    curves = list(dict.fromkeys(_flattened(entities)))
    ends = Counter(end for curve in curves for end in curve.ends)
    held = {end for end, _, _ in feet(list(ends), curves, gap)}
    free = {end for end, count in ends.items() if count == 1} - held
    lines = [entity[0] for entity in entities if len(entity) == 1 and isinstance(entity[0], Line)]
    strays = {line for line in lines if free.intersection(line.ends)}
    rest = [entity for entity in entities if len(entity) > 1 or entity[0] not in strays]
    if not strays or not rest:
        return None
    try:
        found = joiner.outlines(rest)
    except CaseError:
        return None
    arcs = [curve for curve in _flattened(rest) if isinstance(curve, Arc)]
    centres = np.array([contour_box(contour).center for contour in found.contours] + [arc.center for arc in arcs])
    if all(np.abs(cross(line.direction(0.0), centres - line.a)).min() <= gap for line in strays):
        return replace(found, centre_lines=len(strays))
    return None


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


def _without_repeats(pieces: list[Piece], gap: float) -> tuple[list[Piece], Miss]:
    """Drop pieces that repeat another between the same vertices. Welding may have moved each of the two by `gap`."""
    between: dict[frozenset[int], list[Piece]] = {}
    misses = []
    for piece in pieces:
        kept = between.setdefault(frozenset((piece.start, piece.end)), [])
        middle = piece.curve.at(0.5)
        distance = min((_distance(other.curve, middle) for other in kept), default=math.inf)
        if distance > 2 * gap:
            kept.append(piece)
        else:
            misses.append(Miss(distance, middle))
    return [piece for kept in between.values() for piece in kept], widest(misses)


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
