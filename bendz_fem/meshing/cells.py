"""The cells that carry the elements. Each is a triangle in one of its patch's charts, which `maps` describes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bendz_fem.base.arrays import Indices, Points, Reals, Rows
from bendz_fem.geometry.graphs import count_edges
from bendz_fem.meshing import maps
from bendz_fem.meshing.maps import RING, Geometry
from bendz_fem.meshing.patches import DISTANT, Patches

# A cell's edge lies on side 0, 1 or 2 of its patch, or else:
INSIDE = -1  # Within the patch.
CAP = 3  # Where open space is cut off.


@dataclass(frozen=True)
class Cells:
    """A conforming triangulation that refines the patches. Edge k of a cell is opposite its vertex k."""

    patches: Patches
    horizon: float  # Open space ends at this s.
    vertices: Indices  # [cell, vertex]. The patches' vertices keep their numbers.
    patch: Indices  # [cell]
    chart: Indices  # [cell]: FLAT, RING, TIP or RULED.
    corners: Points  # [cell, vertex]: the coordinates in that chart, as u + iv.
    side: Indices  # [cell, edge]: the side of the patch that it lies on, or INSIDE or CAP.

    def __len__(self) -> int:
        return len(self.vertices)

    def geometry(self, points: Points, rows: Rows = slice(None)) -> Geometry:
        """Map reference points, [point] or [row, point], into some cells."""
        return maps.evaluate(self.patches, self.patch[rows], self.chart[rows], self.corners[rows], points)

    def subset(self, rows: Rows) -> Cells:
        """Return some of the cells. Their vertices keep their numbers."""
        return replace(
            self,
            vertices=self.vertices[rows],
            patch=self.patch[rows],
            chart=self.chart[rows],
            corners=self.corners[rows],
            side=self.side[rows],
        )

    def batches(self, size: int) -> Iterator[slice]:
        """Yield runs of cells, to keep work arrays small."""
        for start in range(0, len(self), size):
            yield slice(start, min(start + size, len(self)))

    def on_sides[T: np.generic](self, values: NDArray[T], inside: float, cap: float) -> NDArray[T]:
        """Give each [cell, edge] the value of the [patch, side] that it lies on, or else `inside` or `cap`."""
        table = np.empty((len(values), 5), values.dtype)
        table[:, :3] = values
        table[:, CAP] = cap
        table[:, INSIDE] = inside
        return table[self.patch[:, None], self.side]

    def barycentric(self) -> Reals:
        """Return the weights of the patch's vertices at each cell's, as [cell, cell vertex, patch vertex]."""
        u = self.corners.real.copy()
        v = self.corners.imag.copy()

        # The other charts are barycentric already. A ring's point lies a fraction t of the way from apex to rim.
        ring = self.chart == RING
        s = u[ring]
        eta = v[ring]
        t = np.exp(-s)
        # The cap stands in for the vertex at infinity, so t must reach zero there.
        distant = self.patches.kind[self.patch[ring]] == DISTANT
        t[distant] *= 1 - s[distant] / self.horizon
        u[ring] = t * (1 - eta)
        v[ring] = t * eta
        return np.stack([1 - u - v, u, v], axis=-1)

    def unknowns(self, order: int, split: int = 1) -> int:
        """Return the size of the Lagrange space on these cells, each cut into `split`² parts."""
        n = order * split  # Cutting a cell adds the same nodes as multiplying its order.
        vertex_count = int(self.vertices.max()) + 1
        edge_count = count_edges(self.vertices)
        return vertex_count + edge_count * (n - 1) + len(self) * (n - 1) * (n - 2) // 2
