"""Fit a passive rational function to sampled S-parameters, with as few poles as will do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Phasors, Reals
from bendz_fem.line.passivity import nearly_passive, proven_passive
from bendz_fem.line.rational import Poles, Rational
from bendz_fem.line.vector_fitting import relocated_poles

FEWEST_FREQUENCIES = 16  # Enough for a short line's poles, with some left over to check them.
# Of the transmitted wave's phase. An echo turns twice as fast, and a held-out step is twice as long.
STEPS_PER_TURN = 8
USELESS_ERROR = 0.1  # A model that is further than this from S is not one of it.

_HELD_OUT = 4  # One frequency in so many is not fitted, so that the error shows what happens between those that are.

# Frequencies that are closer than all of these add nothing to the fit, and only check it.
_FINEST_STEPS = 400  # Across the band.
_FINEST_PER_TURN = 20
_FINEST_RATIO = 0.1  # Of the frequency, for the foot of a logarithmic range.

_POLES_PER_TURN = 2  # The least that a delay takes.
_SPARE_POLES = 4
_GROWTH = 1.25  # Of the number of poles, from one try to the next.
_PROGRESS = 0.8  # More poles are worth having if they leave no more than this share of the error.
_PATIENCE = 3  # Tries without progress.
_MOST_MADE_PASSIVE = 3
_LEAST_DAMPING = 0.05  # Of the step between frequencies. A sharper resonance would be one that they cannot show.

# Poles above the band, in units of its top. They let the gain fall away there at little cost within it.
_GUARD_POLES = np.array([-0.1 + 1.1j, -0.3 + 1.4j, -1 + 2j])
_BEYOND_BAND = np.geomspace(1.2, 100, 30)

# Weights in the least squares, against 1 for a frequency in the band.
_DC_WEIGHT = 100.0  # An error at 0 Hz is a false resistance or leak, and stays after every edge has passed.
_OUTSIDE_WEIGHT = 1e-4  # Draws S towards zero where nothing is known of it.
_GAIN_WEIGHT = 1e-7  # Keeps out large gains that cancel, which would magnify a simulator's own errors.

_SHARE_SCALED = 0.05  # Of the error: the gain that may be scaled away, which costs as much at 0 Hz.


@dataclass(frozen=True)
class Fit:
    """A model, and its largest difference from the data in an entry of S at each frequency."""

    model: Rational
    errors: Reals

    @classmethod
    def of(cls, model: Rational, frequencies: Reals, s: Phasors) -> Fit:
        return cls(model, np.abs(model.scattering(frequencies) - s).max(axis=(1, 2)))

    @property
    def error(self) -> float:
        return float(self.errors.max())


class _Draft(NamedTuple):
    """A fit that is not yet passive, with the R of its least squares."""

    fit: Fit
    triangle: Reals


def passive_fit(frequencies: Reals, s: Phasors, delay: float, aim: float) -> Fit | None:
    """Return the smallest passive model that is within `aim` of S, or else the best found, if there is any.

    S is reciprocal, and is by frequency, row and column. The frequencies increase, and `delay` is the one-way time.
    """
    best = None
    for draft in islice(_by_promise(_drafts(frequencies, s, delay), aim), _MOST_MADE_PASSIVE):
        if best and draft.fit.error > _PROGRESS * best.error:
            break
        allowed = _SHARE_SCALED * max(aim, draft.fit.error)
        fit = Fit.of(nearly_passive(draft.fit.model, draft.triangle, allowed), frequencies, s)
        if best is None or fit.error < best.error:
            best = fit
        if best.error <= aim:
            break
    proven = proven_passive(best.model) if best else None
    return Fit.of(proven, frequencies, s) if proven else None


def _by_promise(drafts: Iterator[_Draft], aim: float) -> Iterator[_Draft]:
    """Yield those that meet the aim as they come, and then the others, best first. Making one passive is slow."""
    others = []
    for draft in drafts:
        if draft.fit.error <= aim:
            yield draft
        else:
            others.append(draft)
    yield from sorted(others, key=lambda draft: draft.fit.error)


def _drafts(frequencies: Reals, s: Phasors, delay: float) -> Iterator[_Draft]:
    """Yield fits with ever more poles, until more have ceased to help."""
    turns = delay * float(frequencies[-1] - frequencies[0])
    fitted = _fitted(frequencies, turns)
    unit = float(frequencies[-1])
    band = frequencies[fitted] / unit
    least_error = math.inf
    stalled = 0
    for count in _pole_counts(turns, len(fitted), s.shape[-1]):
        try:
            found = relocated_poles(band, s[fitted], count)
        except (np.linalg.LinAlgError, OverflowError):  # Singular for this many poles; others may do.
            continue
        poles = Poles(np.concatenate([_damped(found, band), _GUARD_POLES]))
        gains, triangle = _least_squares(poles, band, s[fitted])
        fit = Fit.of(Rational(poles, gains, unit), frequencies, s)
        if fit.error < _PROGRESS * least_error:
            least_error = fit.error
            stalled = 0
            yield _Draft(fit, triangle)
        elif least_error < USELESS_ERROR:  # Until there are poles enough for the echoes, more seem not to help.
            stalled += 1
        if stalled == _PATIENCE:
            return


def _fitted(frequencies: Reals, turns: float) -> Indices:
    """Return which frequencies are fitted. The second never is: skin effect changes S fastest just above 0 Hz."""
    finest = (frequencies[-1] - frequencies[0]) / max(_FINEST_STEPS, _FINEST_PER_TURN * turns)
    last = len(frequencies) - 1
    chosen = [0]
    for index in range(1, last):
        step = frequencies[index] - frequencies[chosen[-1]]
        if index % _HELD_OUT != 1 and step >= min(finest, _FINEST_RATIO * frequencies[index]):
            chosen.append(index)
    return np.array([*chosen, last])


def _pole_counts(turns: float, samples: int, ports: int) -> Iterator[int]:
    """Yield even numbers of poles to try. Vector fitting needs a sample for each, and the guards take states too."""
    most = min(samples - 1, limits.CIRCUIT_STATES // ports - Poles(_GUARD_POLES).count) // 2
    pairs = math.ceil((_POLES_PER_TURN * turns + _SPARE_POLES) / 2)
    while pairs < most:
        yield 2 * pairs
        pairs = math.ceil(_GROWTH * pairs)
    yield 2 * most


def _damped(poles: Phasors, band: Reals) -> Phasors:
    """Return stable poles, none of which can hide a resonance between two frequencies."""
    steps = np.interp(poles.imag, band[1:], np.diff(band))
    damped: Phasors = np.minimum(poles.real, -_LEAST_DAMPING * steps) + 1j * poles.imag
    return damped


def _least_squares(poles: Poles, band: Reals, s: Phasors) -> tuple[Reals, Reals]:
    """Return the gains that fit best, by response, row and column; and the R of the problem's QR factors."""
    weights = np.where(band == 0, _DC_WEIGHT, 1.0)[:, None]
    inside = weights * poles.responses(band)
    outside = _OUTSIDE_WEIGHT * poles.responses(_BEYOND_BAND)
    matrix = np.vstack([inside.real, inside.imag, outside.real, outside.imag, _GAIN_WEIGHT * np.eye(poles.count + 1)])
    reciprocal = (s + s.transpose(0, 2, 1)) / 2
    entries = weights * reciprocal.reshape(len(band), -1)
    orthogonal, triangle = np.linalg.qr(matrix)
    projected = orthogonal[: 2 * len(band)].T @ np.vstack([entries.real, entries.imag])
    return solve_triangular(triangle, projected).reshape(-1, *s.shape[1:]), triangle
