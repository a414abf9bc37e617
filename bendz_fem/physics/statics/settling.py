"""Quantities with no two-sided bound: take each from the potential and from the flux, and refine until they agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.maps import CENTROID, Geometry
from bendz_fem.meshing.patches import Patches
from bendz_fem.model.layout import Layout
from bendz_fem.model.symmetry import smallest_part
from bendz_fem.physics.statics.bounds import Solved
from bendz_fem.physics.statics.refine import coarse_mesh, solve_to
from bendz_fem.physics.statics.solution import Setting, Solution, solve_on

_FIRST_TOL = 1e-7  # A field's error is about the root of its energy's.
_AGREEMENT = 8e-4  # The mean of two values this close is within 1e-3 unless both are off by more than their gap.
_MOST_STEPS = 8
_EFFORT = 0.1  # A jump that the mesh does not follow will not settle, so it gets only a short try.
_UNRESOLVED_UNKNOWNS = 10_000  # Beyond this, it is no mere spot that a few more steps would resolve.
_MOST_UNKNOWNS_WITH_FORMULA = 150_000  # Some seconds. Both sides of a jump's error fall too slowly for more to help.
_LONG_CELL = 50  # Its length over its width.
_ORDERS_FOR_SHEET = 2
_MARKED_ABOVE = 0.1  # Of the worst cell's mismatch.


@dataclass(frozen=True)
class Estimate[T]:
    """A value, the relative mismatch between the two sides that gave it, and each cell's part in that."""

    value: T
    mismatch: float
    by_cell: Reals

    @property
    def is_settled(self) -> bool:
        """Whether the value is good to 1e-3."""
        return self.mismatch <= _AGREEMENT


class Gradients(NamedTuple):
    """A potential's gradient as each side gives it, by field, cell and point, and the cells' geometry there."""

    from_potential: Points
    from_flux: Points
    geometry: Geometry


def first_patches(source: Layout | Patches) -> Patches:
    """Return the coarse mesh to settle on, given a layout or its coarse mesh from another solve."""
    return coarse_mesh(smallest_part(source) if isinstance(source, Layout) else source, _FIRST_TOL)


def first_solution(patches: Patches, *, for_losses: bool) -> Solution:
    """Return a solution that is close enough to start from."""
    return solve_to(patches, _FIRST_TOL, Setting(), for_losses=for_losses, effort=_EFFORT)


def settled[T](patches: Patches, estimate: Callable[[Solution], Estimate[T]], *, for_losses: bool) -> Estimate[T]:
    """Solve on a coarse mesh, and go on as `settled_from` does."""
    return settled_from(first_solution(patches, for_losses=for_losses), estimate)


def settled_from[T](solution: Solution, estimate: Callable[[Solution], Estimate[T]]) -> Estimate[T]:
    """Raise the order and bisect where the sides differ, until they agree or the limits are reached."""
    found = estimate(solution)
    most_unknowns = limits.ADAPTIVE_UNKNOWNS if solution.electric.formula is None else _MOST_UNKNOWNS_WITH_FORMULA
    for _ in range(_MOST_STEPS - 1):
        if found.is_settled or _is_held_back_by_formula(solution, found):
            break
        marked = found.by_cell > _MARKED_ABOVE * found.by_cell.max()
        # Bisection would only shorten the long cells that follow a formula's sheet. They need a higher order.
        along_sheet = marked & _is_along_sheet(solution)
        marked &= ~along_sheet
        cells = bisected(solution.cells, marked[:, None])
        order = min(solution.energies.order + (_ORDERS_FOR_SHEET if along_sheet.any() else 1), limits.ORDER)
        is_no_better = order == solution.energies.order and not marked.any()
        if is_no_better or cells.unknowns(order) > most_unknowns:
            break
        solution = solve_on(cells, order, Setting())
        found = estimate(solution)
    return found


def _is_along_sheet(solution: Solution) -> Mask:
    """Return which cells are long and thin, if there is a formula."""
    cells = solution.cells
    if solution.electric.formula is None:
        return np.zeros(len(cells), bool)
    geometry = cells.geometry(CENTROID)
    is_long: Mask = geometry.edge_lengths.max(axis=(1, 2)) ** 2 > _LONG_CELL * geometry.det[:, 0]
    return is_long


def _is_held_back_by_formula[T](solution: Solution, found: Estimate[T]) -> bool:
    """Return whether the worst cell still has a jump or a hidden sheet in it, after refinement has gone after those."""
    formula = solution.electric.formula
    is_hopeless = solution.cells.unknowns(solution.energies.order) > _UNRESOLVED_UNKNOWNS
    return formula is not None and is_hopeless and bool(formula.is_unresolved[found.by_cell.argmax()])


def unseen_in_formula(solution: Solution) -> Reals:
    """Return the fraction of each cell's field that both sides may miss alike, since they sample the same eps_r."""
    formula = solution.electric.formula
    return np.zeros(len(solution.cells)) if formula is None else formula.uncertainty


def both_gradients(solved: Solved, rows: Indices, points: Points, *, first_only: bool = False) -> Gradients:
    """Return the gradients at reference points of some cells, for every signal or the first alone."""
    potential = solved.potential.first() if first_only else solved.potential
    stream = solved.stream.first() if first_only else solved.stream
    cells = potential.cells
    geometry = cells.geometry(points, rows)
    weight = solved.problem.weight(cells.patch[rows], geometry.x)
    # The flux is −weight T ∇u, and is the stream function's gradient turned clockwise.
    from_flux = 1j * stream.gradients(rows, points, geometry) / weight
    if stretch := solved.problem.stretch(cells.patch[rows], geometry.x):
        from_flux = stretch.power(from_flux, -1)
    return Gradients(potential.gradients(rows, points, geometry), from_flux, geometry)
