"""One uniform guide, bent or straight, and its modes.

With ζ the angle or the length, w = ψ or 1, E the transverse field and e = w E_ζ, Maxwell's equations make stationary

    ∫ (w |curl E|² + |∂E/∂ζ − ∇e|² / w) / mu_r − k² (w E·εE + eps_r |e|² / w),

where ε is the permittivity across the line. Wavenumbers here are per unit of the case's length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sparse

from bendz_fem.base import limits
from bendz_fem.base.arrays import Mask, Points, Reals
from bendz_fem.base.constants import C0
from bendz_fem.base.errors import CaseError
from bendz_fem.fem import elements
from bendz_fem.fem.algebra import Sparse, eigenpairs
from bendz_fem.fem.media import Medium
from bendz_fem.fem.problems import medium, path_length
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.geometry.graphs import END, START
from bendz_fem.line.dielectrics import real_scale
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.build import graded, make_patches
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import REFERENCE
from bendz_fem.meshing.patches import DISTANT
from bendz_fem.model.layout import Layout
from bendz_fem.physics.waves.phase_problem import PhaseProblem

MOST_UNKNOWNS = 250_000
INSIDE_VERTICES = 0.99 * REFERENCE + 0.003 * (1 + 1j)  # Just inside them, where a cell's map is regular.
DEEPEST_RINGS = 14  # In s = −ln r. Smaller cells than that would cost the eigensolver more digits than they give.

_CUTOFF_ORDER = 4
_CUTOFF_TOL = 1e-5
_RADIANS_PER_SIDE = 2.0  # The most phase along a cell's side.
_RADIANS_ACROSS_PER_MODE = 10  # Over the limit on modes. This stops long, thin sections, for which Weyl's law is slow.


def wavenumber(layout: Layout, frequency: complex) -> complex:
    """Return k in vacuum."""
    return 2 * math.pi * frequency / C0 * layout.section.metres


def too_high(frequency: float) -> CaseError:
    """Return the refusal of a frequency."""
    return CaseError(
        f"freq: {frequency:.4g} Hz is too high to resolve: more than {limits.MODES} modes would propagate, or the "
        "mesh would pass its limit; use a lower frequency or a slower edge"
    )


def wave_cells(layout: Layout, order: int, tol: float, k: float, modes: int = 0) -> Cells:
    """Return cells that resolve the corners to `tol`, and the wavelength at `k` or at that many modes' cutoff."""
    return for_wavelength(graded(make_patches(layout, order, tol), order, tol, deepest=DEEPEST_RINGS), order, k, modes)


def for_wavelength(cells: Cells, order: int, k: float, modes: int = 0, outer: float = 0.0) -> Cells:
    """Bisect cells until they resolve the wavelength at `k`, or at that many modes' cutoff.

    In open space, `outer` is the squared index far away. A guided mode oscillates only by what a medium has over that.
    """
    layout = cells.patches.layout
    rule = elements.rule(4)
    geometry = cells.geometry(rule.points)
    eps_r = _density(cells, geometry.x, outer)
    # Weyl's law: below k there are about k² ∫ eps_r / 2π modes. A thin section has one for each half wave across it.
    modes_per_k_squared = float((eps_r * geometry.det * rule.weights).sum()) / (2 * math.pi)
    optical_size = math.sqrt(eps_r.min()) * layout.size

    frequency = k / abs(wavenumber(layout, 1))
    if k**2 * modes_per_k_squared > limits.MODES or k * optical_size > _RADIANS_ACROSS_PER_MODE * limits.MODES:
        raise too_high(frequency)
    last_cutoff = min(math.sqrt(modes / modes_per_k_squared), modes * math.pi / optical_size) if modes else 0.0
    while (long := _long_sides(cells, max(k, last_cutoff), outer)).any():
        cells = bisected(cells, long)
        if cells.unknowns(order) > MOST_UNKNOWNS:
            raise too_high(frequency)
    return cells


def _density(cells: Cells, x: Points, outer: float) -> Reals:
    """Return the largest squared index, less `outer`, by cell and point. It is zero on the way to infinity."""
    is_near = cells.patches.kind[cells.patch, None] != DISTANT
    density: Reals = is_near * np.maximum(medium(cells.patches, cells.patch, x).densest - outer, 0)
    return density


def _long_sides(cells: Cells, k: float, outer: float) -> Mask:
    """Return which sides of each cell are too long for the wavelength in it."""
    x = cells.geometry(INSIDE_VERTICES).x
    index = np.sqrt(_density(cells, x, outer).mean(axis=1, keepdims=True))
    long: Mask = k * index * np.abs(x[:, END] - x[:, START]) > _RADIANS_PER_SIDE
    return long


class Waves(NamedTuple):
    """The modes that propagate at one frequency, the fundamental first.

    `currents` runs over lifted piece of metal and mode, at unit power. `overlaps` is the power that two modes share,
    which is none unless their phase constants are equal. `magnetic` is the energy of each one's transverse H.
    """

    phases: Reals
    currents: Reals
    overlaps: Reals
    magnetic: Reals


@dataclass(frozen=True)
class Guide:
    """`w` and `medium` are given at the quadrature points of `spaces`."""

    spaces: Spaces
    w: Reals
    medium: Medium

    @classmethod
    def drawn(cls, spaces: Spaces) -> Guide:
        """Return the guide that the case describes."""
        cells = spaces.cells
        return cls(spaces, path_length(cells.patches, spaces.x), medium(cells.patches, cells.patch, spaces.x))

    def at(self, frequency: float) -> Guide:
        """Return a `drawn` guide with the real permittivities that its materials have at a frequency."""
        cells = self.spaces.cells
        scales = np.array([real_scale(material, frequency) for material in cells.patches.layout.materials])
        if (scales == 1).all():
            return self
        return replace(self, medium=self.medium.scaled(scales[cells.patches.material[cells.patch], None]))

    @property
    def is_uniform(self) -> bool:
        """Whether the guide is straight, and has one isotropic dielectric that is not magnetic."""
        return bool(self.w.min() == self.w.max()) and self.medium.is_plain

    @property
    def slowest(self) -> float:
        """The largest w times the index, which no mode's ν / k exceeds."""
        return math.sqrt((self.w**2 * self.medium.slowest).max())

    @cached_property
    def electric(self) -> Sparse:
        """∫ w E·εF."""
        return self.spaces.vector_mass(self.w * self.medium.across, self.medium.stretch)

    @cached_property
    def magnetic(self) -> Sparse:
        """∫ E·F / (w mu_r)."""
        return self.spaces.vector_mass(1 / (self.w * self.medium.mu_r))

    @cached_property
    def curl(self) -> Sparse:
        """∫ w curl E curl F / mu_r, on the unknowns c."""
        return self.spaces.curl_energy(self.w / self.medium.mu_r)

    @cached_property
    def axial(self) -> Sparse:
        """∫ eps_r e f / w, off the metal."""
        free = self.spaces.off_metal
        return self.spaces.mass(self.medium.along / self.w)[free][:, free]

    def cutoffs(self, kind: Literal["TE", "TM"], count: int) -> tuple[Reals, Reals]:
        """Return the lowest cutoff wavenumbers of one kind, and in columns their w E_ζ (TM) or w H_ζ (TE).

        TM: ∇·(∇e / w mu_r) + k² eps_r e / w = 0, zero on metal.
        TE: ∇·(ε ∇h / w det ε) + k² mu_r h / w = 0, zero on walls.
        """
        spaces = self.spaces
        filling = self.medium
        if kind == "TM":
            free = spaces.off_metal
            stiffness = spaces.stiffness(1 / (self.w * filling.mu_r))[free][:, free]
            mass = self.axial
            constants = 0
        else:
            free = spaces.off_walls
            stiffness = spaces.stiffness(1 / (self.w * filling.across), filling.stretch)[free][:, free]
            mass = spaces.mass(filling.mu_r / self.w)[free][:, free]
            constants = self._parts_without_walls()  # In each of them a constant h solves this, but is no mode.

        below_all = -1 / (filling.densest.max() * spaces.cells.patches.layout.size**2)
        wanted = min(count + constants, len(free) // 2)
        values, vectors = eigenpairs(stiffness, mass, wanted, below_all, definite=True)
        modes = np.argsort(values.real)[constants:]
        patterns = np.zeros((spaces.size, len(modes)))
        patterns[free] = vectors[:, modes]
        return np.sqrt(values.real[modes]), patterns

    def _parts_without_walls(self) -> int:
        spaces = self.spaces
        part = spaces.cells.patches.part[spaces.cells.patch]
        touches_wall = ~np.isin(spaces.dofs, spaces.off_walls).all(axis=1)
        return len(np.setdiff1d(part, part[touches_wall]))

    def waves(self, k: float, count: int) -> Waves:
        """Return the modes with the largest phase constants ν, whose fields go as exp(−jνζ)."""
        problem = self.phase_problem(k)
        b = problem.b
        values, vectors = problem.propagating(count)
        order = list(range(len(values)))
        if self.has_idle_metal:
            order.insert(0, order.pop(self._mostly_on_first_signal(vectors[:, : len(self.spaces.lifted)], b)))
        fields = vectors[:, order]
        loads = b @ fields
        overlaps = fields.T @ loads
        # As b is the magnetic energy less k² times the axial field's, adding that back leaves the first.
        off_metal = len(self.spaces.off_metal)
        phi = fields[-off_metal:] - fields[:off_metal]
        magnetic = np.diag(overlaps) + k**2 * (phi * (self.axial @ phi)).sum(axis=0)
        return Waves(k * np.sqrt(values[order]), loads[off_metal : self.spaces.potentials], overlaps, magnetic)

    def phase_problem(self, k: float) -> PhaseProblem:
        """Return the eigenproblem a x = (ν/k)² b x.

        With e = jνφ and E = ∇g + k c, the problem is linear in (ν/k)² and stays well scaled as k goes to zero.
        The unknowns x are g off the metal, g on it, c, and χ = g + φ off the metal.
        """
        off_metal = len(self.spaces.off_metal)
        potentials = self.spaces.potentials
        transverse = self.electric.shape[0]
        unknowns = transverse + off_metal
        k_on_c = sparse.diags_array(np.where(np.arange(transverse) < potentials, 1.0, k))

        # Each of these takes x to one field of the functional.
        to_field = k_on_c @ sparse.eye_array(transverse, unknowns)
        with_chi_for_g = np.concatenate([np.arange(transverse, unknowns), np.arange(off_metal, transverse)])
        to_field_plus_gradient = k_on_c @ sparse.eye_array(unknowns, format="csr")[with_chi_for_g]
        to_phi = sparse.eye_array(off_metal, unknowns, k=transverse) - sparse.eye_array(off_metal, unknowns)
        to_c = sparse.eye_array(transverse - potentials, unknowns, k=potentials)

        a = to_field.T @ self.electric @ to_field - to_c.T @ self.curl @ to_c
        magnetic = to_field_plus_gradient.T @ self.magnetic @ to_field_plus_gradient
        b = magnetic - k**2 * (to_phi.T @ self.axial @ to_phi)
        return PhaseProblem(a, b, to_field_plus_gradient, off_metal, self.slowest**2)

    def _mostly_on_first_signal(self, modes: Reals, b: Sparse) -> int:
        """Return which column carries the largest share of its power, xᵀ b x, on the first signal's metal."""
        spaces = self.spaces
        power = modes * (b @ modes)
        on_pieces = power[len(spaces.off_metal) : spaces.potentials]
        on_signal = on_pieces[spaces.pieces.net[spaces.lifted] == 0].sum(axis=0)
        return int(np.argmax(on_signal / power.sum(axis=0)))

    @property
    def has_idle_metal(self) -> bool:
        """Whether there are more modes without a cutoff than signals, as separate grounds and floating metal give."""
        return len(self.spaces.lifted) > len(self.spaces.cells.patches.layout.section.signals)


def first_cutoff(layout: Layout) -> float:
    """Return the frequency at which a guide's first higher mode starts, whatever its symmetry."""
    guide = Guide.drawn(Spaces(wave_cells(layout, _CUTOFF_ORDER, _CUTOFF_TOL, k=0.0, modes=3), _CUTOFF_ORDER))
    lowest = min(guide.cutoffs("TE", 2)[0][0], guide.cutoffs("TM", 2)[0][0])
    return float(lowest / abs(wavenumber(layout, 1)))
