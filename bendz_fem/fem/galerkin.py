"""Solve one side of one problem: assemble, eliminate each cell's interior, solve on the edges, and combine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.parallel import together, total
from bendz_fem.fem import elements
from bendz_fem.fem.assembly import energy_assembler, metric
from bendz_fem.fem.fields import Fields, levelled
from bendz_fem.fem.lifts import Lifts
from bendz_fem.fem.linear import System
from bendz_fem.fem.problems import Problem, taper
from bendz_fem.geometry.curves import dot
from bendz_fem.line.brackets import power
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import Geometry

BATCH_POINTS = 40_000  # Work arrays of this many quadrature points stay in the processor's cache.


@dataclass(frozen=True)
class Side:
    """Fields of least energy, with their UᵀSU from this rank's assembled matrices: in all, and by field and cell.

    The columns of `drive` are their voltages or charges, and those of `mix` say how much of each lift they hold.
    """

    fields: Fields
    drive: Array
    mix: Array
    energies: Array
    by_cell: Array


class Galerkin:
    """Solves problems on one mesh at one order."""

    def __init__(self, cells: Cells, system: System) -> None:
        self.cells, self.system, self.order = cells, system, system.order
        self._rule = elements.rule(elements.assembly_degree(self.order))
        self._batches = list(cells.batches(BATCH_POINTS // len(self._rule.points)))
        self._barycentric = cells.barycentric()
        self._kept: dict[int, tuple[Geometry, Array]] = {}

    def _geometry(self, rows: slice) -> tuple[Geometry, Array]:
        if rows.start in self._kept:
            return self._kept[rows.start]
        geometry = self.cells.geometry(self._rule.points, rows)
        result = geometry, metric(geometry)
        if len(self._batches) < 20:
            self._kept[rows.start] = result
        return result

    def _assemble(self, problem: Problem, tapered: bool, complementary: bool) -> Array:
        assembler = energy_assembler(self.order, tapered)
        matrices = np.empty((len(self.cells), assembler.size, assembler.size))
        for rows in self._batches:
            geometry, shape = self._geometry(rows)
            weight = problem.weight(self.cells.patch[rows], geometry.x)
            coefficients = [1 / weight if complementary else weight, shape]
            if tapered:
                factor, slope = taper(problem.patches, geometry.x)
                coefficients += [factor, np.stack([dot(slope, geometry.d1), dot(slope, geometry.d2)], axis=-1)]
            assembler.fill(matrices[rows], coefficients)
        return matrices

    def _fixed(self, lifts: Lifts) -> Array:
        on_edge = self.cells.on_sides(lifts.fixed, inside=False, cap=True)
        at_vertex = on_edge[:, [1, 2, 0]] | on_edge[:, [2, 0, 1]]
        for vertex in lifts.pinned:
            at_vertex |= self.cells.vertices == vertex
        return np.hstack([at_vertex, np.repeat(on_edge, self.order - 1, axis=1)])

    def solve(self, problem: Problem, lifts: Lifts, charges: Array | None = None) -> Side:
        """Return potentials whose energy matrix is the identity, or the fluxes that carry the columns of `charges`."""
        comm, edge = self.system.comm, 3 * self.order
        with together(comm):
            matrices = self._assemble(problem, lifts.tapered, complementary=charges is not None)
            size = matrices.shape[1]
            inner = slice(edge, size - 3 * lifts.tapered)
            outer = np.r_[:edge, inner.stop : size] if lifts.tapered else slice(edge)
            reduced, extension = matrices[:, outer][:, :, outer], None
            if inner.stop > inner.start:
                extension = -np.linalg.inv(matrices[:, inner, inner]) @ matrices[:, inner][:, :, outer]
                reduced = reduced + matrices[:, outer][:, :, inner] @ extension
            embedding = np.eye(edge + 3)[:, edge:] if lifts.tapered else elements.linear_on_edges(self.order)
            at_vertices = self._barycentric @ lifts.values.transpose(1, 2, 0)[self.cells.patch]
            loads = -(reduced @ embedding) @ at_vertices
        added = self.system.solve(reduced, self._fixed(lifts), loads[:, :edge])
        if charges is not None and (unit := lifts.forced(problem.ground)) is not None:
            driven = charges
        else:
            # These energies only steer the choice of sums; the bounds come from the sums' own energies.
            rough = -total(comm, _gram(at_vertices, embedding.T @ loads) + _gram(added, loads[:, :edge]))
            unit = lifts.combine((rough + rough.T) / 2, problem.ground)
            driven = power(unit.T @ rough @ unit, -0.5) if charges is None else charges
        mix, n = unit @ driven, problem.ground
        fields = Fields(self.cells, self.order, np.empty((n, len(self.cells), size)), lifts.tapered)
        energies, by_cell = np.zeros((n, n)), np.empty((n, len(self.cells)))
        for rows in self.cells.batches(BATCH_POINTS // size // n + 1):
            on_edges = embedding @ _times(at_vertices[rows], mix)
            on_edges[:, :edge] += _times(added[rows], mix)
            u = np.empty((len(on_edges), size, n))
            u[:, outer] = on_edges
            if extension is not None:
                u[:, inner] = extension[rows] @ on_edges
            fields.coefficients[:, rows] = u.transpose(2, 0, 1)
            u = levelled(u.transpose(2, 0, 1), lifts.tapered).transpose(1, 2, 0)
            s_u = matrices[rows] @ u
            energies += _gram(u, s_u)
            by_cell[:, rows] = np.einsum("cik,cik->kc", u, s_u)
        return Side(fields, driven, mix, energies, by_cell)


def _gram(a: Array, b: Array) -> Array:
    return a.reshape(-1, a.shape[2]).T @ b.reshape(-1, b.shape[2])


def _times(columns: Array, matrix: Array) -> Array:
    return (columns.reshape(-1, len(matrix)) @ matrix).reshape(*columns.shape[:2], -1)
