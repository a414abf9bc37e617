"""An endless feed: the admittance with which it takes up every wave, and the waves that are its ports."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Phasors, Reals
from bendz_fem.line.coupled import Admittances, CoupledLines, Equations, Kinds, Tone


class Termination(NamedTuple):
    """`waves` holds the voltages of each port's wave at unit power, by line and port.

    `purity` is the least share that the TEM lines have in any mode of those waves.
    """

    admittance: Phasors
    waves: Phasors
    purity: float


def uniform_termination(kinds: Kinds, eps_r: float, signals: Reals, k: complex) -> Termination:
    """Return a uniformly filled feed, whose modes are the lines. `signals` holds the TEM lines' voltages by signal."""
    beta, by_line = _uniform_modes(kinds, eps_r, k)
    voltages = np.zeros((len(beta), signals.shape[1]), complex)
    voltages[: kinds.tem] = signals
    return _with_unit_power(np.diag(by_line), voltages, purity=1.0)


def uniform_admittances(kinds: Kinds, eps_r: float, k: complex, length: float) -> Admittances:
    """Return a length of that feed, without losses."""
    beta, by_line = _uniform_modes(kinds, eps_r, k)
    tangent = np.tanh(1j * beta * length / 2)
    return Admittances(np.diag(by_line * tangent), np.diag(by_line / tangent))


def _uniform_modes(kinds: Kinds, eps_r: float, k: complex) -> tuple[Phasors, Phasors]:
    """Return each line's phase constant and admittance."""
    beta = phase_constants(np.asarray(k**2 * eps_r - kinds.cutoffs**2, complex))
    admittance: Phasors = beta / np.complex128(k)
    admittance[kinds.tm_lines] = k * eps_r / beta[kinds.tm_lines]
    return beta, admittance


def termination(lines: CoupledLines, signals: Reals, k: complex, is_causal: bool) -> Termination:
    """Return a lossless feed of several dielectrics. Its ports' waves are the modes that are most nearly TEM.

    Where modes cross, that choice jumps, and so is not causal. The waves of a pulse are therefore those that have the
    static H, as a current on the conductors would launch them. The two agree until the feed disperses.
    """
    tem = lines.kinds.tem
    equations = lines.equations(Tone(k))
    squares, modes = np.linalg.eig(equations.squared)
    shares = (modes[:tem] * np.linalg.inv(modes)[:, :tem].T).sum(axis=0).real
    # A lone mode with no cutoff stays the slowest, even where it has left the TEM line behind.
    chosen: Indices = np.argsort((squares / k**2).real if tem == 1 else shares)[-tem:]
    squares[chosen], modes[:, chosen] = _polished(equations, modes[:, chosen])

    currents = np.linalg.solve(equations.z, modes * 1j * phase_constants(squares))
    admittance = np.linalg.solve(modes.T, currents.T).T
    waves = np.linalg.solve(admittance, np.eye(len(modes), tem)) if is_causal else modes[:, chosen]
    voltages = waves @ np.linalg.solve(waves[:tem], signals)
    return _with_unit_power(admittance, voltages, float(shares[chosen].min()))


def phase_constants(squares: Phasors) -> Phasors:
    """Return the roots that travel or decay forwards. At a frequency below the real axis, all of them decay."""
    roots: Phasors = -1j * np.sqrt(-squares)
    # Round-off may put a wave that travels on the wrong side of the root's cut.
    is_backward = (roots.real < 0) & (np.abs(roots.imag) < 1e-6 * np.abs(roots))
    return np.where(is_backward, -roots, roots)


def _polished(equations: Equations, modes: Phasors) -> tuple[Phasors, Phasors]:
    """Solve again among some modes alone. At low frequency their ν² are lost in the round-off of the others'."""
    shunt = modes.T @ equations.y @ modes
    inverse_series = modes.T @ np.linalg.solve(equations.z, modes)
    squares, mixtures = np.linalg.eig(-np.linalg.solve(inverse_series, shunt))
    return squares, modes @ mixtures


def _with_unit_power(admittance: Phasors, voltages: Phasors, purity: float) -> Termination:
    """Scale the waves by the symmetric root of their impedance, which keeps each one nearest to its own signal."""
    between_ports = voltages.T @ admittance @ voltages
    if len(between_ports) == 1:
        return Termination(admittance, voltages / np.sqrt(between_ports), purity)
    values, vectors = np.linalg.eig(between_ports)
    inverse_root = (vectors / np.sqrt(values)) @ np.linalg.inv(vectors)
    return Termination(admittance, voltages @ inverse_root, purity)
