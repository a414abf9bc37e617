"""How each mode of a lossy line travels: exactly, however large R and G are beside ωL and ωC."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Phasors, Reals
from bendz_fem.line.modes import LineModes

_DB_PER_NEPER = 20 / math.log(10)


class Travel(NamedTuple):
    """By frequency and mode. The delay is that of the phase. Where no wave travels, it and the impedance are nan."""

    attenuation_db: Reals
    delays: Reals
    impedances: Phasors


def travel(
    frequency: Reals,
    inductance: Reals | Phasors,
    capacitance: Reals | Phasors,
    named: LineModes,
    errors: tuple[float, float],
) -> Travel:
    """Return the modes of Z / jω and Y / jω, in the order of the `named` ones that they are most like.

    `errors` are those of L and C, and of the losses. Coupling within them is dropped, since between modes that travel
    alike it would mix the patterns at random.
    """
    line_error, loss_error = errors
    squared = named.currents.T @ inductance @ capacitance @ named.voltages
    from_losses = np.abs(np.diagonal(squared, axis1=1, axis2=2) - named.delays**2)
    noise = np.sqrt(2 * (line_error * named.delays**2 + loss_error * from_losses))
    is_kept = (np.abs(squared) > noise[:, :, None] * noise[:, None, :]) | np.eye(len(named.delays), dtype=bool)
    values, mixtures = np.linalg.eig(squared * is_kept)
    order = np.array([_most_alike(each) for each in mixtures], int).reshape(values.shape)
    # A passive line's squares lie on or below the real axis, so the root's cut must be taken from below.
    ordered = np.take_along_axis(values, order, axis=1)
    slowness = np.sqrt(ordered.real + 1j * np.abs(ordered.imag)).conj()
    voltages = named.voltages @ np.take_along_axis(mixtures, order[:, None], axis=2)
    power = (voltages * (capacitance @ voltages)).sum(axis=1) / slowness
    impedances = (voltages * _probes(named.voltages)).sum(axis=1) ** 2 / power
    nepers = (-2 * math.pi * frequency[:, None] * slowness.imag).clip(0) + 0.0  # The sum turns -0 into 0.
    return Travel(_DB_PER_NEPER * nepers, slowness.real, impedances)


def at_zero_hertz(resistance: Reals, conductance: Reals, named: LineModes) -> Travel:
    """Return the modes of a line with R or G at 0 Hz, for one frequency. They die away by √(RG), and have no delay."""
    values, mixtures = np.linalg.eig(named.currents.T @ resistance @ conductance @ named.voltages)
    nepers = np.sqrt(values.real.clip(0))[None, _most_alike(mixtures)]
    return Travel(_DB_PER_NEPER * nepers, np.full(nepers.shape, np.nan), np.full(nepers.shape, np.nan, complex))


def _most_alike(mixtures: Reals | Phasors) -> Indices:
    """Return a different column for each row, so that their shares sum to the most."""
    shares = np.abs(mixtures) ** 2
    largest: Indices = shares.argmax(axis=1)
    if len(set(largest.tolist())) == len(largest):
        return largest
    from scipy.optimize import linear_sum_assignment  # It is slow to import, and seldom needed.

    columns: Indices = linear_sum_assignment(shares, maximize=True)[1]
    return columns


def _probes(voltages: Reals) -> Reals:
    """Return, by signal and mode, what measures from a mode's lowest voltage, or from ground, to its highest.

    That voltage squared, over the power, is a pair's differential or common impedance.
    """
    with_ground = np.vstack([voltages, np.zeros(voltages.shape[1])])
    signals = np.arange(len(voltages))[:, None]
    probes: Reals = (signals == with_ground.argmax(axis=0)).astype(float) - (signals == with_ground.argmin(axis=0))
    return probes
