"""The spread of a quantity whose variables are each known at their two limits.

A variable runs from -1 to 1 between its limits. For statistics, the variables are independent and normal, with their
limits at three standard deviations. Products of two variables are left out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.line.residuals import Residual

_SIGMA = 1 / 3
_SAMPLES = 6000
_SAMPLES_AT_ONCE = 500
_SEED = 428
_WORST_TIMES = 400  # At most so many times of a trace each propose a worst case.


@dataclass(frozen=True)
class Terms:
    """`changes` runs over variable, lower and upper limit, and any axis that the quantity has."""

    changes: Reals

    @classmethod
    def of(cls, changes: Reals) -> Terms:
        """There may be no variables."""
        return cls(changes if changes.ndim > 1 else np.zeros((0, 2)))

    @property
    def linear(self) -> Reals:
        return (self.changes[:, 1] - self.changes[:, 0]) / 2

    @property
    def square(self) -> Reals:
        return (self.changes[:, 1] + self.changes[:, 0]) / 2

    @property
    def highest(self) -> Reals:
        """Each variable's limit, or zero, at which the quantity is highest."""
        return np.where(self.changes.max(axis=1) > 0, 2.0 * self.changes.argmax(axis=1) - 1, 0.0)

    @property
    def lowest(self) -> Reals:
        return Terms(-self.changes).highest

    @property
    def mean(self) -> float:
        """The mean change of a single number."""
        return float(self.square.sum() * _SIGMA**2)

    @property
    def _variances(self) -> Reals:
        return (self.linear * _SIGMA) ** 2 + 2 * (self.square * _SIGMA**2) ** 2

    @property
    def deviation(self) -> float:
        """The standard deviation of a single number."""
        return float(np.sqrt(self._variances.sum()))

    @property
    def shares(self) -> Reals:
        """Each variable's part in its variance."""
        return self._variances / (self._variances.sum() or 1.0)

    def at(self, offsets: Reals) -> Reals:
        """Return the change for each row of offsets."""
        return offsets @ self.linear + offsets**2 @ self.square


def distortion_quantile(nominal: Residual, terms: Terms, share: float) -> float:
    """Return the distortion that this share of lines stay below, from a fixed set of random samples."""
    offsets = np.random.default_rng(_SEED).normal(0, _SIGMA, (_SAMPLES, len(terms.changes)))
    batches = np.split(offsets, _SAMPLES // _SAMPLES_AT_ONCE)
    return float(np.quantile([nominal.distortions_with(terms.at(batch)) for batch in batches], share))


def worst_for_distortion(nominal: Residual, terms: Terms) -> Reals:
    """Return the offsets that distort most, of those that push the residual furthest at some one time."""
    stride = len(nominal.times) // _WORST_TIMES + 1
    candidates = np.unique(np.hstack([terms.highest[:, ::stride], terms.lowest[:, ::stride]]).T, axis=0)
    worst: Reals = candidates[nominal.distortions_with(terms.at(candidates)).argmax()]
    return worst
