"""Margins for what two quadrature rules cannot tell: a misplaced boundary, and a formula that is not smooth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.fem import elements
from bendz_fem.fem.galerkin import BATCH_POINTS
from bendz_fem.fem.problems import permittivity
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import lattice
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.model.materials import Formula
from bendz_fem.physics.probes import drawn_in

_FORMULA_SAFETY = 10.0

_PROBES_IN_ALL = 150_000
_FEWEST_PROBES = 60  # In each cell.
_MOST_PROBES = 20_000
_PROBE_INSET = 1e-4  # Keeps probes off the cell's edges, where a formula may jump.
# The inverse powers of the plastic number. Their multiples fill a square evenly, with no rows or columns.
_PROBE_STEP_X = 0.7548776662466927
_PROBE_STEP_Y = 0.5698402909980532

# Two more degrees cut the misfit of a smooth function to less than these fractions, on average and at its worst.
_SMOOTH_MEAN_RATIO = 0.2
_SMOOTH_WORST_RATIO = 0.5
_EXACT_FIT = 1e-12
_LARGEST_MISFIT = 50  # In the logarithm, so that its exponential stays finite.


@dataclass(frozen=True)
class FormulaMargins:
    """By cell: a safety factor for the two rules' difference, and a further margin relative to the cell's energy."""

    safety: Reals
    missed: Reals


def shape_margin(cells: Cells) -> Reals:
    """Return the fraction of each cell's energy that the error in the boundary's place may change.

    Moving a boundary by d changes the energy by about d times the energy density along it. Over a triangle of height
    h that is 2d/h of its energy. The sectors that reach to infinity have no drawn boundary to misplace.
    """
    patches = cells.patches
    height = np.where(patches.kind == DISTANT, np.inf, patches.width)
    return 2 * patches.shape_error / height[cells.patch]


def formula_margins(cells: Cells, order: int) -> FormulaMargins | None:
    """Return the margins of the electric problem, or None if no cell's eps_r is a formula.

    A formula can hold a kink, a root or a thin sheet, on which both rules are about equally wrong. So expand it in
    polynomials, and compare that with the formula at many more points. Where the expansion converges slowly, all that
    it misses counts as error.
    """
    patches = cells.patches
    is_formula = np.array([isinstance(material.eps_r, Formula) for material in patches.layout.materials])
    in_formula = is_formula[patches.material[cells.patch]]
    if not in_formula.any():
        return None

    rule = elements.rule(elements.measuring_degree(order))
    probes = _probe_points(int(np.clip(_PROBES_IN_ALL // len(cells), _FEWEST_PROBES, _MOST_PROBES)))
    degree = rule.degree // 2  # The highest for which the rule keeps the polynomials orthogonal.
    basis_at_rule = elements.orthonormal(degree, rule.points)
    basis_at_probes = elements.orthonormal(degree, probes)
    two_degrees_fewer = (degree - 1) * degree // 2

    missed = np.zeros(len(cells))
    chosen = np.flatnonzero(in_formula)
    for rows in np.array_split(chosen, len(chosen) * len(probes) // BATCH_POINTS + 1):
        terms = (_log_eps_r(cells, rows, rule.points) * rule.weights) @ basis_at_rule.T
        probed = _log_eps_r(cells, rows, probes)
        misfit = np.abs(probed - terms @ basis_at_probes)
        coarser_misfit = np.abs(probed - terms[:, :two_degrees_fewer] @ basis_at_probes[:two_degrees_fewer])
        missed[rows] = _missed_fraction(misfit, coarser_misfit)
    return FormulaMargins(np.where(in_formula, _FORMULA_SAFETY, 1.0), missed)


def _probe_points(count: int) -> Points:
    """Return points spread evenly over the reference triangle, and some more right beside its edges."""
    step = np.arange(count) + 0.5
    x = step * _PROBE_STEP_X % 1
    y = step * _PROBE_STEP_Y % 1
    folded = np.where(x + y < 1, x + 1j * y, 1 - x + 1j * (1 - y))  # The square's far half is turned onto the near.
    return np.append(folded, drawn_in(lattice(3), _PROBE_INSET))


def _log_eps_r(cells: Cells, rows: Indices, points: Points) -> Reals:
    """The logarithm weighs a barrier of low eps_r as much as a bridge of high eps_r."""
    return np.log(permittivity(cells.patches, cells.patch[rows], cells.geometry(points, rows).x))


def _missed_fraction(misfit: Reals, coarser_misfit: Reals) -> Reals:
    """Return twice the mean relative misfit of each cell whose expansion converges slowly, and zero for the rest."""
    worst = misfit.max(axis=1)
    slow_on_average = misfit.mean(axis=1) > _SMOOTH_MEAN_RATIO * coarser_misfit.mean(axis=1)
    slow_at_worst = worst > _SMOOTH_WORST_RATIO * coarser_misfit.max(axis=1)
    is_rough = (slow_on_average | slow_at_worst) & (worst > _EXACT_FIT)
    relative_misfit = np.expm1(misfit.clip(max=_LARGEST_MISFIT))
    return np.where(is_rough, 2 * relative_misfit.mean(axis=1), 0)
