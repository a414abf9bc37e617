"""From the energy inner products to the line's parameters. Equations are numbered as in the note.

Matrices are by signal and signal, and per radian in a bend or per metre in a straight line.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.base.constants import EPS0, MU0, Z0
from bendz_fem.line.brackets import Energies, power

DB_PER_NEPER = 20 / math.log(10)


class LineModes(NamedTuple):
    """Each mode's delay, ascending, and its voltages and currents by signal and mode, scaled to unit power."""

    delays: Reals
    voltages: Reals
    currents: Reals


class Attenuation(NamedTuple):
    """Each mode's loss in dB."""

    conductor: Reals
    dielectric: Reals


def capacitance(energies: Energies) -> Reals:
    """(18): C = ε₀ UᵀSU at 1 V. Under the grading S = ψ_max² K, which makes it (26)."""
    return EPS0 * energies.electric.middle


def inductance(energies: Energies) -> Reals:
    """L = μ₀ (UᵀKU)⁻¹."""
    return MU0 * power(energies.magnetic.middle, -1)


def impedance(s: float, k: float) -> float:
    """√(L/C) = Z₀ / √(UᵀSU UᵀKU). Under the grading this is (27), and in a uniform straight line (31)."""
    return Z0 / math.sqrt(s * k)


def impedance_bounds(energies: Energies) -> list[float] | None:
    """Return the lower and upper bound on the impedance of one signal, or None if there are several.

    The impedance falls as either energy rises, so their upper bounds give its lower one.
    """
    electric = energies.electric
    magnetic = energies.magnetic
    if len(electric.lower) > 1:
        return None
    lower = impedance(electric.upper.item(), magnetic.upper.item())
    upper = impedance(electric.lower.item(), magnetic.lower.item())
    return [lower, upper]


def nominal_impedance(s: float, psi_max: float) -> float:
    """(20): Z₀ ψ_max / UᵀSU, which takes the angular speed to be c / ψ_max."""
    return Z0 * psi_max / s


def geometric_factor(impedance_ohm: float) -> float:
    """(28): f_g = Z_C / Z₀."""
    return impedance_ohm / Z0


def impedance_matrix(inductance_h: Reals, capacitance_f: Reals) -> Reals:
    """Return the symmetric Z with Z C Z = L. That says (√C Z √C)² = √C L √C, which one matrix root solves."""
    root = power(capacitance_f, 0.5)
    inverse_root = power(capacitance_f, -0.5)
    z = inverse_root @ power(root @ inductance_h @ root, 0.5) @ inverse_root
    return (z + z.T) / 2


def modes(inductance_h: Reals, capacitance_f: Reals) -> LineModes:
    """Return the modes of the lossless line, which solve L C V = delay² V.

    For x = √C V that is the symmetric problem √C L √C x = delay² x. The currents are C V / delay, so with orthonormal
    x the scaling here makes VᵀI the identity.
    """
    root = power(capacitance_f, 0.5)
    squared_delays, vectors = np.linalg.eigh(root @ inductance_h @ root)
    delays = np.sqrt(squared_delays)
    voltages = power(capacitance_f, -0.5) @ vectors * np.sqrt(delays)
    currents = root @ vectors / np.sqrt(delays)
    return LineModes(delays, voltages, currents)


def attenuation(
    inductance_h: Reals, capacitance_f: Reals, resistance: Reals, conductance: Reals, error: float
) -> Attenuation:
    """Return each mode's loss to first order: IᵀRI / 2 and VᵀGV / 2 nepers, at unit power.

    `error` is the relative bound on L and C. Delays that it cannot tell apart count as equal.
    """
    lossless = modes(inductance_h, capacitance_f)
    series = lossless.currents.T @ resistance @ lossless.currents / 2
    shunt = lossless.voltages.T @ conductance @ lossless.voltages / 2
    # Among modes of equal delay, the losses decide which combinations travel unchanged.
    rotation = np.eye(len(lossless.delays))
    for group in _groups_of_equal_delay(lossless.delays, error):
        block = np.ix_(group, group)
        rotation[block] = np.linalg.eigh((series + shunt)[block]).eigenvectors
    return Attenuation(
        conductor=DB_PER_NEPER * np.diag(rotation.T @ series @ rotation),
        dielectric=DB_PER_NEPER * np.diag(rotation.T @ shunt @ rotation),
    )


def _groups_of_equal_delay(delays: Reals, error: float) -> list[Indices]:
    """Split the modes wherever two neighbouring delays differ by more than both their errors."""
    is_distinct = np.diff(delays) > 2 * error * delays[1:]
    return np.split(np.arange(len(delays)), np.flatnonzero(is_distinct) + 1)
