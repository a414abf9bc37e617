"""What real metal does to a guide's coupled lines. The signals get exactly what the line model gives them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.rlgc import Line
from bendz_fem.line.series import laplace


@dataclass(frozen=True)
class Walls:
    """Every mode sees a permeability that damps the least lossy of the signals' modes rightly. They get the rest.

    Attributes:
        currents: Those of that mode. They are the same at all frequencies, which keeps the permeability causal.
        voltages: Those of the TEM lines, for 1 V on each signal.
        inductance: The signals' own, in the guide's units.
    """

    line: Line
    currents: Reals
    voltages: Reals
    inductance: Reals

    @classmethod
    def of(cls, line: Line, frequency: float, voltages: Reals, inductance: Reals) -> Walls:
        """Choose the mode that is least lossy at a frequency."""
        resistance = line.matrices(np.array([frequency])).resistance[0]
        rates, currents = np.linalg.eig(np.linalg.solve(line.inductance, resistance))
        return cls(line, currents[:, rates.real.argmin()].real, voltages, inductance)

    def share(self, frequency: Reals | Phasors) -> Phasors:
        """Return what is added to the relative permeability, at frequencies other than zero."""
        return self._share(self._added(frequency))

    def at(self, frequency: complex) -> tuple[complex, Phasors]:
        """Return the relative permeability, and the further inductance of the TEM lines."""
        added = self._added(np.array([frequency]))
        share = complex(self._share(added)[0])
        rest = added[0] @ np.linalg.solve(self.line.inductance, self.inductance) - share * self.inductance
        return 1 + share, self.voltages @ (rest + rest.T) @ self.voltages.T / 2

    def _added(self, frequency: Reals | Phasors) -> Phasors:
        return self.line.losses.impedance(frequency) / laplace(frequency)

    def _share(self, added: Phasors) -> Phasors:
        share: Phasors = self.currents @ added @ self.currents / (self.currents @ self.line.inductance @ self.currents)
        return share
