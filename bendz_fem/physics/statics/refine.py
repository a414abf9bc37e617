"""Choose the mesh and the order, and refine until the bracket meets the tolerance."""

from __future__ import annotations

import logging
import math
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError
from bendz_fem.base.launch import usable_memory
from bendz_fem.base.parallel import Comm, alone, together
from bendz_fem.fem import elements
from bendz_fem.fem.galerkin import Galerkin
from bendz_fem.fem.linear import Options, System
from bendz_fem.fem.problems import Problem, energy_ratio
from bendz_fem.geometry.curves import Line
from bendz_fem.line.brackets import Energies
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.build import graded, make_patches, no_longer_than
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import TIP
from bendz_fem.meshing.patches import DISTANT, SECTOR, Patches
from bendz_fem.meshing.subdivision import share_out, subdivided
from bendz_fem.model.layout import FAR, Layout
from bendz_fem.physics.statics.bounds import Solved, solve_both_sides

log = logging.getLogger("bendz_fem")

_SHARED_FROM = 60_000  # Unknowns. A smaller problem is quicker on each rank alone than shared out.
_MULTIGRID_FROM = 150_000
_STEPS = 40


@dataclass(frozen=True)
class Setting:
    """Where and how to solve."""

    comm: Comm = field(default_factory=alone)
    options: Options = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    """The problems solved on one mesh. `cells` are this rank's; if `comm` has one rank, they are all of them.

    Where the electric and magnetic problems are the same, `solved` holds the magnetic one alone.
    """

    comm: Comm
    cells: Cells
    solved: list[Solved]
    energies: Energies

    @property
    def electric(self) -> Solved:
        return self.solved[0]

    @property
    def magnetic(self) -> Solved:
        return self.solved[-1]


def memory_needed(unknowns: float, signals: int, multigrid: bool) -> float:
    """Return an estimate of the bytes that a solve takes over all ranks, from measured runs."""
    return unknowns * ((1100 if multigrid else 1500) + 140 * signals)


def check_size(unknowns: float, signals: int, comm: Comm) -> None:
    """Refuse a problem that will not fit in the memory of the machines that share it."""
    needed, usable = memory_needed(unknowns, signals, True), usable_memory() if unknowns > _SHARED_FROM else math.inf
    if comm.size > 1 and unknowns > _SHARED_FROM:
        from mpi4py import MPI

        usable = sum(dict(comm.allgather((MPI.Get_processor_name(), usable))).values())
    if needed > usable or unknowns > limits.UNKNOWNS:
        limit = f"{usable / 1e9:.3g} GB of memory is free" if needed > usable else f"the limit is {limits.UNKNOWNS:.0e}"
        raise CaseError(
            f"mesh-size: about {unknowns:.2g} unknowns would need {needed / 1e9:.3g} GB, and {limit}; "
            "use larger cells, a lower order or more machines"
        )


def _fingerprint(cells: Cells, unknowns: int) -> tuple[object, ...]:
    layout = cells.patches.layout
    parameters = tuple(layout.section.parameters.values())
    return unknowns, zlib.crc32(cells.vertices.tobytes()), layout.origin, layout.size, parameters


def solve_on(cells: Cells, order: int, setting: Setting, split: int = 1) -> Solution:
    """Solve on some cells, each cut into `split`² parts by the rank that takes it."""
    patches, unknowns = cells.patches, cells.unknowns(order, split)
    comm = setting.comm if unknowns > _SHARED_FROM else alone()
    check_size(unknowns, len(patches.layout.section.signals), comm)
    if comm.size > 1 and len(set(comm.allgather(_fingerprint(cells, unknowns)))) > 1:
        raise CaseError("the ranks are solving different cases; pass comm=MPI.COMM_SELF to solve one on each")
    shared: list[int] = []
    if split > 1 or comm.size > 1:
        with together(comm):
            cells, borders = subdivided(cells, split, share_out(cells, comm.size)[comm.rank])
            shared = borders.tolist() if comm.size > 1 else []
    ratio = energy_ratio(patches)
    problems = [Problem(patches, electric) for electric in ((False,) if ratio else (True, False))]
    # Adaptive meshes are small for their order and have long thin cells, which suits a direct solver.
    multigrid = split > 1 and unknowns > _MULTIGRID_FROM
    log.info("Solving for %s unknowns of order %d", f"{unknowns:,}", order)
    with closing(System(comm, cells.vertices, shared, order, multigrid, setting.options)) as system:
        solved = solve_both_sides(Galerkin(cells, system), problems)
    metres = patches.layout.section.metres if patches.layout.section.bend else 1.0
    magnetic = solved[-1].bracket
    energies = Energies(
        electric=(magnetic.scaled(ratio) if ratio else solved[0].bracket).scaled(metres),
        magnetic=magnetic.scaled(1 / metres),
        unknowns=unknowns,
        order=order,
    )
    return Solution(comm, cells, solved, energies)


def first_order(tol: float) -> int:
    """Return the order that usually meets a tolerance on the coarse mesh."""
    return int(np.clip(math.ceil(-math.log10(tol) - 1.01), 2, limits.ORDER))


def _is_polygonal(patches: Patches) -> bool:
    """Return whether there are corners, and no curve inside the domain. That mesh suits a lower order."""
    layout = patches.layout
    outer = (FAR, len(layout.section.conductors) - 1)
    inner_curves = any(edge.label not in outer and not isinstance(edge.curve, Line) for edge in layout.edges)
    return bool((patches.kind == SECTOR).any()) and not inner_curves


def refinements(
    layout: Layout, tol: float, setting: Setting, order: int | None = None, for_losses: bool = False
) -> Iterator[Solution]:
    """Yield ever better solutions, until one meets `tol` or the limits allow no more."""
    free, order = order is None, order or first_order(tol)
    patches = make_patches(layout, order, tol)
    signals = len(patches.layout.section.signals)
    most = min(limits.ADAPTIVE_UNKNOWNS, 8e9 / memory_needed(1, signals, False))
    if free and order > 2 and _is_polygonal(patches):
        order -= 1
    while free and order > 2 and len(patches) * order**2 / 2 > 100_000:  # A fine mesh needs no high order.
        order -= 1
    ring_tol = tol
    cells = graded(patches, order, ring_tol, for_losses=for_losses)
    history: list[float] = []
    for _ in range(_STEPS):
        solution = solve_on(cells, order, setting)
        yield solution
        reached, floor = solution.energies.error_bound, max(solved.floor for solved in solution.solved)
        history.append(reached)
        patience = 6 if min(history) > 1e-10 else 2  # Down there it is round-off that stops progress.
        stalled = len(history) > patience and min(history[-patience:]) > 0.7 * min(history[:-patience])
        if reached <= tol or stalled or (floor > tol and reached < 3 * floor):
            return
        error, goal = _cell_errors(solution, cells), max(tol - floor, 0.1 * floor)
        error *= (reached - floor) / max(error.sum(), 1e-300)
        if (cut_off := error[_innermost(cells)].sum()) > max(0.4 * goal, 0.3 * error.sum()) and ring_tol > 1e-6 * tol:
            ring_tol *= max(0.05 * goal / cut_off, 1e-4)
            cells = graded(patches, order, ring_tol, for_losses=for_losses)
            continue
        worst = np.argsort(-error)
        count = int(np.searchsorted(np.cumsum(error[worst]), error.sum() - max(0.4 * goal, 0.03 * error.sum()))) + 1
        raised = min(order + min(math.ceil(math.log(error.sum() / goal) / math.log(7)), 3), limits.ORDER)
        widespread = count > 0.12 * len(cells) and not solution.electric.rough
        if free and raised > order and widespread and cells.unknowns(raised) <= most:
            order = max(raised, order + 1)
        else:
            cells = bisected(cells, np.isin(np.arange(len(cells)), worst[:count])[:, None])
        if cells.unknowns(order) > most:
            return


def _cell_errors(solution: Solution, cells: Cells) -> Array:
    error = sum(solved.error for solved in solution.solved)
    if solution.comm.size == 1:
        return np.asarray(error)
    everywhere = np.empty(len(cells))
    everywhere[np.concatenate(share_out(cells, solution.comm.size))] = np.concatenate(solution.comm.allgather(error))
    return everywhere


def _innermost(cells: Cells) -> Array:
    """Return the cells at the tips of corners and at the cut-off of open space, where only more rings help."""
    last = (cells.patches.kind[cells.patch] == DISTANT) & (cells.corners.real.max(axis=1) >= cells.horizon * (1 - 1e-9))
    return last | ((cells.chart == TIP) & (cells.corners == 0).any(axis=1))


def solve_to(
    layout: Layout, tol: float, setting: Setting, order: int | None = None, for_losses: bool = False
) -> Solution:
    """Return the best solution on the way to `tol`."""
    return min(refinements(layout, tol, setting, order, for_losses), key=lambda solution: solution.energies.error_bound)


def coarse_cells(layout: Layout, order: int, split: int = 1, largest: float = math.inf) -> Cells:
    """Return cells whose corners will not limit the accuracy of this order, once each is cut into `split`² parts."""
    tol = max(10.0 ** -(order + 1) / split ** (2 * order), 1e-13)
    return graded(make_patches(layout, order, tol, largest), order, tol * split)


def solve_fixed(layout: Layout, order: int, mesh_size: float | None, setting: Setting) -> Solution:
    """Solve once: on the coarse mesh, or on cells no larger than `mesh_size`."""
    cells = coarse_cells(layout, order)
    if mesh_size is None:
        return solve_on(cells, order, setting)
    rule = elements.rule(4)
    area = float((cells.geometry(rule.points, cells.patches.kind[cells.patch] != DISTANT).det * rule.weights).sum())
    check_size(1.15 * area / mesh_size**2 * order**2, len(layout.section.signals), setting.comm)
    # Splitting refines corners and small features along with the rest, and costs Gmsh nothing.
    split = math.ceil((math.sqrt(area) / mesh_size) ** 0.75 / 4.5)
    cells = no_longer_than(coarse_cells(layout, order, split, 0.9 * split * mesh_size), split * mesh_size)
    return solve_on(cells, order, setting, split)
