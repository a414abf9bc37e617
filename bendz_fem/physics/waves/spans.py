"""A growing set of transverse fields between one arrangement of metal.

A field's unknowns are g off the metal, g on its pieces, and c. Any field is the sum of three orthogonal parts: a TEM
field, the gradient of a potential that is zero on the metal, and a TE field. The last two are collected apart, which
keeps spurious modes out of the basis.
"""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.algebra import Sparse, factored
from bendz_fem.fem.media import Medium
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.line.coupled import Kinds
from bendz_fem.physics.waves.guide import Guide


@dataclass(frozen=True)
class Basis:
    """Orthonormal columns, which are the modes of the straight, empty guide within a span.

    `on_pieces` holds the potentials of the pieces of metal, by piece and TEM column.
    """

    vectors: Reals
    kinds: Kinds
    on_pieces: Reals


class Energy:
    """A mass matrix on all the unknowns, factorised for the two kinds of potential."""

    def __init__(self, spaces: Spaces, matrix: Sparse, stack: ExitStack) -> None:
        self.matrix = matrix
        self._free = len(spaces.off_metal)
        self._potentials = spaces.potentials
        self.off_metal: Sparse = matrix[: self._free, : self._free]
        self.solve = stack.enter_context(factored(self.off_metal))
        # The pieces of metal are few, so their potentials are eliminated densely.
        pieces = self._potentials - self._free
        self.statics = np.zeros((matrix.shape[0], pieces))
        self.statics[self._free : self._potentials] = np.eye(pieces)
        self.statics[: self._free] = -self.solve(matrix[: self._free] @ self.statics)
        self._static_loads: Reals = matrix @ self.statics
        self.capacitance: Reals = self.statics.T @ self._static_loads

    def charged_part(self, fields: Reals) -> Reals:
        """Return the potentials, off the metal, of the charge that fields have between the pieces of metal."""
        return self.solve((self.matrix @ fields)[: self._free])

    def without_charge(self, fields: Reals) -> Reals:
        """Add gradients to fields, so that they have no charge anywhere, nor any in all on a piece of metal."""
        return self.parts(fields)[1]

    def parts(self, fields: Reals) -> tuple[Reals, Reals]:
        """Return both `charged_part` and `without_charge`."""
        potentials = self.charged_part(fields)
        rest: Reals = fields - self.statics @ np.linalg.solve(self.capacitance, self._static_loads.T @ fields)
        rest[: self._free] -= potentials
        return potentials, rest


class Span:
    """Fields are added with the size that they may have beside a unit wave. What is new in them is kept if it exceeds
    a threshold. `k` is the wavenumber at which a field's curl counts as much as the field.
    """

    def __init__(self, spaces: Spaces, k: float, stack: ExitStack) -> None:
        ones = np.ones(spaces.x.shape)
        self.spaces = spaces
        self.k = k
        self.empty_guide = Guide(spaces, ones, Medium.vacuum(ones.shape))
        self.plain = Energy(spaces, self.empty_guide.magnetic, stack)
        self.on_pieces: Reals = np.linalg.inv(np.linalg.cholesky(self.plain.capacitance).T)
        self.tem: Reals = self.plain.statics @ self.on_pieces
        self.curl: Sparse = on_all_unknowns(spaces, self.empty_guide.curl)
        self._te_product = (self.plain.matrix + self.curl / k**2).tocsr()
        self.potentials: Reals = np.empty((len(spaces.off_metal), 0))
        self._te = np.empty((self.plain.matrix.shape[0], 0))

    def add(self, fields: Reals, threshold: float) -> Reals:
        """Add both parts of some fields, and return their TE parts."""
        potentials, te = self.plain.parts(fields)
        self.add_potentials(potentials, threshold)
        self.add_te(te, threshold)
        return te

    def mixtures(self, fields: Reals, threshold: float) -> Reals:
        """Return the orthonormal mixtures of some fields that are larger than a threshold, in columns."""
        return principal(fields, self._te_product, threshold)

    def add_potentials(self, potentials: Reals, threshold: float) -> None:
        """Add the gradients of potentials that are given off the metal."""
        self.potentials = _extended(self.potentials, potentials, self.plain.off_metal, threshold)

    def add_te(self, fields: Reals, threshold: float) -> None:
        """Add fields that have no charge."""
        self._te = _extended(self._te, fields, self._te_product, threshold)

    def of_curl(self, c: Reals) -> Reals:
        """Return fields that have the given unknowns c, and no others."""
        return np.vstack([np.zeros((self.spaces.potentials, c.shape[1])), c])

    def basis(self) -> Basis:
        """Return the modes of the straight, empty guide, within what has been added."""
        e = self.potentials
        inverse_tm, e = _modes_within(e, self.empty_guide.axial, self.plain.off_metal)
        te_squared, te = _modes_within(self._te, self.curl, self.plain.matrix)
        tm = np.zeros((len(te), e.shape[1]))
        tm[: len(e)] = e[:, ::-1]
        cutoffs = np.sqrt(np.concatenate([np.zeros(self.tem.shape[1]), 1 / inverse_tm[::-1], te_squared]))
        return Basis(np.hstack([self.tem, tm, te]), Kinds(self.tem.shape[1], e.shape[1], cutoffs), self.on_pieces)


def on_all_unknowns(spaces: Spaces, curl: Sparse) -> Sparse:
    """Return a matrix on the unknowns c, with zeros for the potentials."""
    return sparse.block_diag([sparse.csr_array((spaces.potentials, spaces.potentials)), curl], format="csr")


def norms(columns: Reals, product: Sparse) -> Reals:
    """Return the size of each column."""
    squares: Reals = np.einsum("ij,ij->j", columns, product @ columns)
    return np.sqrt(np.maximum(squares, 1e-300))


def principal(columns: Reals, product: Sparse, threshold: float) -> Reals:
    """Return the orthonormal mixtures of some columns that are larger than a threshold, the largest last."""
    squares, mixtures = np.linalg.eigh(columns.T @ (product @ columns))
    kept: Reals = mixtures[:, squares > threshold**2]
    return kept


def _extended(known: Reals, new: Reals, product: Sparse, threshold: float) -> Reals:
    """Return orthonormal columns, followed by the principal directions of what they miss of some new ones."""
    if not new.size:
        return known
    missed = new - known @ (known.T @ (product @ new))
    squares, mixtures = np.linalg.eigh(missed.T @ (product @ missed))
    is_kept = squares > threshold**2
    further = missed @ (mixtures[:, is_kept] / np.sqrt(squares[is_kept]))
    further -= known @ (known.T @ (product @ further))  # Scaling up has magnified what round-off left.
    return np.hstack([known, further])


def _modes_within(columns: Reals, form: Sparse, product: Sparse) -> tuple[Reals, Reals]:
    """Return the Ritz values of a form, ascending, and their vectors, which are orthonormal in the product."""
    values, mixtures = scipy.linalg.eigh(columns.T @ (form @ columns), columns.T @ (product @ columns))
    return values, columns @ mixtures
