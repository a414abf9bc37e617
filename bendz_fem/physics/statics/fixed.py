"""Solves on fixed elements, for convergence studies and fine meshes."""

from __future__ import annotations

import math

from bendz_fem.fem import elements
from bendz_fem.meshing.build import graded, make_patches, no_longer_than
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.model.layout import Layout
from bendz_fem.physics.statics.solution import Setting, Solution, check_size, solve_on

_FINEST_CORNERS = 1e-13  # Rings for a tighter tolerance would be lost in round-off.
_VERTICES_PER_SQUARE = 1.15  # Equilateral triangles of side h have 2/√3 vertices in each h² of area.

# With n cells across, each coarse cell is cut into n^0.75 / 4.5 parts along a side. So the coarse mesh, which every
# rank repeats, grows only as the fourth root of the unknowns.
_SPLIT_POWER = 0.75
_SPLIT_DIVISOR = 4.5
_MESHER_SLACK = 0.9  # Gmsh takes a size as an aim. Asking for less leaves few cells that must be bisected.


def coarse_cells(layout: Layout, order: int, split: int = 1, largest: float = math.inf) -> Cells:
    """Return cells whose corners will not limit the accuracy of this order, once each is cut into `split`² parts."""
    on_coarse_mesh = 10.0 ** -(order + 1)
    tol = max(on_coarse_mesh / split ** (2 * order), _FINEST_CORNERS)
    # Splitting shrinks the tips too, which does part of the rings' work.
    return graded(make_patches(layout, order, tol, largest), order, tol * split)


def solve_fixed(layout: Layout, order: int, mesh_size: float | None, setting: Setting) -> Solution:
    """Solve once: on the coarse mesh, or on cells no larger than `mesh_size`."""
    cells = coarse_cells(layout, order)
    if mesh_size is None:
        return solve_on(cells, order, setting)

    area = _near_area(cells)
    check_size(_VERTICES_PER_SQUARE * area / mesh_size**2 * order**2, len(layout.section.signals), setting.comm)
    # Splitting refines corners and small features along with the rest, and costs Gmsh nothing.
    cells_across = math.sqrt(area) / mesh_size
    split = math.ceil(cells_across**_SPLIT_POWER / _SPLIT_DIVISOR)
    cells = coarse_cells(layout, order, split, _MESHER_SLACK * split * mesh_size)
    return solve_on(no_longer_than(cells, split * mesh_size), order, setting, split)


def _near_area(cells: Cells) -> float:
    """Return the area of the field, without the sectors that reach to infinity."""
    rule = elements.rule(4)
    is_near = cells.patches.kind[cells.patch] != DISTANT
    return float((cells.geometry(rule.points, is_near).det * rule.weights).sum())
