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

_MOST_ROUNDS = 60  # Of cuts. What gain is then left is scaled away, and shows in the fit's error.
_IDLE_ROUNDS = 3  # A cut that has not borne on the answer for so long is dropped.
_STEPS_PER_CUT = 30  # Allowed to the non-negative least squares.


def nearly_passive(model: Rational, triangle: Reals, allowed: float) -> Rational:
    """Return the symmetric model with these poles that is nearest to this one and has no gain where it is watched.

    `triangle` is the R of the fit's least squares, so |R Δ| is what a change Δ in one entry's gains costs. A singular
    value with vectors u and v must keep Re(u* S v) ≤ 1, which is linear in the gains. The passive models are a convex
    set, so such cuts close in on it. They stop at a gain of 1 + `allowed`, and scaling takes away the rest.
    """
    rows, columns = np.triu_indices(model.ports)
    responses = model.poles.responses(_watched(model))
    per_cost = solve_triangular(triangle, responses.T, trans="T").T  # The responses to a unit of R Δ.
    start = triangle @ model.gains[:, rows, columns]
    cuts = np.empty((0, start.size))
    idle = np.empty(0, int)
    gains = model.gains.copy()
    for round_number in range(_MOST_ROUNDS + 1):
        s = np.tensordot(responses, gains, axes=1)
        singular = np.linalg.svd(s, compute_uv=False)
        if singular.max() <= 1 + allowed or round_number == _MOST_ROUNDS:
            break
        new_cuts = _cuts(s, singular, per_cost)
        kept = idle < _IDLE_ROUNDS
        cuts = np.vstack([cuts[kept], new_cuts])
        idle = np.concatenate([idle[kept], np.zeros(len(new_cuts), int)])
        change, forces = _least_change(cuts, 1 - cuts @ start.ravel())
        idle = np.where(forces > 0, 0, idle + 1)
        entries = solve_triangular(triangle, start + change.reshape(start.shape))
        gains[:, rows, columns] = entries
        gains[:, columns, rows] = entries
    return replace(model, gains=gains / max(float(singular.max()), 1.0))


def _watched(model: Rational) -> Reals:
    """Return increasing frequencies, in the model's unit, that follow every feature that its poles can make."""
    poles = model.poles.values
    even = np.linspace(0, _EVEN_REACH, _EVEN_PER_POLE * model.poles.count)
    far = np.geomspace(np.abs(poles).min() / _FAR_REACH, np.abs(poles).max() * _FAR_REACH, _FAR_COUNT)
    resonant = poles.imag[:, None] + poles.real[:, None] * _ROUND_A_POLE
    return np.unique(np.concatenate([even, far, np.abs(resonant).ravel()]))


def _cuts(s: Phasors, singular: Reals, per_cost: Phasors) -> Reals:
    """Return Re(u* S v) at each peak of a singular value above 1, as a row that multiplies R times the gains."""
    padded = np.pad(singular, ((1, 1), (0, 0)))
    is_peak = (singular > 1) & (singular >= padded[:-2]) & (singular > padded[2:])
    places, ranks = np.nonzero(is_peak)
    left, _, right = np.linalg.svd(s[places])
    each = np.arange(len(places))
    weights = np.conj(left[each, :, ranks][:, :, None] * right[each, ranks, :][:, None, :])
    # An entry above the diagonal stands for its mirror image too.
    rows, columns = np.triu_indices(s.shape[-1])
    by_entry = weights[:, rows, columns] + (rows != columns) * weights[:, columns, rows]
    cuts: Reals = (per_cost[places][:, :, None] * by_entry[:, None, :]).real.reshape(len(places), -1)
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
