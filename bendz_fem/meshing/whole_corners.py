"""The singular corners of a whole cross-section, when only a part of it was meshed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bendz_fem.geometry.extents import Extents, overlaps
from bendz_fem.geometry.vectors import cross
from bendz_fem.meshing.corners import BOUNDED_FIELD, Corner, find_corners
from bendz_fem.model.layout import Layout
from bendz_fem.model.painting import SNAP
from bendz_fem.model.symmetry import seams

_SAME_PLACE = SNAP / 2  # Of the layout's size. Two vertices are never so close.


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
    points = layout.points.tolist()
    suspects = [
        index
        for index, corner in enumerate(corners)
        if corner.lowest < BOUNDED_FIELD or any(cross(mirror, points[corner.vertex]) == 0 for mirror in layout.mirrors)
    ]
    whole = layout.whole
    joints = list({vertex for edge in whole.edges for vertex in (edge.start, edge.end)} - seams(whole.edges))
    if not joints or not suspects:
        return []

    images = layout.images(layout.points[[corners[index].vertex for index in suspects]]).ravel()
    places = whole.points[joints]
    reach = _SAME_PLACE * layout.size * (1 + 1j)
    matches = overlaps(Extents(places - reach, places + reach), Extents(images, images))
    meshed = {joints[joint]: suspects[image % len(suspects)] for joint, image in matches}
    return [WholeCorner(corner, meshed[corner.vertex]) for corner in find_corners(whole, only=meshed)]
