"""From the energy inner products to the line's parameters. Equations are numbered as in the note."""

from __future__ import annotations

import math

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.constants import EPS0, MU0, Z0
from bendz_fem.line.brackets import Energies, power

DB_PER_NEPER = 20 / math.log(10)


def capacitance(energies: Energies) -> Array:
    """(18): C = ε₀ UᵀSU at 1 V. Under the grading S = ψ_max² K, which makes it (26)."""
    return EPS0 * energies.electric.middle


def inductance(energies: Energies) -> Array:
    """L = μ₀ (UᵀKU)⁻¹."""
    return MU0 * power(energies.magnetic.middle, -1)


def impedance(s: float, k: float) -> float:
    """√(L/C) = Z₀ / √(UᵀSU UᵀKU). Under the grading this is (27), and in a uniform straight line (31)."""
    return Z0 / math.sqrt(s * k)


def nominal_impedance(s: float, psi_max: float) -> float:
    """(20): Z₀ ψ_max / UᵀSU, which takes the angular speed to be c / ψ_max."""
    return Z0 * psi_max / s


def geometric_factor(impedance_ohm: float) -> float:
    """(28): f_g = Z_C / Z₀."""
    return impedance_ohm / Z0


def impedance_matrix(inductance_h: Array, capacitance_f: Array) -> Array:
    """Return the symmetric Z with Z C Z = L."""
    root, inverse_root = power(capacitance_f, 0.5), power(capacitance_f, -0.5)
    z = inverse_root @ power(root @ inductance_h @ root, 0.5) @ inverse_root
    return (z + z.T) / 2


def modes(inductance_h: Array, capacitance_f: Array) -> tuple[Array, Array, Array]:
    """Return the delays, ascending, and in columns each mode's voltages and currents, scaled to unit power."""
    root = power(capacitance_f, 0.5)
    squares, vectors = np.linalg.eigh(root @ inductance_h @ root)
    delays = np.sqrt(squares)
    return delays, power(capacitance_f, -0.5) @ vectors * np.sqrt(delays), root @ vectors / np.sqrt(delays)


def attenuation(
    inductance_h: Array, capacitance_f: Array, resistance: Array, conductance: Array, error: float
) -> tuple[Array, Array]:
    """Return each mode's conductor and dielectric loss in dB, to first order."""
    delays, voltages, currents = modes(inductance_h, capacitance_f)
    series, shunt = currents.T @ resistance @ currents / 2, voltages.T @ conductance @ voltages / 2
    # Among modes of equal delay, the losses decide which combinations travel unchanged.
    rotation = np.eye(len(delays))
    for group in np.split(np.arange(len(delays)), np.flatnonzero(np.diff(delays) > 2 * error * delays[1:]) + 1):
        block = np.ix_(group, group)
        rotation[block] = np.linalg.eigh((series + shunt)[block])[1]
    return DB_PER_NEPER * np.diag(rotation.T @ series @ rotation), DB_PER_NEPER * np.diag(rotation.T @ shunt @ rotation)
