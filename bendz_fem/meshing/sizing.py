"""How long segments may be, from curvature, gaps, corners and the distance to the axis."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.curves import Arc, Curve, Line, Spline
from bendz_fem.geometry.extents import extents, overlaps
from bendz_fem.geometry.vectors import xy
from bendz_fem.meshing.corners import LEAST_CURVATURE
from bendz_fem.meshing.gaps import NARROW, gap_from, length_beside, length_if_matched
from bendz_fem.model.layout import AXIS, FAR, Edge, Layout

ON_AXIS = 1e-8  # A psi below this share of the layout's size counts as zero.

_GROWTH = 0.75  # A segment may be longer than another by this times their distance.
_MOST_PAIRS = 2e6  # Beyond this many pairs of points, a tree replaces the table of all their distances.
_GRADES_PER_OCTAVE = 2  # Sizes within one grade share a tree.

# Near the axis, a segment may be this many times psi; or if it runs along the axis, psi may change by that much.
_OPEN_SIZE_PER_PSI = 0.8
_CLOSED_SIZE_PER_PSI = 1.6

# Along a curve. Floors are shares of its length, and keep sizes finite where a spline comes to rest or kinks.
_FAR_TURN = math.pi / 4  # The angle of each sector to infinity.
_LEAST_SPEED = 0.2
_LEAST_RADIUS = 1e-4
_RATIONAL_STEP = 0.3  # The share of a rational spline's span that one polynomial side may follow.
_NO_COEFFICIENT = 1e-12  # A denominator whose higher terms are all below this is constant.

# Across a gap.
_RADIUS_SAMPLES = np.linspace(0, 1, 5)
_GAP_REACH = 0.55  # Gaps are sought within this share of a curve's length or greatest radius, whichever is less.
NO_GAP = 1e-12  # Curves closer than this share of the layout's size touch.
_SEMICIRCLE = 1.001 * math.pi
_RADIAL = 1e-9  # How far a line may stray from a radius, as a share of that.
_NEAR_END = 0.2  # Within this share of a vertex's clearance, gaps are ignored: the edges there close them anyway.


@dataclass(frozen=True)
class Sizes:
    """Cell sizes wanted at some points, both by [source]. They also limit the size nearby, through `_GROWTH`."""

    points: Points
    sizes: Reals

    def __add__(self, other: Sizes) -> Sizes:
        return Sizes(np.concatenate([self.points, other.points]), np.concatenate([self.sizes, other.sizes]))

    def at(self, points: Points) -> Reals:
        """Return the size that all the sources allow at each point."""
        if len(points) * len(self.points) >= _MOST_PAIRS:
            return self._from_nearest_sources(points)
        distance = np.abs(points[:, None] - self.points)
        allowed: Reals = (self.sizes + _GROWTH * distance).min(axis=1, initial=np.inf)
        return allowed

    def _from_nearest_sources(self, points: Points) -> Reals:
        """Among sources of like size, heed only the nearest."""
        from scipy.spatial import KDTree  # Loading SciPy takes longer than an ordinary solve.

        allowed = np.full(len(points), np.inf)
        grades = np.floor(_GRADES_PER_OCTAVE * np.log2(self.sizes))
        for grade in np.unique(grades):
            members = grades == grade
            distance, nearest = KDTree(xy(self.points[members])).query(xy(points))
            allowed = np.minimum(allowed, self.sizes[members][nearest] + _GROWTH * distance)
        return allowed


class EdgeSizes:
    """The size that each edge wants for its own sake. A segment turns through about `turn` radians at most.

    `narrow_pairs` collects each curved edge and neighbour that have a narrow gap. Their sizes rely on matched nodes.
    """

    def __init__(self, layout: Layout, clearance: Reals, largest: float, turn: float) -> None:
        self.layout = layout
        self.clearance = clearance
        self.largest = largest
        self.turn = turn
        self.neighbours = _neighbours_of_curves([edge.curve for edge in layout.edges], NO_GAP * layout.size)
        self.narrow_pairs: set[tuple[int, int]] = set()

        # Most edges are straight and far from the axis, and are dealt with all at once. These run over the edges.
        edges = layout.edges
        self._start, end = np.array([edge.curve.ends for edge in edges]).T
        self._chord = end - self._start
        self._size_per_psi = _OPEN_SIZE_PER_PSI if layout.section.is_open else _CLOSED_SIZE_PER_PSI
        minds_axis = [self._minds_axis(edge) for edge in edges]
        self._heeds_psi = np.array(minds_axis)
        self._near_axis = [
            index
            for index, edge in enumerate(edges)
            if minds_axis[index] and self._least_psi(edge) < NARROW * edge.curve.length
        ]

    def along(self, edge: Indices, t: Reals) -> Sizes:
        """Return the sizes at some places, each given by its edge and its t. They come in order of edge."""
        edges = self.layout.edges
        firsts = edge.searchsorted(np.arange(len(edges) + 1)).tolist()
        rows = {index: slice(first, stop) for index, (first, stop) in enumerate(pairwise(firsts)) if stop > first}
        curved = [index for index in self.neighbours if index in rows]

        points = self._start[edge] + self._chord[edge] * t
        for index in curved:
            points[rows[index]] = edges[index].curve.at(t[rows[index]])
        psi = points.real + self.layout.origin.real
        size = np.minimum(np.where(self._heeds_psi[edge], self._size_per_psi * psi, np.inf), self.largest)
        for index in self._near_axis:
            if own := rows.get(index):
                size[own] = self._for_axis(index, t[own], psi[own])
        for index in curved:
            own = rows[index]
            size[own] = self._for_gaps(index, t[own], points[own], self._for_curve(edges[index], t[own], size[own]))
        return Sizes(points, size)

    def _least_psi(self, edge: Edge) -> float:
        return edge.curve.box.low.real + self.layout.origin.real

    def _minds_axis(self, edge: Edge) -> bool:
        """The weight 1/psi must be smooth along a side, and no cell may join a conductor to the axis."""
        section = self.layout.section
        is_metal = edge.label >= 0
        if not section.bend or edge.label == FAR or (section.is_open and not is_metal):
            return False
        return self._least_psi(edge) > ON_AXIS * self.layout.size

    def _for_axis(self, index: int, t: Reals, psi: Reals) -> Reals:
        """Return the sizes on an edge that comes close to the axis. Along that, its sides may be long."""
        layout = self.layout
        section = layout.section
        edge = layout.edges[index]
        size = self.largest
        change: Reals = self._size_per_psi * psi
        if not (psi < NARROW * edge.curve.length).any():
            return np.minimum(size, change)
        if isinstance(edge.curve, Line) and not section.is_open:  # Layers will cut it where psi is small.
            change = np.maximum(change, NARROW * edge.curve.length * abs(edge.curve.direction(0.0).real))
        # Over a length h, psi changes by h × slope, and by h²/2R.
        slope = np.maximum(np.abs(edge.curve.direction(t).real), change / self.largest)
        lengthwise = np.minimum(change / slope, np.sqrt(2 * change * usable_radius(edge.curve, t)))
        is_narrow = psi < NARROW * lengthwise
        if is_narrow.any():
            self.narrow_pairs.update((index, axis) for axis, other in enumerate(layout.edges) if other.label == AXIS)
        allowed: Reals = np.where(is_narrow, lengthwise, change)
        return np.minimum(size, allowed)

    def _for_curve(self, edge: Edge, t: Reals, size: Reals) -> Reals:
        """Lower `size` so that a polynomial fits each side."""
        curve = edge.curve
        turn = _FAR_TURN if edge.label == FAR else self.turn
        if isinstance(curve, Arc) and curve.is_circular:
            return np.minimum(size, turn * abs(curve.u))
        speed = np.abs(curve.at(t, 1))
        size = np.minimum(size, turn * usable_radius(curve, t))
        if isinstance(curve, Arc):  # On an ellipse's flat side, its own angle runs faster than its tangent turns.
            size = np.minimum(size, turn * speed / curve.sweep)
        elif isinstance(curve, Spline) and _is_rational(curve):
            speed = np.maximum(speed, _LEAST_SPEED * curve.length)
            size = np.minimum(size, _RATIONAL_STEP * speed / abs(curve.stop - curve.start))
        return size

    def _for_gaps(self, index: int, t: Reals, points: Points, unhindered: Reals) -> Reals:
        """Lower a curved edge's size so that no side bulges far into a gap."""
        if not self.neighbours[index]:
            return unhindered
        edge = self.layout.edges[index]
        tangents = edge.curve.direction(t)
        radius = usable_radius(edge.curve, t)
        clear_of_ends = np.ones(len(t), bool)
        if edge.start != edge.end:
            for vertex in (edge.start, edge.end):
                clear_of_ends &= np.abs(points - self.layout.points[vertex]) > _NEAR_END * self.clearance[vertex]

        size = unhindered
        for neighbour in self.neighbours[index]:
            other = self.layout.edges[neighbour].curve
            gap = gap_from(points, tangents, other)
            faces_gap = clear_of_ends & gap.is_abreast & (gap.width > NO_GAP * self.layout.size)
            allowed = length_beside(gap.width, radius)
            if (faces_gap & (gap.width < NARROW * unhindered)).any():
                matched = np.minimum(length_if_matched(edge.curve, t, other, gap), unhindered)
                is_narrow = faces_gap & (gap.width < NARROW * matched)
                if is_narrow.any():
                    self.narrow_pairs.add((index, neighbour))
                    allowed = np.where(is_narrow, matched, allowed)
            size = np.where(faces_gap, np.minimum(size, allowed), size)
        return size


def _neighbours_of_curves(curves: list[Curve], touching: float) -> dict[int, list[int]]:
    """Return, for each curve that is not straight, the others that may be near enough to limit its bulge."""
    curved = [index for index, curve in enumerate(curves) if not isinstance(curve, Line)]
    neighbours: dict[int, list[int]] = {index: [] for index in curved}
    if not curved:
        return neighbours
    reach = np.array([_GAP_REACH * min(_greatest_radius(curves[index]), curves[index].length) for index in curved])
    surroundings = extents([curves[index] for index in curved], reach)
    for row, other in overlaps(surroundings, extents(curves)):
        curve = curves[curved[row]]
        if other == curved[row] or _is_spoke(curves[other], curve, touching):
            continue
        # A shield's box overlaps that of everything in it, however far apart they are.
        if max(_depth_within(curve, curves[other]), _depth_within(curves[other], curve)) < reach[row]:
            neighbours[curved[row]].append(other)
    return neighbours


def _depth_within(arc: Curve, other: Curve) -> float:
    """Return how far, at least, a curve keeps inside the circle of a circular arc. It is not positive otherwise."""
    if not (isinstance(arc, Arc) and arc.is_circular):
        return 0.0
    low = other.box.low - arc.center
    high = other.box.high - arc.center
    return abs(arc.u) - math.hypot(max(-low.real, high.real), max(-low.imag, high.imag))


def _is_spoke(line: Curve, arc: Curve, touching: float) -> bool:
    """Return whether a line lies along a radius of a circular arc, and meets it only at an end.

    Points of the arc face such a line only across gaps as wide as the radius, which limit nothing.
    """
    if not (isinstance(line, Line) and isinstance(arc, Arc) and arc.is_circular and arc.sweep < _SEMICIRCLE):
        return False
    for joint, tip in (line.ends, line.ends[::-1]):
        if any(abs(joint - end) <= touching for end in arc.ends):
            place = (tip - arc.center) / (joint - arc.center)  # In radii along the joint's, and across it.
            return abs(place.imag) < _RADIAL and place.real >= 0
    return False


def _greatest_radius(curve: Curve) -> float:
    if isinstance(curve, Arc) and curve.is_circular:
        return abs(curve.u)
    return float(_radius_of_curvature(curve, _RADIUS_SAMPLES).max())


def _radius_of_curvature(curve: Curve, t: Reals) -> Reals:
    radius: Reals = 1 / (np.abs(curve.curvature(t)) + LEAST_CURVATURE)
    return radius


def usable_radius(curve: Curve, t: Reals) -> Reals:
    """Return the radius of curvature, kept above zero where a spline kinks."""
    return np.maximum(_radius_of_curvature(curve, t), _LEAST_RADIUS * curve.length)


def _is_rational(spline: Spline) -> bool:
    return any(abs(coefficient) > _NO_COEFFICIENT for coefficient in spline.denominator[:-1])
