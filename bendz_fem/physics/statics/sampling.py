"""A solution on small straight triangles, for pictures and for ParaView."""

from __future__ import annotations

import math

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.base.parallel import together
from bendz_fem.fem.problems import permittivity
from bendz_fem.meshing.cells import Cells
from bendz_fem.model.layout import Layout
from bendz_fem.model.samples import FieldMap, Samples
from bendz_fem.physics.probes import sample_grid
from bendz_fem.physics.statics.field_lines import field_lines
from bendz_fem.physics.statics.peak import worst_singularity
from bendz_fem.physics.statics.solution import Solution

_PICTURE_TRIANGLES = 60_000
_PICTURE_STEPS = 24  # The most steps along a cell's side.
_QUICK_STEPS = 8  # Enough for lines to look smooth, until they are magnified.
_FIELD_LINES = 24
_CURVED_SIDE_POINTS = 9
_STRAIGHT_SIDES_FROM = 20_000  # Cells. With so many, each is too small for its curvature to show.
_SMALL_EXPORT = 60_000  # Unknowns. Below this the file is small anyway, and gets two more steps than the order.


def field_map(solution: Solution, voltages: Reals, *, lines: bool, mesh: bool, is_quick: bool = False) -> FieldMap:
    """Sample the field of some voltages on the signals, with its lines and its cells if they are wanted.

    A map that `is_quick` has about a quarter of the triangles, or fewer.
    """
    cells = solution.cells
    steps = int(np.clip(math.sqrt(_PICTURE_TRIANGLES / len(cells)), 1, _PICTURE_STEPS))
    if is_quick:
        steps = min(math.ceil(steps / 2), _QUICK_STEPS)
    # This is the point that the warning names. It belongs to the first signal's field, which may not reach the others.
    singularity = worst_singularity(cells.patches) if voltages[0] else None
    return FieldMap(
        layout=cells.patches.layout,
        voltages=voltages,
        singular_point=singularity.at if singularity else None,
        samples=_sample(solution, voltages[:, None], steps),
        field_lines=field_lines(solution, voltages, steps, _FIELD_LINES) if lines else [],
        cell_outlines=_outlines(cells) if mesh else None,
    )


def sample_for_export(solution: Solution) -> Samples:
    """Sample this rank's cells finely enough to show the elements' order. All ranks of the solution must call this."""
    order = solution.energies.order
    each_alone = np.eye(solution.electric.problem.signals)
    with together(solution.comm):
        samples = _sample(solution, each_alone, order + 2 if solution.energies.unknowns < _SMALL_EXPORT else order)
        return _with_images(samples, solution.cells.patches.layout)


def _with_images(samples: Samples, layout: Layout) -> Samples:
    """Extend the samples of a symmetric part to the whole cross-section."""
    if not layout.mirrors:
        return samples
    triangles = samples.triangles
    count = len(samples.points)
    for _ in layout.mirrors:  # A mirror reverses the way round each triangle.
        triangles = np.concatenate([triangles, triangles[:, ::-1] + count])
        count *= 2
    return Samples(
        points=layout.origin + layout.images(samples.points - layout.origin).ravel(),
        triangles=triangles,
        eps_r=np.tile(samples.eps_r, layout.copies),
        potential=np.tile(samples.potential, layout.copies),
        field=np.concatenate(layout.images(samples.field), axis=1),
    )


def _sample(solution: Solution, drives: Reals, steps: int) -> Samples:
    """Sample each cell on a lattice, for each column of voltages in `drives`. Potentials are measured from ground."""
    cells = solution.cells
    solved = solution.electric
    fields = solved.potential.combined(drives)
    count = drives.shape[1]
    grid = sample_grid(cells, steps)
    potential = fields.values(grid.rows, grid.reference_points, grid.geometry).reshape(count, -1)
    gradient = fields.gradients(grid.rows, grid.reference_points, grid.geometry).reshape(count, -1)
    return Samples(
        points=grid.points,
        triangles=grid.triangles,
        eps_r=permittivity(cells.patches, cells.patch[grid.rows], grid.geometry.x).ravel(),
        potential=potential - (solved.ground_potential @ drives)[:, None],
        field=-gradient,
    )


def _outlines(cells: Cells) -> Points:
    """Return points round each cell."""
    t = np.linspace(0, 1, _CURVED_SIDE_POINTS if len(cells) < _STRAIGHT_SIDES_FROM else 2)
    round_reference = np.concatenate([t, 1 - t + 1j * t, 1j * (1 - t)])
    return cells.geometry(round_reference).x + cells.patches.layout.origin
