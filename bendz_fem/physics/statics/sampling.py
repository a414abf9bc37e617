"""A solution on small straight triangles, for pictures and for ParaView."""

from __future__ import annotations

import math

import numpy as np

from bendz_fem.base.arrays import Points
from bendz_fem.base.parallel import together
from bendz_fem.fem.problems import permittivity
from bendz_fem.meshing.cells import Cells
from bendz_fem.model.samples import FieldMap, Samples
from bendz_fem.physics.probes import sample_grid
from bendz_fem.physics.statics.field_lines import field_lines
from bendz_fem.physics.statics.solution import Solution

_PICTURE_TRIANGLES = 60_000
_PICTURE_STEPS = 24  # The most steps along a cell's side.
_FIELD_LINES = 24
_CURVED_SIDE_POINTS = 9
_STRAIGHT_SIDES_FROM = 20_000  # Cells. With so many, each is too small for its curvature to show.
_SMALL_EXPORT = 60_000  # Unknowns. Below this the file is small anyway, and gets two more steps than the order.


def field_map(solution: Solution, *, lines: bool, mesh: bool) -> FieldMap:
    """Sample a solution for a picture, with its field lines and its cells if they are wanted."""
    cells = solution.cells
    steps = int(np.clip(math.sqrt(_PICTURE_TRIANGLES / len(cells)), 1, _PICTURE_STEPS))
    return FieldMap(
        layout=cells.patches.layout,
        samples=_sample(solution, steps),
        field_lines=field_lines(solution, steps, _FIELD_LINES) if lines else [],
        cell_outlines=_outlines(cells) if mesh else None,
    )


def sample_for_export(solution: Solution) -> Samples:
    """Sample this rank's cells finely enough to show the elements' order. All ranks of the solution must call this."""
    order = solution.energies.order
    with together(solution.comm):
        return _sample(solution, order + 2 if solution.energies.unknowns < _SMALL_EXPORT else order)


def _sample(solution: Solution, steps: int) -> Samples:
    """Sample each cell on a lattice. Potentials are measured from ground."""
    cells = solution.cells
    solved = solution.electric
    signals = solved.problem.signals
    grid = sample_grid(cells, steps)
    potential = solved.potential.values(grid.rows, grid.reference_points, grid.geometry).reshape(signals, -1)
    gradient = solved.potential.gradients(grid.rows, grid.reference_points, grid.geometry).reshape(signals, -1)
    return Samples(
        points=grid.points,
        triangles=grid.triangles,
        eps_r=permittivity(cells.patches, cells.patch[grid.rows], grid.geometry.x).ravel(),
        potential=potential - solved.ground_potential[:, None],
        field=-gradient,
    )


def _outlines(cells: Cells) -> Points:
    """Return points round each cell."""
    t = np.linspace(0, 1, _CURVED_SIDE_POINTS if len(cells) < _STRAIGHT_SIDES_FROM else 2)
    round_reference = np.concatenate([t, 1 - t + 1j * t, 1j * (1 - t)])
    return cells.geometry(round_reference).x + cells.patches.layout.origin
