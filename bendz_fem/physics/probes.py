"""Points at which to look at a field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import Geometry, lattice
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.meshing.subdivision import lattice_triangles

_GRID_INSET = 1e-9
_FARTHEST_SHOWN = 1.5  # In s = ln r, beyond the circle that holds the shapes.


@dataclass(frozen=True)
class SampleGrid:
    """Small straight triangles over the cells in `rows`. `points` is in the case's coordinates, cell after cell."""

    rows: Indices
    reference_points: Points
    geometry: Geometry
    points: Points
    triangles: Indices


def sample_grid(cells: Cells, steps: int) -> SampleGrid:
    """Cover each cell that is near enough to be worth showing with `steps`² triangles."""
    is_far = (cells.patches.kind[cells.patch] == DISTANT) & (cells.corners.real.min(axis=1) > _FARTHEST_SHOWN)
    rows = np.flatnonzero(~is_far)
    reference_points = drawn_in(lattice(steps), _GRID_INSET)
    geometry = cells.geometry(reference_points, rows)
    first_of_cell = len(reference_points) * np.arange(len(rows))
    triangles = lattice_triangles(steps) + first_of_cell[:, None, None]
    points = geometry.x.ravel() + cells.patches.layout.origin
    return SampleGrid(rows, reference_points, geometry, points, triangles.reshape(-1, 3))


def drawn_in(points: Points, inset: float) -> Points:
    """Shrink points about the triangle's centre, until those on its edges are `inset` inside.

    On the edges a map can be singular, as at the tip of a sector, and a material can jump.
    """
    return points * (1 - 3 * inset) + inset * (1 + 1j)
