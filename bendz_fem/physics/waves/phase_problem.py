"""The eigenproblem for a guide's phase constants at one frequency."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.algebra import Sparse, eigenpairs, positive_eigenvalues

_SHIFT_MARGIN = 1.02  # Keeps the shift clear of a mode that travels at the slowest speed, as in a graded bend.
_REAL_WITHIN = 1e-7
_POSITIVE_ABOVE = 1e-9  # Of the largest eigenvalue. Below it lie the null modes of the axial field.


@dataclass(frozen=True)
class PhaseProblem:
    """a x = (ν/k)² b x.

    Attributes:
        to_magnetic: Takes x to the transverse field whose `Guide.magnetic` energy is that of H.
        off_metal: The number of potentials that are off the metal.
        ceiling: No mode's (ν/k)² is larger.
    """

    a: Sparse
    b: Sparse
    to_magnetic: Sparse
    off_metal: int
    ceiling: float

    @cached_property
    def _balance(self) -> Sparse:
        """The unknowns differ in size by many decades, most of all in corners. This scales each diagonal to about 1."""
        return sparse.diags_array(1 / np.sqrt(abs(self.a.diagonal()) + self.ceiling * abs(self.b.diagonal())))

    def _balanced(self, matrix: Sparse) -> Sparse:
        return self._balance @ matrix @ self._balance

    def propagating(self, count: int, above_all: float | None = None) -> tuple[Reals, Reals]:
        """Return the positive ones of the `count` largest (ν/k)², descending, and in columns their x at unit power.

        `above_all` is a value that is known to exceed them, which may be nearer than the ceiling.
        """
        shift = min(_SHIFT_MARGIN * self.ceiling, above_all or np.inf)
        values, vectors = eigenpairs(self._balanced(self.a), self._balanced(self.b), count, shift, definite=False)
        is_real = np.abs(values.imag) < _REAL_WITHIN * np.abs(values)
        propagates = is_real & (values.real > _POSITIVE_ABOVE * values.real.max())
        modes = np.flatnonzero(propagates)[np.argsort(-values.real[propagates])]
        fields = self._balance @ vectors[:, modes]
        return values.real[modes], fields / np.sqrt(np.abs((fields * (self.b @ fields)).sum(axis=0)))

    def count_above(self, square: float) -> int:
        """Return how many modes have a larger (ν/k)², by Sylvester's law of inertia.

        Above the ceiling, a − square b is positive for the potentials off the metal alone. Each mode that `square`
        falls past makes it so for one more.
        """
        if square >= self.ceiling:
            return 0
        return positive_eigenvalues(self._balanced(self.a - square * self.b)) - self.off_metal
