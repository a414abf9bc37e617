"""Cutoffs and phase constants of a closed cross-section, at rising order until they settle."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.notices import Code, Notice
from bendz_fem.fem import elements
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.line.dielectrics import real_scale
from bendz_fem.line.mode_names import FUNDAMENTAL
from bendz_fem.model.layout import Layout
from bendz_fem.model.samples import ModePatterns
from bendz_fem.physics.point_contacts import point_contact_warnings
from bendz_fem.physics.probes import sample_grid
from bendz_fem.physics.waves.guide import MOST_UNKNOWNS, Guide, Waves, wave_cells, wavenumber
from bendz_fem.physics.waves.naming import ModeNamer

log = logging.getLogger("bendz_fem")

FIRST_ORDER = 3
MESH_ORDER = 5  # One mesh serves every order. Its corners are graded for this one, from the middle of the range.
_FINEST_CORNERS = 1e-9  # The tolerance past which corners get no further rings.
_SPARE_MODES = 3  # The eigensolver can miss one of a close pair at the end of its list.
_PICTURED_MODES = 9
_PICTURE_TRIANGLES = 20_000
_PICTURE_STEPS = 16  # The most steps along a cell's side.


@dataclass(frozen=True)
class FoundModes:
    """The higher modes, and for each frequency the phase constants per radian or metre, with their modes' names.

    `error` is relative. An open line has no higher modes, and no `patterns`.
    """

    cutoffs_hz: list[float]
    kinds: list[str]
    phases: list[list[float]] | None
    names: list[list[str]] | None
    error: float
    warnings: list[Notice]
    patterns: ModePatterns | None


@dataclass(frozen=True)
class _Cutoffs:
    """The lowest wavenumbers of both kinds, ascending. `fields` runs over Lagrange unknown and mode."""

    wavenumbers: Reals
    kinds: list[str]
    fields: Reals


def find_modes(layout: Layout, count: int, frequencies: list[float] | None, tol: float) -> FoundModes:
    """Raise the order until the cutoffs, and the fundamental at the highest frequency, change by less than `tol`."""
    per_hertz = abs(wavenumber(layout, 1))
    top = per_hertz * frequencies[-1] if frequencies else 0.0
    cells = wave_cells(layout, MESH_ORDER, corner_tolerance(tol), top, modes=count + 2)

    previous = None
    for order in range(FIRST_ORDER, limits.WAVE_ORDER + 1):
        guide = Guide.drawn(Spaces(cells, order))
        log.info("Finding modes with %s unknowns of order %d", f"{guide.spaces.size:,}", order)
        cutoffs = _lowest_cutoffs(guide, count)
        at_top = [_waves(guide, cutoffs, frequencies[-1])] if frequencies and top else []
        watched = np.append(cutoffs.wavenumbers, [waves.phases[0] for waves in at_top])
        error = 1.0 if previous is None else float(np.abs(watched / previous - 1).max())
        previous = watched
        has_estimate = error < 1
        if error <= tol or (has_estimate and cells.unknowns(order + 1) > MOST_UNKNOWNS):
            break

    phases = None
    names = None
    if frequencies:
        rising = [_waves(guide, cutoffs, frequency) for frequency in frequencies[:-1] if frequency]
        rising += at_top
        unit = 1.0 if layout.section.bend else layout.section.metres
        phases = [(waves.phases / unit).tolist() for waves in rising]
        names = ModeNamer(guide).names(rising, error)
        if frequencies[0] == 0:  # Nothing has a phase there, so the fundamental stands for all.
            phases.insert(0, [0.0])
            names.insert(0, names[0][:1] if names else [FUNDAMENTAL])

    warnings = mode_warnings(guide, error, tol, has_phases=bool(frequencies))
    if top > cutoffs.wavenumbers[-1]:
        text = f"More than the {count} higher modes shown may propagate; raise the count to see them."
        warnings.append(Notice(Code.MORE_MODES, text))

    cutoffs_hz = (cutoffs.wavenumbers / per_hertz).tolist()
    return FoundModes(cutoffs_hz, cutoffs.kinds, phases, names, error, warnings, _patterns(guide.spaces, cutoffs))


def corner_tolerance(tol: float) -> float:
    """Return how closely a mesh must resolve its corners, whose error no change of order shows."""
    return max(tol, _FINEST_CORNERS) / 10


def mode_warnings(guide: Guide, error: float, tol: float, *, has_phases: bool) -> list[Notice]:
    """Return the warnings that closed and open lines share."""
    patches = guide.spaces.cells.patches
    layout = patches.layout
    warnings = [*layout.warnings, *point_contact_warnings(patches, is_covered=False)]
    if error > tol:
        text = f"The last two orders show an error of about {error:.1e}, which is more than {tol:g}."
        warnings.append(Notice(Code.NOT_CONVERGED, text))
    if has_phases and guide.has_idle_metal:
        text = (
            "Each separate piece of metal adds a mode with no cutoff, as nothing in the cross-section ties it to its "
            "net. The fundamental is the one that travels mostly on the first signal."
        )
        warnings.append(Notice(Code.SEPARATE_METAL, text))
    for where in dict.fromkeys(material.where for material in layout.materials if material.conductivity):
        text = (
            f"The {where} conducts, but these modes are those of lossless materials. Where it conducts more than it "
            "polarises, the real wave is slower; rlgc includes that."
        )
        warnings.append(Notice(Code.CONDUCTION_LEFT_OUT, text))
    return warnings


def _lowest_cutoffs(guide: Guide, count: int) -> _Cutoffs:
    te, te_fields = guide.cutoffs("TE", count + _SPARE_MODES)
    tm, tm_fields = guide.cutoffs("TM", count + _SPARE_MODES)
    wavenumbers = np.concatenate([te, tm])
    lowest = np.argsort(wavenumbers)[:count]
    kinds = ["TE" if index < len(te) else "TM" for index in lowest]
    return _Cutoffs(wavenumbers[lowest], kinds, np.hstack([te_fields, tm_fields])[:, lowest])


def _waves(guide: Guide, cutoffs: _Cutoffs, frequency: float) -> Waves:
    """Return the modes with no cutoff, and the higher ones that propagate at a frequency."""
    layout = guide.spaces.cells.patches.layout
    k = abs(wavenumber(layout, frequency))
    # The cutoffs are those of the stated permittivities. A higher one lowers them, by no more than its root.
    largest_scale = max(real_scale(material, frequency) for material in layout.materials)
    higher = int((cutoffs.wavenumbers < k * math.sqrt(largest_scale)).sum())
    return guide.at(frequency).waves(k, len(guide.spaces.lifted) + higher)


def _patterns(spaces: Spaces, cutoffs: _Cutoffs) -> ModePatterns:
    cells = spaces.cells
    steps = int(np.clip(math.sqrt(_PICTURE_TRIANGLES / len(cells)), 1, _PICTURE_STEPS))
    grid = sample_grid(cells, steps)
    by_cell = cutoffs.fields.T[:_PICTURED_MODES, spaces.dofs[grid.rows]]
    values = by_cell @ elements.tabulate(spaces.order, grid.reference_points).values
    return ModePatterns(grid.points, grid.triangles, values.reshape(len(values), -1))
