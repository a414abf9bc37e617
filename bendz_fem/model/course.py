"""A route laid out: its different cross-sections, the order in which the line runs through them, and its symmetry."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.geometry.shapes import Shape, rectangle
from bendz_fem.geometry.vectors import box_of
from bendz_fem.model.images import AS_DRAWN, Image, Placement, image, is_symmetric
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.overlay import Overlay, overlay
from bendz_fem.model.route import Route, Straight
from bendz_fem.model.section import Section

FEED = 0  # The feed's place among the images.


class Leg(NamedTuple):
    """One section of a route: which image, for how many radians or, in the feed, how many of the case's units."""

    image: int
    extent: float


@dataclass(frozen=True)
class Course:
    """`images` holds the feed, and then each different bend.

    If all are symmetric about the bends' plane, `mirror` is its direction and the overlay holds one half.
    """

    images: tuple[Image, ...]
    legs: tuple[Leg, ...]
    overlay: Overlay
    mirror: complex | None

    @property
    def drawn(self) -> Layout:
        """The bend's own layout."""
        return self.images[-1].layout

    def neighbours(self, index: int) -> list[int]:
        """Return the other images that one meets at a junction."""
        order = [FEED, *(leg.image for leg in self.legs), FEED]
        junctions = list(pairwise(order))
        return sorted({other for pair in junctions if index in pair for other in pair} - {index})


def check_length(route: Route, layout: Layout) -> None:
    """Refuse a route that is too long."""
    radius = layout.origin.real
    length = sum(each.length if isinstance(each, Straight) else radius * each.radians for each in route)
    longest = limits.ROUTE_LENGTH * layout.size
    if length > longest:
        units = layout.section.units
        raise CaseError(
            f"route: it is {length:.4g} {units} long, and the limit is {limits.ROUTE_LENGTH:,} times the size of the "
            f"cross-section, or {longest:.4g} {units}; solve a long straight on its own, with --length"
        )


def check_feed_joins(bend: Section, feed: Section) -> None:
    """Refuse a feed whose metal misses the bend's or shorts it. Open space is closed off by a box for that."""
    sections = [feed.straightened(), bend.straightened()]
    if bend.is_open:
        shapes = [conductor.shape for section in sections for conductor in section.conductors if conductor.shape]
        box = box_of([shape.box for shape in shapes])
        low = box.low - box.diagonal * (1 + 1j)
        if bend.space == "half-space":
            low = complex(low.real, 0)
        shield = Shape("rectangle", (rectangle(low, box.high + box.diagonal * (1 + 1j)),))
        sections = [replace(each, space="closed", domain=replace(each.domain, shape=shield)) for each in sections]
    with located("feed"):
        own = lay_out(sections[0])
    drawn = lay_out(sections[1])
    overlay([image(_moved(own, drawn.origin), AS_DRAWN), image(drawn, AS_DRAWN)], mirror=None)


def lay_course(bend: Layout, feed: Layout, route: Route) -> Course:
    """Lay out a route, or refuse one whose sections cannot join."""
    images = [image(_moved(feed, bend.origin), AS_DRAWN)]
    numbers: dict[Placement, int] = {}
    legs = []
    for each in route:
        if isinstance(each, Straight):
            legs.append(Leg(FEED, each.length))
            continue
        placement = each.placement
        if placement not in numbers:
            numbers[placement] = len(images)
            with located("route"):
                if len(numbers) > limits.ROUTE_DIRECTIONS:
                    raise CaseError(f"its bends turn in more than the limit of {limits.ROUTE_DIRECTIONS} directions")
                images.append(image(bend, placement))
        legs.append(Leg(numbers[placement], each.radians))

    if bend.section.mesh is not None and set(numbers) == {AS_DRAWN}:  # The user's own cells serve, and stay whole.
        return Course(tuple(images), _merged(legs), Overlay(bend, is_stepped=False), mirror=None)
    plane = images[-1].placement.outward
    mirror = plane if all(is_symmetric(each, plane) for each in images) else None
    return Course(tuple(images), _merged(legs), overlay(images, mirror), mirror)


def _merged(legs: list[Leg]) -> tuple[Leg, ...]:
    """Return the legs with like neighbours as one, since no junction lies between them."""
    runs = groupby(legs, key=lambda leg: leg.image)
    return tuple(Leg(index, sum(leg.extent for leg in run)) for index, run in runs)


def _moved(layout: Layout, origin: complex) -> Layout:
    """Return the same layout relative to another origin."""
    shift = layout.origin - origin
    edges = tuple(replace(edge, curve=edge.curve.mapped(1, shift)) for edge in layout.edges)
    return replace(layout, origin=origin, points=layout.points + shift, edges=edges)
