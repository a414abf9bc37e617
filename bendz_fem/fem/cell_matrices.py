"""Each cell's condensed matrix, for every problem on a mesh and both of its sides.

Where eps_r is a constant in each material, the four weights are w eps_r, w mu_r and their reciprocals. Cell by cell
those are multiples of only two, or in a straight line of one, so no more are assembled.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.fem import elements
from bendz_fem.fem.assembly import energy_assembler, metric
from bendz_fem.fem.condensation import Condensed, condense
from bendz_fem.fem.media import Stretch
from bendz_fem.fem.problems import Problem, path_length, taper
from bendz_fem.geometry.vectors import dot
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import Geometry

BATCH_POINTS = 40_000  # Work arrays of this many quadrature points stay in the processor's cache.
_KEPT_BATCHES = 20  # A mesh of fewer batches keeps its geometry from one side to the next; a larger one saves memory.
_KEPT_ENTRIES = 4_000_000  # The same for its matrices, which then take some tens of megabytes.

type _Weight = Callable[[Indices, Points], Reals]  # As `Problem.weight`.
type _Tensor = Callable[[Indices, Points], Stretch | None]  # As `Problem.stretch`.


class CellMatrices:
    """Assembles on one mesh at one order."""

    def __init__(self, cells: Cells, order: int) -> None:
        self._cells = cells
        self._order = order
        self._rule = elements.rule(elements.assembly_degree(order))
        self._batches = list(cells.batches(BATCH_POINTS // len(self._rule.points)))
        self._keeps_matrices = len(cells) * elements.lagrange(order).dim ** 2 <= _KEPT_ENTRIES
        self._kept_shapes: dict[int, tuple[Geometry, Reals]] = {}
        self._kept_matrices: dict[tuple[int, bool], Condensed] = {}  # By the power of w, and whether tapered.

    def of(self, problem: Problem, *, tapered: bool, complementary: bool) -> Condensed:
        """Return a problem's matrices. The complementary problem has the reciprocal weight, and the same stretch."""
        sign = -1 if complementary else 1
        if not self._keeps_matrices or problem.separated is None:
            return self._condensed(lambda patch, x: problem.weight(patch, x) ** sign, tapered, problem.stretch)
        matrices = self._for_power(sign * problem.separated.power, tapered)
        if problem.separated.factor is None:
            return matrices
        return matrices.scaled(problem.separated.factor[self._cells.patch] ** sign)

    def _for_power(self, power: int, tapered: bool) -> Condensed:
        if (power, tapered) not in self._kept_matrices:
            patches = self._cells.patches
            matrices = self._condensed(lambda _, x: path_length(patches, x) ** power, tapered)
            self._kept_matrices[power, tapered] = matrices
        return self._kept_matrices[power, tapered]

    def _condensed(self, weight: _Weight, tapered: bool, tensor: _Tensor | None = None) -> Condensed:
        cells = self._cells
        assembler = energy_assembler(self._order, tapered)
        matrices = np.empty((len(cells), assembler.size, assembler.size))
        for rows in self._batches:
            geometry, cell_metric = self._shape(rows)
            if tensor and (stretch := tensor(cells.patch[rows], geometry.x)):
                cell_metric = metric(stretch.geometry(geometry))
            coefficients = [weight(cells.patch[rows], geometry.x), cell_metric]
            if tapered:
                factor, slope = taper(cells.patches, geometry.x)
                reference_slope = np.stack([dot(slope, geometry.d1), dot(slope, geometry.d2)], axis=-1)
                coefficients += [factor, reference_slope]
            assembler.fill(matrices[rows], coefficients)
        return condense(matrices, self._order, tapered)

    def _shape(self, rows: slice) -> tuple[Geometry, Reals]:
        """Return the geometry and the metric of a batch at the quadrature points."""
        if rows.start in self._kept_shapes:
            return self._kept_shapes[rows.start]
        geometry = self._cells.geometry(self._rule.points, rows)
        shape = (geometry, metric(geometry))
        if len(self._batches) < _KEPT_BATCHES:
            self._kept_shapes[rows.start] = shape
        return shape
