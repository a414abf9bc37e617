"""Field lines, as levels of the stream function."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.graphs import END, START, twins
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.subdivision import subdivided
from bendz_fem.physics.probes import sample_grid
from bendz_fem.physics.statics.solution import Solution

_FIRST_SIGNAL = 0
_LONGEST_LINE = 20_000  # Points. Round-off can send a line in circles where the field vanishes.


@dataclass(frozen=True)
class _Triangles:
    """Small triangles: by triangle and vertex their places and stream function, and by side their neighbours."""

    x: Points
    stream: Reals
    twin: Indices

    def follow(self, triangle: int, side: int, t: float) -> Points:
        """Follow the level that enters a triangle at the fraction t of a side, until it leaves the field.

        The level is read afresh in each triangle, which takes up the stream function's jumps between patches.
        """
        line = [self._point(triangle, side, t)]
        while triangle >= 0 and len(line) < _LONGEST_LINE:
            stream = self.stream[triangle]
            level = stream[START[side]] * (1 - t) + stream[END[side]] * t
            # The line passes between the facing vertex and whichever end of this side lies beyond the level from it.
            passes_start = (stream[side] - level) * (stream[START[side]] - stream[END[side]]) < 0
            side = int(END[side] if passes_start else START[side])
            rise = stream[END[side]] - stream[START[side]]
            t = min(max((level - stream[START[side]]) / (rise or 1), 0), 1)
            line.append(self._point(triangle, side, t))
            triangle, side = divmod(int(self.twin[triangle, side]), 3)
            t = 1 - t  # The neighbour runs along the side the other way.
        return np.array(line)

    def _point(self, triangle: int, side: int, t: float) -> complex:
        return complex(self.x[triangle, START[side]] * (1 - t) + self.x[triangle, END[side]] * t)


def field_lines(solution: Solution, steps: int, count: int) -> list[Points]:
    """Return lines that leave the first signal with equal flux between them, on `steps`² triangles to a cell."""
    grid = sample_grid(solution.cells, steps)
    values = solution.electric.stream.first().values(grid.rows, grid.reference_points, grid.geometry)
    stream = values.ravel()[grid.triangles]
    fine, _ = subdivided(solution.cells, steps, grid.rows)  # The same triangles, with their vertices numbered.
    triangles = _Triangles(grid.points[grid.triangles], stream, twins(fine.vertices))

    triangle, side = _round_first_signal(fine)
    through_side = np.abs(stream[triangle, END[side]] - stream[triangle, START[side]])
    flux = np.cumsum(np.append(0, through_side))
    lines = []
    for share in (np.arange(count) + 0.5) / count * flux[-1]:
        index = int(np.searchsorted(flux, share)) - 1
        t = (share - flux[index]) / (flux[index + 1] - flux[index])
        lines.append(triangles.follow(int(triangle[index]), int(side[index]), t))
    return lines


def _round_first_signal(cells: Cells) -> tuple[Indices, Indices]:
    """Return the cells and sides on the first signal in the order of a walk round it, so that the flux adds up."""
    cell, side = np.nonzero(cells.on_sides(cells.patches.nets == _FIRST_SIGNAL, inside=False, cap=False))
    starts = cells.vertices[cell, START[side]].tolist()
    ends = cells.vertices[cell, END[side]].tolist()
    leaving = {vertex: index for index, vertex in enumerate(starts)}
    walk = []
    while leaving:
        vertex = next(iter(leaving))
        while vertex in leaving:
            index = leaving.pop(vertex)
            walk.append(index)
            vertex = ends[index]
    return cell[walk], side[walk]
