"""A guide as coupled lines, V' = −Z I and I' = −Y V, and the admittances of a length of it.

There is a line for each vector of a basis of transverse fields. Impedances are over that of free space, wavenumbers
are per unit of the case's length, and lengths are radians in a bend.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals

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
    """One frequency: its wavenumber in vacuum, and what multiplies R / ωL at 1 Hz and tan δ, in μ and in eps_r."""

    k: complex
    metal: complex = 0
    dielectric: complex = 0
    is_of_pulse: bool = False


class Equations(NamedTuple):
    """Z, Y and −ZY, whose eigenvalues are the modes' ν²."""

    z: Phasors
    y: Phasors
    squared: Phasors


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
        lossy: The same as `permittivity`, with eps_r tan δ.
        slowest: The largest w √eps_r, which no mode's ν / k exceeds.
        wall_loss: R / ωL at 1 Hz, in which proportion the walls damp every mode.
        further_loss: What that leaves of R / ω at 1 Hz, on the TEM lines, if there are several signals.
    """

    kinds: Kinds
    magnetic: Reals
    curl: Reals
    permittivity: Permittivity
    lossy: Permittivity | None
    slowest: float
    wall_loss: float = 0.0
    further_loss: Reals | None = None

    @property
    def is_lossless(self) -> bool:
        return self.lossy is None and not self.wall_loss and self.further_loss is None

    @cached_property
    def inverse_magnetic(self) -> Reals:
        inverse: Reals = np.linalg.inv(self.magnetic)
        return inverse

    def equations(self, tone: Tone) -> Equations:
        """Return the lines' equations at one frequency."""
        k = tone.k
        electric = self.permittivity.transverse
        axial = self.permittivity.axial
        if self.lossy is not None and tone.dielectric:
            electric = electric + tone.dielectric * self.lossy.transverse
            axial = axial + tone.dielectric * self.lossy.axial
        mu = 1 + tone.metal * self.wall_loss
        tm = self.kinds.tm_lines
        inverse_axial = np.linalg.inv(axial)

        y = 1j * (k * electric - self.curl / (k * mu))
        z = np.asarray(1j * k * mu * self.inverse_magnetic, complex)
        if self.further_loss is not None:
            tem = slice(self.kinds.tem)
            z[tem, tem] += 1j * k * tone.metal * self.further_loss
        # The product of the two terms in 1/k is left out. It is zero, because a gradient has no curl.
        squared = -z @ y
        squared[tm] -= inverse_axial @ electric[tm]
        z[tm, tm] -= 1j * inverse_axial / k
        return Equations(z, y, squared)

    def halvings(self, tone: Tone, length: float, least: int = 0) -> Iterator[Halving]:
        """Yield a thin slice of a section, and then at least `least` doublings of it, which end with the whole.

        Two like sections end to end have the arithmetic mean of their admittances as the odd one, and the harmonic mean
        as the even one. That is as stable for evanescent modes as for the rest, and needs no eigenvectors.
        """
        equations = self.equations(tone)
        fastest_decay = math.sqrt(2 * np.abs(np.diag(equations.squared)).max())
        slices = length / 2 * max(abs(tone.k) * self.slowest / _MOST_PHASE, fastest_decay / _MOST_DECAY)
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
