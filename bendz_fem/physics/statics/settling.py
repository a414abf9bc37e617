"""Quantities with no two-sided bound: take each from the potential and from the flux, and refine until they agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.maps import Geometry
from bendz_fem.model.layout import Layout
from bendz_fem.physics.statics.bounds import Solved
from bendz_fem.physics.statics.refine import solve_to
from bendz_fem.physics.statics.solution import Setting, Solution, solve_on

_FIRST_TOL = 1e-7  # A field's error is about the root of its energy's.
_AGREEMENT = 8e-4  # The mean of two values this close is within 1e-3 unless both are off by more than their gap.
_MOST_STEPS = 8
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


def settled[T](layout: Layout, estimate: Callable[[Solution], Estimate[T]], *, for_losses: bool) -> Estimate[T]:
    """Raise the order and bisect where the sides differ, until they agree or the limits are reached."""
    solution = solve_to(layout, _FIRST_TOL, Setting(), for_losses=for_losses)
    found = estimate(solution)
    for _ in range(_MOST_STEPS - 1):
        if found.is_settled:
            break
        marked = found.by_cell > _MARKED_ABOVE * found.by_cell.max()
        cells = bisected(solution.cells, marked[:, None])
        order = min(solution.energies.order + 1, limits.ORDER)
        if cells.unknowns(order) > limits.ADAPTIVE_UNKNOWNS:
            break
        solution = solve_on(cells, order, Setting())
        found = estimate(solution)
    return found


def both_gradients(solved: Solved, rows: Indices, points: Points, *, first_only: bool = False) -> Gradients:
    """Return the gradients at reference points of some cells, for every signal or the first alone."""
    potential = solved.potential.first() if first_only else solved.potential
    stream = solved.stream.first() if first_only else solved.stream
    cells = potential.cells
    geometry = cells.geometry(points, rows)
    weight = solved.problem.weight(cells.patch[rows], geometry.x)
    # The flux is −weight ∇u, and is the stream function's gradient turned clockwise.
    from_flux = 1j * stream.gradients(rows, points, geometry) / weight
    return Gradients(potential.gradients(rows, points, geometry), from_flux, geometry)
