"""The sides that a coarse mesh must have, with a polynomial for the shape of each.

A side leaves its chord by x (1 - x) q(2x - 1), for x from 0 to 1. That offset is its bulge.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals

_POWERS = np.arange(13)  # Thirteen terms of q fit a 60° arc to round-off.
_SIGNS = (-1.0) ** _POWERS
_FIT_COUNT = 20  # More points than terms, so that the residual measures the misfit.

# The x at which bulges are given: Chebyshev points, which keep the error even along the side.
FIT_POINTS: Reals = (1 - np.cos(np.pi * (np.arange(_FIT_COUNT) + 0.5) / _FIT_COUNT)) / 2
_FIT_BASIS = (FIT_POINTS * (1 - FIT_POINTS))[:, None] * (2 * FIT_POINTS[:, None] - 1) ** _POWERS
_FIT_Q, _FIT_R = np.linalg.qr(_FIT_BASIS)
_FROM_ORTHOGONAL = np.linalg.inv(_FIT_R).T  # Applied after Q, whose higher terms are tiny. Their product loses digits.


@dataclass(frozen=True)
class Segments:
    """Labelled sides between nodes."""

    start: Indices  # [segment]
    end: Indices  # [segment]
    label: Indices  # [segment]
    curve: Indices  # [segment]: a row of `q`.
    q: Points  # [curve, power]. Row 0 is zero, for straight sides.
    misfit: float  # The furthest that a fit strays from its bulge.

    @classmethod
    def fitted(cls, start: Indices, end: Indices, label: Indices, curved: Indices, bulges: Points) -> Segments:
        """Fit q by least squares to the segments listed in `curved`, whose `bulges` are [curved, fit point]."""
        q = (bulges @ _FIT_Q @ _FROM_ORTHOGONAL).astype(complex)
        misfit = float(np.abs(q @ _FIT_BASIS.T - bulges).max(initial=0))
        curve = np.zeros(len(start), int)
        curve[curved] = 1 + np.arange(len(curved))
        return cls(start, end, label, curve, np.concatenate([np.zeros((1, len(_POWERS))), q]), misfit)

    def both_ways(self) -> Segments:
        """Return these segments, followed by each of them run backwards."""
        backward_curve = np.where(self.curve > 0, self.curve + len(self.q), 0)
        backward_q = self.q * _SIGNS  # Swapping x and 1 - x negates q's argument.
        return Segments(
            start=np.concatenate([self.start, self.end]),
            end=np.concatenate([self.end, self.start]),
            label=np.concatenate([self.label, self.label]),
            curve=np.concatenate([self.curve, backward_curve]),
            q=np.concatenate([self.q, backward_q]),
            misfit=self.misfit,
        )
