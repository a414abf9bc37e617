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
        loads = self._product @ fields
        sizes = np.sqrt(np.einsum("ij,ij->j", fields, loads))
        has_size = sizes > 0
        new = self._orthonormal(fields[:, has_size] / sizes[has_size], loads[:, has_size] / sizes[has_size], _LEAST_NEW)
        new = self._orthonormal(new, self._product @ new, least=0.5)  # Scaling up has magnified what round-off left.
        stop = self.count + new.shape[1]
        if stop > len(self._rows):
            known = self._rows[: self.count]
            self._rows = np.empty((2 * stop, len(new)))
            self._rows[: self.count] = known
        self._rows[self.count : stop] = new.T
        self.count = stop
        return new

    def _orthonormal(self, fields: Reals, loads: Reals, least: float) -> Reals:
        known = self.vectors
        missed = fields - known @ (known.T @ loads)
        squares, mixtures = np.linalg.eigh(missed.T @ (self._product @ missed))
        is_kept = squares > least**2
        kept: Reals = missed @ (mixtures[:, is_kept] / np.sqrt(squares[is_kept]))
        return kept
