"""Each material's largest field with 1 V on the first signal, outside discs round the points where it is unbounded.

Near such a point the field falls with the distance, so the largest usually lies on a disc's rim. Cells do not follow
the rims. Instead each cell is sampled on a lattice, and the field is interpolated to where its lines cross a rim.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.graphs import END, START, distinct
from bendz_fem.line.stress import MaterialField, SingularPoint, Stress
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.corners import BOUNDED_FIELD
from bendz_fem.meshing.patches import Patches
from bendz_fem.meshing.subdivision import lattice_triangles
from bendz_fem.model.identities import given_materials, told_apart
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import Material
from bendz_fem.physics.statics.peak import probes, singular_corners, worth_surveying
from bendz_fem.physics.statics.settling import (
    Estimate,
    both_gradients,
    first_patches,
    first_solution,
    settled_from,
    unseen_in_formula,
)
from bendz_fem.physics.statics.solution import Setting, Solution, solve_on

_SURVEY_STEPS = 6  # Along a side of every cell.
_SEARCH_STEPS = 48  # Along a side of the cells with a material's highest fields.
_SEARCHED_CELLS = 8  # In each material.
_NEAR_HIGHEST = 0.97  # The two sides need to agree only where the field is above this share of a material's largest.
_NEGLIGIBLE = 1e-4  # Of the largest field. A weaker one, as behind a shield, is not settled to its own digits.
_POINTS_AT_ONCE = 60_000

_TIP_SHARE = 0.6  # Of a disc's radius: how far a cell that touches its centre may reach.
_TOUCHING = 1e-4  # Of a cell's size. Its vertices are probed a little inside it.
_MOST_CUTS = 60

_TELLING_MISMATCH = 1e-4
_SLOW_EXPONENT = 1.5
_PINHOLE = 2e-4  # Of the shortest edge that meets there. The field changes by about as much across it.


@dataclass(frozen=True)
class Discs:
    """What is left out: the places, from the layout's origin, within each centre's radius of it."""

    centres: Points
    radii: Reals

    def clearance(self, x: Points) -> Reals:
        """Return how far places are from the centres, in radii. Below 1, a place is left out."""
        nearest = np.full(x.shape, np.inf)
        for centre, radius in zip(self.centres, self.radii, strict=True):
            np.minimum(nearest, np.abs(x - centre) / radius, out=nearest)
        return nearest


class _Highest(NamedTuple):
    """By cell: the largest field outside the discs, its place, and how far the two sides differ about there."""

    field: Reals
    at: Points
    mismatch: Reals


def working_fields(layout: Layout, standoff: float) -> Stress:
    """Return the fields at least `standoff` from the singular points, to 1e-3."""
    solution = first_solution(first_patches(told_apart(layout)), for_losses=False)
    points = singular_points(solution.cells.patches)
    discs = discs_round(solution.cells.patches, points, standoff)
    solution = _resolving(solution, discs)
    found = _estimate(solution, discs)
    if not found.is_settled:
        discs = _with_pinholes(discs, solution.cells.subset(found.by_cell > _TELLING_MISMATCH))
        found = settled_from(_resolving(solution, discs), functools.partial(_estimate, discs=discs))
    if all(each.field is None for each in found.value):
        raise CaseError("standoff: no part of the field is that far from the singular points; give a smaller one")

    metres = layout.section.metres
    in_metres = tuple(SingularPoint(point.at * metres, point.exponent) for point in points)
    distance = float(f"{standoff * metres:.12g}") if points else None  # Or 5 µm may come back as 4.9999999999999996.
    return Stress(found.value, in_metres, distance, found.is_settled)


def discs_round(patches: Patches, points: list[SingularPoint], standoff: float) -> Discs:
    """Return what a standoff leaves out."""
    centres = np.array([point.at for point in points], complex) - patches.layout.origin
    return Discs(centres, np.full(len(points), standoff))


def _with_pinholes(discs: Discs, cells: Cells) -> Discs:
    """Leave out a speck round each corner near some cells at which the field falls to zero, but only very slowly.

    No polynomial follows that, so the two sides never agree there. The largest field cannot hide in so small a hole.
    """
    patches = cells.patches
    layout = patches.layout
    near = [patches.corners[index] for index in distinct(patches.corner[cells.patch], but=[-1])]
    slow = [corner for corner in near if BOUNDED_FIELD <= corner.electric < _SLOW_EXPONENT and corner.terms]
    slow = [corner for corner in slow if not corner.cusp]
    centres = [layout.points[corner.vertex] for corner in slow]
    radii = [_PINHOLE * min(layout.edges[ray.edge].curve.length for ray in corner.rays) for corner in slow]
    return Discs(np.append(discs.centres, centres), np.append(discs.radii, radii))


def singular_points(patches: Patches) -> list[SingularPoint]:
    """Return the whole cross-section's, in the case's units, with the most singular first."""
    whole = patches.layout.whole
    points = [
        SingularPoint(complex(whole.origin + whole.points[corner.vertex]), corner.electric)
        for corner in singular_corners(patches)
    ]
    return sorted(points, key=lambda point: (round(point.exponent, 6), point.at.real, -point.at.imag))


def _resolving(solution: Solution, discs: Discs) -> Solution:
    """Cut the cells that touch a disc's centre until they lie within it, and solve again if that took any cut.

    A corner's rings go as deep as the energy needs, which for a mild corner may be short of a small disc.
    """
    cells = solution.cells
    for _ in range(_MOST_CUTS if len(discs.centres) else 0):
        clearance = discs.clearance(cells.geometry(probes(1)).x)
        furthest = clearance.max(axis=1)
        is_too_large = (clearance.min(axis=1) < _TOUCHING * furthest) & (furthest > _TIP_SHARE)
        if not is_too_large.any():
            break
        cells = bisected(cells, is_too_large[:, None])
    return solution if cells is solution.cells else solve_on(cells, solution.energies.order, Setting())


def _estimate(solution: Solution, discs: Discs) -> Estimate[tuple[MaterialField, ...]]:
    """Survey every cell, and then search each material's few that matter closely."""
    cells = solution.cells
    layout = cells.patches.layout
    rows = worth_surveying(cells)
    found = _highest(solution, rows, discs, _SURVEY_STEPS)
    members = _members(layout, cells.patches.material[cells.patch[rows]])
    searched = np.concatenate([own[np.argsort(-found.field[own])[:_SEARCHED_CELLS]] for _, own in members])
    for surveyed, closer in zip(found, _highest(solution, rows[searched], discs, _SEARCH_STEPS), strict=True):
        surveyed[searched] = closer

    unseen = unseen_in_formula(solution)[rows] * found.field
    least_scale = _NEGLIGIBLE * found.field.max() or 1.0
    by_cell = np.zeros(len(cells))
    fields = []
    for material, own in members:
        best = own[found.field[own].argmax()]
        largest = found.field[best]
        if largest < 0:
            fields.append(MaterialField(material, None, None))
            continue
        near = own[found.field[own] + unseen[own] > _NEAR_HIGHEST * largest]
        by_cell[rows[near]] = np.maximum(found.mismatch, unseen)[near] / max(largest, least_scale)
        metres = layout.section.metres
        at = complex(found.at[best] + layout.origin) * metres
        fields.append(MaterialField(material, float(largest / metres), at))
    return Estimate(tuple(fields), float(by_cell.max()), by_cell)


def _members(layout: Layout, material_of_cell: Indices) -> list[tuple[Material, Indices]]:
    """Return each material as the case gave it, with the positions of its cells. A formula's bands are one again."""
    given = given_materials(layout.section)
    by_part = {material.part: material for material in given}
    has_parts = len(by_part) > 1

    def as_given(material: Material) -> Material:
        if has_parts:
            return by_part[material.part]
        return given[given.index(material)] if material in given else given[0]

    origins = [as_given(material) for material in layout.materials]
    members = []
    for material in dict.fromkeys(origins):
        indices = [index for index, origin in enumerate(origins) if origin == material]
        own = np.flatnonzero(np.isin(material_of_cell, indices))
        if len(own):
            members.append((replace(material, part=0), own))
    return members


def _highest(solution: Solution, rows: Indices, discs: Discs, steps: int) -> _Highest:
    """Search some cells on a lattice. One that lies wholly within the discs gets a field of -1."""
    batches = np.array_split(rows, len(rows) * len(probes(steps)) // _POINTS_AT_ONCE + 1)
    by_batch = [_highest_in_batch(solution, batch, discs, steps) for batch in batches]
    return _Highest._make(map(np.concatenate, zip(*by_batch, strict=True)))


def _highest_in_batch(solution: Solution, rows: Indices, discs: Discs, steps: int) -> _Highest:
    gradients = both_gradients(solution.electric, rows, probes(steps), first_only=True)
    x = gradients.geometry.x
    from_potential = np.abs(gradients.from_potential[0])
    from_flux = np.abs(gradients.from_flux[0])
    field = (from_potential + from_flux) / 2
    mismatch = np.abs(from_potential - from_flux)
    counts = np.ones(x.shape, bool)

    if len(discs.centres):
        rims = _Rims(discs.clearance(x), steps)
        field = np.hstack([field, rims.interpolated(field)])
        mismatch = np.hstack([mismatch, rims.interpolated(mismatch)])
        x = np.hstack([x, rims.interpolated(x)])
        counts = np.hstack([rims.is_outside, rims.is_crossed])

    field = np.where(counts, field, -1.0)
    cell = np.arange(len(rows))
    best = field.argmax(axis=1)
    is_near = counts & (field >= _NEAR_HIGHEST * field[cell, best, None])
    return _Highest(field[cell, best], x[cell, best], np.where(is_near, mismatch, 0).max(axis=1))


class _Rims:
    """Where the short lines of a lattice cross the discs' rims, given each point's distance in radii, by cell."""

    def __init__(self, radii: Reals, steps: int) -> None:
        self._start, self._end = _lattice_lines(steps)
        self.is_outside: Mask = radii >= 1
        self.is_crossed: Mask = self.is_outside[:, self._start] != self.is_outside[:, self._end]
        # A power of the distance is nearly linear in its logarithm.
        level = np.log(np.maximum(radii, 1e-300))
        rise = level[:, self._end] - level[:, self._start]
        self._share = np.where(self.is_crossed, -level[:, self._start] / np.where(self.is_crossed, rise, 1), 0)

    def interpolated[T: (Reals, Points)](self, values: T) -> T:
        """Return values at the crossings, by cell and line."""
        on_rim: T = values[:, self._start] + self._share * (values[:, self._end] - values[:, self._start])
        return on_rim


@functools.cache
def _lattice_lines(steps: int) -> tuple[Indices, Indices]:
    """Return the two points of each line between neighbours in a lattice."""
    triangles = lattice_triangles(steps)
    pairs = np.stack([triangles[:, START].ravel(), triangles[:, END].ravel()], axis=1)
    start, end = np.unique(np.sort(pairs, axis=1), axis=0).T
    return start, end
