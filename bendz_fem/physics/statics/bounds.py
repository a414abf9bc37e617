"""The bracket on a problem's energy matrix S, from a potential and a flux that were solved separately.

Above, by Dirichlet's principle. Continuous potentials with the voltages V have energies E ≥ VᵀSV. With Q = V⁻¹,

    S ≤ Q E Q.

Below, by Thomson's principle. Fluxes without divergence that carry the charges Q have energies F ≥ Qᵀ S⁻¹ Q, so

    S ≥ Q F⁻¹ Q.

Both hold for any such fields, so neither needs the linear solve to be exact. V is chosen symmetric and close to
S^(−1/2). Then E and F are both close to the identity, and every error below is relative without further scaling.

What is not proved is that E and F are integrated exactly, on exactly the drawn shape. Margins cover that, and
`docs/method.md` says how far each can be trusted.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import SolveError
from bendz_fem.base.parallel import Comm, together, total
from bendz_fem.fem import elements
from bendz_fem.fem.fields import Fields
from bendz_fem.fem.galerkin import Energy, Galerkin
from bendz_fem.fem.lifts import flux_lifts, potential_lifts
from bendz_fem.fem.problems import Problem
from bendz_fem.line.brackets import Bracket, eigenvalues, inverse
from bendz_fem.meshing.patches import SLIVER
from bendz_fem.physics.statics.formula_margins import Enclosed, enclosed, has_formula, square_rule
from bendz_fem.physics.statics.inner_products import BothSides, Measured, measure, measure_with_bare
from bendz_fem.physics.statics.margins import shape_margin

_ROUND_OFF = 1e-13  # Relative: some hundreds of times the precision of one operation.


@dataclass(frozen=True)
class Solved:
    """One problem, solved from both sides.

    Attributes:
        error: Each cell's share of the bracket's relative half-width.
        floor: The part of that width which no refinement removes.
        rough: Whether most of it comes from quadrature, which smaller cells cure better than a higher order.
        unresolved: Whether most of it comes from a formula that the cells do not resolve, as across a jump or a kink.
        formula: How closely eps_r is known in each cell, if it is a formula in any.
    """

    sides: BothSides
    bracket: Bracket
    error: Reals
    floor: float
    rough: bool
    unresolved: bool
    formula: Enclosed | None

    @property
    def problem(self) -> Problem:
        """What was solved."""
        return self.sides.problem

    @cached_property
    def potential(self) -> Fields:
        """Field i is 1 V higher on signal i than on ground and the other signals, because VQ is the identity."""
        return self.sides.upper.fields.combined(self.sides.charges)

    @cached_property
    def stream(self) -> Fields:
        """The stream functions of the flux that goes with each potential: they carry the charges QQ, which is S."""
        return self.sides.lower.fields.combined(self.sides.charges)

    @property
    def ground_potential(self) -> Reals:
        """Each potential's value on ground. In open space it is infinity that is at zero."""
        raises_ground = self.problem.driven == self.problem.ground
        values: Reals = raises_ground @ self.sides.upper.mix @ self.sides.charges
        return values


@dataclass(frozen=True)
class _SafeEnergy:
    """An energy matrix over all ranks, raised by its margins, and its quadrature error by field and cell."""

    matrix: Reals
    quadrature: Reals


def solve_both_sides(galerkin: Galerkin, problems: list[Problem]) -> list[Solved]:
    """Solve each problem for its potential and for its flux, and bracket its energy matrix."""
    cells = galerkin.cells
    solved = _solve_fields(galerkin, problems)
    order = galerkin.order
    formula = None
    with together(galerkin.comm):
        coarse = _by_assembly_rule(solved, galerkin)
        if has_formula(cells):  # The electric problem is then the first.
            fine = measure_with_bare(solved, square_rule(order))
            formula = enclosed(cells, order, fine[0].upper.by_cell.sum(axis=0), fine[0].gap.sum(axis=0))
        else:
            fine = measure(solved, elements.measuring_degree(order))
    shape = shape_margin(cells)
    return [
        _bracketed(sides, measured, check, formula if sides.problem.electric else None, shape, galerkin.comm)
        for sides, measured, check in zip(solved, fine, coarse, strict=True)
    ]


def _solve_fields(galerkin: Galerkin, problems: list[Problem]) -> list[BothSides]:
    solved: list[BothSides] = []
    for problem in problems:
        # Only an axis can make two problems' boundaries differ. Otherwise the first one's lifts serve all.
        if not solved or problem.patches.on_axis.any():
            for_potential = potential_lifts(problem)
            for_flux = flux_lifts(problem)
        upper = galerkin.potentials(problem, for_potential)
        lower = galerkin.fluxes(problem, for_flux, charges=inverse(upper.drive))
        solved.append(BothSides(problem, upper, lower))
    return solved


def _by_assembly_rule(solved: list[BothSides], galerkin: Galerkin) -> list[tuple[Energy, Energy]]:
    """Return the upper and lower energies by the coarser rule, as a check on the finer one."""
    # UᵀSU is noisy in cells that are very thin, and in any that are thin if the field is tapered and cannot be
    # levelled. Then integrate the field itself instead.
    patches = galerkin.cells.patches
    is_stiff = any(sides.upper.is_stiff or sides.lower.is_stiff for sides in solved)
    if not (is_stiff or patches.on_axis.any() or (patches.kind == SLIVER).any()):
        return [(sides.upper.assembled, sides.lower.assembled) for sides in solved]
    return [(again.upper, again.lower) for again in measure(solved, elements.assembly_degree(galerkin.order))]


def _bracketed(
    sides: BothSides,
    measured: Measured,
    check: tuple[Energy, Energy],
    formula: Enclosed | None,
    shape: Reals,
    comm: Comm,
) -> Solved:
    """Add the margins to both energies, and form the two bounds."""
    upper_check, lower_check = check
    from_shape = total(comm, measured.upper.by_cell @ shape)
    floor = _ROUND_OFF + float(from_shape.max())
    upper_unseen, lower_unseen = _unseen(measured, formula)
    potential = _with_margins(measured.upper, upper_check, upper_unseen, floor, comm)
    flux = _with_margins(measured.lower, lower_check, lower_unseen, floor, comm)

    # The two principles say that E ≥ F⁻¹. If that fails, a premise of theirs has, and no bound may be given.
    from_flux = inverse(flux.matrix)
    if not all(value > 0 for value in eigenvalues(potential.matrix - from_flux)):
        raise SolveError("the two bounds cross, so neither can be trusted; please report this case")
    charges = sides.charges
    bracket = Bracket(lower=charges @ from_flux @ charges, upper=charges @ potential.matrix @ charges)

    quadrature = potential.quadrature + flux.quadrature
    error = (measured.gap + quadrature).sum(axis=0) / 2
    rough = total(comm, float(quadrature.sum() - measured.gap.sum())) > 0
    unresolved = False
    if formula is not None:
        from_formula = np.where(formula.is_unresolved, error, (upper_unseen + lower_unseen).sum(axis=0) / 2)
        unresolved = total(comm, float((2 * from_formula - error).sum())) > 0
    return Solved(sides, bracket, error, floor, rough, unresolved, formula)


def _unseen(measured: Measured, formula: Enclosed | None) -> tuple[Reals, Reals]:
    """Return the energy that a formula may hide from the rule on each side, by field and cell."""
    if formula is None:
        return np.zeros_like(measured.gap), np.zeros_like(measured.gap)
    upper_bare, lower_bare = measured.bare
    upper = formula.upper.margin(measured.upper.by_cell, upper_bare)
    return upper, formula.lower.margin(measured.lower.by_cell, lower_bare)


def _with_margins(fine: Energy, coarse: Energy, unseen: Reals, floor: float, comm: Comm) -> _SafeEnergy:
    """Raise an energy by what its integration may have missed. On either side, more energy widens the bracket.

    The finer rule is far better than the coarser, so their difference overstates its error.
    """
    quadrature = np.abs(fine.by_cell - coarse.by_cell)  # By cell, so that errors of opposite sign cannot cancel.
    in_worst_field = total(comm, quadrature.sum(axis=1)).max()

    # A sum of the fields can err more than any one of them, through the entries off the diagonal.
    matrix = total(comm, fine.matrix)
    in_worst_sum = max(map(abs, eigenvalues(matrix - total(comm, coarse.matrix))))
    # What a formula hides is at most a positive matrix with this diagonal, and so at most its trace in any direction.
    hidden = total(comm, float(unseen.sum())) * np.eye(len(matrix))
    return _SafeEnergy(matrix * (1 + floor + max(in_worst_field, in_worst_sum)) + hidden, quadrature + unseen)
