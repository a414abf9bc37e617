"""S-parameters of uniform sections, from their coupled-line equations V' = −Z I and I' = −Y V."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.rlgc import Line

_SMALL_PHASE = 1e-8  # Below this, tan(x) / x is 1 to round-off.


def _reflected_and_transmitted(z: Phasors, y: Phasors, length: float, reference: float) -> tuple[Phasors, Phasors]:
    """Return the waves that leave the near and far ends of a section. All are by frequency, signal and signal.

    The section is symmetric, so it is solved with an open and a short circuit at its middle. With T = tan(νℓ)/ν over
    half its length, the open half draws I = Y T V, and the shorted half holds V = T Z I.
    """
    tangent = _tangent_over_wavenumber(-z @ y, length / 2)
    identity = np.eye(z.shape[-1])
    shorted = tangent @ z / reference
    even: Phasors = np.linalg.inv(identity + reference * y @ tangent)
    odd: Phasors = np.linalg.solve(identity + shorted, shorted)
    return even + odd - identity, even - odd


def _tangent_over_wavenumber(squared: Phasors, length: float) -> Phasors:
    """Return tan(νℓ)/ν as a function of the matrix ν². It is even in ν, so either root will do."""
    values, vectors = np.linalg.eig(squared)
    phase = np.sqrt(values.astype(complex)) * length
    nonzero_phase = np.where(phase == 0, 1, phase)
    by_mode = np.where(np.abs(phase) < _SMALL_PHASE, 1, np.tan(phase) / nonzero_phase) * length
    matrix: Phasors = (vectors * by_mode[..., None, :]) @ np.linalg.inv(vectors)
    return matrix


def symmetric(reflected: Phasors, transmitted: Phasors) -> Phasors:
    """Return the S-matrices of a section whose two ends are alike. All are by frequency, row and column."""
    return np.block([[reflected, transmitted], [transmitted, reflected]])


def renormalised(s: Phasors, impedance: Reals, reference: float) -> tuple[Phasors, Phasors]:
    """Return S between ports of one real impedance, from S between the waves of feeds with this impedance matrix.

    Each port's change of impedance reflects Γ and passes T = √(1 − Γ²). The waves that then go along the feeds are
    A = (1 − ΓS)⁻¹ T, which is returned too, and the new S is T S A − Γ.
    """
    values, vectors = np.linalg.eigh(np.kron(np.eye(2), impedance))
    by_mode = (reference - values) / (reference + values)
    reflection = (vectors * by_mode) @ vectors.T
    transmission = (vectors * np.sqrt(1 - by_mode**2)) @ vectors.T
    passed: Phasors = np.linalg.solve(np.eye(len(values)) - reflection @ s, transmission)
    return transmission @ s @ passed - reflection, passed


def mixed_mode(s: Phasors) -> Phasors:
    """Return a pair's S in the order differential near, differential far, common near, common far."""
    mixing = np.array([[1, -1, 0, 0], [0, 0, 1, -1], [1, 1, 0, 0], [0, 0, 1, 1]]) / math.sqrt(2)
    mixed: Phasors = mixing @ s @ mixing.T
    return mixed


def joined(first: Phasors, second: Phasors) -> Phasors:
    """Return S of two networks, with the far ends of the first on the near ends of the second."""
    n = first.shape[-1] // 2
    near = slice(n)
    far = slice(n, None)
    identity = np.eye(n)
    # The waves that cross the joint, forwards and backwards, summed over all their echoes.
    forwards = np.linalg.solve(identity - first[:, far, far] @ second[:, near, near], first[:, far, near])
    backwards = np.linalg.solve(identity - second[:, near, near] @ first[:, far, far], second[:, near, far])
    reflected_near = first[:, near, near] + first[:, near, far] @ second[:, near, near] @ forwards
    reflected_far = second[:, far, far] + second[:, far, near] @ first[:, far, far] @ backwards
    return np.block(
        [[reflected_near, first[:, near, far] @ backwards], [second[:, far, near] @ forwards, reflected_far]]
    )


class Immittances(NamedTuple):
    """A line's Z and Y, by frequency, signal and signal."""

    z: Phasors
    y: Phasors


def line_at(line: Line, frequency: Reals | Phasors, causal_at: float | None = None) -> Immittances:
    """Return a line's equations at some frequencies."""
    return Immittances(line.impedance(frequency), line.admittance(frequency, causal_at))


class Link(NamedTuple):
    """A length of one of a model's lines."""

    line: int
    length: float


@dataclass(frozen=True)
class LineModel:
    """Uniform lines end to end, with no junctions and no radiation."""

    lines: tuple[Line, ...]
    links: tuple[Link, ...]
    reference: float

    def scattering(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return S by frequency, row and column. The ports are the near ends, then the far ends."""
        return self.joining([line_at(line, frequency, causal_at) for line in self.lines])

    def joining(self, lines: Sequence[Immittances]) -> Phasors:
        """Return S, given Z and Y of each line."""

        @functools.cache
        def section(link: Link) -> Phasors:
            return symmetric(*_reflected_and_transmitted(*lines[link.line], link.length, self.reference))

        return functools.reduce(joined, map(section, self.links))

    @property
    def error_bound(self) -> float:
        """The relative bound on every static L and C."""
        return max(line.error_bound for line in self.lines)

    @property
    def delay(self) -> float:
        """The time that the slowest mode of each link takes, summed."""
        return sum(self.lines[link.line].delay * link.length for link in self.links)

    @property
    def skew(self) -> float:
        """How much later a differential edge arrives on a pair's second signal than on its first."""
        opposite = np.array([1, -1])
        flight = sum(self.lines[link.line].flight * link.length for link in self.links)
        first, second = flight @ opposite * opposite
        return float(second - first)
