"""Cells for the guided modes of a straight line in open space.

Far away such a mode only dies away, so the rings that serve the static field follow it too. They end in a magnetic
wall, where nothing is left of it.
"""

from __future__ import annotations

import math

import numpy as np

from bendz_fem.line.dielectrics import real_scale
from bendz_fem.meshing.build import graded
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.patches import DISTANT, Patches
from bendz_fem.physics.waves.guide import DEEPEST_RINGS
from bendz_fem.physics.waves.signal_modes import LEAST_CONTRAST

# Lengths in s, the logarithm of the radius.
_FIRST_RING = 0.9
_LONGEST_RING = 1.8  # A mode dies away as exp(−exp(s)), which polynomials follow over no more than this.
_LEAST_RINGS = 2

_DECAY_LENGTHS = 8  # Of the most weakly guided mode. The energy beyond them is 1e-7 of its own.
_DIPOLE_SAFETY = 20  # The static energy beyond the last ring is to be this many times less than the tolerance.


def outer_index_squared(patches: Patches, frequency: float | None = None) -> float:
    """Return the largest (ν/k)² of a plane wave in the medium far away, or zero if the field does not reach it.

    Without a frequency, that medium has its stated permittivity.
    """
    if not (patches.kind == DISTANT).any():
        return 0.0
    material = patches.layout.section.domain.material
    scale = 1.0 if frequency is None else real_scale(material, frequency)
    return scale * material.mu_r * max(material.at_point(0j, key) for key in material.keys_across)


def ring_count(patches: Patches, tol: float, k: float) -> int:
    """Return how many rings reach past the field of any guided mode."""
    outer = outer_index_squared(patches)
    if not outer:
        return _LEAST_RINGS
    layout = patches.layout
    slowest_decay = k * math.sqrt(LEAST_CONTRAST * outer)
    horizon = math.log(_DECAY_LENGTHS / slowest_decay / np.abs(layout.points).max())
    # Over a ground plane the field falls at least as a dipole's. Without one, a mode may have some net current.
    if layout.section.space == "half-space":
        horizon = min(horizon, math.log(_DIPOLE_SAFETY / tol) / 2)
    return max(1 + math.ceil((horizon - _FIRST_RING) / _LONGEST_RING), _LEAST_RINGS)


def open_cells(patches: Patches, order: int, tol: float, rings: int) -> Cells:
    """Return cells that resolve the corners to `tol`, with so many rings outwards."""
    outward = np.append(0, _FIRST_RING + _LONGEST_RING * np.arange(rings))
    return graded(patches, order, tol, deepest=DEEPEST_RINGS, outward=outward)
