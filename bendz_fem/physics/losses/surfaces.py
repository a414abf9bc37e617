"""The current on rough surfaces, from the field that perfect metal would have."""

from __future__ import annotations

import itertools
from collections import defaultdict

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.fem.galerkin import Energy
from bendz_fem.fem.problems import path_length
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.build import METAL_CORNER
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import REFERENCE, RING
from bendz_fem.meshing.patches import SECTOR, Patches
from bendz_fem.model.layout import INTERFACE, Layout
from bendz_fem.model.metals import Finish
from bendz_fem.physics.statics.settling import Estimate, Gradients, both_gradients, first_patches, settled
from bendz_fem.physics.statics.solution import Solution

_EDGE_OF_STRIP = 0.5 + 1e-6  # At this exponent the squared current goes as 1/r, whose integral diverges.
_RING_DEPTH = 2  # In s = −ln r. `graded` makes even rings of this depth at metal corners, when it is for losses.
_LAST_RING = 12  # Deeper than this, the surface current is summed as a geometric series.
_EXTRA_GAUSS_POINTS = 5  # Beyond the order, for the curved side and the weight.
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

    @property
    def mean(self) -> Reals:
        return (self._from_potential.matrix + self._from_flux.matrix) / 2

    def estimate(self, diagonal: Reals) -> Estimate[Reals]:
        """Return the two sides' mean. Entry ij's mismatch is relative to the root of a diagonal's i times its j."""
        first = self._from_potential
        second = self._from_flux
        scale = np.sqrt(np.maximum(diagonal, _NEGLIGIBLE * diagonal.max()) + 1e-300)
        mismatch = np.abs((first.matrix - second.matrix) / scale / scale[:, None]).max()
        by_cell = (np.abs(first.by_cell - second.by_cell) / scale[:, None] ** 2).sum(axis=0)
        return Estimate(self.mean, float(mismatch), by_cell)


def surface_shares(source: Layout | Patches) -> Estimate[dict[Finish, Reals]]:
    """Return ∮ w H_i H_j on each rough finish, for 1 A, in SI units. A layout's coarse mesh may stand for it."""
    patches = first_patches(source)
    layout = patches.layout.whole
    for corner in patches.corners_of_whole():
        metals = [layout.section.conductors[ray.label].metal for ray in corner.rays if ray.label >= 0]
        if any(metal and metal.is_rough for metal in metals) and corner.magnetic < _EDGE_OF_STRIP:
            raise CaseError(
                f"roughness: the current crowds without limit at {place(layout.origin + layout.points[corner.vertex])}"
                ", where magnetic material meets a corner; round it with corner_radius"
            )
    return settled(patches, _estimate, for_losses=True)


def _estimate(solution: Solution) -> Estimate[dict[Finish, Reals]]:
    cells = solution.cells
    section = cells.patches.layout.section
    label = cells.on_sides(cells.patches.label, inside=INTERFACE, cap=INTERFACE)
    by_finish: dict[Finish, _Dissipation] = defaultdict(lambda: _Dissipation(solution))
    for conductor, side in itertools.product(set(label[label >= 0].tolist()), range(3)):
        metal = section.conductors[conductor].metal
        rows = np.flatnonzero(label[:, side] == conductor)
        if metal is None or not metal.is_rough or not len(rows):
            continue
        gradients, weights, bottoms = _along_side(solution, rows, side)
        for roughness, images in ((metal.bottom_roughness, bottoms), (metal.roughness, 1 - bottoms)):
            if roughness:
                by_finish[Finish(metal, roughness)].add(rows, gradients, weights * images.sum(axis=0))

    # The magnetic potentials are for unit flux, and K⁻¹ turns them into those of unit current.
    flux_per_current = np.linalg.inv(solution.energies.magnetic.middle)
    to_si = section.metres ** (-2 if section.bend else -1)  # The integral goes as 1 / (w × length).
    shares = {finish: each.mean for finish, each in by_finish.items()}
    # A finish with little of the current need not settle by itself.
    whole = np.diag(sum(shares.values(), np.zeros(flux_per_current.shape)))
    errors = [each.estimate(whole) for each in by_finish.values()]
    return Estimate(
        {finish: flux_per_current @ share @ flux_per_current * to_si for finish, share in shares.items()},
        sum(each.mismatch for each in errors),
        sum((each.by_cell for each in errors), np.zeros(len(cells))),
    )


def _along_side(solution: Solution, rows: Indices, side: int) -> tuple[Gradients, Reals, Reals]:
    """Return the potentials' gradients on one side of some cells, and the weights that make ∮ w H² of their squares.

    Last comes how much of a bottom the metal is there, by image, cell and point: the squared sine of its overhang.
    """
    cells = solution.cells
    nodes, weights = np.polynomial.legendre.leggauss(solution.energies.order + _EXTRA_GAUSS_POINTS)
    start = REFERENCE[START[side]]
    way = REFERENCE[END[side]] - start
    gradients = both_gradients(solution.magnetic, rows, start + way * (nodes + 1) / 2)
    geometry = gradients.geometry
    along = np.broadcast_to(geometry.along(way), geometry.x.shape)
    lengths = np.abs(along) * weights / 2 * _corner_factors(cells)[rows, None]
    reluctivity = solution.magnetic.problem.weight(cells.patch[rows], geometry.x)
    normals = cells.patches.layout.images(1j * along / np.abs(along))  # Out of the metal, as the field is on the left.
    bottoms = normals.imag.clip(max=0) ** 2
    return gradients, reluctivity**2 * path_length(cells.patches, geometry.x) * lengths, bottoms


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
