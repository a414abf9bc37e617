"""S as a rational function of frequency: a real linear system, which a circuit can realise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals


class States(NamedTuple):
    """The system x′ = A x + b u that one port's incident wave u drives. `matrix` is A, and `drive` is b."""

    matrix: Reals
    drive: Reals


@dataclass(frozen=True)
class Poles:
    """Poles in s = jf, for f in any one unit. Of a complex pair, only that above the real axis is listed.

    A real pole has one state, and a pair has two. Each is driven so that its largest response is about 1.
    """

    values: Phasors

    @property
    def count(self) -> int:
        """The number of states: a pair counts as two poles."""
        return len(self.values) + int(np.count_nonzero(self.values.imag))

    @property
    def states(self) -> States:
        matrix = np.zeros((self.count, self.count))
        drive = np.zeros(self.count)
        first = 0
        for pole in self.values:
            if pole.imag == 0:
                matrix[first, first] = pole.real
                drive[first] = -pole.real
                first += 1
            else:
                matrix[first : first + 2, first : first + 2] = [[pole.real, pole.imag], [-pole.imag, pole.real]]
                drive[first] = -2 * pole.real
                first += 2
        return States(matrix, drive)

    def responses(self, frequencies: Reals | Phasors) -> Phasors:
        """Return (s − A)⁻¹ b by frequency and state, with a last column of ones for the wave itself."""
        columns = []
        for pole in self.values:
            shifted = 1j * frequencies - pole.real
            if pole.imag == 0:
                columns.append(-pole.real / shifted)
            else:
                shared = -2 * pole.real / (shifted**2 + pole.imag**2)
                columns += [shared * shifted, -shared * pole.imag]
        return np.column_stack([*columns, np.ones(len(frequencies), complex)])


@dataclass(frozen=True)
class Rational:
    """S as a sum of the poles' responses, whose unit of frequency is `unit_hz`.

    `gains` is by response, row and column. Its last matrix is S at infinite frequency.
    """

    poles: Poles
    gains: Reals
    unit_hz: float

    @property
    def ports(self) -> int:
        return int(self.gains.shape[-1])

    def scattering(self, frequencies: Reals | Phasors) -> Phasors:
        """Return S by frequency, row and column, for frequencies in Hz."""
        s: Phasors = np.tensordot(self.poles.responses(frequencies / self.unit_hz), self.gains, axes=1)
        return s

    def scaled(self, factor: float) -> Rational:
        return replace(self, gains=factor * self.gains)
