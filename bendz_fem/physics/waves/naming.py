"""Which mode each phase constant belongs to, as the frequency rises.

A mode without a cutoff is told from a higher one by the currents that it has on the pieces of metal. It is named by
those at the lowest frequency, and then followed, because its phase constant may cross another's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.fem.algebra import factored
from bendz_fem.line.brackets import power
from bendz_fem.line.mode_names import FUNDAMENTAL, higher_mode, mode_names, numbered_apart, pattern_names
from bendz_fem.line.modes import line_modes
from bendz_fem.physics.waves.guide import Guide, Waves

_LEAST_ERROR = 1e-7  # Of a phase constant, relative. The change between two orders can be less by chance.
_WORST_CONDITION = 1e6  # Past this, the modes' currents are too nearly alike to give them voltages.


class ModeNamer:
    """Tells the modes of one guide apart."""

    def __init__(self, guide: Guide) -> None:
        self._guide = guide
        self._spaces = guide.spaces

    def names(self, rising: Sequence[Waves], error: float) -> list[list[str]]:
        """Return the name of each mode at each frequency. `error` is that of the phase constants, relative."""
        rows = []
        known: list[str] = []
        before = np.empty(0)
        for waves in rising:
            chosen = self._without_cutoff(waves)
            currents = waves.currents[:, chosen]
            if len(known) == len(chosen):
                likeness = np.abs(currents.T @ self._inductance @ before)
                _, matches = linear_sum_assignment(likeness, maximize=True)
                known = [known[match] for match in matches]
            else:
                known = self._first_names(waves, chosen, max(error, _LEAST_ERROR))
            if len(self._signals) == 1:
                known = [FUNDAMENTAL, *(known[0] if name == FUNDAMENTAL else name for name in known[1:])]
            before = currents / np.sqrt(self._static_energy(currents))
            rows.append(_with_higher_modes(dict(zip(chosen.tolist(), known, strict=True)), len(waves.phases)))
        return rows

    def _without_cutoff(self, waves: Waves) -> Indices:
        """Return the modes whose magnetic fields are the most like static ones. A higher mode may overtake them."""
        shares = self._static_energy(waves.currents) / waves.magnetic
        if len(self._signals) == 1:
            shares[0] = math.inf  # The first is the fundamental, whatever becomes of its field.
        return np.sort(np.argsort(-shares)[: len(self._spaces.lifted)])

    @property
    def _signals(self) -> tuple[str, ...]:
        return self._spaces.cells.patches.layout.section.signals

    def _static_energy(self, currents: Reals) -> Reals:
        """Return the magnetic energy of the static field that each mode's currents would have."""
        energies: Reals = (currents * (self._inductance @ currents)).sum(axis=0)
        return energies

    @cached_property
    def _inductance(self) -> Reals:
        """The static inductance between the lifted pieces of metal, over μ₀."""
        potentials = self._spaces.potentials
        pieces = len(self._spaces.lifted)
        unit_currents = np.eye(potentials, pieces, k=pieces - potentials)
        with factored(self._guide.magnetic.tocsr()[:potentials, :potentials]) as solve:
            return solve(unit_currents)[-pieces:]

    def _first_names(self, waves: Waves, chosen: Indices, error: float) -> list[str]:
        """Name the modes without a cutoff by their voltages, as those of a static solve are."""
        currents = waves.currents[:, chosen]
        overlaps = waves.overlaps[np.ix_(chosen, chosen)]
        is_clear = currents.shape[0] == len(chosen) and np.linalg.eigvalsh(overlaps).min() > 1 / _WORST_CONDITION
        if not is_clear or not np.linalg.cond(currents) < _WORST_CONDITION:
            return [f"line mode {number}" for number in range(1, len(chosen) + 1)]
        currents = currents @ power(overlaps, -0.5)  # The eigensolver leaves modes of equal phase constant mixed.
        phases = waves.phases[chosen]

        to_pieces = self._signal_incidence()
        if to_pieces is None:
            names = pattern_names(_line_voltages(currents, phases, error), self._piece_names())
        else:
            names = mode_names(_line_voltages(to_pieces.T @ currents, phases, error), self._signals)
        return [names[place] for place in np.argsort(np.argsort(phases))]

    def _signal_incidence(self) -> Reals | None:
        """Return the matrix that takes the signals' voltages to the lifted pieces', or None if there is idle metal."""
        pieces = self._spaces.pieces
        lifted = self._spaces.lifted
        signals = len(self._signals)
        if len(lifted) != signals:
            return None
        on_signal = (pieces.net[:, None] == np.arange(signals)).astype(float)
        zeros = [int(np.argmax(pieces.part == part)) for part in pieces.part[lifted]]  # The first piece of each part.
        incidence: Reals = on_signal[lifted] - on_signal[zeros]
        return incidence if np.linalg.matrix_rank(incidence) == signals else None

    def _piece_names(self) -> list[str]:
        section = self._spaces.cells.patches.layout.section
        by_net = {
            net: "ground" if conductor.role == "ground" else conductor.net
            for net, conductor in zip(section.nets, section.conductors, strict=True)
        }
        return numbered_apart(by_net[net] for net in self._spaces.pieces.net[self._spaces.lifted].tolist())


def _line_voltages(currents: Reals, phases: Reals, error: float) -> Reals:
    """Return the voltages of the line whose modes have these currents and phase constants, the least phase first."""
    voltages = np.linalg.inv(currents).T  # Each mode then has unit power, and no two share any.
    return line_modes((voltages * phases) @ voltages.T, (currents * phases) @ currents.T, error).voltages


def _with_higher_modes(without_cutoff: dict[int, str], count: int) -> list[str]:
    higher = (higher_mode(number) for number in range(1, count + 1))
    return [without_cutoff[mode] if mode in without_cutoff else next(higher) for mode in range(count)]
