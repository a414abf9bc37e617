"""Two-sided bounds on energy matrices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Array


def power(matrix: Array, exponent: float) -> Array:
    """Return a power of a symmetric positive definite matrix."""
    if len(matrix) == 1:
        return matrix**exponent
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    result = (vectors * values**exponent) @ vectors.T
    return (result + result.T) / 2


@dataclass(frozen=True)
class Bracket:
    """Matrices with lower ≤ true ≤ upper, in the sense of quadratic forms."""

    lower: Array
    upper: Array

    @cached_property
    def middle(self) -> Array:
        """The best estimate."""
        total = self.lower + self.upper
        return (total + total.T) / 4

    @cached_property
    def spread(self) -> float:
        """The least e with (1 - e) middle ≤ true ≤ (1 + e) middle."""
        root = power(self.middle, -0.5)
        return float(np.linalg.eigvalsh(root @ (self.upper - self.lower) @ root).max() / 2)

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
        return spread / max(1 - spread, 1e-300)
