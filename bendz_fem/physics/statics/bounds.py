"""The post-processor: energy inner products of the two sides, and the bracket that they give.

Any potential with the right boundary values has too much energy (Dirichlet's principle), so it bounds S from above.
Any flux without divergence that carries the right charges has too much (Thomson's), so it bounds S from below.
Neither needs the linear solve to be exact. `docs/method.md` says what the margins add.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import SolveError
from bendz_fem.base.parallel import together, total
from bendz_fem.fem import elements
from bendz_fem.fem.fields import Fields
from bendz_fem.fem.galerkin import BATCH_POINTS, Galerkin, Side
from bendz_fem.fem.lifts import flux_lifts, potential_lifts
from bendz_fem.fem.problems import Problem, permittivity
from bendz_fem.geometry.curves import dot
from bendz_fem.line.brackets import Bracket
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import lattice
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.model.materials import Formula

_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class Solved:
    """One problem, solved from both sides.

    `error` is each cell's share of the bracket's relative half-width, and `floor` the part that no refinement removes.
    `rough` says that most of it comes from quadrature, which smaller cells cure better than a higher order.
    """

    problem: Problem
    bracket: Bracket
    upper: Side
    lower: Side
    error: Array
    floor: float
    rough: bool

    @cached_property
    def potential(self) -> Fields:
        """Field i is 1 V higher on signal i than on ground and the other signals."""
        return self.upper.fields.combined(self.lower.drive)

    @cached_property
    def stream(self) -> Fields:
        """The stream functions of the flux that goes with each potential."""
        return self.lower.fields.combined(self.lower.drive)

    @property
    def ground_potential(self) -> Array:
        """Each potential's value on ground. In open space it is infinity that is at zero."""
        return (self.problem.driven == self.problem.ground) @ self.upper.mix @ self.lower.drive


def solve_both_sides(galerkin: Galerkin, problems: list[Problem]) -> list[Solved]:
    """Solve each problem and its complement, and bracket its energy matrix."""
    cells, comm = galerkin.cells, galerkin.system.comm
    sides = []
    # Only an axis can make the two problems' boundaries differ.
    lifts = [(potential_lifts(p), flux_lifts(p)) for p in problems[: 2 if cells.patches.on_axis.any() else 1]]
    for problem, (potential, flux) in zip(problems, itertools.cycle(lifts)):
        # Drive with voltages S^(-1/2) and charges S^(1/2), so that both sides' energies are close to the identity.
        upper = galerkin.solve(problem, potential)
        sides.append((upper, galerkin.solve(problem, flux, charges=np.linalg.inv(upper.drive))))
    with together(comm):
        coarse = elements.assembly_degree(galerkin.order)
        fine = elements.measuring_degree(galerkin.order)
        measured = _measure(cells, galerkin.order, fine, problems, sides)
        if cells.patches.on_axis.any():  # A tapered field cannot be levelled, so its UᵀSU is noisy in thin cells.
            assembled = [found[:2] for found in _measure(cells, galerkin.order, coarse, problems, sides)]
        else:
            assembled = [(np.stack([s.energies for s in pair]), np.stack([s.by_cell for s in pair])) for pair in sides]
        safety, missed = _formula_margins(cells, galerkin.order)
    patches = cells.patches
    # Moving a boundary by d changes the energy by about d times the energy density along it.
    shape_error = 2 * patches.shape_error / np.where(patches.kind == DISTANT, np.inf, patches.width)[cells.patch]
    results = []
    for problem, pair, (energies, by_cell, gap), check in zip(problems, sides, measured, assembled, strict=True):
        energies, quadrature = total(comm, energies), np.abs(by_cell - check[1])
        if problem.electric:
            quadrature = safety * quadrature + missed * by_cell
        floor = _ROUND_OFF + float(total(comm, by_cell[0] @ shape_error).max())
        coupled = np.abs(np.linalg.eigvalsh(energies - total(comm, check[0]))).max(axis=1)
        margin = 1 + floor + np.maximum(total(comm, quadrature.sum(axis=2)).max(axis=1), coupled)
        charges = pair[1].drive
        bracket = Bracket(
            lower=charges @ np.linalg.solve(energies[1] * margin[1], charges),
            upper=charges @ energies[0] @ charges * margin[0],
        )
        if not np.linalg.eigvalsh(energies[0] * margin[0] - np.linalg.inv(energies[1] * margin[1])).min() > 0:
            raise SolveError("the two bounds cross, so neither can be trusted; please report this case")
        error = (gap + quadrature.sum(axis=0)).sum(axis=0) / 2
        rough = total(comm, quadrature.sum() - gap.sum()) > 0
        results.append(Solved(problem, bracket, *pair, error, floor, rough))
    return results


def _measure(
    cells: Cells, order: int, degree: int, problems: list[Problem], sides: list[tuple[Side, Side]]
) -> list[tuple[Array, Array, Array]]:
    """Integrate the fields themselves, with the rule of this degree.

    Return for each problem the two sides' energy matrices, their energies by field and cell, and the gap
    ∫ |D + weight ∇u|² / weight by field and cell.
    """
    rule = elements.rule(degree)
    table, n = elements.tabulated(order, rule.degree), problems[0].ground
    results = [(np.zeros((2, n, n)), np.empty((2, n, len(cells))), np.empty((n, len(cells)))) for _ in problems]
    for rows in cells.batches(max(BATCH_POINTS // len(rule.points) // n, 8)):
        geometry = cells.geometry(rule.points, rows)
        det, squared = geometry.det, dot(geometry.d1, geometry.d1)
        if not (det > 0).all():
            raise SolveError("a curved cell folds over; give a smaller --mesh-size")
        # Components along and across the cell's first axis, scaled so that their squares sum to the energy.
        shear, along = dot(geometry.d1, geometry.d2) / squared, np.sqrt(rule.weights * (det / squared))
        across = rule.weights / along
        for problem, pair, (energies, by_cell, gap) in zip(problems, sides, results, strict=True):
            root = np.sqrt(problem.weight(cells.patch[rows], geometry.x))
            parts = []
            for k, (side, factor) in enumerate(zip(pair, (root, 1 / root), strict=True)):
                f1, f2 = side.fields.derivatives(rows, table, geometry)
                f2 -= shear * f1
                f1 *= along * factor
                f2 *= across * factor
                for f in (f1.reshape(n, -1), f2.reshape(n, -1)):
                    energies[k] += f @ f.T
                by_cell[k, :, rows] = np.vecdot(f1, f1) + np.vecdot(f2, f2)
                parts += [f1, f2]
            mixed = np.vecdot(parts[0], parts[3]) - np.vecdot(parts[1], parts[2])
            gap[:, rows] = np.maximum(by_cell[:, :, rows].sum(axis=0) + 2 * mixed, 0)
    return results


def _formula_margins(cells: Cells, order: int) -> tuple[Array, Array]:
    """Return, by cell, a safety factor for the two rules' difference, and a further relative margin.

    A formula for eps_r can hold a kink, a root or a thin sheet, on which both rules are about equally wrong. So
    expand it in polynomials and compare that with the formula at many more points. Where the expansion converges
    slowly, all that it misses counts as error.
    """
    formula = [isinstance(material.eps_r, Formula) for material in cells.patches.layout.materials]
    in_formula, missed = np.array(formula)[cells.patches.material[cells.patch]], np.zeros(len(cells))
    if not in_formula.any():
        return missed + 1, missed
    rule = elements.rule(elements.measuring_degree(order))
    step = np.arange(int(np.clip(150_000 // len(cells), 60, 20_000))) + 0.5
    u, v = step * 0.7548776662466927 % 1, step * 0.5698402909980532 % 1  # An even sequence with no rows or columns.
    dense = np.append(np.where(u + v < 1, u + 1j * v, 1 - u + 1j * (1 - v)), lattice(3) * (1 - 3e-4) + 1e-4 * (1 + 1j))
    degree = rule.degree // 2
    at_rule, at_dense = (elements.orthonormal(degree, points) for points in (rule.points, dense))
    fewer, chosen = (degree - 1) * degree // 2, np.flatnonzero(in_formula)
    for rows in np.array_split(chosen, len(chosen) * len(dense) // BATCH_POINTS + 1):
        # The logarithm weighs a barrier of low eps_r as much as a bridge of high eps_r.
        seen, probed = (
            np.log(permittivity(cells.patches, cells.patch[rows], cells.geometry(points, rows).x))
            for points in (rule.points, dense)
        )
        terms = (seen * rule.weights) @ at_rule.T
        fine, coarse = (np.abs(probed - terms[:, :n] @ at_dense[:n]) for n in (None, fewer))
        slow = (fine.mean(axis=1) > 0.2 * coarse.mean(axis=1)) | (fine.max(axis=1) > 0.5 * coarse.max(axis=1))
        missed[rows] = np.where(slow & (fine.max(axis=1) > 1e-12), 2 * np.expm1(fine.clip(max=50)).mean(axis=1), 0)
    return np.where(in_formula, 10.0, 1.0), missed
