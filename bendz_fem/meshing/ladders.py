"""Match the nodes on the two sides of each narrow gap, so that rungs between them cut it into long, thin cells.

Without that, a curved gap needs sides so short that their bulge is less than its width, and the cost grows without
limit as it narrows. In a straight one, triangles are nearly flat, and the field in them cannot bend.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.extents import Extents, extents, overlaps
from bendz_fem.geometry.vectors import distance_from_line
from bendz_fem.meshing.gaps import NARROW, Gap, gap_between, length_beside
from bendz_fem.meshing.sizing import NO_GAP, usable_radius
from bendz_fem.meshing.spacing import Density
from bendz_fem.model.layout import AXIS, Layout

_SKEW = 2  # A rung takes a node that is there already, if that is within this many widths of where it lands.
_OVERSIZE = 0.3  # Of a segment. The two sides want slightly different sizes, which must not double the nodes.


class Place(NamedTuple):
    """A node, by its edge and its t."""

    edge: int
    t: float


class Nodes(NamedTuple):
    """The t of the nodes on each edge, and where the rung lands that leaves a node to the left or right."""

    t: dict[int, Reals]
    left_rungs: dict[Place, Place]
    right_rungs: dict[Place, Place]
    matched_edges: Collection[int]


def matched_nodes(layout: Layout, densities: Mapping[int, Density], narrow_pairs: set[tuple[int, int]]) -> Nodes:
    """Place the nodes on every edge. `narrow_pairs` are those of the curved edges; the straight ones are found here."""
    t = {index: density.nodes() for index, density in densities.items()}
    partners: dict[int, set[int]] = {}
    for one, other in sorted(narrow_pairs | _narrow_straight_pairs(layout, t)):
        partners.setdefault(one, set()).add(other)
        partners.setdefault(other, set()).add(one)

    # The ends of the spans cannot move, so they go first. Then the edge that needs most nodes leads.
    ladders = _Ladders(layout, densities, partners)
    for index in partners:
        ladders.carry_across(index, np.array(densities[index].span))
    for index in sorted(partners, key=lambda index: -len(t[index])):
        ladders.fill(index)
    return Nodes(t | ladders.t, ladders.left_rungs, ladders.right_rungs, partners.keys())


def _narrow_straight_pairs(layout: Layout, t: Mapping[int, Reals]) -> set[tuple[int, int]]:
    """Return the straight edges of which one passes close by the middle of a segment of the other."""
    straight = [index for index, edge in enumerate(layout.edges) if isinstance(edge.curve, Line)]
    if len(straight) < 2:
        return set()
    lines = [layout.edges[index].curve for index in straight]
    first, last = np.array([line.ends for line in lines]).T
    line_of_node = np.arange(len(lines)).repeat([len(t[index]) for index in straight])
    nodes = first[line_of_node] + (last - first)[line_of_node] * np.concatenate([t[index] for index in straight])
    is_segment = line_of_node[:-1] == line_of_node[1:]
    start = nodes[:-1][is_segment]
    end = nodes[1:][is_segment]
    own_line = line_of_node[1:][is_segment]

    middles = (start + end) / 2
    reach = NARROW * np.abs(end - start)
    surroundings = Extents(middles - reach * (1 + 1j), middles + reach * (1 + 1j))
    segment, line = np.array(overlaps(surroundings, extents(lines))).T  # Each segment is by its own line, at least.
    is_close = distance_from_line(middles[segment], first[line], last[line]) <= reach[segment]
    pairs = zip(own_line[segment[is_close]].tolist(), line[is_close].tolist(), strict=True)
    return {(straight[one], straight[other]) for one, other in pairs if one != other}


class _Ladders:
    """The nodes placed so far on the edges that have `partners` across a narrow gap, and the rungs between them."""

    def __init__(self, layout: Layout, densities: Mapping[int, Density], partners: Mapping[int, set[int]]) -> None:
        self._layout = layout
        self._densities = densities
        self._partners = partners
        self.t: dict[int, Reals] = {index: np.array(densities[index].span) for index in partners}
        self.left_rungs: dict[Place, Place] = {}
        self.right_rungs: dict[Place, Place] = {}

    def fill(self, index: int) -> None:
        """Add the nodes that an edge needs between those that it has."""
        new = self._densities[index].between(self.t[index], _OVERSIZE)
        if len(new):
            self.t[index] = np.union1d(self.t[index], new)
            self.carry_across(index, new)

    def carry_across(self, index: int, t: Reals) -> None:
        """Give some nodes their rungs, and so on from each new node that those land on, through any stack of gaps."""
        pending = deque([(index, t)])
        while pending:
            index, t = pending.popleft()
            for partner, gap, chosen in self._narrow_gaps(index, t):
                before = self.t[partner]
                for row in chosen:
                    landed = self._land(partner, float(gap.landing[row]), float(gap.width[row]))
                    if landed is not None:
                        rungs = self.left_rungs if gap.on_left[row] else self.right_rungs
                        rungs[Place(index, float(t[row]))] = landed
                if len(self.t[partner]) > len(before):
                    pending.append((partner, np.setdiff1d(self.t[partner], before)))

    def _narrow_gaps(self, index: int, t: Reals) -> list[tuple[int, Gap, list[int]]]:
        """Return each partner, the gap to it, and the points for which it is narrow and the nearest on its side."""
        curve = self._layout.edges[index].curve
        size = self._densities[index].size_at(t)
        radius = usable_radius(curve, t)
        partners = sorted(self._partners[index])
        gaps = [gap_between(curve, t, self._layout.edges[partner].curve) for partner in partners]

        # By [partner, point]. A gap that the sides would bulge too far into needs rungs, even if it is not so narrow.
        width = np.array([gap.width for gap in gaps])
        on_left = np.array([gap.on_left for gap in gaps])
        is_narrow = (width < NARROW * size) | (length_beside(width, radius) < size)
        is_narrow |= np.array([[self._is_metal_and_axis(index, partner)] for partner in partners]) & (width < 2 * size)
        is_usable = is_narrow & np.array([gap.is_abreast for gap in gaps]) & (width > NO_GAP * self._layout.size)
        is_chosen = np.zeros(width.shape, bool)
        for on_side in (on_left, ~on_left):
            nearest = np.where(is_usable & on_side, width, np.inf).argmin(axis=0)
            is_chosen |= is_usable & on_side & (np.arange(len(gaps))[:, None] == nearest)
        chosen = [np.flatnonzero(row).tolist() for row in is_chosen]
        return list(zip(partners, gaps, chosen, strict=True))

    def _is_metal_and_axis(self, one: int, other: int) -> bool:
        """Such a gap needs two cells across it, which Gmsh makes only if the sides are shorter than it is wide."""
        lower, higher = sorted(self._layout.edges[index].label for index in (one, other))
        return lower == AXIS and higher >= 0

    def _land(self, index: int, landing: float, width: float) -> Place | None:
        """Return the node on which a rung lands, making it if need be; or None if it lands within a fan."""
        curve = self._layout.edges[index].curve
        t = self.t[index]
        after = int(np.searchsorted(t, landing))
        beside = t[max(after - 1, 0) : after + 1]
        distance = np.abs(curve.at(beside) - curve.at(landing))
        if distance.min() < _SKEW * width:
            return Place(index, float(beside[distance.argmin()]))
        if not 0 < after < len(t):
            return None
        self.t[index] = np.insert(t, after, landing)
        return Place(index, landing)
