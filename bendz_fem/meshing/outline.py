"""Cut a layout's edges into segments, put a fan of sectors round each singular corner, and fill narrow gaps."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.meshing.corners import Corner, at_distance
from bendz_fem.meshing.draft import Draft
from bendz_fem.meshing.gaps import NARROW
from bendz_fem.meshing.ladders import Nodes, Place, matched_nodes
from bendz_fem.meshing.segments import FIT_POINTS, Segments
from bendz_fem.meshing.sizing import Sizes
from bendz_fem.meshing.slivers import Row, add_slivers, evenly_paced
from bendz_fem.meshing.spacing import Span, densities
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
_SLIGHT_KINK = 0.1  # In radians.


@dataclass(frozen=True)
class Outline:
    """Nodes and segments. Gmsh fills the sides of the segments that have a material; fans and slivers fill the rest."""

    points: Points  # [node]: the layout's vertices come first.
    segments: Segments
    left: Indices  # [segment]: the material for Gmsh to fill that side with, or NO_FIELD.
    right: Indices
    fans: Indices  # [sector, 4]: three nodes, anticlockwise from the corner, then the material.
    slivers: Indices  # The same.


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

    nodes = matched_nodes(layout, *densities(layout, spans, clearance, wanted, largest))

    at_cusps = {ray.edge for corner in corners if corner.cusp for ray in corner.rays}
    builder = _Builder(layout, nodes, paced_edges=at_cusps.union(nodes.matched_edges))
    for index, edge in enumerate(layout.edges):
        builder.add_edge(index, starts_in_fan=edge.start in fan_radius, ends_in_fan=edge.end in fan_radius)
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
        elif _is_feature(layout, corner, clearance[corner.vertex]):
            vertices.append(corner.vertex)
            sizes.append(_SIZE_PER_CLEARANCE * clearance[corner.vertex])
    return Sizes(layout.points[vertices], np.array(sizes))


def _is_feature(layout: Layout, corner: Corner, clearance: float) -> bool:
    """Return whether a vertex that has no fan needs cells as small as its clearance."""
    if len(corner.rays) != 2:
        return True
    one, other = corner.rays
    if one.edge == other.edge:  # A closed curve meets only itself.
        return False
    # Where an outline merely runs on beside a narrow gap, so do the slivers.
    runs_on = abs(one.tangent + other.tangent) < _SLIGHT_KINK
    shortest = min(layout.edges[ray.edge].curve.length for ray in corner.rays)
    return not (runs_on and clearance < NARROW * shortest)


def _span_outside_fans(edge: Edge, fan_radius: Mapping[int, float]) -> Span:
    start = at_distance(edge.curve, True, fan_radius[edge.start]) if edge.start in fan_radius else 0.0
    stop = at_distance(edge.curve, False, fan_radius[edge.end]) if edge.end in fan_radius else 1.0
    return Span(start, stop)


class _Builder:
    """Collects an outline: first every edge, and then the fans and slivers, which join nodes of the edges."""

    def __init__(self, layout: Layout, nodes: Nodes, paced_edges: set[int]) -> None:
        self.layout = layout
        self.nodes = nodes
        self.paced_edges = paced_edges  # Those beside thin cells.
        self.draft = Draft(layout.points)
        self.number: dict[Place, int] = {}  # Of the nodes on matched edges.
        # The first node out along each ray, by the ray's edge and whether it runs forward.
        self.spoke_end: dict[tuple[int, bool], int] = {}
        self.fans: list[Row] = []

    def add_edge(self, index: int, starts_in_fan: bool, ends_in_fan: bool) -> None:
        """Add the segments between an edge's nodes, and a spoke from there to each end that is in a fan."""
        edge = self.layout.edges[index]
        before = [0.0] if starts_in_fan else []
        after = [1.0] if ends_in_fan else []
        t = np.concatenate([before, self.nodes.t[index], after])
        points = edge.curve.at(t)
        nodes = [edge.start, *self.draft.add_nodes(points[1:-1].tolist()), edge.end]
        self.spoke_end[index, True] = nodes[1]
        self.spoke_end[index, False] = nodes[-2]
        if index in self.nodes.matched_edges:
            self.number.update(zip((Place(index, each) for each in t.tolist()), nodes, strict=True))
        bulges = _bulges(edge.curve, t, points, is_paced=index in self.paced_edges)
        self.draft.add_segments(nodes, edge.label, edge.left, edge.right, bulges)

    def add_fan(self, corner: Corner, widest: float) -> None:
        """Fill each wedge of field at a corner with equal sectors, no wider than `widest` radians."""
        for ray, following in pairwise([*corner.rays, corner.rays[0]]):
            if ray.material != NO_FIELD:
                first = self.spoke_end[ray.edge, ray.forward]
                last = self.spoke_end[following.edge, following.forward]
                self.draft.fill_left_of(corner.vertex, first)
                self.draft.fill_left_of(last, corner.vertex)
                rim = self._add_rim(corner.vertex, first, last, ray.material, widest)
                self.fans += [(corner.vertex, a, b, ray.material) for a, b in pairwise(rim)]

    def outline(self) -> Outline:
        draft = self.draft
        slivers = add_slivers(draft, self.nodes, self.number)
        return Outline(
            points=np.array(draft.points),
            segments=draft.segments(),
            left=np.array([draft.unfilled[start, end] for start, end in draft.label]),
            right=np.array([draft.unfilled[end, start] for start, end in draft.label]),
            fans=np.array(self.fans, int).reshape(-1, 4),
            slivers=np.array(slivers, int).reshape(-1, 4),
        )

    def _add_rim(self, vertex: int, first: int, last: int, material: int, widest: float) -> list[int]:
        """Join two spokes by equal arcs about the vertex, and return the nodes along them."""
        center = self.draft.points[vertex]
        first_spoke = self.draft.points[first] - center
        last_spoke = self.draft.points[last] - center
        # At the free end of a strip, the rim goes all the way round.
        angle = math.tau if first == last else cmath.phase(last_spoke / first_spoke) % math.tau
        count = max(math.ceil(angle / widest - _SECTOR_SLACK), 1)
        step = angle / count
        between = [center + first_spoke * cmath.exp(1j * step * k) for k in range(1, count)]
        nodes = [first, *self.draft.add_nodes(between), last]

        # A narrow sector gains nothing from an arc, and in a cusp, which closes faster than a cone, it would fold.
        bulges = None
        if step > _NARROWEST_ARCHED_SECTOR:
            chords = np.diff([center + first_spoke, *between, center + last_spoke])
            bulge_per_chord = np.expm1(1j * step * FIT_POINTS) / np.expm1(1j * step) - FIT_POINTS
            bulges = chords[:, None] * bulge_per_chord
        self.draft.add_segments(nodes, INTERFACE, NO_FIELD, material, bulges)
        return nodes


def _bulges(curve: Curve, t: Reals, points: Points, is_paced: bool) -> Points | None:
    """Return how a curve leaves the chords between its nodes, by [segment, fit point]; None if it is straight."""
    if isinstance(curve, Line):
        return None
    has_even_speed = isinstance(curve, Arc) and curve.is_circular
    if is_paced and not has_even_speed:
        fit_t = evenly_paced(curve, t)
    else:
        fit_t = t[:-1, None] + (t[1:] - t[:-1])[:, None] * FIT_POINTS
    on_chords = points[:-1, None] + (points[1:] - points[:-1])[:, None] * FIT_POINTS
    bulges: Points = curve.at(fit_t) - on_chords
    return bulges
