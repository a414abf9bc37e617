"""Walk round the faces of a network of straight chords, where each face is a simple polygon."""

from __future__ import annotations

import cmath

from bendz_fem.geometry.vectors import cross


def simple_loops(points: list[complex], start: list[int], end: list[int], chosen: list[int]) -> list[list[int]] | None:
    """Return the `chosen` directed chords in order round each face, which they have on their left.

    Return None if some face has a hole or a loose chord in it, or touches itself.
    """
    leaving: dict[int, list[int]] = {}
    for each in chosen:
        leaving.setdefault(start[each], []).append(each)

    def following(chord: int) -> int | None:
        """The face goes on along the chord that turns furthest to the left, short of turning back."""
        node = end[chord]
        onward = [other for other in leaving.get(node, ()) if end[other] != start[chord]]
        if len(onward) < 2:
            return onward[0] if onward else None
        heading = points[node] - points[start[chord]]
        return max(onward, key=lambda other: cmath.phase((points[end[other]] - points[node]) / heading))

    loops = []
    unwalked = set(chosen)
    for first in chosen:
        loop = []
        chord: int | None = first
        while chord is not None and chord in unwalked:
            unwalked.remove(chord)
            loop.append(chord)
            chord = following(chord)
        if not loop:
            continue
        if chord != first or not _is_simple_and_anticlockwise(points, [start[each] for each in loop]):
            return None
        loops.append(loop)
    return loops


def _is_simple_and_anticlockwise(points: list[complex], nodes: list[int]) -> bool:
    if len(set(nodes)) < len(nodes):
        return False
    rays = [points[node] - points[nodes[0]] for node in nodes]
    return sum(map(cross, rays, rays[1:])) > 0
