"""The post-processor: the energy inner products of solved fields, integrated from the fields themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import SolveError
from bendz_fem.fem import elements
from bendz_fem.fem.cell_matrices import BATCH_POINTS
from bendz_fem.fem.fields import Fields
from bendz_fem.fem.galerkin import Energy, Side
from bendz_fem.fem.media import Stretch
from bendz_fem.fem.problems import Problem, path_length
from bendz_fem.geometry.vectors import dot
from bendz_fem.meshing.maps import Geometry

_LEAST_BATCH = 8  # Cells. With many fields, smaller batches would cost more in calls than they save in cache.


@dataclass(frozen=True)
class BothSides:
    """A problem's potentials, which bound its energy from above, and its fluxes' stream functions, from below."""

    problem: Problem
    upper: Side
    lower: Side

    @property
    def charges(self) -> Reals:
        """The fluxes' charges Q, in columns. This is the inverse of the potentials' voltages."""
        return self.lower.drive


@dataclass(frozen=True)
class Measured:
    """Both sides' energies, and by field and cell the gap ∫ |D + weight ∇u|² / weight between flux and potential.

    Summed over the cells, the gap is the width of the bracket (Prager and Synge). So it shows where to refine.
    `bare` holds the energies by side, field and cell as they would be if eps_r were 1, if those were asked for.
    """

    upper: Energy
    lower: Energy
    gap: Reals
    bare: Reals


class _Components(NamedTuple):
    """Gradients along and across each cell's first axis, by field, cell and point.

    They are scaled so that their squares sum to the energy.
    """

    along: Reals
    across: Reals


class _Frame:
    """Orthogonal axes at the quadrature points of some cells: the first reference axis, and its normal.

    A sum of squares in these axes cannot cancel, as the terms of the metric do in a long, thin cell. With a stretch,
    the axes are orthogonal in the stretched cell.
    """

    def __init__(self, geometry: Geometry, rule: elements.Rule, stretch: Stretch | None = None) -> None:
        self._geometry = geometry  # A taper is a function of the true place.
        area = geometry.det
        if not (area > 0).all():
            raise SolveError("a curved cell folds over; give a smaller --mesh-size")
        if stretch:
            geometry = stretch.geometry(geometry)
        length_squared = dot(geometry.d1, geometry.d1)
        self._shear = dot(geometry.d1, geometry.d2) / length_squared
        # The gradient's components are ∂₁u / |d1| and (∂₂u − shear ∂₁u) |d1| / area. Each takes √(area × weight).
        self._along = np.sqrt(rule.weights * (area / length_squared))
        self._across = rule.weights / self._along

    def components(self, fields: Fields, rows: slice, table: elements.Table, root_weight: Reals) -> _Components:
        """Return the gradients of fields whose energy has the weight `root_weight`²."""
        along, across = fields.derivatives(rows, table, self._geometry)
        across -= self._shear * along
        along *= self._along * root_weight
        across *= self._across * root_weight
        return _Components(along, across)


def measure(solved: list[BothSides], degree: int) -> list[Measured]:
    """Integrate several problems' fields, which share their cells and order, with the rule of this degree."""
    table = elements.tabulated(solved[0].upper.fields.order, degree)
    return _measure(solved, elements.rule(degree), table, with_bare=False)


def measure_with_bare(solved: list[BothSides], rule: elements.Rule) -> list[Measured]:
    """Do the same with any rule, and also without eps_r."""
    return _measure(solved, rule, elements.tabulate(solved[0].upper.fields.order, rule.points), with_bare=True)


def _measure(solved: list[BothSides], rule: elements.Rule, table: elements.Table, *, with_bare: bool) -> list[Measured]:
    cells = solved[0].upper.fields.cells
    signals = solved[0].problem.signals
    results = [_nothing_yet(signals, len(cells)) for _ in solved]

    for rows in cells.batches(max(BATCH_POINTS // len(rule.points) // signals, _LEAST_BATCH)):
        geometry = cells.geometry(rule.points, rows)
        plain = _Frame(geometry, rule)
        for sides, measured in zip(solved, results, strict=True):
            stretch = sides.problem.stretch(cells.patch[rows], geometry.x)
            frame = _Frame(geometry, rule, stretch) if stretch else plain
            root_weight = np.sqrt(sides.problem.weight(cells.patch[rows], geometry.x))
            potential = frame.components(sides.upper.fields, rows, table, root_weight)
            stream = frame.components(sides.lower.fields, rows, table, 1 / root_weight)
            _add_energy(measured.upper, rows, potential)
            _add_energy(measured.lower, rows, stream)
            if with_bare and sides.problem.electric:
                eps_r = root_weight**2 / path_length(cells.patches, geometry.x)
                upper = plain.components(sides.upper.fields, rows, table, root_weight) if stretch else potential
                lower = plain.components(sides.lower.fields, rows, table, 1 / root_weight) if stretch else stream
                measured.bare[0][:, rows] = np.vecdot(upper.along**2 + upper.across**2, 1 / eps_r)
                measured.bare[1][:, rows] = np.vecdot(lower.along**2 + lower.across**2, eps_r)

            # The flux D is the stream function's gradient turned square, so D·∇u is their cross product.
            mixed = np.vecdot(potential.along, stream.across) - np.vecdot(potential.across, stream.along)
            gap = measured.upper.by_cell[:, rows] + measured.lower.by_cell[:, rows] + 2 * mixed
            measured.gap[:, rows] = np.maximum(gap, 0)  # Round-off can take a tiny one below zero.
    return results


def _nothing_yet(fields: int, cells: int) -> Measured:
    return Measured(
        upper=Energy(np.zeros((fields, fields)), np.empty((fields, cells))),
        lower=Energy(np.zeros((fields, fields)), np.empty((fields, cells))),
        gap=np.empty((fields, cells)),
        bare=np.zeros((2, fields, cells)),
    )


def _add_energy(energy: Energy, rows: slice, gradient: _Components) -> None:
    for component in gradient:
        by_field = component.reshape(len(component), -1)
        energy.matrix[:] += by_field @ by_field.T
    energy.by_cell[:, rows] = np.vecdot(gradient.along, gradient.along) + np.vecdot(gradient.across, gradient.across)
