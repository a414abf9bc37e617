"""Fixed fields that carry the boundary data, to which the solver adds a function that vanishes there.

A lift is linear on each patch, and given by its values at the patch's vertices.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import SolveError
from bendz_fem.fem.problems import Problem
from bendz_fem.geometry.graphs import END, START, components, distinct
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.model.layout import AXIS


@dataclass(frozen=True)
class Lifts:
    """One side of the bracket: the potential, or the stream function of the flux.

    Attributes:
        values: By lift, patch and vertex.
        fixed: The patch sides on which the added function vanishes. It also does where open space is cut off.
        pinned: Vertices at which it vanishes, where nothing else fixes its constant.
        drive: Each lift's voltage or charge on the signals, followed by charges that must come to zero.
        tapered: Whether the added function is multiplied by a taper that vanishes on the axis.
    """

    values: Array
    fixed: Array
    pinned: Array
    drive: Array
    tapered: bool

    def forced(self, signals: int) -> Array | None:
        """Return the sums of `combine` if the drive leaves no choice, so that no energies are needed."""
        return np.linalg.inv(self.drive)[:, :signals] if len(self.drive) == len(self.values) else None

    def combine(self, energies: Array, signals: int) -> Array:
        """Return, in columns, the sums of least energy that drive one signal each with one unit."""
        if (forced := self.forced(signals)) is not None:
            return forced
        spread = np.linalg.solve(energies, self.drive.T)
        return np.linalg.solve(self.drive @ spread, spread.T).T[:, :signals]


def potential_lifts(problem: Problem) -> Lifts:
    """Return, for each terminal but the reference, a function that is 1 on it and 0 on the others."""
    patches, terminal, driven = problem.patches, problem.terminal, problem.driven
    at_vertex = np.full(patches.vertices.max() + 1, -1)
    at_vertex[problem.vertices_on(terminal >= 0)] = terminal[terminal >= 0]
    values = (at_vertex[patches.vertices] == driven[:, None, None]).astype(float)
    drive = (driven == np.arange(problem.ground)[:, None]).astype(float) - (driven == problem.ground)
    return _checked(problem, Lifts(values, patches.nets >= 0, np.empty(0, int), drive, bool(problem.axis_is_terminal)))


def flux_lifts(problem: Problem) -> Lifts:
    """Return stream functions whose curls span every way that flux can pass between the terminals.

    One steps by 1 on each piece of wall, and one carries unit flux from each separate boundary to a common one.
    The latter jump by constants between patches, which their curls do not see.
    """
    patches, tapered = problem.patches, problem.axis_is_terminal is False
    count = patches.vertices.max() + 1
    piece = components(count, *problem.vertices_on(problem.wall))
    infinity = patches.vertices[patches.kind == DISTANT, 0][:1]
    part = np.zeros(count, int)
    part[patches.vertices] = patches.part[:, None]
    walled = np.concatenate([infinity, problem.vertices_on(problem.wall)[0]])
    # In each connected part the first wall is the zero of the stream function. Infinity comes first.
    zeros = walled[np.unique(part[walled], return_index=True)[1]]
    steps = []
    for wall in distinct(piece[walled], but=piece[zeros]):
        raised = piece == wall
        if tapered:
            raised[patches.vertices[raised[patches.vertices].any(axis=1)]] = True
        steps.append(raised[patches.vertices].astype(float))
    pinned = np.array([np.argmax(part == value) for value in distinct(patches.part, but=part[zeros])], int)
    values = np.array(steps + _chains(problem))
    into_field = values[:, :, START] - values[:, :, END]
    charged = distinct(patches.nets, but=(-1, problem.ground))
    drive = np.array([into_field[:, patches.nets == net].sum(axis=1) for net in charged])
    return _checked(problem, Lifts(values, problem.wall & (patches.label != AXIS), pinned, drive, tapered))


def _chains(problem: Problem) -> list[Array]:
    """Return a unit flux along the shortest chain of patches from each boundary loop to its part's first."""
    patches = problem.patches
    loop = components(patches.vertices.max() + 1, *problem.vertices_on(patches.twin < 0))
    usable = ~patches.on_axis & (patches.kind != DISTANT)
    patch, side = np.nonzero((patches.nets >= 0) & usable[:, None])
    loops = loop[patches.vertices[patch, START[side]]]
    roots = loops[np.unique(patches.part[patch], return_index=True)[1]]
    at_root = (loops[:, None] == roots).any(axis=1)
    # Breadth first from the roots; `towards` is the side through which each patch leads back to one.
    towards = dict(zip(patch[at_root].tolist(), side[at_root].tolist(), strict=True))
    queue, twin, free = deque(towards), patches.twin.tolist(), usable.tolist()
    while queue:
        for face in twin[queue.popleft()]:
            if face >= 0 and face // 3 not in towards and free[face // 3]:
                towards[face // 3] = face % 3
                queue.append(face // 3)
    rank = {cell: number for number, cell in enumerate(towards)}
    chains = []
    for value in distinct(loops, but=roots):
        starts = zip(patch[loops == value].tolist(), side[loops == value].tolist(), strict=True)
        cell, entry = min(starts, key=lambda start: rank.get(start[0], len(twin)))
        chain = np.zeros((len(patches), 3))
        while cell >= 0:
            leave = towards[cell]
            between = 3 - entry - leave
            chain[cell, between] = 1 if between == END[leave] else -1
            cell, entry = divmod(twin[cell][leave], 3)
        chains.append(chain)
    return chains


def _checked(problem: Problem, lifts: Lifts) -> Lifts:
    if lifts.tapered and np.ptp(lifts.values[:, problem.patches.on_axis], axis=2).any():
        raise SolveError("the mesh is too coarse between a conductor and the axis; give a smaller --mesh-size")
    return lifts
