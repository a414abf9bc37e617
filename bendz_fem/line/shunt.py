"""What real dielectrics add to a line's capacitance, at any frequency on or below the real axis."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.constants import EPS0
from bendz_fem.line.dielectrics import CONDUCTION, Law

_ENTRIES_AT_ONCE = 1_000_000
_LEAST_RATE = 1e-14  # Of the largest. Less would be round-off, and might be negative.
_AS_IF_ZERO = 1e-8  # A frequency this far below the slowest relaxation of charge stands for 0 Hz.


@dataclass(frozen=True)
class Shunt:
    """A few electric fields, in which the stated permittivity is the identity, and each law's part is a matrix.

    Attributes:
        ports: The signals' voltages, by field and signal. Then portsᵀ ports is the inverse of the stated capacitance.
        parts: What each law's factor multiplies.
    """

    ports: Reals
    parts: Mapping[Law, Reals]

    def diagonalised(self, without_current: int) -> Shunt:
        """Return the same with a diagonal part for conduction, which is zero for the first so many fields."""
        if CONDUCTION not in self.parts or without_current == len(self.ports):
            return self
        conducting = slice(without_current, None)
        turn = np.eye(len(self.ports))
        rates, turn[conducting, conducting] = np.linalg.eigh(self.parts[CONDUCTION][conducting, conducting])
        turned = {law: turn.T @ part @ turn for law, part in self.parts.items()}
        turned[CONDUCTION] = np.diag(np.append(np.zeros(without_current), rates.clip(_LEAST_RATE * rates[-1])))
        return Shunt(turn.T @ self.ports, turned)

    def permittivity(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return the whole permittivity, by frequency, field and field."""
        whole = np.tile(np.eye(len(self.ports), dtype=complex), (len(frequency), 1, 1))
        for law, part in self.parts.items():
            whole += law.factor(frequency, causal_at)[:, None, None] * part
        return whole

    def capacitance(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return Y / s less the stated capacitance, by frequency, signal and signal. The frequencies are `nonzero`."""
        at_once = max(_ENTRIES_AT_ONCE // len(self.ports) ** 2, 1)
        elastances = [
            self.ports.T @ np.linalg.solve(self.permittivity(frequency[start : start + at_once], causal_at), self.ports)
            for start in range(0, max(len(frequency), 1), at_once)
        ]
        return np.asarray(np.linalg.inv(np.concatenate(elastances)) - np.linalg.inv(self.ports.T @ self.ports), complex)

    def nonzero(self, frequency: Reals | Phasors) -> Reals | Phasors:
        """Return the frequencies, with a stand-in for zero if anything conducts."""
        rates = np.diag(self.parts[CONDUCTION]) if CONDUCTION in self.parts else np.zeros(1)
        if not rates.any():
            return frequency
        stand_in = _AS_IF_ZERO * rates[rates > 0].min() / (2 * math.pi * EPS0)
        return np.where(frequency == 0, min(stand_in, _AS_IF_ZERO), frequency)
