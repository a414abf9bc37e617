"""One layout with the edges of several, so that one mesh serves a route's feed and all its bends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.canvas import LEFT, RIGHT, cut_until_parted
from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.cutting import Piece
from bendz_fem.geometry.shapes import place
from bendz_fem.geometry.vectors import cross, dot
from bendz_fem.model.contacts import Claims
from bendz_fem.model.images import Image, snap_of
from bendz_fem.model.layout import INTERFACE, NO_FIELD, WALL, Edge, Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.painting import dissolved
from bendz_fem.model.places import conductors_at, materials_at
from bendz_fem.model.section import Conductor

_FIELD = 0  # The overlay's only material. Each image has its own, which `places` finds.


@dataclass(frozen=True)
class Overlay:
    """Its layout has field wherever any image has, and metal where all have. `is_stepped` says that those differ."""

    layout: Layout
    is_stepped: bool


@dataclass(frozen=True)
class _Seen:
    """One image's view of the pieces: `has_field` by side and piece, and by piece its label on or within metal."""

    has_field: Mask
    label: Indices
    is_edge: Mask


def overlay(images: Sequence[Image], mirror: complex | None) -> Overlay:
    """Lay images over each other: the feed, and then the bends. With a `mirror`, keep what lies to the left of it."""
    drawn = images[-1].layout
    snap = snap_of(drawn)
    curves = [edge.curve for each in images for edge in each.edges]
    if mirror is not None:
        reach = 2 * max(np.abs(curve.samples).max() for curve in curves)
        curves.append(Line(-reach * mirror, reach * mirror))
    points, pieces = cut_until_parted(curves, snap)

    firsts = np.cumsum([0, *(len(each.edges) for each in images)]).tolist()
    views = [_seen(each, first, pieces) for each, first in zip(images, firsts, strict=False)]
    _check_walls(views, pieces, drawn)
    _check_no_short(views, pieces, points, drawn)

    has_field = np.any([view.has_field for view in views], axis=0)
    labels = np.array([view.label for view in views])
    is_stepped = bool(((labels >= 0) != (labels[0] >= 0))[:, has_field.any(axis=0)].any())
    label = np.where((labels >= 0).all(axis=0), labels[-1], INTERFACE)
    label[(labels == WALL).any(axis=0)] = WALL
    _check_all_meet(label[has_field.any(axis=0)], drawn)
    if mirror is not None:
        has_field &= _left_of(mirror, pieces, mirror_curve=firsts[-1])
        label[(has_field[LEFT] != has_field[RIGHT]) & (label == INTERFACE)] = WALL

    edges = tuple(_edges(pieces, has_field, label))
    if not is_stepped:  # Otherwise a vertex may be all that marks the end of one image's strip.
        edges = dissolved(list(edges), snap)
    # The mesher grades towards the bend's axis, unless a feed with a larger shield reaches past it.
    clears_axis = all(edge.curve.box.low.real + drawn.origin.real > 0 for edge in edges)
    layout = Layout(
        section=replace(drawn.section, mesh=None, bend=drawn.section.bend if clears_axis else None),
        origin=drawn.origin,
        size=max(each.layout.size for each in images),
        points=points,
        edges=edges,
        materials=(Material(),),
        shape_error=snap + max(each.layout.shape_error for each in images),
    )
    return Overlay(layout, is_stepped)


def _middles(pieces: Sequence[Piece]) -> Points:
    return np.array([piece.curve.at(0.5) for piece in pieces])


def _seen(image: Image, first_curve: int, pieces: Sequence[Piece]) -> _Seen:
    """Return how the pieces look in an image, whose edges are the curves from `first_curve` on."""
    view = _Seen(np.zeros((2, len(pieces)), bool), np.full(len(pieces), INTERFACE), np.zeros(len(pieces), bool))
    for number, piece in enumerate(pieces):
        for owner in piece.owners:
            if 0 <= owner.curve - first_curve < len(image.edges):
                edge = image.edges[owner.curve - first_curve]
                sides = [edge.left, edge.right] if owner.forward else [edge.right, edge.left]
                view.has_field[:, number] = np.array(sides) != NO_FIELD
                view.label[number] = edge.label
                view.is_edge[number] = True

    # No other piece crosses an edge of the image, so its middle decides for both of its sides.
    middles = _middles(pieces)
    view.has_field[:, ~view.is_edge] = materials_at(image.edges, middles[~view.is_edge]) != NO_FIELD
    in_metal = ~view.has_field.any(axis=0)
    view.label[in_metal] = conductors_at(image.edges, middles[in_metal])
    return view


def _check_no_short(views: list[_Seen], pieces: Sequence[Piece], points: Points, drawn: Layout) -> None:
    """Refuse metal of the feed that touches another net's metal in the bend."""
    section = drawn.section
    ends = np.array([(piece.start, piece.end) for piece in pieces])
    is_drawn = np.any([view.is_edge for view in views], axis=0)  # A mirror's line is no surface.
    claims = Claims(section, len(points))
    for view in (views[0], views[-1]):
        for conductor in np.unique(view.label[view.label >= 0]).tolist():
            contact = claims.claim(conductor, ends[is_drawn & (view.label == conductor)].ravel())
            if contact is not None:
                raise CaseError(
                    f"feed: it shorts the bend at {place(drawn.origin + points[contact.vertex])}, where the feed's "
                    f"{_name(contact.conductor)} touches the bend's {_name(section.conductors[conductor])}; "
                    "bring the feed's parameters nearer to the bend's"
                )


def _name(conductor: Conductor) -> str:
    return conductor.where if conductor.name else "shield"


def _check_walls(views: list[_Seen], pieces: Sequence[Piece], drawn: Layout) -> None:
    """Refuse a magnetic wall with field behind it in another image, since the step there has no metal face."""
    is_wall = np.any([view.label == WALL for view in views], axis=0)
    is_within = np.any([view.has_field for view in views], axis=0).all(axis=0)
    if (is_wall & is_within).any():
        where = drawn.origin + _middles(pieces)[is_wall & is_within][0]
        raise CaseError(f"feed: its magnetic walls are not those of the bend, at {place(where)}; only metal may step")


def _check_all_meet(labels: Indices, drawn: Layout) -> None:
    """Refuse a net that has no metal in common between the feed and the bend."""
    section = drawn.section
    shared = {section.nets[label] for label in labels.tolist() if label >= 0}
    for label in sorted({edge.label for edge in drawn.edges if edge.label >= 0}):
        if section.nets[label] not in shared:
            raise CaseError(
                f"feed: its {_name(section.conductors[label])} does not meet the bend's; "
                "choose parameters for which the two overlap"
            )


def _left_of(mirror: complex, pieces: Sequence[Piece], mirror_curve: int) -> Mask:
    """Return which sides of the pieces lie to the left of the mirror's line."""
    is_left = np.tile(cross(mirror, _middles(pieces)) > 0, (2, 1))
    for number, piece in enumerate(pieces):
        if any(owner.curve == mirror_curve for owner in piece.owners):
            runs_along = dot(mirror, piece.curve.direction(0.5)) > 0
            is_left[:, number] = [runs_along, not runs_along]
    return is_left


def _edges(pieces: Sequence[Piece], has_field: Mask, label: Indices) -> list[Edge]:
    edges = []
    for piece, (left, right), own_label in zip(pieces, has_field.T.tolist(), label.tolist(), strict=True):
        if left or right:
            sides = (_FIELD if left else NO_FIELD, _FIELD if right else NO_FIELD)
            edge = Edge(piece.curve, piece.start, piece.end, *sides, own_label)
            edges.append(edge if left else edge.reversed())
    return edges
