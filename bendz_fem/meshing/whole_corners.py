"""The singular corners of a whole cross-section, when only a part of it was meshed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bendz_fem.geometry.cutting import Vertices
from bendz_fem.geometry.vectors import cross
from bendz_fem.meshing.corners import BOUNDED_FIELD, Corner, find_corners
from bendz_fem.model.layout import Layout
from bendz_fem.model.painting import SNAP
from bendz_fem.model.symmetry import seams


class WholeCorner(NamedTuple):
    """A corner of the whole layout, and the index of the meshed one that it is, or is an image of."""

    corner: Corner
    meshed: int


def whole_corners(layout: Layout, corners: Sequence[Corner]) -> list[WholeCorner]:
    """Return corners of `layout.whole` in its own order. All those with an exponent below 1 are among them.

    One on a mirror is analysed afresh even if it is smooth in the part, which has only its even terms.
    """
    if not layout.mirrors:
        return [WholeCorner(corner, index) for index, corner in enumerate(corners)]
    places = Vertices(SNAP * layout.size)
    images = layout.images(layout.points)
    meshed_at = {}
    for index, corner in enumerate(corners):
        is_on_mirror = any(cross(mirror, layout.points[corner.vertex]) == 0 for mirror in layout.mirrors)
        if is_on_mirror or min(corner.electric, corner.magnetic) < BOUNDED_FIELD:
            meshed_at |= {places.add(image): index for image in images[:, corner.vertex].tolist()}

    whole = layout.whole
    joints = {vertex for edge in whole.edges for vertex in (edge.start, edge.end)} - seams(whole.edges)
    place_of = {vertex: places.add(complex(whole.points[vertex])) for vertex in sorted(joints)}
    meshed = {vertex: meshed_at[place] for vertex, place in place_of.items() if place in meshed_at}
    return [WholeCorner(corner, meshed[corner.vertex]) for corner in find_corners(whole, only=meshed)]
