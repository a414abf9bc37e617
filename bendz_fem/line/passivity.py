"""Make a rational S passive, and prove that it is: stable, with no singular value above 1 at any frequency."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.rational import Rational

_MARGIN = 1e-7  # Of gain below 1: far more than the round-off in this check, or in a simulator's reading of the values.
_PEAK_TOL = 1e-6  # The proof finds the largest gain to this share of itself.
_MOST_LEVELS = 20  # The search for it converges quadratically, and takes two or three.

# The frequencies at which the gain is watched, in the model's unit, which is the top of its band.
_EVEN_REACH = 2
_EVEN_PER_POLE = 16
_FAR_REACH = 1e4  # Times the largest pole, and as many times less than the smallest.
_FAR_COUNT = 300
_ROUND_A_POLE = np.linspace(-3, 3, 13)  # In half widths of its resonance.
_DISTINCT = 1e-7  # Of a frequency.

_MOST_ROUNDS = 60  # Of cuts. What gain is then left is scaled away, and shows in the fit's error.
_MOST_CUTS = 120  # New ones in a round, at the highest peaks. Its cost grows as the cube of all that are kept.
_IDLE_ROUNDS = 3  # A cut that has not borne on the answer for so long is dropped.
_STEPS_PER_CUT = 30  # Allowed to the non-negative least squares.


def nearly_passive(model: Rational, triangle: Reals, allowed: float) -> Rational:
    """Return the symmetric model with these poles that is nearest to this one and has no gain where it is watched.

    `triangle` is the R of the fit's least squares, so |R Δ| is what a change Δ in one entry's gains costs. A singular
    value with vectors u and v must keep Re(u* S v) ≤ 1, which is linear in the gains. The passive models are a convex
    set, so such cuts close in on it. They stop at a gain of 1 + `allowed`, and scaling takes away the rest.
    """
    rows, columns = np.triu_indices(model.ports)
    watched = _watched(model)
    responses = model.poles.responses(watched)
    start = triangle @ model.gains[:, rows, columns]
    cuts = np.empty((0, start.size))
    idle = np.empty(0, int)
    gains = model.gains.copy()
    for round_number in range(_MOST_ROUNDS + 1):
        sampled = np.linalg.svd(np.tensordot(responses, gains, axes=1), compute_uv=False)
        at_peaks = model.poles.responses(_peaks(watched, sampled))
        left, singular, right = np.linalg.svd(np.tensordot(at_peaks, gains, axes=1))
        largest = max(float(sampled.max()), float(singular.max()))
        places, ranks = np.nonzero(singular > 1)
        if largest <= 1 + allowed or round_number == _MOST_ROUNDS or not len(places):
            break
        worst = np.argsort(-singular[places, ranks], kind="stable")[:_MOST_CUTS]
        places = places[worst]
        ranks = ranks[worst]
        per_cost = solve_triangular(triangle, at_peaks[places].T, trans="T").T  # The responses to a unit of R Δ.
        kept = idle < _IDLE_ROUNDS
        cuts = np.vstack([cuts[kept], _cuts(left[places, :, ranks], right[places, ranks, :], per_cost)])
        idle = np.concatenate([idle[kept], np.zeros(len(places), int)])
        try:
            change, forces = _least_change(cuts, 1 - cuts @ start.ravel())
        except RuntimeError:  # Its steps ran out.
            break
        idle = np.where(forces > 0, 0, idle + 1)
        entries = solve_triangular(triangle, start + change.reshape(start.shape))
        gains[:, rows, columns] = entries
        gains[:, columns, rows] = entries
    return replace(model, gains=gains / max(largest, 1.0))


def _watched(model: Rational) -> Reals:
    """Return increasing frequencies, in the model's unit, that follow every feature that its poles can make."""
    poles = model.poles.values
    even = np.linspace(0, _EVEN_REACH, _EVEN_PER_POLE * model.poles.count)
    far = np.geomspace(np.abs(poles).min() / _FAR_REACH, np.abs(poles).max() * _FAR_REACH, _FAR_COUNT)
    resonant = poles.imag[:, None] + poles.real[:, None] * _ROUND_A_POLE
    frequencies = np.unique(np.concatenate([even, far, np.abs(resonant).ravel()]))
    # Between two that all but coincide, round-off would make a false peak, or hide a true one.
    is_distinct = np.diff(frequencies) > _DISTINCT * frequencies[1:]
    return np.append(0.0, frequencies[1:][is_distinct])


def _peaks(frequencies: Reals, singular: Reals) -> Reals:
    """Return where the singular values, by frequency and rank, may peak above 1. A parabola places each peak."""
    middle = singular[1:-1]
    places, ranks = np.nonzero((middle >= singular[:-2]) & (middle > singular[2:]))
    before, at, after = (frequencies[places + offset] for offset in range(3))
    heights = middle[places, ranks]
    rising = (heights - singular[places, ranks]) / (at - before)
    falling = (heights - singular[places + 2, ranks]) / (after - at)
    tops = (before + at) / 2 + (after - before) / 2 * rising / (rising + falling)
    # The parabola's top is no higher than this.
    may_pass = heights + np.maximum(rising, falling) * np.abs(tops - at) > 1
    return np.unique(np.concatenate([tops[may_pass], frequencies[[0, -1]]]))


def _cuts(left: Phasors, right: Phasors, per_cost: Phasors) -> Reals:
    """Return Re(u* S v) for each u in `left` and v* in `right`, as a row that multiplies R times the gains."""
    weights = np.conj(left[:, :, None] * right[:, None, :])
    # An entry above the diagonal stands for its mirror image too.
    rows, columns = np.triu_indices(left.shape[-1])
    by_entry = weights[:, rows, columns] + (rows != columns) * weights[:, columns, rows]
    cuts: Reals = (per_cost[:, :, None] * by_entry[:, None, :]).real.reshape(len(left), -1)
    return cuts


def _least_change(cuts: Reals, slack: Reals) -> tuple[Reals, Reals]:
    """Return the shortest y with cuts y ≤ slack, and a multiple of each cut's Lagrange multiplier.

    This is least-distance programming, whose dual is a non-negative least-squares problem.
    """
    lengths = np.linalg.norm(cuts, axis=1)
    distances = -slack / lengths
    scale = distances.max()
    dual = np.vstack([-cuts.T / lengths, distances / scale])
    target = np.zeros(len(dual))
    target[-1] = 1
    # Only the columns' span matters, and it is much smaller than the number of gains.
    reduced = np.linalg.qr(np.column_stack([dual, target]), mode="r")
    forces, _ = nnls(reduced[:, :-1], reduced[:, -1], maxiter=_STEPS_PER_CUT * len(cuts))
    residual = dual @ forces - target
    return -scale * residual[:-1] / residual[-1], forces


def proven_passive(model: Rational) -> Rational | None:
    """Return the model, scaled down if it has gain at any frequency from 0 to infinity; or None if there is no proof.

    The gain can pass a level only where `_crossings` says. So if it is below that level at those frequencies and
    between each two of them, it is so everywhere. Otherwise the level rises to what was found there.
    """
    if model.poles.values.real.max() >= 0 or not np.isfinite(model.gains).all():
        return None
    at_infinity = float(np.linalg.norm(model.gains[-1], 2))
    peak = max(_largest_gain(model, _watched(model)), at_infinity)
    for _ in range(_MOST_LEVELS):
        level = max(peak * (1 + _PEAK_TOL), 1 - _MARGIN)
        crossings = _crossings(model.scaled(1 / level))
        between = (crossings[:-1] + crossings[1:]) / 2
        peak = _largest_gain(model, np.concatenate([crossings, between]))
        if peak < level:
            return model.scaled((1 - _MARGIN) / level)
    return None


def _largest_gain(model: Rational, frequencies: Reals) -> float:
    """The frequencies are in the model's unit."""
    return float(np.linalg.svd(model.scattering(frequencies * model.unit_hz), compute_uv=False).max())


def _crossings(model: Rational) -> Reals:
    """Return increasing frequencies from 0, in the model's unit, among which are all where a singular value is 1.

    Those are the imaginary eigenvalues of the system's Hamiltonian matrix. Round-off moves them off the axis, so every
    eigenvalue is taken, and no threshold decides which count.
    """
    identity = np.eye(model.ports)
    states = model.poles.states
    by_state = model.gains[:-1]
    # Each state is rescaled so that its drive and its gains are alike in size, which keeps the eigenvalues accurate.
    balance = np.sqrt(np.abs(by_state).max(initial=1.0))
    a = np.kron(states.matrix, identity)
    b = np.kron(states.drive[:, None], identity) * balance
    c = np.hstack(list(by_state)) / balance
    d = model.gains[-1]
    inputs = np.linalg.inv(identity - d.T @ d)
    outputs = np.linalg.inv(identity - d @ d.T)
    closed = a + b @ inputs @ d.T @ c
    hamiltonian = np.block([[closed, b @ inputs @ b.T], [-c.T @ outputs @ c, -closed.T]])
    return np.unique(np.append(np.abs(np.linalg.eigvals(hamiltonian).imag), 0.0))
