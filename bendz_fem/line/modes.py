"""The modes of a line: the patterns of voltage that travel unchanged, with their delays and losses.

Matrices are per radian in a bend, or per metre in a straight line.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.line.brackets import power

_LOSS_ERROR = 1e-3  # Relative: how well R and G are estimated.
_ROUND_OFF = 1e-10  # Relative. Delays that differ by less are the same number, as in a uniform filling.


class LineModes(NamedTuple):
    """Each mode's delay, ascending, and its voltages and currents by signal and mode, scaled to unit power."""

    delays: Reals
    voltages: Reals
    currents: Reals


def line_modes(
    inductance: Reals,
    capacitance: Reals,
    error: float,
    resistance: Reals | None = None,
    conductance: Reals | None = None,
) -> LineModes:
    """Return the modes of a line with small losses, or none.

    `error` is the relative bound on L and C. Delays that it cannot tell apart count as equal, and any sum of such modes
    is a mode of the lossless line. The losses then decide which sums travel unchanged.
    """
    lossless = _lossless_modes(inductance, capacitance)
    loss = np.zeros_like(capacitance)  # In nepers, by mode and mode.
    if resistance is not None:
        loss += lossless.currents.T @ resistance @ lossless.currents / 2
    if conductance is not None:
        loss += lossless.voltages.T @ conductance @ lossless.voltages / 2

    rotation = _balanced_pair(lossless, loss, error)
    if rotation is None:
        rotation = _decided_by_loss(lossless, loss, error)
    rotation = rotation[:, _order(rotation, lossless.delays, loss)]
    return LineModes(lossless.delays, lossless.voltages @ rotation, lossless.currents @ rotation)


def _lossless_modes(inductance: Reals, capacitance: Reals) -> LineModes:
    """Solve L C V = delay² V.

    For x = √C V that is the symmetric problem √C L √C x = delay² x. The currents are C V / delay, so with orthonormal
    x the scaling here makes VᵀI the identity.
    """
    root = power(capacitance, 0.5)
    squared_delays, vectors = np.linalg.eigh(root @ inductance @ root)
    delays = np.sqrt(squared_delays)
    voltages = power(capacitance, -0.5) @ vectors * np.sqrt(delays)
    currents = root @ vectors / np.sqrt(delays)
    return LineModes(delays, voltages, currents)


def _balanced_pair(lossless: LineModes, loss: Reals, error: float) -> Reals | None:
    """Return the rotation to opposite currents and to equal voltages, if to within the errors those are a pair's modes.

    The nearer two delays are, the more the errors turn their modes. That must not make a symmetric pair look lopsided.
    """
    delays = lossless.delays
    if len(delays) != 2:
        return None
    total_current = lossless.currents.sum(axis=0)  # As V Iᵀ is the identity, these weights also give equal voltages.
    common = total_current / np.linalg.norm(total_current)
    differential = np.array([common[1], -common[0]])
    if abs(differential @ (delays * common)) > error * delays[1]:
        return None
    has_one_delay = len(_runs_of_equal(delays, error)) == 1
    if has_one_delay and abs(differential @ loss @ common) > _LOSS_ERROR * np.trace(loss) / 2:
        return None
    return np.column_stack([differential, common])


def _decided_by_loss(lossless: LineModes, loss: Reals, error: float) -> Reals:
    """Return the rotation among modes of equal delay that keeps their losses from mixing them.

    Where the losses are equal too, the choice is free. Orthogonal voltages have the cross-section's symmetry.
    """
    rotation = np.eye(len(loss))
    for group in _runs_of_equal(lossless.delays, error):
        block = np.ix_(group, group)
        losses, rotation[block] = np.linalg.eigh(loss[block])
        for tied in _runs_of_equal(losses, _LOSS_ERROR / len(group)):  # So that a long run's ends are still equal.
            columns = group[tied]
            voltages = lossless.voltages @ rotation[:, columns]
            rotation[:, columns] = rotation[:, columns] @ np.linalg.eigh(voltages.T @ voltages).eigenvectors
    return rotation


def _order(rotation: Reals, delays: Reals, loss: Reals) -> Indices:
    """Return the order of the rotated modes: by delay, and where that is the same number, by loss."""
    own_delays = delays @ rotation**2
    own_losses = np.diag(rotation.T @ loss @ rotation)
    by_delay = np.argsort(own_delays)
    runs = [np.sort(by_delay[run]) for run in _runs_of_equal(own_delays[by_delay], _ROUND_OFF)]
    return np.concatenate([run[np.argsort(own_losses[run], kind="stable")] for run in runs])


def _runs_of_equal(ascending: Reals, error: float) -> list[Indices]:
    """Split values wherever two neighbours differ by more than both their relative errors."""
    is_distinct = np.diff(ascending) > 2 * error * ascending[1:]
    return np.split(np.arange(len(ascending)), np.flatnonzero(is_distinct) + 1)
