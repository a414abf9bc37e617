"""Fixed fields that carry the boundary data, to which the solver adds a function that vanishes there.

A lift is linear on each patch, and given by its values at the patch's vertices.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.base.errors import SolveError
from bendz_fem.fem.problems import NO_TERMINAL, Axis, Problem
from bendz_fem.geometry.graphs import END, START, components, distinct, firsts
from bendz_fem.line.brackets import inverse
from bendz_fem.meshing.patches import DISTANT, Patches
from bendz_fem.model.layout import AXIS


@dataclass(frozen=True)
class Lifts:
    """The boundary data of one side of the bracket: the potential, or the stream function of the flux.

    Attributes:
        values: By lift, patch and vertex.
        fixed: The patch sides on which the added function vanishes. It also does where open space is cut off.
        pinned: Vertices at which it vanishes, where nothing else fixes its constant.
        drive: In columns, each lift's voltage or charge on the signals, followed by charges that must come to zero.
        tapered: Whether the added function is multiplied by a taper that vanishes on the axis.
    """

    values: Reals
    fixed: Mask
    pinned: Indices
    drive: Reals
    tapered: bool

    def forced(self, signals: int) -> Reals | None:
        """Return the sums of `combine` if the drive leaves no choice, so that no energies are needed."""
        if len(self.drive) != len(self.values):
            return None
        return inverse(self.drive)[:, :signals]

    def combine(self, energies: Reals, signals: int) -> Reals:
        """Return, in columns, the sums of least energy that drive one signal each with one unit.

        With E the lifts' energies and D their drive, the least xᵀEx with Dx = I is at x = E⁻¹Dᵀ (D E⁻¹Dᵀ)⁻¹. This is
        what settles floating potentials, and how flux splits among the pieces of a net.
        """
        forced = self.forced(signals)
        if forced is not None:
            return forced
        responses = np.linalg.solve(energies, self.drive.T)
        return np.linalg.solve(self.drive @ responses, responses.T).T[:, :signals]


def potential_lifts(problem: Problem) -> Lifts:
    """Return, for each terminal but the reference, a function that is 1 on it and 0 on the others."""
    patches = problem.patches
    on_terminal = problem.terminal != NO_TERMINAL
    terminal_at = np.full(patches.vertices.max() + 1, NO_TERMINAL)
    terminal_at[problem.vertices_on(on_terminal)] = problem.terminal[on_terminal]
    values = terminal_at[patches.vertices] == problem.driven[:, None, None]

    # A signal's voltage is its potential less ground's, which in open space is not the reference.
    raises_signal = problem.driven == np.arange(problem.signals)[:, None]
    raises_ground = problem.driven == problem.ground
    lifts = Lifts(
        values=values.astype(float),
        fixed=patches.nets >= 0,
        pinned=np.empty(0, int),
        drive=raises_signal.astype(float) - raises_ground,
        tapered=problem.axis is Axis.TERMINAL,
    )
    return _checked(patches, lifts)


def flux_lifts(problem: Problem) -> Lifts:
    """Return stream functions whose curls span every way that flux can pass between the terminals.

    The flux between two points is the stream function's difference, so it is constant along a wall. One lift steps by
    1 on each piece of wall. One more carries unit flux from each separate boundary to a common one; those jump by
    constants between patches, which their curls do not see.
    """
    patches = problem.patches
    tapered = problem.axis is Axis.WALL  # The stream function's weight is the reciprocal, so it is infinite there.
    steps, pinned = _wall_steps(problem, tapered)
    values = np.array([*steps, *_chains(problem)])

    into_field = values[:, :, START] - values[:, :, END]  # By lift, patch and side.
    charged = distinct(patches.nets, but=(NO_TERMINAL, problem.ground))
    lifts = Lifts(
        values=values,
        fixed=problem.wall & (patches.label != AXIS),  # On the axis, the taper does that.
        pinned=pinned,
        drive=np.array([into_field[:, patches.nets == net].sum(axis=1) for net in charged]),
        tapered=tapered,
    )
    return _checked(patches, lifts)


def _wall_steps(problem: Problem, tapered: bool) -> tuple[list[Reals], Indices]:
    """Return a lift for each piece of wall but the first of its part, and a vertex of each part that has no wall."""
    patches = problem.patches
    vertex_count = int(patches.vertices.max()) + 1
    part_at = np.zeros(vertex_count, int)
    part_at[patches.vertices] = patches.part[:, None]
    start, end = problem.vertices_on(problem.wall)
    piece_at = components(vertex_count, start, end)

    # No flux crosses the cut-off of open space, so infinity is a wall too. It comes first, and so stays at zero.
    infinity = patches.vertices[patches.kind == DISTANT, 0][:1]
    on_walls = np.concatenate([infinity, start])
    at_zero = on_walls[firsts(part_at[on_walls])]

    steps = []
    for piece in distinct(piece_at[on_walls], but=piece_at[at_zero]):
        raised = piece_at == piece
        if tapered:  # A lift must be flat in the patches that touch the axis, so the step is taken one patch out.
            touching = raised[patches.vertices].any(axis=1)
            raised[patches.vertices[touching]] = True
        steps.append(raised[patches.vertices].astype(float))
    parts_without_walls = distinct(patches.part, but=part_at[at_zero])
    return steps, np.array([np.argmax(part_at == part) for part in parts_without_walls], int)


def _chains(problem: Problem) -> list[Reals]:
    """Return a unit flux along the shortest chain of patches from each boundary loop to its part's first."""
    patches = problem.patches
    start, end = problem.vertices_on(patches.twin < 0)
    loop_at = components(int(patches.vertices.max()) + 1, start, end)
    usable = ~patches.on_axis & (patches.kind != DISTANT)  # Elsewhere a chain would have infinite energy.

    patch, side = np.nonzero((patches.nets >= 0) & usable[:, None])
    loop = loop_at[patches.vertices[patch, START[side]]]
    roots = loop[firsts(patches.part[patch])]
    others = distinct(loop, but=roots)
    if not len(others):
        return []
    on_root = (loop[:, None] == roots).any(axis=1)

    twin: list[list[int]] = patches.twin.tolist()
    exits = _ways_back(twin, usable.tolist(), patch[on_root].tolist(), side[on_root].tolist())
    nearness = {reached: number for number, reached in enumerate(exits)}
    chains = []
    for other in others:
        entries = zip(patch[loop == other].tolist(), side[loop == other].tolist(), strict=True)
        first_patch, entry = min(entries, key=lambda place: nearness.get(place[0], len(twin)))
        chains.append(_chain(twin, exits, first_patch, entry))
    return chains


def _ways_back(twin: list[list[int]], usable: list[bool], patches: list[int], sides: list[int]) -> dict[int, int]:
    """Search breadth first from some patch sides. Return, nearest first, the side by which each patch leads back."""
    exits = dict(zip(patches, sides, strict=True))
    queue = deque(exits)
    while queue:
        for face in twin[queue.popleft()]:
            neighbour = face // 3
            if face >= 0 and neighbour not in exits and usable[neighbour]:
                exits[neighbour] = face % 3
                queue.append(neighbour)
    return exits


def _chain(twin: list[list[int]], exits: dict[int, int], patch: int, entry: int) -> Reals:
    """Return the stream function, by patch and vertex, of a unit flux that enters a patch's side and follows `exits`.

    The flux passes on one side of the vertex at which entry and exit meet. A value of ±1 there alone sends exactly 1
    through both, and nothing through the third side.
    """
    values = np.zeros((len(twin), 3))
    while patch >= 0:
        exit_side = exits[patch]
        between = 3 - entry - exit_side
        values[patch, between] = 1 if between == END[exit_side] else -1
        patch, entry = divmod(twin[patch][exit_side], 3)
    return values


def _checked(patches: Patches, lifts: Lifts) -> Lifts:
    """Refuse a lift that has a slope where its weight is infinite, since its energy would be too."""
    if lifts.tapered and np.ptp(lifts.values[:, patches.on_axis], axis=2).any():
        raise SolveError("the mesh is too coarse between a conductor and the axis; give a smaller --mesh-size")
    return lifts
