"""A solution on small straight triangles, for pictures and for ParaView."""

from __future__ import annotations

import math

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.parallel import together
from bendz_fem.fem.problems import permittivity
from bendz_fem.geometry.graphs import END, START, twins
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import Geometry, lattice
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.meshing.subdivision import lattice_triangles, subdivided
from bendz_fem.model.samples import FieldMap, Samples
from bendz_fem.physics.statics.refine import Solution


def mosaic(cells: Cells, n: int) -> tuple[Array, Array, Geometry, Array]:
    """Return the cells worth showing, reference points, their geometry, and n² triangles for each cell."""
    far = (cells.patches.kind[cells.patch] == DISTANT) & (cells.corners.real.min(axis=1) > 1.5)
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


def field_lines(solution: Solution, n: int, count: int) -> list[Array]:
    """Return lines that leave the first signal with equal flux between them.

    Each follows a level of the stream function from triangle to triangle, taking up that function's jumps as it goes.
    """
    cells = solution.cells
    rows, points, geometry, triangles = mosaic(cells, n)
    stream = solution.electric.stream.first().values(rows, points, geometry).ravel()[triangles]
    x = geometry.x.ravel()[triangles] + cells.patches.layout.origin
    fine, _ = subdivided(cells, n, rows)
    twin = twins(fine.vertices)
    cell, side = np.nonzero(fine.on_sides(cells.patches.nets == 0, inside=False, cap=False))
    starting_at = {int(vertex): i for i, vertex in enumerate(fine.vertices[cell, START[side]])}
    ends, order = fine.vertices[cell, END[side]].tolist(), []
    while starting_at:  # Walk round the conductor, so that the flux adds up in order.
        vertex = next(iter(starting_at))
        while vertex in starting_at:
            order.append(starting_at.pop(vertex))
            vertex = ends[order[-1]]
    cell, side = cell[order], side[order]
    flux = np.cumsum(np.append(0, np.abs(stream[cell, END[side]] - stream[cell, START[side]])))
    lines = []
    for share in (np.arange(count) + 0.5) / count * flux[-1]:
        i = int(np.searchsorted(flux, share)) - 1
        here, k, t = int(cell[i]), int(side[i]), (share - flux[i]) / (flux[i + 1] - flux[i])
        line = [x[here, START[k]] * (1 - t) + x[here, END[k]] * t]
        while here >= 0 and len(line) < 20_000:
            s = stream[here]
            level = s[START[k]] * (1 - t) + s[END[k]] * t
            k = int(END[k] if (s[k] - level) * (s[START[k]] - s[END[k]]) < 0 else START[k])
            t = min(max((level - s[START[k]]) / ((s[END[k]] - s[START[k]]) or 1), 0), 1)
            line.append(x[here, START[k]] * (1 - t) + x[here, END[k]] * t)
            (here, k), t = divmod(int(twin[here, k]), 3), 1 - t
        lines.append(np.array(line))
    return lines


def field_map(solution: Solution, *, lines: bool, mesh: bool) -> FieldMap:
    """Sample a solution for a picture, with its field lines and its cells if they are wanted."""
    cells = solution.cells
    layout = cells.patches.layout
    n = int(np.clip(math.sqrt(60_000 / len(cells)), 1, 24))
    t = np.linspace(0, 1, 9 if len(cells) < 20_000 else 2)
    outlines = cells.geometry(np.concatenate([t, 1 - t + 1j * t, 1j * (1 - t)])).x + layout.origin if mesh else None
    return FieldMap(layout, sample(solution, n), field_lines(solution, n, 24) if lines else [], outlines)


def sample_for_export(solution: Solution) -> Samples:
    """Sample this rank's cells finely enough to show the elements' order. All ranks of the solution must call this."""
    order = solution.energies.order
    with together(solution.comm):
        return sample(solution, order + 2 if solution.energies.unknowns < 60_000 else order)
