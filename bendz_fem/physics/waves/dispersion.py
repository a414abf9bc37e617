"""How much a line's own waves disperse: the size of what R, L, G and C leave out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bendz_fem.base.errors import CaseError, SolveError
from bendz_fem.fem.problems import energy_ratio, shared_slowness
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.geometry.shapes import Shape, rectangle
from bendz_fem.geometry.vectors import box_of
from bendz_fem.meshing.build import graded, make_patches
from bendz_fem.meshing.patches import Patches
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.section import WALLS, Section
from bendz_fem.physics.waves.guide import DEEPEST_RINGS, Guide, for_wavelength, wavenumber
from bendz_fem.physics.waves.open_cells import open_cells, outer_index_squared, ring_count
from bendz_fem.physics.waves.signal_modes import signal_modes

# Both frequencies have one mesh, so its error in the static fields cancels and it may be coarse.
_ORDER = 2
_TOL = 3e-3
_FAR_TOL = 1e-6
_MOST_UNKNOWNS = 40_000  # Some seconds.

_LEAST_PHASE = 0.01  # In vacuum, across the cross-section. Below it the change goes as f², and sinks into round-off.
_WALL_DISTANCE = 1.0  # From the metal of an open bend, in the metal's own size.
_INNER_WALL = 0.25  # The nearest that a wall comes to the axis, as a share of the signals' distance from it.


def dispersion(layout: Layout, frequency: float) -> float | None:
    """Return the largest relative change, from 0 Hz to a frequency, in the delay of any mode without a cutoff.

    Materials are lossless, and have their stated permittivities. The value is good to about a tenth of itself. It is
    None if a mode leaks, or if the cross-section is too many wavelengths across or has too much detail.

    An open bend radiates. It is sized as the same bend within magnetic walls, as is a line in a formula without end.

    With no ground plane, the modes of a lopsided open line also drift as 1 / ln f, by their fields many wavelengths
    away. That is counted only once the cross-section is 0.01 radians across, and falls as f² below there.
    """
    layout = layout.whole
    section = layout.section
    if not frequency or shared_slowness(layout.in_field, is_bent=section.bend is not None) is not None:
        return 0.0
    try:
        if section.is_open and (section.bend or section.domain.material.formulas):
            layout = lay_out(_walled(section))
        patches = make_patches(layout, _ORDER, _TOL)
        if energy_ratio(patches) is not None:
            return 0.0
        k = abs(wavenumber(layout, frequency))
        measurable = max(k, _LEAST_PHASE / layout.size)
        change = _change(patches, measurable)
    except (CaseError, SolveError):
        return None
    return None if change is None else change * (k / measurable) ** 2


def _change(patches: Patches, k: float) -> float | None:
    outer = outer_index_squared(patches)
    if outer:
        cells = open_cells(patches, _ORDER, _TOL, ring_count(patches, _FAR_TOL, k))
    else:
        cells = graded(patches, _ORDER, _TOL, deepest=DEEPEST_RINGS)
    cells = for_wavelength(cells, _ORDER, k, outer=outer)
    if cells.unknowns(_ORDER) > _MOST_UNKNOWNS:
        return None
    found = signal_modes(Guide.drawn(Spaces(cells, _ORDER)), k, outer)
    if not found.is_guided.all():
        return None
    return float(np.abs(found.waves.phases / found.static_phases - 1).max())


def _walled(section: Section) -> Section:
    """Return an open cross-section within a rectangle of magnetic walls, on its ground plane if it has one."""
    shapes = [(conductor.role, conductor.shape) for conductor in section.conductors if conductor.shape]
    box = box_of([shape.box for _, shape in shapes])
    has_plane = section.space == "half-space"
    size = math.hypot(box.high.real - box.low.real, box.high.imag) if has_plane else box.diagonal
    margin = _WALL_DISTANCE * size * (1 + 1j)
    low = box.low - margin
    if section.bend:
        nearest = min(shape.box.low.real for role, shape in shapes if role != "ground")
        low = complex(max(low.real, _INNER_WALL * nearest), low.imag)
    if has_plane:
        low = complex(low.real, 0)
    walls = frozenset(WALLS) - {"bottom"} if has_plane else frozenset(WALLS)
    domain = replace(section.domain, shape=Shape("rectangle", (rectangle(low, box.high + margin),)))
    return replace(section, space="closed", magnetic=walls, domain=domain)
