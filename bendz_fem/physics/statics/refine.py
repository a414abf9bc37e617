"""Refine until the bracket meets the tolerance.

The gap between the bounds is a sum over the cells, and where it lies says what to do next:

- at the tips of corners, or where open space is cut off: deepen the rings;
- spread over many cells: raise the order;
- in a few cells: bisect them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Mask, Reals
from bendz_fem.geometry.curves import Line
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.build import graded, patches_for
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import TIP
from bendz_fem.meshing.patches import DISTANT, SECTOR, Patches
from bendz_fem.meshing.subdivision import share_out
from bendz_fem.model.layout import FAR, Layout
from bendz_fem.physics.statics.solution import Setting, Solution, bytes_per_unknown, solve_on

_MOST_STEPS = 40
_MOST_BYTES = 8e9
_LOWEST_ORDER = 2
_MOST_FIRST_UNKNOWNS = 100_000  # A coarse mesh that would pass this is fine already, and needs no high order.

# Refinement has stalled when so many steps have not cut the best bound before them to this fraction.
_PATIENCE = 6
_PROGRESS = 0.7
_ROUND_OFF_LEVEL = 1e-10  # Down there it is round-off that stops progress, so there is less to wait for.
_PATIENCE_IN_ROUND_OFF = 2
# With a floor above the tolerance, aim to add a tenth to it, and be content within three times it.
_AIM_OVER_FLOOR = 0.1
_NEAR_FLOOR = 3

# A formula's jump or sheet that the mesh does not follow. Its error falls only as the cells' size, whatever the order.
_UNRESOLVED_WORK = 250_000  # The unknowns of all such steps together: some seconds.
_FREE_STEPS = 2  # So many in a row may only show that the coarse mesh is coarse, and do not count.
_UNRESOLVED_UNKNOWNS = 10_000  # Beyond this it is no mere spot, and a low order affords more cells.

_SHARE_OF_GOAL = 0.4  # What the cells that are left alone may keep of the error allowed.
_SHARE_LEFT_ALONE = 0.03  # Far from the goal, they keep this much of the present error, so that marking stays local.
_WIDESPREAD = 0.12  # If more of the cells than this are marked, a higher order is cheaper than bisecting them.
_GAIN_PER_ORDER = 7  # What one order usually divides the error by.
_MOST_ORDERS_AT_ONCE = 3

_INNERMOST_DOMINATE = 0.3  # The share of the error above which the rings are deepened first.
_INNERMOST_GOAL = 0.05  # They then aim at this share of the error allowed.
_LARGEST_DEEPENING = 1e-4  # The most by which one step scales the rings' tolerance.
_DEEPEST_RINGS = 1e-6  # Of the tolerance. If that has not helped, the error is not that of cutting off.


def solve_to(
    source: Layout | Patches,
    tol: float,
    setting: Setting,
    order: int | None = None,
    for_losses: bool = False,
    effort: float = 1.0,
) -> Solution:
    """Return the best solution on the way to `tol`. A given `order` is kept, and only the mesh is refined.

    `source` is a layout, or its coarse mesh from another solve. `effort` scales the work that may go into a formula
    that the mesh does not follow.
    """
    solutions = _refinements(_Discretisation(source, tol, order, for_losses), tol, setting, effort * _UNRESOLVED_WORK)
    return min(solutions, key=lambda solution: solution.energies.error_bound)


def coarse_mesh(source: Layout | Patches, tol: float, order: int | None = None) -> Patches:
    """Return the mesh that `solve_to` starts from."""
    return patches_for(source, order or _usual_order(tol), tol)


def _refinements(discretisation: _Discretisation, tol: float, setting: Setting, work_left: float) -> Iterator[Solution]:
    """Yield ever better solutions, until one meets `tol` or the limits allow no more."""
    history: list[float] = []
    unresolved_steps = 0
    for _ in range(_MOST_STEPS):
        solution = solve_on(discretisation.cells, discretisation.order, setting)
        yield solution

        reached = solution.energies.error_bound
        floor = solution.floor
        is_unresolved = solution.electric.unresolved and reached > _ROUND_OFF_LEVEL
        # The bound may stand still until the cells are as small as what hides in them. That is no stall.
        history = [reached] if is_unresolved else [*history, reached]
        is_at_floor = floor > tol and reached < _NEAR_FLOOR * floor
        if reached <= tol or is_at_floor or _has_stalled(history):
            return

        # Scale the cells' shares so that they add up to the part of the bound which refinement can remove.
        error = _error_by_cell(solution, discretisation.cells)
        error *= (reached - floor) / max(error.sum(), 1e-300)
        goal = max(tol - floor, _AIM_OVER_FLOOR * floor)
        if discretisation.deepen_rings(error, goal):
            continue
        discretisation.refine(error, goal, rough=solution.electric.rough or is_unresolved)
        unresolved_steps = unresolved_steps + 1 if is_unresolved else 0
        if unresolved_steps > _FREE_STEPS:
            work_left -= discretisation.follow_formula(reached)
        if work_left < 0 or not discretisation.fits(discretisation.order):
            return


class _Discretisation:
    """The cells and the order, which refinement changes."""

    def __init__(self, source: Layout | Patches, tol: float, order: int | None, for_losses: bool) -> None:
        self._tol = tol
        self._ring_tol = tol
        self._for_losses = for_losses
        self._order_is_free = order is None
        self._patches = coarse_mesh(source, tol, order)
        self.order = order or _first_order(self._patches, tol)
        self.cells = graded(self._patches, self.order, tol, for_losses=for_losses)
        signals = len(self._patches.layout.section.signals)
        memory_allows = _MOST_BYTES / bytes_per_unknown(signals, multigrid=False)
        self._most_unknowns = min(limits.ADAPTIVE_UNKNOWNS, memory_allows)

    def fits(self, order: int) -> bool:
        """Return whether the cells at this order are within the limits."""
        return self.cells.unknowns(order) <= self._most_unknowns

    def follow_formula(self, reached: float) -> int:
        """Choose the order for a step towards a formula's jump or sheet, and return that step's unknowns."""
        if self._order_is_free and self.cells.unknowns(self.order) > _UNRESOLVED_UNKNOWNS:
            self.order = min(self.order, _usual_order(reached))
        return self.cells.unknowns(self.order)

    def deepen_rings(self, error: Reals, goal: float) -> bool:
        """Start again with deeper rings if the innermost cells hold much of the error. Return whether that was so."""
        innermost = float(error[_innermost(self.cells)].sum())
        dominates = innermost > max(_SHARE_OF_GOAL * goal, _INNERMOST_DOMINATE * error.sum())
        if not dominates or self._ring_tol <= _DEEPEST_RINGS * self._tol:
            return False
        self._ring_tol *= max(_INNERMOST_GOAL * goal / innermost, _LARGEST_DEEPENING)
        self.cells = graded(self._patches, self.order, self._ring_tol, for_losses=self._for_losses)
        return True

    def refine(self, error: Reals, goal: float, rough: bool) -> None:
        """Raise the order if the error is widespread and smooth, and otherwise bisect the worst cells."""
        worst = _worst_cells(error, goal)
        orders_needed = math.ceil(math.log(error.sum() / goal) / math.log(_GAIN_PER_ORDER))
        raised = min(self.order + min(orders_needed, _MOST_ORDERS_AT_ONCE), limits.ORDER)
        is_widespread = len(worst) > _WIDESPREAD * len(self.cells)
        if self._order_is_free and raised > self.order and is_widespread and not rough and self.fits(raised):
            self.order = raised
            return
        marked = np.zeros((len(self.cells), 1), bool)
        marked[worst] = True
        self.cells = bisected(self.cells, marked)


def _usual_order(tol: float) -> int:
    """Return the order that usually meets a tolerance on the coarse mesh: one less than its digits."""
    digits = -math.log10(tol) - 0.01  # So that round-off cannot take an exact power of ten one digit up.
    return min(max(math.ceil(digits - 1), _LOWEST_ORDER), limits.ORDER)


def _first_order(patches: Patches, tol: float) -> int:
    order = _usual_order(tol)
    if order > _LOWEST_ORDER and _is_polygonal(patches):
        order -= 1
    while order > _LOWEST_ORDER and len(patches) * order**2 / 2 > _MOST_FIRST_UNKNOWNS:
        order -= 1
    return order


def _is_polygonal(patches: Patches) -> bool:
    """Return whether there are corners, and no curve inside the domain. That mesh suits a lower order."""
    layout = patches.layout
    shield = len(layout.section.conductors) - 1
    inner_edges = (edge for edge in layout.edges if edge.label not in (FAR, shield))
    has_corners = bool((patches.kind == SECTOR).any())
    return has_corners and all(isinstance(edge.curve, Line) for edge in inner_edges)


def _has_stalled(history: list[float]) -> bool:
    patience = _PATIENCE if min(history) > _ROUND_OFF_LEVEL else _PATIENCE_IN_ROUND_OFF
    if len(history) <= patience:
        return False
    return min(history[-patience:]) > _PROGRESS * min(history[:-patience])


def _error_by_cell(solution: Solution, cells: Cells) -> Reals:
    """Return the error of all problems in every cell, on every rank, so that all ranks refine alike."""
    own: Reals = np.sum([solved.error for solved in solution.solved], axis=0)
    comm = solution.comm
    if comm.size == 1:
        return own
    everywhere = np.empty(len(cells))
    everywhere[np.concatenate(share_out(cells, comm.size))] = np.concatenate(comm.allgather(own))
    return everywhere


def _worst_cells(error: Reals, goal: float) -> Indices:
    """Return the fewest cells whose error leaves only a small part to the rest (Dörfler's marking)."""
    left_alone = max(_SHARE_OF_GOAL * goal, _SHARE_LEFT_ALONE * error.sum())
    worst_first = np.argsort(-error)
    count = int(np.searchsorted(np.cumsum(error[worst_first]), error.sum() - left_alone)) + 1
    return worst_first[:count]


def _innermost(cells: Cells) -> Mask:
    """Return the cells at the tips of corners and at the cut-off of open space, where only more rings help."""
    is_distant = cells.patches.kind[cells.patch] == DISTANT
    reaches_horizon = cells.corners.real.max(axis=1) >= cells.horizon * (1 - 1e-9)
    at_tip = (cells.chart == TIP) & (cells.corners == 0).any(axis=1)
    innermost: Mask = (is_distant & reaches_horizon) | at_tip
    return innermost
