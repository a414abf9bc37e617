"""The largest electric field with 1 V on the first signal, or the corner at which there is none."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.line.findings import Peak
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.corners import BOUNDED_FIELD, Corner
from bendz_fem.meshing.maps import TIP, lattice
from bendz_fem.meshing.patches import DISTANT, Patches
from bendz_fem.model.formulas.bands import Remote, is_band, is_seamless
from bendz_fem.model.layout import AXIS, INTERFACE, NO_FIELD, Layout
from bendz_fem.physics.probes import drawn_in
from bendz_fem.physics.statics.settling import Estimate, both_gradients, first_patches, settled, unseen_in_formula
from bendz_fem.physics.statics.solution import Solution

_FIRST_SIGNAL = 0
_SURVEY_STEPS = 6  # Along a side of every cell.
_SEARCH_STEPS = 48  # Along a side of the cells with the highest fields.
_SEARCHED_CELLS = 12
_NEAR_PEAK = 0.97  # The two sides need to agree only where the field is above this fraction of the largest.
_INSET = 1e-7
_CELLS_AT_ONCE = 2000


@dataclass(frozen=True)
class Singularity:
    """A point at which the field is unbounded, in the case's units, and whether the metal alone makes it so."""

    at: complex
    at_metal_corner: bool


@dataclass(frozen=True)
class _Strengths:
    """|E| in some cells: the two sides' mean and its place by cell and point, and by cell the rest."""

    mean: Reals
    x: Points
    highest: Reals
    mismatch: Reals


def singular_corners(patches: Patches) -> list[Corner]:
    """Return the corners of the whole cross-section at which the first signal's field is unbounded."""
    layout = patches.layout.whole
    section = layout.section
    if all(corner.electric >= BOUNDED_FIELD for corner in patches.corners_of_whole()):
        return []

    # The field passes through floating metal, but any other net shields what lies behind it.
    is_floating = np.arange(max(section.nets) + 1) > len(section.signals)
    in_field = patches.corners_of_whole(patches.reached_from(_FIRST_SIGNAL, is_floating))
    corners = [corner for corner in in_field if corner.electric < BOUNDED_FIELD]
    return [corner for corner in corners if not _is_only_on_guide(layout, corner)]


def worst_singularity(patches: Patches) -> Singularity | None:
    """Return the most singular point of the first signal's field, if there is one."""
    layout = patches.layout.whole
    section = layout.section
    corners = singular_corners(patches)
    if not corners:
        return None

    def severity(corner: Corner) -> tuple[bool, float]:
        """Corners on the driven conductor come first. Rounding lets the first of several equal ones win."""
        is_driven = any(ray.label >= 0 and section.nets[ray.label] == _FIRST_SIGNAL for ray in corner.rays)
        return not is_driven, round(corner.electric, 6)

    worst = min(corners, key=severity)
    return Singularity(complex(layout.origin + layout.points[worst.vertex]), worst.in_vacuum < BOUNDED_FIELD)


def _is_only_on_guide(layout: Layout, corner: Corner) -> bool:
    """Return whether a corner is only where a curve that follows a formula ends: on the fence, or on a bend's axis."""
    materials = [ray.material for ray in corner.rays if ray.material != NO_FIELD]
    if any(is_band(layout.materials[index], Remote) for index in materials):
        return True
    is_on_axis = {ray.label for ray in corner.rays} == {AXIS, INTERFACE}
    return is_on_axis and is_seamless(layout, materials, layout.points[corner.vertex])


def peak_field(source: Layout | Patches) -> Peak:
    """Return the largest field of a layout in which it is bounded. Its coarse mesh may stand for it."""
    found = settled(first_patches(source), _estimate, for_losses=False)
    return found.value if found.is_settled else Peak(None, found.value.at)


def _estimate(solution: Solution) -> Estimate[Peak]:
    """Survey every cell, and then search the few that matter closely."""
    cells = solution.cells
    layout = cells.patches.layout
    highest = np.zeros(len(cells))
    mismatch = np.zeros(len(cells))
    rows = worth_surveying(cells)
    for batch in np.array_split(rows, len(rows) // _CELLS_AT_ONCE + 1):
        surveyed = _strengths(solution, batch, _SURVEY_STEPS)
        highest[batch] = surveyed.highest
        mismatch[batch] = surveyed.mismatch

    rows = rows[np.argsort(-highest[rows])[:_SEARCHED_CELLS]]
    searched = _strengths(solution, rows, _SEARCH_STEPS)
    highest[rows] = searched.highest
    mismatch[rows] = searched.mismatch

    largest = searched.mean.max()
    at = searched.x.ravel()[searched.mean.argmax()] + layout.origin
    peak = Peak(float(largest / layout.section.metres), complex(at * layout.section.metres))
    by_cell = np.where(highest > _NEAR_PEAK * largest, mismatch / largest, 0)

    # A sheet that the cells do not resolve may hold a stronger field than any that was seen.
    unseen = unseen_in_formula(solution) * highest / largest
    by_cell = np.maximum(by_cell, np.where(highest / largest + unseen > _NEAR_PEAK, unseen, 0))
    return Estimate(peak, float(by_cell.max()), by_cell)


def worth_surveying(cells: Cells) -> Indices:
    """Leave out the far field, and the tips of cusps, which are too thin for their gradients to mean anything."""
    patches = cells.patches
    is_cusp = np.array([*(corner.cusp for corner in patches.corners), False])  # The last is for "no corner", or -1.
    in_cusp_tip = is_cusp[patches.corner[cells.patch, 0]] & (cells.chart == TIP)
    return np.flatnonzero((patches.kind[cells.patch] != DISTANT) & ~in_cusp_tip)


@functools.cache
def probes(steps: int) -> Points:
    """Return a lattice of reference points, of which the outermost lie just inside the cell."""
    return drawn_in(lattice(steps), _INSET)


def _strengths(solution: Solution, rows: Indices, steps: int) -> _Strengths:
    gradients = both_gradients(solution.electric, rows, probes(steps), first_only=True)
    from_potential = np.abs(gradients.from_potential[0])
    from_flux = np.abs(gradients.from_flux[0])
    larger = np.maximum(from_potential, from_flux)
    highest = larger.max(axis=1)
    near_highest = larger > _NEAR_PEAK * highest[:, None]
    mismatch = np.where(near_highest, np.abs(from_potential - from_flux), 0).max(axis=1)
    return _Strengths((from_potential + from_flux) / 2, gradients.geometry.x, highest, mismatch)
