"""Losses and peak field. They have no two-sided bound, so the potential and the flux are refined until they agree."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.constants import EPS0
from bendz_fem.base.notices import Code, Notice
from bendz_fem.fem import elements
from bendz_fem.fem.problems import Problem, loss_tangent
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.shapes import place
from bendz_fem.line.findings import Peak
from bendz_fem.line.losses import Losses, surface_resistance
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.build import METAL_CORNER, make_patches
from bendz_fem.meshing.corners import BOUNDED_FIELD
from bendz_fem.meshing.maps import REFERENCE, RING, TIP, Geometry, lattice
from bendz_fem.meshing.patches import DISTANT, SECTOR, Patches
from bendz_fem.model.layout import Layout
from bendz_fem.physics.statics.bounds import Solved
from bendz_fem.physics.statics.refine import Setting, Solution, solve_on, solve_to

_TOL = 1e-7
_AGREEMENT = 8e-4  # The mean of two values this close is within 1e-3 unless both are off by more than their gap.
_LAST_RING = 12  # Deeper than this, the surface current is summed as a geometric series.


def _settled[T](
    layout: Layout, measure: Callable[[Solution], tuple[T, float, Array]], for_losses: bool
) -> tuple[T, bool]:
    """Refine until `measure`, which gives a value, its mismatch and each cell's part in that, is content."""
    solution = solve_to(layout, _TOL, Setting(), for_losses=for_losses)
    for _ in range(8):
        value, mismatch, by_cell = measure(solution)
        if mismatch <= _AGREEMENT:
            return value, True
        cells = bisected(solution.cells, (by_cell > 0.1 * by_cell.max())[:, None])
        order = min(solution.energies.order + 1, limits.ORDER)
        if cells.unknowns(order) > limits.ADAPTIVE_UNKNOWNS:
            break
        solution = solve_on(cells, order, Setting())
    return value, False


def _both_gradients(solved: Solved, rows: Array, points: Array, first_only: bool = False) -> tuple[Array, Geometry]:
    """Return the potential's gradient as the potential gives it and as the flux does, by field, cell and point."""
    cells, potential, stream = solved.potential.cells, solved.potential, solved.stream
    if first_only:
        potential, stream = potential.first(), stream.first()
    geometry = cells.geometry(points, rows)
    from_flux = 1j * stream.gradients(rows, points, geometry) / solved.problem.weight(cells.patch[rows], geometry.x)
    return np.stack([potential.gradients(rows, points, geometry), from_flux]), geometry


def unbounded_field_at(patches: Patches) -> tuple[complex, bool] | None:
    """Return the most singular point of the first signal's field, if any, and whether metal alone makes it so."""
    section = patches.layout.section
    singular = [i for i, corner in enumerate(patches.corners) if corner.electric < BOUNDED_FIELD]
    if not singular:
        return None
    floating = np.arange(max(section.nets) + 1) > len(section.signals)
    live = set(patches.corner[patches.reached_from(0, floating)].ravel().tolist())
    corners = [patches.corners[i] for i in singular if i in live]
    if not corners:
        return None
    worst = min(
        corners, key=lambda c: (all(r.label < 0 or section.nets[r.label] for r in c.rays), round(c.electric, 6))
    )
    return patches.layout.origin + patches.layout.points[worst.vertex], worst.magnetic < BOUNDED_FIELD


def peak_field(layout: Layout) -> Peak:
    """Return the largest field of a case in which it is bounded."""

    def measure(solution: Solution) -> tuple[Peak, float, Array]:
        cells, patches = solution.cells, solution.cells.patches
        cusp = np.array([corner.cusp for corner in patches.corners] + [False])[patches.corner[cells.patch, 0]]
        rows = np.flatnonzero((patches.kind[cells.patch] != DISTANT) & ~(cusp & (cells.chart == TIP)))
        by_cell, highest = np.zeros(len(cells)), np.zeros(len(cells))
        for n in (6, 48):  # Survey every cell, then search the few that matter closely.
            points = lattice(n) * (1 - 3e-7) + 1e-7 * (1 + 1j)
            for batch in np.array_split(rows, len(rows) // 2000 + 1):
                gradients, geometry = _both_gradients(solution.electric, batch, points, first_only=True)
                both = np.abs(gradients[:, 0])
                highest[batch] = both.max(axis=(0, 2))
                by_cell[batch] = (np.abs(both[0] - both[1]) * (both.max(axis=0) > 0.97 * highest[batch, None])).max(
                    axis=1
                )
            rows = rows[np.argsort(-highest[rows])[:12]]
        mean, metres = both.mean(axis=0), patches.layout.section.metres
        by_cell *= (highest > 0.97 * mean.max()) / mean.max()
        at = geometry.x.ravel()[mean.argmax()] + patches.layout.origin
        return Peak(float(mean.max() / metres), complex(at * metres)), by_cell.max(), by_cell

    peak, settled = _settled(layout, measure, for_losses=False)
    return peak if settled else Peak(None, peak.at)


def losses(layout: Layout) -> Losses:
    """Return R and G at 1 Hz."""
    section = layout.section
    rs = np.array([surface_resistance(conductor.conductivity) for conductor in section.conductors])
    patches = make_patches(layout, 2, 1e-2)
    zero, warnings = np.zeros((len(section.signals),) * 2), []
    present = set(patches.corner.ravel().tolist())
    for index, corner in enumerate(patches.corners):
        if corner.magnetic < 0.5 + 1e-6 and index in present and any(r.label >= 0 and rs[r.label] for r in corner.rays):
            where = place(patches.layout.origin + patches.layout.points[corner.vertex])
            warnings = [
                Notice(
                    Code.RESISTANCE_UNBOUNDED,
                    f"R is unbounded: current crowds without limit on the edge of a strip of zero thickness, "
                    f"at {where}. "
                    "Give the metal its real thickness to get R and the conductor loss.",
                )
            ]
    if warnings:
        rs[:] = 0
    if not rs.any() and not any(material.loss_tangent for material in patches.layout.materials):
        return Losses(None if warnings else zero, zero, tuple(warnings))

    def measure(solution: Solution) -> tuple[Losses, float, Array]:
        metres, bent = section.metres, section.bend is not None
        by_cell, means, mismatch = np.zeros(len(solution.cells)), [], 0.0
        for pair, parts in (_on_metal(solution, rs), _in_dielectric(solution)):
            diagonal = np.diag(pair[0])
            scale = np.sqrt(np.maximum(diagonal, 1e-6 * diagonal.max()) + 1e-300)
            mismatch = max(mismatch, np.abs((pair[0] - pair[1]) / scale / scale[:, None]).max())
            by_cell += (np.abs(parts[0] - parts[1]) / scale[:, None] ** 2).sum(axis=0)
            means.append(pair.mean(axis=0))
        flux_per_current = np.linalg.inv(solution.energies.magnetic.middle)
        resistance = flux_per_current @ means[0] @ flux_per_current / metres ** (1 + bent)
        return Losses(resistance, 2 * math.pi * EPS0 * means[1] * metres**bent), mismatch, by_cell

    found, settled = _settled(layout, measure, for_losses=bool(rs.any()))
    unsettled = (
        [] if settled else [Notice(Code.LOSSES_UNSETTLED, "The losses did not settle to 1e-3; treat them as rough.")]
    )
    return Losses(None if warnings else found.resistance, found.conductance, (*warnings, *unsettled))


def _accumulate(totals: tuple[Array, Array], rows: Array, gradients: Array, weights: Array) -> None:
    scaled = np.ascontiguousarray(gradients * np.sqrt(weights)).view(float)
    flat = scaled.reshape(*scaled.shape[:2], -1)
    totals[0][:] += flat @ flat.transpose(0, 2, 1)
    totals[1][:, :, rows] += (scaled**2).sum(axis=3)


def _totals(solution: Solution) -> tuple[Array, Array]:
    n = solution.magnetic.problem.ground
    return np.zeros((2, n, n)), np.zeros((2, n, len(solution.cells)))


def _on_metal(solution: Solution, rs: Array) -> tuple[Array, Array]:
    """Return ∮ Rs ∇a_i·∇a_j / w from both sides, and its diagonal by cell."""
    cells, patches, totals = solution.cells, solution.cells.patches, _totals(solution)
    resistance = cells.on_sides(np.where(patches.label >= 0, rs[np.maximum(patches.label, 0)], 0), 0.0, 0.0)
    exponent = np.array([corner.magnetic for corner in patches.corners] + [1])[patches.corner[cells.patch, 0]]
    singular = (patches.kind[cells.patch] == SECTOR) & (exponent < METAL_CORNER) & (exponent > 0.5 + 1e-6)
    s = np.where(cells.chart == RING, cells.corners.real.mean(axis=1), np.inf)
    series = -1 / np.expm1(-2 * (2 * exponent[singular] - 1))
    resistance[singular] *= np.select([s[singular] > _LAST_RING, s[singular] > _LAST_RING - 2], [0, series], 1)[:, None]
    t, weights = np.polynomial.legendre.leggauss(solution.energies.order + 5)
    for k in range(3):
        along = REFERENCE[END[k]] - REFERENCE[START[k]]
        if len(rows := np.flatnonzero(resistance[:, k])):
            gradients, geometry = _both_gradients(solution.magnetic, rows, REFERENCE[START[k]] + along * (t + 1) / 2)
            length = np.abs(geometry.d1 * along.real + geometry.d2 * along.imag) * weights / 2
            weight = solution.magnetic.problem.weight(cells.patch[rows], geometry.x)
            _accumulate(totals, rows, gradients, resistance[rows, k : k + 1] * weight * length)
    return totals


def _in_dielectric(solution: Solution) -> tuple[Array, Array]:
    """Return ∫ w eps_r tan δ ∇u_i·∇u_j from both sides, and its diagonal by cell."""
    cells, totals = solution.cells, _totals(solution)
    tangent, rule = (
        loss_tangent(cells.patches, cells.patch),
        elements.rule(elements.assembly_degree(solution.energies.order)),
    )
    lossy = np.flatnonzero(tangent)
    for rows in np.array_split(lossy, len(lossy) // 300 + 1) if len(lossy) else ():
        gradients, geometry = _both_gradients(solution.electric, rows, rule.points)
        weight = Problem(cells.patches, electric=True).weight(cells.patch[rows], geometry.x)
        _accumulate(totals, rows, gradients, tangent[rows, None] * weight * geometry.det * rule.weights)
    return totals
