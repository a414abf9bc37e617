"""How a graded bend's field is spread across psi, which tells a design where its layers matter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.problems import permittivity
from bendz_fem.geometry.vectors import cross
from bendz_fem.model.layout import Layout
from bendz_fem.model.symmetry import smallest_part
from bendz_fem.physics.probes import sample_grid
from bendz_fem.physics.statics.refine import solve_to
from bendz_fem.physics.statics.solution import Setting
from bendz_fem.physics.statics.working_field import discs_round, singular_points

_TOL = 1e-5
_TRIANGLES = 30_000


def profile(layout: Layout, sides: Sequence[float], standoff: float) -> tuple[Reals, Reals]:
    """Return, for the graded material between each two values of psi: its share of the energy, and its largest field.

    The field is in V/m at 1 V, at least `standoff` from the singular points.
    """
    solution = solve_to(smallest_part(layout), _TOL, Setting())
    cells = solution.cells
    patches = cells.patches
    grid = sample_grid(cells, max(round(math.sqrt(_TRIANGLES / len(cells))), 2))
    patch = cells.patch[grid.rows]
    field = np.abs(solution.electric.potential.gradients(grid.rows, grid.reference_points, grid.geometry)[0])
    density = (permittivity(patches, patch, grid.geometry.x) * field**2).ravel() * grid.points.real
    is_graded = np.array([material.is_graded for material in patches.layout.materials])[patches.material[patch]]
    is_graded = np.repeat(is_graded, len(grid.reference_points))

    corners = grid.points[grid.triangles]
    areas = np.abs(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    energy = areas * np.median(density[grid.triangles], axis=1)  # One vertex may lie on a singular point.
    own = is_graded[grid.triangles[:, 0]]
    share, _ = np.histogram(corners[own].real.mean(axis=1), sides, weights=energy[own] / energy.sum())

    discs = discs_round(patches, singular_points(patches), standoff)
    counts = is_graded & (discs.clearance(grid.geometry.x).ravel() >= 1)
    peak = np.zeros(len(sides) - 1)
    bins = np.searchsorted(sides[1:-1], grid.points.real[counts])
    np.maximum.at(peak, bins, field.ravel()[counts] / layout.section.metres)
    return share, peak
