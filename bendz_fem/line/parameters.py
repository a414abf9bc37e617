"""From the energy inner products to the line's parameters. Equations are numbered as in the note.

Matrices are by signal and signal, and per radian in a bend or per metre in a straight line.
"""

from __future__ import annotations

import math

from bendz_fem.base.arrays import Reals
from bendz_fem.base.constants import EPS0, MU0, Z0
from bendz_fem.line.brackets import Energies, power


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
