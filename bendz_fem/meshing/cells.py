"""The cells that carry the elements: patches cut into rings at corners, then bisected or subdivided."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bendz_fem.base.arrays import Array, Indices, Points, Reals, Rows
from bendz_fem.geometry.curves import cross
from bendz_fem.geometry.graphs import edge_numbers
from bendz_fem.meshing import maps
from bendz_fem.meshing.maps import FLAT, REFERENCE, RING, TIP, Geometry
from bendz_fem.meshing.patches import DISTANT, PLAIN, SECTOR, Patches

INSIDE, CAP = -1, 3  # A cell's edge lies on side 0, 1 or 2 of its patch, inside it, or where open space is cut off.


@dataclass(frozen=True)
class Cells:
    """A conforming triangulation. Patch vertices keep their numbers. Open space ends at s = `horizon`."""

    patches: Patches
    horizon: float
    vertices: Indices
    patch: Indices
    chart: Indices
    corners: Points
    side: Indices

    def __len__(self) -> int:
        return len(self.vertices)

    def geometry(self, points: Points, rows: Rows = slice(None)) -> Geometry:
        """Map reference points into some cells."""
        return maps.evaluate(self.patches, self.patch[rows], self.chart[rows], self.corners[rows], points)

    def subset(self, rows: Rows) -> Cells:
        """Return some of the cells."""
        names = ("vertices", "patch", "chart", "corners", "side")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def batches(self, size: int) -> Iterator[slice]:
        """Yield runs of cells, to keep work arrays small."""
        for start in range(0, len(self), size):
            yield slice(start, min(start + size, len(self)))

    def on_sides[T: np.generic](self, values: NDArray[T], inside: int, cap: int) -> NDArray[T]:
        """Give each cell edge the value of the patch side that it lies on."""
        extra = np.broadcast_to(np.array([cap, inside]), (len(values), 2))
        return np.hstack([values, extra])[self.patch[:, None], self.side]

    def barycentric(self) -> Reals:
        """Return the weight of each patch vertex (last axis) at each cell vertex."""
        u, v = self.corners.real.copy(), self.corners.imag.copy()
        ring = self.chart == RING
        t = np.exp(-u[ring])
        distant = self.patches.kind[self.patch[ring]] == DISTANT
        t[distant] *= 1 - u[ring][distant] / self.horizon
        u[ring], v[ring] = t * (1 - v[ring]), t * v[ring]
        return np.stack([1 - u - v, u, v], axis=-1)

    def unknowns(self, order: int, split: int = 1) -> int:
        """Return the size of the Lagrange space on these cells, each cut into `split`² parts."""
        n, edges = order * split, int(edge_numbers(self.vertices).max()) + 1
        return int(self.vertices.max()) + 1 + edges * (n - 1) + len(self) * (n - 1) * (n - 2) // 2


def ring_levels(depth: float, power: float, order: int, first: float, widest: float) -> Array:
    """Return the s of the ring boundaries. Rings lengthen inwards, as the energy that is left in them falls."""
    if depth < 0.3:
        return np.zeros(1)
    levels, step = [0.0], first if order > 2 else 0.7
    while levels[-1] < 0.93 * depth:
        levels.append(levels[-1] + step)
        step = min(2 * step, widest, max(step, 0.3 * order / power * math.exp(min(power * levels[-1] / order, 5))))
    scaled = np.array(levels)
    return scaled * depth / scaled[-1]


def ringed(patches: Patches, levels: Sequence[Array], outward: Array) -> Cells:
    """Cut each corner's sectors at its `levels`, and the sectors to infinity at `outward`."""
    plain = np.flatnonzero(patches.kind == PLAIN)
    count = len(plain)
    parts: list[tuple[Array, ...]] = [
        (
            patches.vertices[plain],
            plain,
            np.full(count, FLAT),
            np.tile(REFERENCE, (count, 1)),
            np.tile([0, 1, 2], (count, 1)),
        )
    ]
    sectors = np.flatnonzero(patches.kind != PLAIN)
    if len(sectors):
        distant = patches.kind[sectors] == DISTANT
        table = [*levels, outward]
        which = np.where(distant, len(levels), patches.corner[sectors, 0])
        rings = np.array([len(s) - 1 for s in table])[which]
        s_all, s_first = np.concatenate(table), np.cumsum([0, *map(len, table)])[which]
        apex, *rim = patches.vertices[sectors].T
        # The nodes on a spoke are numbered outside in, after the patches' own.
        keys = (np.stack(rim).astype(np.int64) << 32) + apex
        _, first, spoke = np.unique(keys, return_index=True, return_inverse=True)
        lengths = np.tile(rings, 2)[first]
        base = (patches.vertices.max() + np.cumsum(lengths) - lengths)[spoke.reshape(2, -1)]

        def node(end: int, rows: Array, level: Array) -> Array:
            return np.where(level == 0, rim[end][rows], base[end, rows] + level)

        rows = np.repeat(np.arange(len(sectors)), rings)
        level = np.arange(len(rows)) - np.repeat(np.cumsum(rings) - rings, rings)
        outer, inner = s_all[s_first[rows] + level], s_all[s_first[rows] + level + 1]
        a0, a1, b0, b1 = (node(end, rows, level + step) for step in (0, 1) for end in (0, 1))
        inside, last = np.full(len(rows), INSIDE), distant[rows] & (level == rings[rows] - 1)
        for vertices, corners, side in (
            ((b0, a0, a1), (inner, outer, outer + 1j), (np.where(level == 0, 0, INSIDE), inside, inside * 0 + 2)),
            ((b0, a1, b1), (inner, outer + 1j, inner + 1j), (inside * 0 + 1, np.where(last, CAP, INSIDE), inside)),
        ):
            columns = (np.stack(triple, axis=1) for triple in (vertices, corners, side))
            parts.append((next(columns), sectors[rows], np.full(len(rows), RING), *columns))
        rows = np.flatnonzero(patches.kind[sectors] == SECTOR)
        vertices_of_tip = np.stack([apex[rows], node(0, rows, rings[rows]), node(1, rows, rings[rows])], axis=1)
        radius = np.exp(-s_all[s_first[rows] + rings[rows]])
        sides = np.where(rings[rows, None] == 0, [0, 1, 2], [INSIDE, 1, 2])
        parts.append((vertices_of_tip, sectors[rows], np.full(len(rows), TIP), radius[:, None] * REFERENCE, sides))
    numbers, patch, chart, chart_corners, on_side = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Cells(patches, float(outward[-1]), numbers, patch, chart, chart_corners, on_side.astype(np.int8))


def folded(patches: Patches, margin: float) -> Array:
    """Return the patches whose Jacobian, sampled up to their edges, falls below `margin` times its largest value."""
    rows = np.flatnonzero(patches.curve.any(axis=1) & (patches.kind != DISTANT))
    sector = patches.kind[rows] == SECTOR
    corners = np.tile(REFERENCE, (len(rows), 1))
    det = maps.evaluate(patches, rows, np.where(sector, TIP, FLAT), corners, _PROBES).det
    det = np.broadcast_to(det, (len(rows), len(_PROBES)))
    bad = det.min(axis=1) <= np.where(sector, 0, margin) * det.max(axis=1)
    a, b, c = patches.points.T
    flipped = (cross(b - a, c - a) <= 0) & (patches.kind == PLAIN) & ~patches.curve.any(axis=1)
    return np.union1d(rows[bad], np.flatnonzero(flipped))


_PROBES = np.append(0.997 * maps.lattice(5) + 0.001 * (1 + 1j), 1e-4 * (1 + (1j - 1) * np.linspace(0, 1, 5)))
