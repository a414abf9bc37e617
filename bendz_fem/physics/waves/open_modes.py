"""Phase constants of the guided modes of a straight line in open space, at rising order until they settle."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import in_hertz
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.meshing.build import make_patches
from bendz_fem.meshing.cells import Cells
from bendz_fem.model.layout import Layout
from bendz_fem.physics.waves.guide import MOST_UNKNOWNS, Guide, for_wavelength, wavenumber
from bendz_fem.physics.waves.modes import FIRST_ORDER, MESH_ORDER, FoundModes, corner_tolerance, mode_warnings
from bendz_fem.physics.waves.naming import ModeNamer
from bendz_fem.physics.waves.open_cells import open_cells, outer_index_squared, ring_count
from bendz_fem.physics.waves.signal_modes import MOSTLY, SignalModes, signal_modes

log = logging.getLogger("bendz_fem")

_SAFETY = 2  # At a sharp corner the orders close in slowly, and the error can pass the last change.
_LEAKS = "is no slower than a wave in the medium round the line, so it leaks into that and has no real phase constant"


class _OpenLine:
    """Solves one line at any order, up to the frequency `top`."""

    def __init__(self, layout: Layout, tol: float, top: float) -> None:
        self._tol = corner_tolerance(tol)
        self._per_hertz = abs(wavenumber(layout, 1))
        self._top = top
        self.patches = make_patches(layout, MESH_ORDER, self._tol)
        # Frequencies come in order, so those that share a mesh follow each other.
        self._cells = functools.lru_cache(maxsize=1)(self._new_cells)
        self._guide = functools.lru_cache(maxsize=1)(self._new_guide)

    def _new_cells(self, rings: int) -> Cells:
        cells = open_cells(self.patches, MESH_ORDER, self._tol, rings)
        return for_wavelength(cells, MESH_ORDER, self._per_hertz * self._top, outer=outer_index_squared(self.patches))

    def _new_guide(self, rings: int, order: int) -> Guide:
        return Guide.drawn(Spaces(self._cells(rings), order))

    def guide(self, frequency: float, order: int) -> Guide:
        """Return the line with its materials as they are at a frequency, on cells that reach far enough for that."""
        return self._guide(ring_count(self.patches, self._tol, self._per_hertz * frequency), order).at(frequency)

    def modes(self, frequency: float, order: int, slowest: float | None = None) -> SignalModes:
        """Return the modes without a cutoff, or refuse a frequency at which the fundamental leaks."""
        guide = self.guide(frequency, order)
        outer = outer_index_squared(self.patches, frequency)
        found = signal_modes(guide, self._per_hertz * frequency, outer, slowest)
        if not found.is_guided[0]:
            raise CaseError(
                f"freq: at {in_hertz(frequency)} the line's wave {_LEAKS}; draw a shield, or use solve for its delay"
            )
        return found


def find_open_modes(layout: Layout, frequencies: list[float], tol: float) -> FoundModes:
    """Raise the order until the modes at the highest frequency change by less than `tol`. That is not 0 Hz."""
    positive = [frequency for frequency in frequencies if frequency]
    top = positive[-1]
    line = _OpenLine(layout, tol, top)
    order, at_top, error = _settled(line, top, tol)
    guide = line.guide(top, order)
    rising = [*(line.modes(frequency, order) for frequency in positive[:-1]), at_top]
    error = max(error, *(each.error for each in rising))
    if len(rising) > 1:  # The lowest frequency's fields reach furthest, and have cells that the highest has not.
        error = max(error, _estimate(line.modes(positive[0], order - 1), rising[0]))
    all_names = ModeNamer(guide).names([each.waves for each in rising], error)
    names = [np.array(row)[each.is_guided].tolist() for row, each in zip(all_names, rising, strict=True)]
    phases = [(each.waves.phases[each.is_guided] / layout.section.metres).tolist() for each in rising]
    if frequencies[0] == 0:  # Nothing has a phase there, so the fundamental stands for all.
        phases.insert(0, [0.0])
        names.insert(0, names[0][:1])

    warnings = [*mode_warnings(guide, error, tol, has_phases=True), *_doubts(positive, all_names, rising)]
    return FoundModes([], [], phases, names, error, warnings, None)


def _doubts(frequencies: list[float], names: list[list[str]], rising: list[SignalModes]) -> Iterator[Notice]:
    """Warn of each mode that leaks or has lost its identity, at the first frequency where it does."""
    leaking: dict[str, float] = {}
    mixed: dict[str, float] = {}
    for frequency, row, found in zip(frequencies, names, rising, strict=True):
        for name, is_guided, share in zip(row, found.is_guided, found.shares, strict=True):
            if not is_guided:
                leaking.setdefault(name, frequency)
            elif share < MOSTLY:
                mixed.setdefault(name, frequency)
    for name, frequency in leaking.items():
        text = f"At {in_hertz(frequency)} the mode {quoted(name)} {_LEAKS}. It is left out wherever that is so."
        yield Notice(Code.LEAKY_MODE, text)
    for name, frequency in mixed.items():
        text = (
            f"At {in_hertz(frequency)} the mode {quoted(name)} has mixed with other waves that the dielectrics guide, "
            "and no one of them is the line's own. The phase constant is of that with the most nearly static field."
        )
        yield Notice(Code.MIXED_MODE, text)


def _settled(line: _OpenLine, frequency: float, tol: float) -> tuple[int, SignalModes, float]:
    """Return the last order, its modes, and an estimate of their relative error."""
    found = line.modes(frequency, FIRST_ORDER)
    for order in range(FIRST_ORDER + 1, limits.WAVE_ORDER + 1):
        spaces = line.guide(frequency, order).spaces
        log.info("Finding modes with %s unknowns of order %d", f"{spaces.size:,}", order)
        previous = found
        found = line.modes(frequency, order, previous.slowest)
        error = _estimate(previous, found)
        if error <= tol or spaces.cells.unknowns(order + 1) > MOST_UNKNOWNS:
            break
    return order, found, error


def _estimate(coarse: SignalModes, fine: SignalModes) -> float:
    """Return an error estimate, from how far each guided mode's phase constant is from the nearest coarse one."""
    ratios = coarse.waves.phases[coarse.is_guided] / fine.waves.phases[fine.is_guided, None]
    return _SAFETY * float(np.abs(ratios - 1).min(axis=1).max())
