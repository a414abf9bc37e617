"""Two-sided bounds on energy matrices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Reals

_TINY = 1e-300  # Keeps a bound finite and positive when the bracket is too wide to say anything.


def inverse(matrix: Reals) -> Reals:
    """Return a matrix's inverse. With one signal, calling LAPACK would be most of the work."""
    if len(matrix) == 1 and matrix.item() != 0:
        return 1 / matrix
    return np.linalg.inv(matrix).astype(float, copy=False)


def eigenvalues(matrix: Reals) -> list[float]:
    """Return a symmetric matrix's eigenvalues, in rising order."""
    values: list[float] = (matrix[0] if len(matrix) == 1 else np.linalg.eigvalsh(matrix)).tolist()
    return values


def power(matrix: Reals, exponent: float) -> Reals:
    """Return a power of a symmetric positive definite matrix."""
    if len(matrix) == 1:
        return matrix**exponent
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    result: Reals = (vectors * values**exponent) @ vectors.T
    return (result + result.T) / 2  # Round-off leaves the product not quite symmetric.


@dataclass(frozen=True)
class Bracket:
    """Matrices, by signal and signal, with lower ≤ true ≤ upper, in the sense of quadratic forms."""

    lower: Reals
    upper: Reals

    @cached_property
    def middle(self) -> Reals:
        """The best estimate: the mean of the bounds, made exactly symmetric."""
        total = self.lower + self.upper
        return (total + total.T) / 4

    @cached_property
    def spread(self) -> float:
        """The least e with (1 - e) middle ≤ true ≤ (1 + e) middle."""
        # In the basis where the middle is the identity, the bounds are the identity less and plus half the gap.
        inverse_root = power(self.middle, -0.5)
        relative_gap = inverse_root @ (self.upper - self.lower) @ inverse_root
        return eigenvalues(relative_gap)[-1] / 2

    def scaled(self, factor: float) -> Bracket:
        """Return the bracket of a multiple."""
        return Bracket(self.lower * factor, self.upper * factor)


@dataclass(frozen=True)
class Energies:
    """The note's UᵀSU (electric) and UᵀKU (magnetic) at 1 V, in SI units, and the elements that gave them."""

    electric: Bracket
    magnetic: Bracket
    unknowns: int
    order: int

    @cached_property
    def error_bound(self) -> float:
        """A relative bound for S, K, their inverses and their geometric means, and so for C, L and Z."""
        spread = max(self.electric.spread, self.magnetic.spread)
        # An inverse can be too large by 1 / (1 - e) - 1, which is a little more than e.
        return spread / max(1 - spread, _TINY)
