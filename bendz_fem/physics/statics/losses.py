"""R and G, to first order, from the lossless fields."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.base.constants import EPS0
from bendz_fem.base.notices import Code, Notice
from bendz_fem.fem import elements
from bendz_fem.fem.galerkin import Energy
from bendz_fem.fem.problems import Problem, loss_tangent
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.shapes import place
from bendz_fem.line.losses import Losses, surface_resistance
from bendz_fem.meshing.build import METAL_CORNER
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import REFERENCE, RING
from bendz_fem.meshing.patches import SECTOR, Patches
from bendz_fem.model.layout import Layout
from bendz_fem.physics.statics.settling import Estimate, Gradients, both_gradients, first_patches, settled
from bendz_fem.physics.statics.solution import Solution

_EDGE_OF_STRIP = 0.5 + 1e-6  # At this exponent the squared current goes as 1/r, whose integral diverges.
_RING_DEPTH = 2  # In s = −ln r. `graded` makes even rings of this depth at metal corners, when it is for losses.
_LAST_RING = 12  # Deeper than this, the surface current is summed as a geometric series.
_EXTRA_GAUSS_POINTS = 5  # Beyond the order, for the curved side and the weight.
_CELLS_AT_ONCE = 300
_NEGLIGIBLE = 1e-6  # A signal with less than this of the largest loss is compared on that scale, not its own.


class _Dissipation:
    """A matrix ∫ weight ∇u_i·∇u_j, summed from the potential and again from the flux."""

    def __init__(self, solution: Solution) -> None:
        signals = solution.magnetic.problem.signals
        self._from_potential = Energy(np.zeros((signals, signals)), np.zeros((signals, len(solution.cells))))
        self._from_flux = Energy(np.zeros((signals, signals)), np.zeros((signals, len(solution.cells))))

    def add(self, rows: Indices, gradients: Gradients, weights: Reals) -> None:
        """Add some cells' part. `weights` is by cell and point, and includes the quadrature's."""
        sides = ((self._from_potential, gradients.from_potential), (self._from_flux, gradients.from_flux))
        for energy, gradient in sides:
            components = np.ascontiguousarray(gradient * np.sqrt(weights)).view(float)
            by_field = components.reshape(len(components), -1)
            energy.matrix[:] += by_field @ by_field.T
            energy.by_cell[:, rows] += (components**2).sum(axis=2)

    def estimate(self) -> Estimate[Reals]:
        """Return the two sides' mean. Entry ij's mismatch is relative to the root of entries ii times jj."""
        first = self._from_potential
        second = self._from_flux
        diagonal = np.diag(first.matrix)
        scale = np.sqrt(np.maximum(diagonal, _NEGLIGIBLE * diagonal.max()) + 1e-300)
        mismatch = np.abs((first.matrix - second.matrix) / scale / scale[:, None]).max()
        by_cell = (np.abs(first.by_cell - second.by_cell) / scale[:, None] ** 2).sum(axis=0)
        return Estimate((first.matrix + second.matrix) / 2, float(mismatch), by_cell)


def losses(source: Layout | Patches) -> Losses:
    """Return a layout's R and G at 1 Hz. Its coarse mesh may stand for it."""
    layout = source if isinstance(source, Layout) else source.layout
    section = layout.section
    surface_resistances = np.array(
        [surface_resistance(each.metal and each.metal.conductivity) for each in section.conductors]
    )
    dielectric_is_lossy = any(material.loss_tangent for material in layout.materials)
    zero = np.zeros((len(section.signals), len(section.signals)))
    found = Losses(zero, zero)
    if not (dielectric_is_lossy or surface_resistances.any()):
        return found

    patches = first_patches(source)
    warnings = []
    edge = _lossy_edge_of_strip(patches, surface_resistances)
    if edge is not None:
        text = (
            f"R is unbounded: current crowds without limit on the edge of a strip of zero thickness, at {place(edge)}. "
            "Give the metal its real thickness to get R and the conductor loss."
        )
        warnings.append(Notice(Code.RESISTANCE_UNBOUNDED, text))
        surface_resistances[:] = 0

    metal_is_lossy = bool(surface_resistances.any())
    if metal_is_lossy or dielectric_is_lossy:
        estimate = settled(patches, partial(_estimate, surface_resistances), for_losses=metal_is_lossy)
        found = estimate.value
        if not estimate.is_settled:
            warnings.append(Notice(Code.LOSSES_UNSETTLED, "The losses did not settle to 1e-3; treat them as rough."))
    return replace(found, resistance=found.resistance if edge is None else None, warnings=tuple(warnings))


def _lossy_edge_of_strip(patches: Patches, surface_resistances: Reals) -> complex | None:
    """Return a place, in the case's units, at which resistive metal in the field has an edge of zero thickness."""
    layout = patches.layout.whole
    for corner in reversed(patches.corners_of_whole()):
        is_lossy = any(ray.label >= 0 and surface_resistances[ray.label] for ray in corner.rays)
        if corner.magnetic < _EDGE_OF_STRIP and is_lossy:
            return complex(layout.origin + layout.points[corner.vertex])
    return None


def _estimate(surface_resistances: Reals, solution: Solution) -> Estimate[Losses]:
    layout = solution.cells.patches.layout
    section = layout.section
    on_metal = _on_metal(solution, surface_resistances)
    in_dielectric = _in_dielectric(solution)

    # The magnetic potentials are for unit flux, and K⁻¹ turns them into those of unit current.
    flux_per_current = np.linalg.inv(solution.energies.magnetic.middle)
    # To SI units: the integral over the metal goes as 1 / (w × length), and that over the dielectric as w.
    unit_of_w = section.metres if section.bend else 1.0
    resistance = flux_per_current @ on_metal.value @ flux_per_current / (unit_of_w * section.metres)
    conductance = 2 * math.pi * EPS0 * in_dielectric.value * unit_of_w
    whole = Losses(layout.copies * resistance, layout.copies * conductance)
    unseen = _unseen_in_dielectric(solution)
    mismatch = max(on_metal.mismatch, in_dielectric.mismatch + float(unseen.sum()))
    return Estimate(whole, mismatch, on_metal.by_cell + in_dielectric.by_cell + unseen)


def _unseen_in_dielectric(solution: Solution) -> Reals:
    """Return each cell's part in the relative error of G that a formula's unresolved features may cause.

    Both sides sample the same eps_r, so their mismatch does not show it. The bracket's width does.
    """
    cells = solution.cells
    formula = solution.electric.formula
    if formula is None or not loss_tangent(cells.patches, cells.patch).any():
        return np.zeros(len(cells))
    return np.where(formula.is_unresolved, solution.electric.error, 0)


def _on_metal(solution: Solution, surface_resistances: Reals) -> Estimate[Reals]:
    """Return ∮ Rs ∇a_i·∇a_j / w."""
    cells = solution.cells
    label = cells.patches.label
    by_patch_side: Reals = np.where(label >= 0, surface_resistances[np.maximum(label, 0)], 0)
    resistance = cells.on_sides(by_patch_side, inside=0.0, cap=0.0) * _corner_factors(cells)[:, None]

    nodes, weights = np.polynomial.legendre.leggauss(solution.energies.order + _EXTRA_GAUSS_POINTS)
    dissipation = _Dissipation(solution)
    for side in range(3):
        rows = np.flatnonzero(resistance[:, side])
        if not len(rows):
            continue
        start = REFERENCE[START[side]]
        along = REFERENCE[END[side]] - start
        gradients = both_gradients(solution.magnetic, rows, start + along * (nodes + 1) / 2)
        geometry = gradients.geometry
        lengths = np.abs(geometry.d1 * along.real + geometry.d2 * along.imag) * weights / 2
        inverse_w = solution.magnetic.problem.weight(cells.patch[rows], geometry.x)
        dissipation.add(rows, gradients, resistance[rows, side, None] * inverse_w * lengths)
    return dissipation.estimate()


def _corner_factors(cells: Cells) -> Reals:
    """Return how many times each cell's loss counts, so that the tail at a sharp corner is summed exactly.

    With a ~ r^α the loss within radius r goes as r^(2α − 1), which falls too slowly to cut off. But each ring then has
    a fixed fraction of the one before, so the last ring stands for the whole series, and those inside it for nothing.
    """
    patches = cells.patches
    exponents = np.array([*(corner.magnetic for corner in patches.corners), 1])  # The last is for "no corner", or -1.
    exponent = exponents[patches.corner[cells.patch, 0]]
    singular = (patches.kind[cells.patch] == SECTOR) & (exponent < METAL_CORNER) & (exponent > _EDGE_OF_STRIP)

    depth = np.where(cells.chart == RING, cells.corners.real.mean(axis=1), np.inf)[singular]
    series = -1 / np.expm1(-_RING_DEPTH * (2 * exponent[singular] - 1))
    factors = np.ones(len(cells))
    factors[singular] = np.select([depth > _LAST_RING, depth > _LAST_RING - _RING_DEPTH], [0, series], default=1)
    return factors


def _in_dielectric(solution: Solution) -> Estimate[Reals]:
    """Return ∫ w eps_r tan δ ∇u_i·∇u_j."""
    cells = solution.cells
    tangent = loss_tangent(cells.patches, cells.patch)
    rule = elements.rule(elements.assembly_degree(solution.energies.order))
    electric = Problem(cells.patches, electric=True)  # The solved problem may be the magnetic one, standing for both.
    dissipation = _Dissipation(solution)
    lossy = np.flatnonzero(tangent)
    for start in range(0, len(lossy), _CELLS_AT_ONCE):
        rows = lossy[start : start + _CELLS_AT_ONCE]
        gradients = both_gradients(solution.electric, rows, rule.points)
        weight = electric.weight(cells.patch[rows], gradients.geometry.x)
        dissipation.add(rows, gradients, tangent[rows, None] * weight * gradients.geometry.det * rule.weights)
    return dissipation.estimate()
