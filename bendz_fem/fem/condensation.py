"""Static condensation: eliminate the unknowns inside each cell, which no other cell sees.

Split a cell's matrix into its outer and inner unknowns, o and i. Whatever the outer values, the inner ones of least
energy are −A_ii⁻¹ A_io u_o, and the energy left is that of A_oo − A_oi A_ii⁻¹ A_io. So the global system needs only
the unknowns on the edges, and gives the same field.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.fem.fields import LIFT_UNKNOWNS


@dataclass(frozen=True)
class Condensed:
    """Cell matrices, all by cell, row and column.

    Attributes:
        full: On all of a cell's unknowns, but for the `factor`.
        reduced: On its `outer` ones: those on its edges, followed by the lift's if the field is tapered.
        extension: Takes outer values to the `inner` ones of least energy. None if the order leaves no interior.
        factor: What `full` is to be multiplied by in each cell, if anything.
    """

    full: Reals
    reduced: Reals
    extension: Reals | None
    outer: slice | Indices
    inner: slice
    factor: Reals | None = None

    def scaled(self, factor: Reals) -> Condensed:
        """Return the matrices of a weight that is a multiple of this one in each cell. The extension is the same."""
        return replace(self, reduced=self.reduced * factor[:, None, None], factor=factor)

    def times(self, rows: slice, values: Reals) -> Reals:
        """Multiply all the unknowns of some cells, by cell, unknown and field, by their matrices."""
        products: Reals = self.full[rows] @ values
        if self.factor is not None:
            products *= self.factor[rows, None, None]
        return products

    def extended(self, rows: slice, outer_values: Reals) -> Reals:
        """Return all the unknowns of some cells from their outer ones. Both run over cell, unknown and field."""
        cells, _, fields = outer_values.shape
        values = np.empty((cells, self.full.shape[1], fields))
        values[:, self.outer] = outer_values
        if self.extension is not None:
            values[:, self.inner] = self.extension[rows] @ outer_values
        return values


def condense(matrices: Reals, order: int, tapered: bool) -> Condensed:
    """Eliminate the interior of each cell."""
    size = matrices.shape[1]
    on_edges = 3 * order
    outer: slice | Indices
    if tapered:
        inner = slice(on_edges, size - LIFT_UNKNOWNS)
        outer = np.concatenate([np.arange(on_edges), np.arange(inner.stop, size)])
    else:
        inner = slice(on_edges, size)
        outer = slice(on_edges)  # A slice takes views where indices would copy.

    outer_rows = matrices[:, outer]
    reduced = outer_rows[:, :, outer]
    if inner.stop == inner.start:
        return Condensed(matrices, reduced, None, outer, inner)
    extension = -np.linalg.inv(matrices[:, inner, inner]) @ matrices[:, inner][:, :, outer]
    with_interior = outer_rows[:, :, inner] @ extension
    with_interior += reduced
    return Condensed(matrices, with_interior, extension, outer, inner)
