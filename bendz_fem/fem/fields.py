"""Solved fields, cell by cell, and their values and gradients at any points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.fem import elements
from bendz_fem.fem.problems import taper
from bendz_fem.geometry.curves import dot
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import Geometry

type Rows = Array | slice


def levelled(coefficients: Array, tapered: bool) -> Array:
    """Return coefficients less a constant in each cell, which would only add round-off to the energy."""
    if not tapered:
        return coefficients - coefficients[:, :, :1]
    result = coefficients.copy(order="K")
    result[:, :, -3:] -= coefficients[:, :, -3:-2]
    return result


@dataclass(frozen=True)
class Fields:
    """Several scalar fields. `coefficients` runs over field, cell and unknown: the note's U.

    If `tapered`, a field is taper * u + lift, and the lift's three vertex values follow those of u.
    """

    cells: Cells
    order: int
    coefficients: Array
    tapered: bool

    def combined(self, columns: Array) -> Fields:
        """Return the sums whose weights are the columns of a matrix."""
        return replace(self, coefficients=np.tensordot(columns.T, self.coefficients, 1))

    def first(self) -> Fields:
        """Return the first field alone."""
        return replace(self, coefficients=self.coefficients[:1])

    def derivatives(self, rows: Rows, table: Array, geometry: Geometry) -> tuple[Array, Array]:
        """Return the derivatives along the two reference axes, by field, cell and point."""
        own = levelled(self.coefficients[:, rows], self.tapered)
        if not self.tapered:
            flat, shape = own.reshape(-1, own.shape[2]), (*own.shape[:2], table[0].shape[1])
            return (flat @ table[1]).reshape(shape), (flat @ table[2]).reshape(shape)
        factor, slope = taper(self.cells.patches, geometry.x)
        u, du1, du2 = (own[:, :, :-3] @ part for part in table)
        return (
            factor * du1 + u * dot(slope, geometry.d1) + own[:, :, -2:-1],
            factor * du2 + u * dot(slope, geometry.d2) + own[:, :, -1:],
        )

    def gradients(self, rows: Rows, points: Array, geometry: Geometry) -> Array:
        """Return d/dpsi + i d/dz at reference points, by field, cell and point."""
        du1, du2 = self.derivatives(rows, elements.tabulate(self.order, points), geometry)
        return 1j * (du2 * geometry.d1 - du1 * geometry.d2) / geometry.det

    def values(self, rows: Rows, points: Array, geometry: Geometry) -> Array:
        """Return the values at reference points, by field, cell and point."""
        own, basis = self.coefficients[:, rows], elements.tabulate(self.order, points)[0]
        if not self.tapered:
            return own @ basis
        lift = own[:, :, -3:] @ elements.tabulate(1, points)[0]
        return taper(self.cells.patches, geometry.x)[0] * (own[:, :, :-3] @ basis) + lift
