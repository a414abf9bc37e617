"""Cut sectors into rings, inwards to a singular corner and outwards to infinity.

A level is the s at which two rings meet: 0 at the sector's rim, and growing towards its apex. Here "inner" always
means nearer the apex, even if that is at infinity.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.meshing.cells import CAP, INSIDE, Cells
from bendz_fem.meshing.maps import REFERENCE, RING, SMALLEST_SCALE, TIP, whole_chart
from bendz_fem.meshing.patches import DISTANT, FIRST_SPOKE, RIM, SECOND_SPOKE, SECTOR, Patches

_LEAST_DEPTH = 0.3  # A sector that needs less depth than this stays one tip cell.
_NEARLY_DEEP_ENOUGH = 0.93  # Rings that reach this share of the depth are stretched to it, which saves a ring.
_LOW_ORDER = 2  # Up to this order, the first ring has the shorter length below.
_LOW_ORDER_FIRST_RING = 0.7
_RING_PER_ORDER = 0.3  # How far ln(r^exponent) may change across a ring at the rim, per order of the elements.
_MOST_GROWTH = 2  # From the length of one ring to that of the next.
_MOST_LOG_GAIN = 5  # Caps the logarithm of the length that a ring gains from its depth.


def ring_levels(depth: float, exponent: float, order: int, first: float, longest: float = math.inf) -> Reals:
    """Return the levels from 0 to `depth` that resolve r^exponent. `first` and `longest` are lengths of rings, in s."""
    if depth < _LEAST_DEPTH:
        return np.zeros(1)
    levels = [0.0]
    length = first if order > _LOW_ORDER else _LOW_ORDER_FIRST_RING
    while levels[-1] < _NEARLY_DEEP_ENOUGH * depth:
        levels.append(levels[-1] + length)
        # A ring's error goes as length^(2 order), times the energy that is left, exp(-2 exponent s).
        # So rings of equal error lengthen as exp(exponent s / order).
        gain = math.exp(min(exponent * levels[-1] / order, _MOST_LOG_GAIN))
        affordable = _RING_PER_ORDER * order / exponent * gain
        length = min(_MOST_GROWTH * length, longest, max(length, affordable))
    stretched: Reals = np.array(levels) * depth / levels[-1]
    return stretched


def ringed(patches: Patches, levels: Sequence[Reals], outward: Reals) -> Cells:
    """Cut each corner's sectors at its `levels`, and the sectors to infinity at `outward`."""
    is_sector = (patches.kind == SECTOR) | (patches.kind == DISTANT)
    blocks = [_whole_cells(patches, np.flatnonzero(~is_sector))]
    sector_patches = np.flatnonzero(is_sector)
    if len(sector_patches):
        sectors = _Sectors(patches, sector_patches, levels, outward)
        blocks += sectors.ring_cells()
        blocks.append(sectors.tip_cells())
    return Cells(
        patches=patches,
        horizon=float(outward[-1]),
        vertices=np.concatenate([block.vertices for block in blocks]),
        patch=np.concatenate([block.patch for block in blocks]),
        chart=np.concatenate([block.chart for block in blocks]),
        corners=np.concatenate([block.corners for block in blocks]),
        side=np.concatenate([block.side for block in blocks]).astype(np.int8),
    )


def places_in_groups(sizes: Indices) -> Indices:
    """Count from zero within each of some groups, laid end to end: sizes of 2 and 3 give 0, 1, 0, 1, 2."""
    starts = (sizes.cumsum() - sizes).repeat(sizes)
    return np.arange(len(starts)) - starts


class _Block(NamedTuple):
    """Some rows of the arrays of `Cells`."""

    vertices: Indices
    patch: Indices
    chart: Indices
    corners: Points
    side: Indices


def _whole_cells(patches: Patches, patch: Indices) -> _Block:
    """Make each of some patches one cell."""
    count = len(patch)
    return _Block(
        vertices=patches.vertices[patch],
        patch=patch,
        chart=whole_chart(patches.kind[patch]),
        corners=REFERENCE[None].repeat(count, axis=0),
        side=np.arange(3)[None].repeat(count, axis=0),
    )


class _Sectors:
    """The patches that are cut into rings, with their levels and the new vertices on their spokes.

    Arrays run over [sector], or over [spoke, sector]. Spoke 0 is at eta = 0, and spoke 1 at eta = 1.
    """

    def __init__(self, patches: Patches, patch: Indices, levels: Sequence[Reals], outward: Reals) -> None:
        self.patch = patch
        self.kind = patches.kind[patch]
        vertices = patches.vertices[patch].T
        self.apex = vertices[0]
        self.rim = vertices[1:]

        # The levels of all the corners, then those of open space, lie end to end in one array.
        table = [*levels, outward]
        lengths = [len(entry) for entry in table]
        entry = np.where(self.kind == DISTANT, len(levels), patches.corner[patch, 0])
        self.all_levels = np.concatenate(table)
        self.first_level = np.cumsum([0, *lengths])[entry]
        self.ring_count = np.array(lengths)[entry] - 1
        self.spoke_offset = self._number_spokes(int(patches.vertices.max()))

    def _number_spokes(self, last_vertex: int) -> Indices:
        """Reserve numbers after `last_vertex`, one for each ring on each spoke. Return the one before each spoke's."""
        # Neighbouring sectors share a spoke, which is known by its two ends.
        ends = (self.rim.astype(np.int64) << 32) + self.apex
        _, first_use, spoke = np.unique(ends, return_index=True, return_inverse=True)
        counts = np.tile(self.ring_count, 2)[first_use]
        offsets: Indices = last_vertex + np.cumsum(counts) - counts
        return offsets[spoke.reshape(2, -1)]

    def _vertex(self, spoke: int, sector: Indices, level: Indices) -> Indices:
        """Return the vertex where a spoke crosses a level, counted from the rim."""
        vertex: Indices = np.where(level == 0, self.rim[spoke, sector], self.spoke_offset[spoke, sector] + level)
        return vertex

    def _s(self, sector: Indices, level: Indices) -> Reals:
        s: Reals = self.all_levels[self.first_level[sector] + level]
        return s

    def ring_cells(self) -> list[_Block]:
        """Cut each ring, a rectangle in (s, eta), along its diagonal into two cells.

        A ring's vertices are named by their level and their spoke. The diagonal joins inner_0 to outer_1.
        """
        sector = np.repeat(np.arange(len(self.patch)), self.ring_count)
        outer = places_in_groups(self.ring_count)
        inner = outer + 1
        outer_s = self._s(sector, outer)
        inner_s = self._s(sector, inner)
        outer_0 = self._vertex(0, sector, outer)
        outer_1 = self._vertex(1, sector, outer)
        inner_0 = self._vertex(0, sector, inner)
        inner_1 = self._vertex(1, sector, inner)

        count = len(sector)
        diagonal = np.full(count, INSIDE)
        outer_arc = np.where(outer == 0, RIM, INSIDE)
        at_horizon = (self.kind[sector] == DISTANT) & (inner == self.ring_count[sector])
        inner_arc = np.where(at_horizon, CAP, INSIDE)

        patch = self.patch[sector]
        chart = np.full(count, RING)
        on_outer_arc = _Block(
            vertices=np.stack([inner_0, outer_0, outer_1], axis=1),
            patch=patch,
            chart=chart,
            corners=np.stack([inner_s, outer_s, outer_s + 1j], axis=1),
            side=np.stack([outer_arc, diagonal, np.full(count, FIRST_SPOKE)], axis=1),
        )
        on_inner_arc = _Block(
            vertices=np.stack([inner_0, outer_1, inner_1], axis=1),
            patch=patch,
            chart=chart,
            corners=np.stack([inner_s, outer_s + 1j, inner_s + 1j], axis=1),
            side=np.stack([np.full(count, SECOND_SPOKE), inner_arc, diagonal], axis=1),
        )
        return [on_outer_arc, on_inner_arc]

    def tip_cells(self) -> _Block:
        """Fill each corner's sectors within their last ring. Open space has no tip: it ends at the cap."""
        sector = np.flatnonzero(self.kind == SECTOR)
        last = self.ring_count[sector]
        vertices = [self.apex[sector], self._vertex(0, sector, last), self._vertex(1, sector, last)]
        radius = np.exp(-np.minimum(self._s(sector, last), SMALLEST_SCALE))
        is_whole_sector = last[:, None] == 0
        return _Block(
            vertices=np.stack(vertices, axis=1),
            patch=self.patch[sector],
            chart=np.full(len(sector), TIP),
            corners=radius[:, None] * REFERENCE,
            side=np.where(is_whole_sector, [RIM, SECOND_SPOKE, FIRST_SPOKE], [INSIDE, SECOND_SPOKE, FIRST_SPOKE]),
        )
