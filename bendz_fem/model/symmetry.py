"""Find a cross-section's mirror planes, and keep only the part on one side of each.

If a mirror takes every material and every net to itself, the potentials are even. No flux then crosses the mirror, so
a half that ends there in a magnetic wall has the same field, and half of each energy.

The half stands for a cross-section that is exactly symmetric. How far the drawn one is from that goes into its
`shape_error`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.cutting import Vertices
from bendz_fem.geometry.vectors import dot
from bendz_fem.model.halves import Halves, cut_along_mirror, walls_along_mirror
from bendz_fem.model.layout import AXIS, COORDINATE_ROUNDING, Edge, Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.painting import SNAP
from bendz_fem.model.section import Section

# A mirror passes through the layout's origin, and is known by its direction.
LEVEL = 1 + 0j  # Takes z to -z.
UPRIGHT = 1j  # Takes psi to -psi, which only a straight line allows.
_FLIPPED = {LEVEL: "z", UPRIGHT: "psi"}

# The halves may differ by this many roundings of a coordinate. More would be a real difference, and widen the bracket.
_MISFIT_ROUNDINGS = 32
_THIN_COAT = 0.02  # Its thickness over its length. With a thinner one, a half takes longer than the whole.


def smallest_part(layout: Layout) -> Layout:
    """Return the half or quarter whose static fields give the whole cross-section's, or else the layout itself."""
    if layout.mirrors or layout.section.mesh is not None:
        return layout
    # A wall that ended on a bend's axis would let flux pass between the metal and the axis.
    if any(edge.label == AXIS for edge in layout.edges):
        return layout
    for mirror in (LEVEL,) if layout.section.bend else (LEVEL, UPRIGHT):
        layout = _halved(layout, mirror) or layout
    return layout


def _halved(layout: Layout, mirror: complex) -> Layout | None:
    """Return the half to the left of a mirror's direction, or None if the other half is not its image.

    It is also None if the half would be no quicker.
    """
    if not all(_is_even(material, mirror, layout.section) for material in layout.materials):
        return None
    rounding = COORDINATE_ROUNDING * (abs(layout.origin) + layout.size)
    slack = _MISFIT_ROUNDINGS * rounding

    # The work is done with the mirror laid along the real axis. Quarter turns are exact.
    points = (layout.points * mirror.conjugate()).tolist()
    edges = _turned(layout.edges, mirror.conjugate())
    _move_seams(points, edges)
    halves = cut_along_mirror(points, edges, slack)
    if halves is None:
        return None
    misfit = _misfit(halves, layout.section, SNAP * layout.size)
    if misfit > slack:
        return None
    walls = walls_along_mirror(halves)
    if walls is None or _cuts_thin_coat(halves, walls):
        return None
    return replace(
        layout,
        points=halves.points * mirror,
        edges=tuple(_turned((*halves.upper, *halves.along, *walls), mirror)),
        shape_error=layout.shape_error + halves.shift + misfit,
        mirrors=(*layout.mirrors, mirror),
        cut_from=layout.whole,
    )


def _is_even(material: Material, mirror: complex, section: Section) -> bool:
    """Return whether a material is sure to be the same at each point and its image: it has no term in what is flipped.

    Both mirrors lie along its own axes, so they keep its anisotropy.
    """
    if material.is_graded and mirror != LEVEL:
        return False
    # In open space a formula's bands reach far beyond the shapes, where round-off is larger.
    return not any(section.is_open or each.varies_with(_FLIPPED[mirror]) for each in material.formulas.values())


def _cuts_thin_coat(halves: Halves, walls: list[Edge]) -> bool:
    """Return whether a wall crosses a narrow, curved gap. It would need small cells where the whole has long ones."""
    meeting: dict[int, list[Curve]] = {}
    for edge in halves.upper:
        meeting.setdefault(edge.start, []).append(edge.curve)
        meeting.setdefault(edge.end, []).append(edge.curve)
    for wall in walls:
        sides = [*meeting.get(wall.start, ()), *meeting.get(wall.end, ())]
        is_curved = not all(isinstance(side, Line) for side in sides)
        if is_curved and all(wall.curve.length < _THIN_COAT * side.length for side in sides):
            return True
    return False


def _turned(edges: tuple[Edge, ...], turn: complex) -> list[Edge]:
    if turn == 1:
        return list(edges)
    return [replace(edge, curve=edge.curve.mapped(turn, 0)) for edge in edges]


def seams(edges: Sequence[Edge]) -> set[int]:
    """Return the vertices at which a circle or an ellipse meets only itself. They mark nothing."""
    ends_at = Counter(vertex for edge in edges for vertex in (edge.start, edge.end))
    loops = (edge for edge in edges if edge.start == edge.end and isinstance(edge.curve, Arc))
    return {loop.start for loop in loops if ends_at[loop.start] == 2}


def _move_seams(points: list[complex], edges: list[Edge]) -> None:
    """Start each free-standing ellipse at its rightmost point, as its image does."""
    free = seams(edges)
    for index, edge in enumerate(edges):
        curve = edge.curve
        if edge.start in free and isinstance(curve, Arc):
            t = math.atan2(curve.v.real, curve.u.real) / curve.sweep
            if t != 0:
                edges[index] = replace(edge, curve=curve.part(t, t + 1))
                points[edge.start] = edges[index].curve.ends[0]


def _misfit(halves: Halves, section: Section, snap: float) -> float:
    """Return how far any lower edge is from the image of an upper one of its own, or infinity if one has none."""
    if len(halves.upper) != len(halves.lower):
        return math.inf
    middles = Vertices(snap)
    unmatched = {middles.add(edge.curve.at(0.5)): edge for edge in halves.upper}
    largest = 0.0
    for lower in halves.lower:
        image = lower.curve.mirrored()
        upper = unmatched.pop(middles.add(image.at(0.5)), None)
        if upper is None or not _is_same_boundary(section, upper.label, lower.label):
            return math.inf
        # The mirror swaps an edge's sides, and running it backwards swaps them again.
        sides = (lower.right, lower.left)
        if dot(image.at(0.5, 1), upper.curve.at(0.5, 1)) < 0:
            image = image.part(1, 0)
            sides = (lower.left, lower.right)
        if sides != (upper.left, upper.right):
            return math.inf
        largest = max(largest, _distance(upper.curve, image))
    return largest


def _is_same_boundary(section: Section, one: int, other: int) -> bool:
    """Return whether two labels mean the same to the fields and to the losses."""
    if one < 0 or other < 0:
        return one == other
    is_same_metal = section.conductors[one].metal == section.conductors[other].metal
    return is_same_metal and section.nets[one] == section.nets[other]


def _distance(one: Curve, other: Curve) -> float:
    """Return a bound on how far apart two curves are at any t. Splines are not compared."""
    if isinstance(one, Line) and isinstance(other, Line):
        return max(abs(one.a - other.a), abs(one.b - other.b))
    if isinstance(one, Arc) and isinstance(other, Arc):
        # Term by term, in a + u (cos θ - 1) + v sin θ. The short sweep of a flat arc keeps its large radii in check.
        from_u = abs(one.u - other.u) * min(one.sweep**2 / 2, 2)
        from_v = abs(one.v - other.v) * min(one.sweep, 1)
        from_sweep = math.hypot(abs(other.u), abs(other.v)) * abs(one.sweep - other.sweep)
        return abs(one.a - other.a) + from_u + from_v + from_sweep
    return math.inf
