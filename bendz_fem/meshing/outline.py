"""Cut a layout's edges into segments, and put an even fan of sectors round each singular corner."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.curves import Line
from bendz_fem.meshing.corners import Corner, at_distance
from bendz_fem.meshing.patches import FIT_POINTS, Segments
from bendz_fem.meshing.sizing import Sizes, place_nodes
from bendz_fem.model.layout import INTERFACE, NO_FIELD, Layout

_FAN_RADIUS = 0.42  # Of the clearance, so that two fans never meet.
_SECTOR = math.pi / 3


@dataclass(frozen=True)
class Outline:
    """Nodes and segments. Gmsh fills the sides of the segments that have a material; `fans` fill the rest.

    A row of `fans` holds three nodes, anticlockwise from the corner, then the material.
    """

    points: Array
    segments: Segments
    left: Array
    right: Array
    fans: Array


class _Builder:
    def __init__(self, layout: Layout) -> None:
        self.points: list[complex] = layout.points.tolist()
        self.rows: list[tuple[int, int, int, int, int]] = []
        self.curved: list[int] = []
        self.bulges: list[Array] = []

    def nodes(self, points: list[complex]) -> list[int]:
        self.points += points
        return list(range(len(self.points) - len(points), len(self.points)))

    def chain(self, nodes: list[int], label: int, sides: list[tuple[int, int]], bulges: Array | None) -> None:
        if bulges is not None:
            self.curved += range(len(self.rows), len(self.rows) + len(bulges))
            self.bulges.append(bulges)
        self.rows += [(a, b, label, *side) for a, b, side in zip(nodes, nodes[1:], sides, strict=False)]


def trace(
    layout: Layout, corners: list[Corner], fanned: Mapping[int, int], room: Array, extra: Sizes, largest: float
) -> Outline:
    """Divide the edges. `fanned` maps each vertex that gets a fan to how many times finer than usual it is."""
    radius = {v: min(_FAN_RADIUS * room[v] * 0.7**level, largest / 1.1) for v, level in fanned.items()}
    ends = [c.vertex for c in corners if c.vertex in radius or len({ray.edge for ray in c.rays}) > 1]
    wanted = extra + Sizes(
        layout.points[ends], np.array([0.3 * radius[v] if v in radius else 2 * room[v] for v in ends])
    )
    spans = {
        i: (
            at_distance(edge.curve, True, radius[edge.start]) if edge.start in radius else 0.0,
            at_distance(edge.curve, False, radius[edge.end]) if edge.end in radius else 1.0,
        )
        for i, edge in enumerate(layout.edges)
    }
    builder, spokes = _Builder(layout), {}
    for i, t in place_nodes(layout, spans, room, wanted, largest).items():
        edge = layout.edges[i]
        head, tail = edge.start in radius, edge.end in radius
        t = np.concatenate([[0.0] * head, t, [1.0] * tail])
        points = edge.curve.at(t)
        nodes = [edge.start, *builder.nodes(points[1:-1].tolist()), edge.end]
        spokes[i, True], spokes[i, False] = nodes[1], nodes[-2]
        in_fan = [(NO_FIELD, NO_FIELD)]
        sides = in_fan * head + [(edge.left, edge.right)] * (len(t) - 1 - head - tail) + in_fan * tail
        bulges = None
        if not isinstance(edge.curve, Line):
            chords = points[:-1, None] + np.diff(points)[:, None] * FIT_POINTS
            bulges = edge.curve.at(t[:-1, None] + np.diff(t)[:, None] * FIT_POINTS) - chords
        builder.chain(nodes, edge.label, sides, bulges)
    fans = []
    for corner in (corner for corner in corners if corner.vertex in radius):
        for ray, following in zip(corner.rays, corner.rays[1:] + corner.rays[:1], strict=True):
            if ray.material != NO_FIELD:
                first, last = spokes[ray.edge, ray.forward], spokes[following.edge, following.forward]
                rim = _rim(builder, corner.vertex, first, last, ray.material, _SECTOR / (1 + fanned[corner.vertex]))
                fans += [(corner.vertex, a, b, ray.material) for a, b in zip(rim, rim[1:], strict=False)]
    start, end, label, left, right = np.array(builder.rows).T
    bulges = np.concatenate([np.empty((0, len(FIT_POINTS))), *builder.bulges])
    segments = Segments.fitted(start, end, label, np.array(builder.curved, int), bulges)
    return Outline(np.array(builder.points), segments, left, right, np.array(fans, int).reshape(-1, 4))


def _rim(builder: _Builder, vertex: int, first: int, last: int, material: int, widest: float) -> list[int]:
    """Join two spokes by equal arcs about the vertex, and return the nodes along them."""
    center = builder.points[vertex]
    start, end = builder.points[first] - center, builder.points[last] - center
    angle = cmath.phase(end / start) % math.tau if first != last else math.tau
    count = math.ceil(angle / widest - 1e-6) or 1
    step = angle / count
    inner = [center + start * cmath.exp(1j * step * k) for k in range(1, count)]
    nodes = [first, *builder.nodes(inner), last]
    arc = np.expm1(1j * step * FIT_POINTS) / np.expm1(1j * step) - FIT_POINTS
    # A narrow sector gains nothing from an arc, and in a cusp, which closes faster than a cone, it would fold.
    bulges = np.diff([center + start, *inner, center + end])[:, None] * arc if step > 0.6 else None
    builder.chain(nodes, INTERFACE, [(NO_FIELD, material)] * count, bulges)
    return nodes
