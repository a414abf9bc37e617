"""Solved fields, cell by cell, and their values and gradients at any points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Points, Reals, Rows
from bendz_fem.fem import elements
from bendz_fem.fem.problems import taper
from bendz_fem.geometry.vectors import dot
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import Geometry

LIFT_UNKNOWNS = 3  # A tapered field ends with its lift's value at each vertex of the cell.


def levelled(coefficients: Reals, tapered: bool) -> Reals:
    """Return coefficients, by field, cell and unknown, less a constant in each cell.

    A constant has no energy. But in a tiny cell it is far larger than the field's change, and would add round-off.
    """
    if not tapered:
        return coefficients - coefficients[:, :, :1]
    result = coefficients.copy(order="K")
    lift = result[:, :, -LIFT_UNKNOWNS:]  # Only the lift can shed a constant: the taper would give it a gradient.
    lift -= coefficients[:, :, -LIFT_UNKNOWNS, None]
    return result


@dataclass(frozen=True)
class Fields:
    """Several scalar fields. `coefficients` runs over field, cell and unknown: the note's U.

    If `tapered`, a field is taper * u + lift. Methods take some `rows` of the cells and those cells' `geometry` at the
    points in question, and answer by field, cell and point.
    """

    cells: Cells
    order: int
    coefficients: Reals
    tapered: bool

    def combined(self, columns: Reals) -> Fields:
        """Return the sums whose weights are the columns of a matrix."""
        return replace(self, coefficients=np.tensordot(columns.T, self.coefficients, 1))

    def first(self) -> Fields:
        """Return the first field alone."""
        return replace(self, coefficients=self.coefficients[:1])

    def derivatives(self, rows: Rows, table: elements.Table, geometry: Geometry) -> tuple[Reals, Reals]:
        """Return the derivatives along the two reference axes."""
        coefficients = levelled(self.coefficients[:, rows], self.tapered)
        if not self.tapered:
            fields, cells, unknowns = coefficients.shape
            flat = coefficients.reshape(-1, unknowns)  # One large product is much quicker than a stack of small ones.
            shape = (fields, cells, table.d1.shape[1])
            return (flat @ table.d1).reshape(shape), (flat @ table.d2).reshape(shape)

        factor, slope = taper(self.cells.patches, geometry.x)
        own = coefficients[:, :, :-LIFT_UNKNOWNS]
        u = own @ table.values
        # The levelled lift is zero at vertex 0, so its values at vertices 1 and 2 are its two derivatives.
        lift_d1 = coefficients[:, :, -2:-1]
        lift_d2 = coefficients[:, :, -1:]
        d1 = factor * (own @ table.d1) + u * dot(slope, geometry.d1) + lift_d1
        d2 = factor * (own @ table.d2) + u * dot(slope, geometry.d2) + lift_d2
        return d1, d2

    def gradients(self, rows: Rows, points: Points, geometry: Geometry) -> Points:
        """Return d/dpsi + i d/dz at reference points."""
        du1, du2 = self.derivatives(rows, elements.tabulate(self.order, points), geometry)
        # This is J⁻ᵀ times the reference gradient. The columns of J⁻ᵀ are those of J, swapped and turned square.
        gradients: Points = 1j * (du2 * geometry.d1 - du1 * geometry.d2) / geometry.det
        return gradients

    def values(self, rows: Rows, points: Points, geometry: Geometry) -> Reals:
        """Return the values at reference points."""
        coefficients = self.coefficients[:, rows]
        basis = elements.tabulate(self.order, points).values
        if not self.tapered:
            return coefficients @ basis
        factor, _ = taper(self.cells.patches, geometry.x)
        u = coefficients[:, :, :-LIFT_UNKNOWNS] @ basis
        lift = coefficients[:, :, -LIFT_UNKNOWNS:] @ elements.tabulate(1, points).values
        return factor * u + lift
