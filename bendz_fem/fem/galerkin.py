"""Solve one side of one problem: the fields of least energy, among those with the right boundary data.

1. Assemble each cell's matrix, and eliminate its interior.
2. Add to each lift the function, zero where the lift holds the boundary data, that leaves it the least energy.
3. Sum the corrected lifts into fields that have the wanted voltages or charges.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Mask, Reals
from bendz_fem.base.parallel import together, total
from bendz_fem.fem import elements
from bendz_fem.fem.cell_matrices import BATCH_POINTS, CellMatrices
from bendz_fem.fem.condensation import Condensed
from bendz_fem.fem.fields import LIFT_UNKNOWNS, Fields, levelled
from bendz_fem.fem.lifts import Lifts
from bendz_fem.fem.linear import System
from bendz_fem.fem.problems import Problem
from bendz_fem.geometry.graphs import END, START
from bendz_fem.line.brackets import power
from bendz_fem.meshing.cells import Cells

# Where a cell is this many times stiffer than the soft ones, its round-off would show in the bounds.
_STIFF = 1e7
_SOFT_SHARE = 0.1  # The share of the cells that counts as soft.
_MOST_POLISHES = 4
_POLISHED = 1e-6  # The next change would be about the square of this, and the energy's the square of that.


@dataclass(frozen=True)
class Energy:
    """The energy inner products of some fields over this rank's cells, and their diagonal by field and cell."""

    matrix: Reals
    by_cell: Reals


@dataclass(frozen=True)
class Side:
    """Fields of least energy, one for each signal.

    Attributes:
        drive: In columns, each field's voltages or charges on the signals.
        mix: In columns, how much of each lift it holds.
        assembled: The note's UᵀSU, from the assembled matrices.
        is_stiff: Whether some cells are so stiff that UᵀSU is mostly round-off in them.
    """

    fields: Fields
    drive: Reals
    mix: Reals
    assembled: Energy
    is_stiff: bool


@dataclass(frozen=True)
class _CorrectedLifts:
    """Lifts, and what was added to each. Arrays run over cell, then vertex or unknown, then lift.

    Attributes:
        at_vertices: The lifts themselves.
        embedding: Takes a cell's three vertex values to its outer unknowns.
        loads: Minus the reduced matrix times each lift, on the outer unknowns.
        added: The corrections, on the unknowns of the edges.
        is_stiff: Whether some cells are so thin, or their weight so high, that round-off needs care.
    """

    condensed: Condensed
    tapered: bool
    at_vertices: Reals
    embedding: Reals
    loads: Reals
    added: Reals
    is_stiff: bool

    def levelled_outer(self) -> Reals:
        """Return lift + added on the outer unknowns, less a constant in each cell."""
        outer = self.embedding @ self.at_vertices
        outer[:, : self.added.shape[1]] += self.added
        return levelled(outer.transpose(2, 0, 1), self.tapered).transpose(1, 2, 0)


class Galerkin:
    """Solves problems on one mesh at one order."""

    def __init__(self, cells: Cells, system: System) -> None:
        self.cells = cells
        self.order = system.order
        self.comm = system.comm
        self._system = system
        self._on_edges = 3 * system.order
        self._matrices = CellMatrices(cells, self.order)
        self._barycentric = cells.barycentric()

    def potentials(self, problem: Problem, lifts: Lifts) -> Side:
        """Return potentials whose energy matrix is close to the identity: their voltages are about S^(−1/2)."""
        corrected = self._corrected(problem, lifts, complementary=False)
        energies = self._lift_energies(corrected)
        one_volt = lifts.combine(energies, problem.signals)
        voltages = power(one_volt.T @ energies @ one_volt, -0.5)
        return self._summed(corrected, one_volt @ voltages, voltages)

    def fluxes(self, problem: Problem, lifts: Lifts, charges: Reals) -> Side:
        """Return the stream functions of fluxes that carry the columns of `charges`."""
        corrected = self._corrected(problem, lifts, complementary=True)
        unit_charge = lifts.forced(problem.signals)
        if unit_charge is None:
            unit_charge = lifts.combine(self._lift_energies(corrected), problem.signals)
        return self._summed(corrected, unit_charge @ charges, charges)

    def _corrected(self, problem: Problem, lifts: Lifts, complementary: bool) -> _CorrectedLifts:
        """Solve A added = −A lift on the free unknowns, which makes lift + added stationary."""
        with together(self.comm):
            condensed = self._matrices.of(problem, tapered=lifts.tapered, complementary=complementary)
            if lifts.tapered:  # The lift has unknowns of its own, after those of the edges.
                embedding = np.eye(self._on_edges + LIFT_UNKNOWNS)[:, self._on_edges :]
            else:  # The lift is linear, so the Lagrange space holds it.
                embedding = elements.linear_on_edges(self.order)
            at_vertices = self._barycentric @ lifts.values.transpose(1, 2, 0)[self.cells.patch]
            loads = _mixed(condensed.reduced, -embedding) @ at_vertices
        fixed = self._fixed(lifts)
        added = self._system.solve(condensed.reduced, fixed, loads[:, : self._on_edges])
        is_stiff = total(self.comm, int(_has_stiff_cells(condensed.reduced))) > 0
        corrected = _CorrectedLifts(condensed, lifts.tapered, at_vertices, embedding, loads, added, is_stiff)
        return self._polished(corrected, fixed) if is_stiff else corrected

    def _polished(self, lifts: _CorrectedLifts, fixed: Mask) -> _CorrectedLifts:
        """Solve again for what is left of the residual (iterative refinement).

        Round-off gives a constant some energy in a stiff cell, which draws the field there towards zero. The residual
        of the levelled field is free of that.
        """
        reduced = lifts.condensed.reduced
        previous = 1.0  # The lifts' own size.
        for _ in range(_MOST_POLISHES):
            residual = -reduced[:, : self._on_edges] @ lifts.levelled_outer()
            step = self._system.solve(reduced, fixed, residual)
            change = max(self.comm.allgather(float(np.abs(step).max(initial=0))))
            if not change < previous:
                break
            lifts = replace(lifts, added=lifts.added + step)
            if change < _POLISHED:
                break
            previous = change
        return lifts

    def _fixed(self, lifts: Lifts) -> Mask:
        """Return where the added function is zero, by cell and unknown: the vertices, then each edge's own."""
        on_edge = self.cells.on_sides(lifts.fixed, inside=False, cap=True)
        at_vertex = on_edge[:, START] | on_edge[:, END]  # Edge k faces vertex k, so the other two edges meet there.
        for vertex in lifts.pinned:
            at_vertex |= self.cells.vertices == vertex
        return np.concatenate([at_vertex, on_edge.repeat(self.order - 1, axis=1)], axis=1)

    def _lift_energies(self, lifts: _CorrectedLifts) -> Reals:
        """Return the corrected lifts' energy matrix, as (lift + added)ᵀ A lift.

        That holds if the solve was exact, when `added` is orthogonal to every corrected lift. It need not be: these
        energies only steer the choice of sums, and the bounds come from the sums' own energies.
        """
        if lifts.is_stiff:  # The terms below would cancel to less than their round-off.
            outer = lifts.levelled_outer()
            return total(self.comm, _inner_products(outer, lifts.condensed.reduced @ outer))
        from_lifts = _inner_products(lifts.at_vertices, lifts.embedding.T @ lifts.loads)
        from_added = _inner_products(lifts.added, lifts.loads[:, : self._on_edges])
        energies: Reals = -total(self.comm, from_lifts + from_added)
        return (energies + energies.T) / 2

    def _summed(self, lifts: _CorrectedLifts, mix: Reals, drive: Reals) -> Side:
        """Sum the lifts with the weights in the columns of `mix`, fill in the interiors, and form UᵀSU."""
        cell_count, size, _ = lifts.condensed.full.shape
        field_count = mix.shape[1]
        coefficients = np.empty((field_count, cell_count, size))
        energies = np.zeros((field_count, field_count))
        by_cell = np.empty((field_count, cell_count))
        for rows in self.cells.batches(BATCH_POINTS // size // field_count + 1):
            outer = lifts.embedding @ _mixed(lifts.at_vertices[rows], mix)
            outer[:, : self._on_edges] += _mixed(lifts.added[rows], mix)
            by_field = lifts.condensed.extended(rows, outer).transpose(2, 0, 1)
            coefficients[:, rows] = by_field

            u = levelled(by_field, lifts.tapered).transpose(1, 2, 0)
            s_u = lifts.condensed.times(rows, u)
            energies += _inner_products(u, s_u)
            by_cell[:, rows] = np.einsum("cik,cik->kc", u, s_u)
        fields = Fields(self.cells, self.order, coefficients, lifts.tapered)
        return Side(fields, drive, mix, Energy(energies, by_cell), lifts.is_stiff)


def _has_stiff_cells(matrices: Reals) -> bool:
    stiffness = np.sort(np.einsum("cii->c", matrices))
    return len(stiffness) > 0 and bool(stiffness[-1] > _STIFF * stiffness[int(_SOFT_SHARE * len(stiffness))])


def _inner_products(a: Reals, b: Reals) -> Reals:
    """Return aᵀb, summed over the cells, for arrays by cell, unknown and column."""
    return a.reshape(-1, a.shape[2]).T @ b.reshape(-1, b.shape[2])


def _mixed(columns: Reals, mix: Reals) -> Reals:
    """Return `columns @ mix` for an array by cell, unknown and column, as one large product."""
    return (columns.reshape(-1, len(mix)) @ mix).reshape(*columns.shape[:2], -1)
