"""A guide as coupled lines, V' = −Z I and I' = −Y V, and the admittances of a length of it.

There is a line for each vector of a basis of transverse fields. Impedances are over that of free space, wavenumbers
are per unit of the case's length, and lengths are radians in a bend.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.dielectrics import Law
from bendz_fem.line.walls import Walls

# tan(x) / x as a ratio of quartics in x², lowest power first: the ninth convergent of Lambert's continued fraction.
_NUMERATOR = np.array([34459425, -4729725, 135135, -990, 1]) / 34459425
_DENOMINATOR = np.array([34459425, -16216200, 945945, -13860, 45]) / 34459425
_MOST_PHASE = 2.8  # Up to this real x, that ratio's phase is good to 1e-8.
_MOST_DECAY = 11.0  # Up to this imaginary x it is good to 1e-3, and such a wave has died away within the slice.


class Kinds(NamedTuple):
    """The lines in order: TEM, TM and TE modes of the straight, empty guide. `cutoffs` are their wavenumbers."""

    tem: int
    tm: int
    cutoffs: Reals

    @property
    def tm_lines(self) -> slice:
        return slice(self.tem, self.tem + self.tm)

    @property
    def gradients(self) -> int:
        """The number of lines whose fields have no curl."""
        return self.tem + self.tm


class Tone(NamedTuple):
    """A wavenumber in vacuum, and its frequency in Hz, without which there are no losses.

    A pulse has `causal_at`, where a constant loss tangent leaves the permittivity as it is stated.
    """

    k: complex
    frequency: complex | None = None
    causal_at: float | None = None


class Equations(NamedTuple):
    """Z, Y and −ZY, whose eigenvalues are the modes' ν². `mu` is the walls' permeability."""

    z: Phasors
    y: Phasors
    squared: Phasors
    mu: complex


class Admittances(NamedTuple):
    """What either end of a section draws when the other has the same voltages (`even`), or the opposite ones."""

    even: Phasors
    odd: Phasors

    @property
    def own(self) -> Phasors:
        """The current into one end, for the voltage there."""
        return (self.even + self.odd) / 2

    @property
    def mutual(self) -> Phasors:
        """The current into one end, for the voltage at the other."""
        return (self.even - self.odd) / 2


class Halving(NamedTuple):
    """A section's admittances, and, unless it is a thin slice, what takes its ends' summed voltages to its middle."""

    admittances: Admittances
    to_middle: Phasors | None


@dataclass(frozen=True)
class Permittivity:
    """∫ w eps_r E·F on all lines, and ∫ eps_r e f / w on the potentials of the TM ones."""

    transverse: Reals
    axial: Reals


@dataclass(frozen=True)
class CoupledLines:
    """A guide's projected forms. `magnetic` is ∫ E·F / w, and `curl` is ∫ w curl E curl F.

    Attributes:
        lossy: The same as `permittivity`, for what each law's factor multiplies.
        slowest: The largest w √eps_r, which no mode's ν / k exceeds.
        walls: None if the metal is perfect.
    """

    kinds: Kinds
    magnetic: Reals
    curl: Reals
    permittivity: Permittivity
    lossy: Mapping[Law, Permittivity]
    slowest: float
    walls: Walls | None = None

    @property
    def is_lossless(self) -> bool:
        return not self.lossy and self.walls is None

    @cached_property
    def inverse_magnetic(self) -> Reals:
        inverse: Reals = np.linalg.inv(self.magnetic)
        return inverse

    def equations(self, tone: Tone) -> Equations:
        """Return the lines' equations at one frequency."""
        k = tone.k
        electric: Reals | Phasors = self.permittivity.transverse
        axial: Reals | Phasors = self.permittivity.axial
        mu: complex = 1
        further_inductance: Phasors | float = 0.0
        if tone.frequency is not None:
            for law, part in self.lossy.items():
                factor = complex(law.factor(np.array(tone.frequency), tone.causal_at))
                electric = electric + factor * part.transverse
                axial = axial + factor * part.axial
            if self.walls:
                mu, further_inductance = self.walls.at(tone.frequency)
        tm = self.kinds.tm_lines
        inverse_axial = np.linalg.inv(axial)

        y = 1j * (k * electric - self.curl / (k * mu))
        z = np.asarray(1j * k * mu * self.inverse_magnetic, complex)
        z[: self.kinds.tem, : self.kinds.tem] += 1j * k * further_inductance
        # The product of the two terms in 1/k is left out. It is zero, because a gradient has no curl.
        squared = -z @ y
        squared[tm] -= inverse_axial @ electric[tm]
        z[tm, tm] -= 1j * inverse_axial / k
        return Equations(z, y, squared, mu)

    def halvings(self, tone: Tone, length: float, least: int = 0) -> Iterator[Halving]:
        """Yield a thin slice of a section, and then at least `least` doublings of it, which end with the whole.

        Two like sections end to end have the arithmetic mean of their admittances as the odd one, and the harmonic mean
        as the even one. That is as stable for evanescent modes as for the rest, and needs no eigenvectors.
        """
        equations = self.equations(tone)
        fastest_decay = math.sqrt(2 * np.abs(np.diag(equations.squared)).max())
        largest_phase = abs(tone.k * equations.mu**0.5) * self.slowest
        slices = length / 2 * max(largest_phase / _MOST_PHASE, fastest_decay / _MOST_DECAY)
        doublings = max(math.ceil(math.log2(slices)), least)
        even, odd = _thin_slice(equations, length / 2**doublings / 2)
        yield Halving(Admittances(even, odd), None)
        for _ in range(doublings):
            total = even + odd
            share = np.linalg.solve(total, odd)
            even = 2 * even @ share
            odd = total / 2
            share.flat[:: len(share) + 1] -= 0.5
            yield Halving(Admittances(even, odd), share)

    def admittances(self, tone: Tone, length: float) -> Admittances:
        """Return the admittances of a section."""
        for halving in self.halvings(tone, length):
            whole = halving.admittances
        return whole


def between_ends(halvings: Sequence[Halving], voltages: Phasors) -> Phasors:
    """Fill in the voltages half way between planes, once for each of a section's last doublings.

    They run over plane, line and driven port, and start with the section's two ends.
    """
    for halving in reversed(halvings):
        assert halving.to_middle is not None
        middles = halving.to_middle @ (voltages[:-1] + voltages[1:])
        voltages = np.insert(voltages, np.arange(1, len(voltages)), middles, axis=0)
    return voltages


def _thin_slice(equations: Equations, half: float) -> Admittances:
    """With T = tan(νh) / ν, half a slice draws Y T if its middle is open, and (T Z)⁻¹ if that is shorted."""
    first = equations.squared * half**2
    second = first @ first
    powers = np.array([np.eye(len(first)), first, second, first @ second, second @ second])
    numerator = np.tensordot(half * _NUMERATOR, powers, 1)
    denominator = np.tensordot(_DENOMINATOR, powers, 1)
    even = equations.y @ np.linalg.solve(denominator, numerator)
    odd = np.linalg.solve(numerator @ equations.z, denominator)
    return Admittances(even, odd)
