"""A solution on small straight triangles, for pictures and for ParaView."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.case.curves import Array
from bendz_fem.fem.problems import permittivity
from bendz_fem.fem.refine import Solution
from bendz_fem.meshing.cells import Cells, lattice_triangles
from bendz_fem.meshing.maps import Geometry, lattice
from bendz_fem.meshing.patches import DISTANT


@dataclass(frozen=True)
class Samples:
    """Values at points in the case's units. Cells share no points, so that jumps stay sharp.

    `potential` and `field` have a row for 1 V on each signal.
    """

    points: Array
    triangles: Array
    eps_r: Array
    potential: Array
    field: Array


def mosaic(cells: Cells, n: int) -> tuple[Array, Array, Geometry, Array]:
    """Return the cells worth showing, reference points, their geometry, and n² triangles for each cell."""
    far = (cells.patches.kind[cells.patch] == DISTANT) & (cells.corners.real.min(axis=1) > 0.7)
    rows, points = np.flatnonzero(~far), lattice(n) * (1 - 3e-9) + 1e-9 * (1 + 1j)
    triangles = lattice_triangles(n) + len(points) * np.arange(len(rows))[:, None, None]
    return rows, points, cells.geometry(points, rows), triangles.reshape(-1, 3)


def sample(solution: Solution, n: int) -> Samples:
    """Sample each cell on a lattice of n steps. Potentials are measured from ground."""
    cells, solved = solution.cells, solution.electric
    rows, points, geometry, triangles = mosaic(cells, n)
    count = solved.problem.ground
    potential = solved.potential.values(rows, points, geometry).reshape(count, -1)
    return Samples(
        points=geometry.x.ravel() + cells.patches.layout.origin,
        triangles=triangles,
        eps_r=permittivity(cells.patches, cells.patch[rows], geometry.x).ravel(),
        potential=potential - solved.ground_potential[:, None],
        field=-solved.potential.gradients(rows, points, geometry).reshape(count, -1),
    )
