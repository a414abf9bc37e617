"""What real dielectrics add to a line's capacitance, at any frequency on or below the real axis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.dielectrics import Conduction, Law

AS_IF_ZERO = 1e-4  # In Hz: far below the first relaxation of any dielectric that does not conduct.

_ENTRIES_AT_ONCE = 1_000_000
_NO_VOLTAGE = 1e-10  # Of the largest. With less, a pattern of the signals is shorted in all of some fields.


@dataclass(frozen=True)
class Shunt:
    """A few electric fields, in which the stated permittivity is the identity, and each law's part is a matrix.

    At low frequency conduction outweighs all else by more than round-off spans. So its part is exactly zero for the
    first fields, which drive no current, and the signals' patterns that it shorts are kept apart too.

    Attributes:
        ports: The signals' voltages, by field and signal. Then portsᵀ ports is the inverse of the stated capacitance.
        parts: What each law's factor multiplies.
        as_if_zero: A frequency that stands for 0 Hz, if anything conducts.
    """

    ports: Reals
    parts: Mapping[Law, Reals]
    as_if_zero: float = AS_IF_ZERO

    def permittivity(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return the whole permittivity, by frequency, field and field."""
        whole = np.tile(np.eye(len(self.ports), dtype=complex), (len(frequency), 1, 1))
        for law, part in self.parts.items():
            whole += law.factor(frequency, causal_at)[:, None, None] * part
        return whole

    def capacitance(self, frequency: Reals | Phasors, causal_at: float | None = None) -> Phasors:
        """Return Y / s less the stated capacitance, by frequency, signal and signal. The frequencies are `nonzero`."""
        ports, patterns = self._by_pattern
        at_once = max(_ENTRIES_AT_ONCE // len(ports) ** 2, 1)
        elastances = [
            ports.T @ np.linalg.solve(self.permittivity(frequency[start : start + at_once], causal_at), ports)
            for start in range(0, max(len(frequency), 1), at_once)
        ]
        change = np.linalg.inv(np.concatenate(elastances)) - np.linalg.inv(ports.T @ ports)
        return np.asarray(patterns @ change @ patterns.T, complex)

    def nonzero(self, frequency: Reals | Phasors) -> Reals | Phasors:
        """Return the frequencies, with a stand-in for zero if anything conducts."""
        return np.where(frequency == 0, self.as_if_zero, frequency) if self._without_current else frequency

    @cached_property
    def _without_current(self) -> list[int]:
        """For each grade of conduction, how many of the first fields drive no current in it, rising."""
        conducting = [part for law, part in self.parts.items() if isinstance(law, Conduction)]
        return sorted(int(np.append(part.any(axis=0), True).argmax()) for part in conducting)

    @cached_property
    def _by_pattern(self) -> tuple[Reals, Reals]:
        """The ports for orthonormal patterns of the signals, and those patterns. The last are the best shorted."""
        ports = self.ports.copy()
        patterns = np.eye(ports.shape[1])
        unshorted = 0
        for count in self._without_current:
            rest = slice(unshorted, None)
            _, voltages, turn = np.linalg.svd(ports[:count, rest])
            ports[:, rest] = ports[:, rest] @ turn.T
            patterns[:, rest] = patterns[:, rest] @ turn.T
            unshorted += int((voltages > _NO_VOLTAGE * np.abs(self.ports).max()).sum())
            ports[:count, unshorted:] = 0
        return ports, patterns
