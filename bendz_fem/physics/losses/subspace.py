"""What the models of metal and of dielectrics share: a growing set of fields, and a result with its errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.algebra import Sparse

_LEAST_NEW = 1e-7  # Of a field's own size. Less than this would be mostly round-off.


class Settled[T](NamedTuple):
    """What materials add to a line. `error` is relative to R and L, or G and C, and `own_error` to the addition."""

    value: T
    error: float
    own_error: float

    def no_better_than(self, least: float) -> Settled[T]:
        """Return the same with errors of at least this."""
        return Settled(self.value, max(self.error, least), max(self.own_error, least))


class Subspace:
    """`vectors` are `count` orthonormal columns, in the inner product of a positive matrix."""

    def __init__(self, product: Sparse) -> None:
        self._product = product
        self._rows = np.empty((0, product.shape[0]))  # With room to spare, so that adding to them seldom copies.
        self.count = 0

    @property
    def vectors(self) -> Reals:
        return self._rows[: self.count].T

    def extend(self, fields: Reals) -> Reals:
        """Add what is new in some columns, and return that."""
        known = self.vectors
        loads = self._product @ fields
        sizes = np.sqrt(np.einsum("ij,ij->j", fields, loads).clip(0))
        missed = fields - known @ (known.T @ loads)
        loads = self._product @ missed
        mixtures = independent(missed.T @ loads, sizes)
        new: Reals = missed @ mixtures
        loads = loads @ mixtures

        # Scaling up has magnified what round-off left of the known fields.
        shared = known.T @ loads
        new = (new - known @ shared) @ independent(new.T @ loads - shared.T @ shared, np.ones(new.shape[1]))
        stop = self.count + new.shape[1]
        if stop > len(self._rows):
            known = self._rows[: self.count]
            self._rows = np.empty((2 * stop, len(new)))
            self._rows[: self.count] = known
        self._rows[self.count : stop] = new.T
        self.count = stop
        return new


def independent(products: Reals, sizes: Reals) -> Reals:
    """Return the mixtures that make some columns orthonormal, given their inner products.

    They are what is left of columns of these `sizes`, so a mixture that is far smaller is dropped.
    """
    scale = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    squares, mixtures = np.linalg.eigh(scale[:, None] * products * scale)
    is_kept = squares > _LEAST_NEW**2
    kept: Reals = scale[:, None] * mixtures[:, is_kept] / np.sqrt(squares[is_kept])
    return kept
