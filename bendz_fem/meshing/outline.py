"""Cut a layout's edges into segments, and put an even fan of sectors round each singular corner."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.curves import Line
from bendz_fem.meshing.corners import Corner, at_distance
from bendz_fem.meshing.segments import FIT_POINTS, Segments
from bendz_fem.meshing.sizing import Sizes
from bendz_fem.meshing.spacing import Span, place_nodes
from bendz_fem.model.layout import INTERFACE, NO_FIELD, Edge, Layout

_FAN_RADIUS = 0.42  # Of the clearance, so that two fans never meet.
_FAN_SHRINK = 0.7  # Of the radius, each time that a fan is refined.
_LARGEST_PER_FAN_RADIUS = 1.1  # A rim's arcs are a little longer than its radius, and must keep to the largest size.
_WIDEST_SECTOR = math.pi / 3
_SECTOR_SLACK = 1e-6  # So that round-off adds no sector to an angle that holds a whole number of them.
_NARROWEST_ARCHED_SECTOR = 0.6  # In radians. Up to this, a sector's rim is straight.

# The size wanted at a vertex. The first grows, on the way out to a fan's rim, to about the fan's radius.
_SIZE_PER_FAN_RADIUS = 0.3
_SIZE_PER_CLEARANCE = 2


@dataclass(frozen=True)
class Outline:
    """Nodes and segments. Gmsh fills the sides of the segments that have a material; `fans` fill the rest."""

    points: Points  # [node]: the layout's vertices come first.
    segments: Segments
    left: Indices  # [segment]: the material for Gmsh to fill that side with, or NO_FIELD.
    right: Indices
    fans: Indices  # [sector, 4]: three nodes, anticlockwise from the corner, then the material.


def trace(
    layout: Layout,
    corners: list[Corner],
    fan_refinement: Mapping[int, int],
    clearance: Reals,
    repairs: Sizes,
    largest: float,
) -> Outline:
    """Divide the edges. `fan_refinement` maps each vertex that gets a fan to how many times it has been refined."""
    fan_radius = {
        vertex: min(_FAN_RADIUS * clearance[vertex] * _FAN_SHRINK**refinement, largest / _LARGEST_PER_FAN_RADIUS)
        for vertex, refinement in fan_refinement.items()
    }
    wanted = repairs + _sizes_at_vertices(layout, corners, fan_radius, clearance)
    spans = {index: _span_outside_fans(edge, fan_radius) for index, edge in enumerate(layout.edges)}

    builder = _Builder(layout)
    for index, t in place_nodes(layout, spans, clearance, wanted, largest).items():
        edge = layout.edges[index]
        builder.add_edge(index, t, starts_in_fan=edge.start in fan_radius, ends_in_fan=edge.end in fan_radius)
    for corner in corners:
        if corner.vertex in fan_radius:
            builder.add_fan(corner, _WIDEST_SECTOR / (1 + fan_refinement[corner.vertex]))
    return builder.outline()


def _sizes_at_vertices(
    layout: Layout, corners: list[Corner], fan_radius: Mapping[int, float], clearance: Reals
) -> Sizes:
    vertices = []
    sizes = []
    for corner in corners:
        if corner.vertex in fan_radius:
            vertices.append(corner.vertex)
            sizes.append(_SIZE_PER_FAN_RADIUS * fan_radius[corner.vertex])
        elif len({ray.edge for ray in corner.rays}) > 1:  # Where a closed curve meets only itself, there is no feature.
            vertices.append(corner.vertex)
            sizes.append(_SIZE_PER_CLEARANCE * clearance[corner.vertex])
    return Sizes(layout.points[vertices], np.array(sizes))


def _span_outside_fans(edge: Edge, fan_radius: Mapping[int, float]) -> Span:
    start = at_distance(edge.curve, True, fan_radius[edge.start]) if edge.start in fan_radius else 0.0
    stop = at_distance(edge.curve, False, fan_radius[edge.end]) if edge.end in fan_radius else 1.0
    return Span(start, stop)


class _Builder:
    """Collects an outline: first every edge, and then the fans, whose rims join nodes of the edges."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.points: list[complex] = layout.points.tolist()
        # By segment.
        self.start: list[int] = []
        self.end: list[int] = []
        self.label: list[int] = []
        self.left: list[int] = []
        self.right: list[int] = []
        # The segments that are curved, and blocks of their bulges, by [segment, fit point].
        self.curved: list[int] = []
        self.bulges: list[Points] = [np.empty((0, len(FIT_POINTS)), complex)]
        # The first node out along each ray, by the ray's edge and whether it runs forward.
        self.spoke_end: dict[tuple[int, bool], int] = {}
        self.fans: list[tuple[int, int, int, int]] = []

    def add_edge(self, index: int, t: Reals, starts_in_fan: bool, ends_in_fan: bool) -> None:
        """Add the segments between nodes at these t, and a spoke from there to each end that is in a fan."""
        edge = self.layout.edges[index]
        before = [0.0] if starts_in_fan else []
        after = [1.0] if ends_in_fan else []
        t = np.concatenate([before, t, after])
        points = edge.curve.at(t)
        nodes = [edge.start, *self._add_nodes(points[1:-1].tolist()), edge.end]
        self.spoke_end[index, True] = nodes[1]
        self.spoke_end[index, False] = nodes[-2]

        if not isinstance(edge.curve, Line):
            on_chords = points[:-1, None] + np.diff(points)[:, None] * FIT_POINTS
            on_curve = edge.curve.at(t[:-1, None] + np.diff(t)[:, None] * FIT_POINTS)
            self._curve_next_segments(on_curve - on_chords)
        first_segment = len(self.start)
        self._add_segments(nodes, edge.label, edge.left, edge.right)
        if starts_in_fan:
            self._hide_from_gmsh(first_segment)
        if ends_in_fan:
            self._hide_from_gmsh(len(self.start) - 1)

    def add_fan(self, corner: Corner, widest: float) -> None:
        """Fill each wedge of field at a corner with equal sectors, no wider than `widest` radians."""
        for ray, following in pairwise([*corner.rays, corner.rays[0]]):
            if ray.material != NO_FIELD:
                first = self.spoke_end[ray.edge, ray.forward]
                last = self.spoke_end[following.edge, following.forward]
                rim = self._add_rim(corner.vertex, first, last, ray.material, widest)
                self.fans += [(corner.vertex, a, b, ray.material) for a, b in pairwise(rim)]

    def outline(self) -> Outline:
        start, end, label, left, right = np.array([self.start, self.end, self.label, self.left, self.right])
        segments = Segments.fitted(start, end, label, np.array(self.curved, int), np.concatenate(self.bulges))
        return Outline(np.array(self.points), segments, left, right, np.array(self.fans, int).reshape(-1, 4))

    def _add_rim(self, vertex: int, first: int, last: int, material: int, widest: float) -> list[int]:
        """Join two spokes by equal arcs about the vertex, and return the nodes along them."""
        center = self.points[vertex]
        first_spoke = self.points[first] - center
        last_spoke = self.points[last] - center
        # At the free end of a strip, the rim goes all the way round.
        angle = math.tau if first == last else cmath.phase(last_spoke / first_spoke) % math.tau
        count = max(math.ceil(angle / widest - _SECTOR_SLACK), 1)
        step = angle / count
        between = [center + first_spoke * cmath.exp(1j * step * k) for k in range(1, count)]
        nodes = [first, *self._add_nodes(between), last]

        # A narrow sector gains nothing from an arc, and in a cusp, which closes faster than a cone, it would fold.
        if step > _NARROWEST_ARCHED_SECTOR:
            chords = np.diff([center + first_spoke, *between, center + last_spoke])
            bulge_per_chord = np.expm1(1j * step * FIT_POINTS) / np.expm1(1j * step) - FIT_POINTS
            self._curve_next_segments(chords[:, None] * bulge_per_chord)
        self._add_segments(nodes, INTERFACE, left=NO_FIELD, right=material)
        return nodes

    def _add_nodes(self, points: list[complex]) -> range:
        first = len(self.points)
        self.points += points
        return range(first, len(self.points))

    def _add_segments(self, nodes: list[int], label: int, left: int, right: int) -> None:
        count = len(nodes) - 1
        self.start += nodes[:-1]
        self.end += nodes[1:]
        self.label += [label] * count
        self.left += [left] * count
        self.right += [right] * count

    def _curve_next_segments(self, bulges: Points) -> None:
        """Give bulges, by [segment, fit point], to the segments that are about to be added."""
        first = len(self.start)
        self.curved += range(first, first + len(bulges))
        self.bulges.append(bulges)

    def _hide_from_gmsh(self, spoke: int) -> None:
        """Leave both sides of a segment to the fan that it lies in."""
        self.left[spoke] = NO_FIELD
        self.right[spoke] = NO_FIELD
