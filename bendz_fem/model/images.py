"""Cross-sections that are mirrored and turned about the middle of the domain, and whether they still fit the line."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Points
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.cutting import ROUND_OFF_SNAP
from bendz_fem.geometry.shapes import place
from bendz_fem.geometry.vectors import dot
from bendz_fem.model.layout import INTERFACE, WALL, Edge, Layout
from bendz_fem.model.painting import SNAP
from bendz_fem.model.places import Nearest, conductors_at, nearest_edges
from bendz_fem.model.section import Conductor, Section

_ALONG_EDGE = np.linspace(0, 1, 8)  # Where two outlines are compared. No sample is at the middle, where edges may meet.
_WITHIN_EDGE = 3  # One of those samples.
_SAME_OUTLINE = 1e-6
_ROLL_DECIMALS = 9  # Rolls that agree to these decimals of a degree are the same.


@dataclass(frozen=True, order=True)
class Placement:
    """Mirror about the middle of the domain's width, or not, and then turn anticlockwise by `roll` degrees.

    Points are relative to the middle of the domain.
    """

    is_mirrored: bool = False
    roll: float = 0.0

    @classmethod
    def of(cls, is_mirrored: bool, roll: float) -> Placement:
        """Return the placement with its roll in a standard form, so that like ones are equal."""
        return cls(is_mirrored, round(roll % 360, _ROLL_DECIMALS) % 360)

    @property
    def outward(self) -> complex:
        """The direction that psi then has, away from the bend's axis."""
        quarters, rest = divmod(self.roll, 90)  # So that a right angle is exact.
        turn = 1j ** int(quarters) * cmath.rect(1, math.radians(rest))
        return -turn if self.is_mirrored else turn

    def applied(self, points: Points) -> Points:
        """Return where points of the drawn cross-section go."""
        return self.outward * (points.conj() if self.is_mirrored else points)

    def undone(self, points: Points) -> Points:
        """Return where points came from."""
        turned_back = points / self.outward
        return turned_back.conj() if self.is_mirrored else turned_back

    def image_of(self, edge: Edge) -> Edge:
        """Return where an edge goes. A mirror swaps left and right, so it is then run backwards."""
        if not self.is_mirrored:
            return replace(edge, curve=edge.curve.mapped(self.outward, 0))
        curve = edge.curve.mirrored().mapped(self.outward, 0).part(1, 0)
        return replace(edge, curve=curve, start=edge.end, end=edge.start)

    def __str__(self) -> str:
        steps = ["mirrored"] if self.is_mirrored else []
        if self.roll:
            steps.append(f"turned by {self.roll:g}°")
        return " and ".join(steps)


AS_DRAWN = Placement()


@dataclass(frozen=True)
class Image:
    """A layout as the route holds it. `edges` are placed, and are labelled with the conductors that they continue."""

    layout: Layout
    placement: Placement
    edges: tuple[Edge, ...]

    def own_points(self, points: Points) -> Points:
        """Return points of the route, relative to the middle of the domain, in the case's coordinates."""
        return self.layout.origin + self.placement.undone(points)


def snap_of(layout: Layout) -> float:
    """Return the distance within which two points of a layout, or of its images, are one."""
    return SNAP * layout.size + ROUND_OFF_SNAP * (abs(layout.origin) + layout.size)


def image(layout: Layout, placement: Placement) -> Image:
    """Place a layout, and refuse it if its metal and walls are not where they were."""
    if placement == AS_DRAWN:
        return Image(layout, placement, layout.edges)

    edges = [placement.image_of(edge) for edge in layout.edges]
    drawn_outline = [edge for edge in layout.edges if edge.label != INTERFACE]
    placed_outline = [edge for edge in edges if edge.label != INTERFACE]
    _continued(drawn_outline, placed_outline, layout, placement)
    labels = iter(_continued(placed_outline, drawn_outline, layout, placement))
    relabelled = [edge if edge.label == INTERFACE else replace(edge, label=next(labels)) for edge in edges]
    return Image(layout, placement, tuple(relabelled))


def with_conductors_of_line(layout: Layout, metal: Layout, placement: Placement) -> Layout:
    """Return a bend as it is drawn, but labelled with the conductors that it continues once it is placed.

    `metal` is the same metal as a straight line, which the placement fits.
    """
    section = layout.section
    ground_plane = len(section.conductors) - 1 if section.is_open else None  # It runs past the end of `metal`.
    surfaces = [index for index, edge in enumerate(layout.edges) if edge.label >= 0 and edge.label != ground_plane]
    within = np.array([layout.edges[index].curve.at(_ALONG_EDGE[_WITHIN_EDGE]) for index in surfaces])
    labels = conductors_at(metal.edges, placement.applied(within + layout.origin - metal.origin))
    edges = list(layout.edges)
    for index, label in zip(surfaces, labels.tolist(), strict=True):
        edges[index] = replace(edges[index], label=label)
    continued = {layout.edges[index].label: edges[index].label for index in surfaces}
    for index, conductor in enumerate(section.conductors):
        if index not in continued and conductor.shape and _differs_from_its_net(section, index):
            continued[index] = _continued_within(section, conductor, metal.origin, placement)
    return replace(layout, edges=tuple(edges), continued=tuple(continued.items()))


def _differs_from_its_net(section: Section, index: int) -> bool:
    pieces = zip(section.conductors, section.nets, strict=True)
    return any(net == section.nets[index] and each.metal != section.conductors[index].metal for each, net in pieces)


def _continued_within(section: Section, buried: Conductor, middle: complex, placement: Placement) -> int:
    """Return the conductor that a buried one, such as the core under a plating, continues once it is placed."""
    assert buried.shape is not None
    drawn = np.concatenate([curve.at(_ALONG_EDGE) for contour in buried.shape.all_contours() for curve in contour])
    points = middle + placement.applied(drawn - middle)
    for index, other in enumerate(section.conductors[:-1]):
        assert other.shape is not None
        curves = [curve for contour in other.shape.all_contours() for curve in contour]
        distances = np.min([np.abs(curve.at(curve.nearest(points)) - points) for curve in curves], axis=0)
        if distances.max() < _SAME_OUTLINE * buried.shape.box.diagonal:
            return index
    if section.domain.shape and not section.domain.shape.polygon().intersects(buried.shape.polygon()):
        return section.conductors.index(buried)  # It lies outside the domain.
    raise CaseError(
        f"the bend cannot join the line once it is {placement}: {buried.where} meets no conductor of its own shape; "
        "that needs metal that is symmetric about the domain's middle, inside as well"
    )


def _continued(edges: Sequence[Edge], others: Sequence[Edge], layout: Layout, placement: Placement) -> list[int]:
    """Return the label of the other edge that each edge lies on, or refuse one that lies on none of its kind."""
    points, nearest = _sampled(edges, others)
    labels = np.array([other.label for other in others])[nearest.edge[:, _WITHIN_EDGE]]
    is_astray = nearest.distance > snap_of(layout)
    is_astray[:, _WITHIN_EDGE] |= (labels == WALL) != np.array([edge.label == WALL for edge in edges])
    if is_astray.any():
        worst = np.argmax(np.where(is_astray, nearest.distance, -1))
        distance = nearest.distance.flat[worst]
        units = layout.section.units
        fault = f"misses by {distance:.3g} {units}" if distance > snap_of(layout) else "meets a magnetic wall"
        raise CaseError(
            f"the bend cannot join the line once it is {placement}: its metal {fault} at "
            f"{place(layout.origin + points.flat[worst])}; that needs metal that is symmetric about the domain's middle"
        )
    continued: list[int] = labels.tolist()
    return continued


def _sampled(edges: Sequence[Edge], others: Sequence[Edge]) -> tuple[Points, Nearest]:
    """Return points along some edges, and where they are nearest to the others, each by edge and sample."""
    points = np.array([edge.curve.at(_ALONG_EDGE) for edge in edges])
    nearest = nearest_edges(others, points.ravel())
    shape = points.shape
    return points, Nearest(nearest.edge.reshape(shape), nearest.t.reshape(shape), nearest.distance.reshape(shape))


def is_symmetric(placed: Image, direction: complex) -> bool:
    """Return whether a line through the domain's middle mirrors each net and material onto itself."""
    layout = placed.layout
    own_direction = complex(placed.placement.undone(np.array(direction)))
    is_level = abs(own_direction.imag) < SNAP
    if layout.section.bend and not is_level:
        return False
    formulas = [formula for material in layout.materials for formula in material.formulas.values()]
    if any(not is_level or formula.varies_with("z") for formula in formulas):
        return False
    is_along_axis = is_level or abs(own_direction.real) < SNAP
    if not is_along_axis and not all(material.is_isotropic_across for material in layout.materials):
        return False

    mirror = Placement.of(is_mirrored=True, roll=2 * math.degrees(cmath.phase(direction)) + 180)
    reflected = [mirror.image_of(edge) for edge in placed.edges]
    _, nearest = _sampled(reflected, placed.edges)
    if nearest.distance.max() > snap_of(layout):
        return False
    for edge, indices, ts in zip(reflected, nearest.edge, nearest.t, strict=True):
        for sample in range(1, len(_ALONG_EDGE) - 1):  # An edge's ends lie on its neighbours too.
            other = placed.edges[indices[sample]]
            runs_alike = dot(edge.curve.direction(_ALONG_EDGE[sample]), other.curve.direction(ts[sample])) > 0
            if _surroundings(edge, layout) != _surroundings(other if runs_alike else other.reversed(), layout):
                return False
    return True


def _surroundings(edge: Edge, layout: Layout) -> tuple[int, int, int]:
    """Return an edge's net or other label, and its two materials."""
    kind = layout.section.nets[edge.label] if edge.label >= 0 else edge.label
    return kind, edge.left, edge.right
