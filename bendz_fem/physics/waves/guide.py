"""One uniform guide, bent or straight, and its modes.

With ζ the angle or the length, w = ψ or 1, E the transverse field and e = w E_ζ, Maxwell's equations make stationary

    ∫ w |curl E|² + |∂E/∂ζ − ∇e|² / w − k² eps_r (w |E|² + |e|² / w).

Wavenumbers here are per unit of the case's length.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.constants import C0
from bendz_fem.base.errors import CaseError
from bendz_fem.fem import elements
from bendz_fem.fem.algebra import Sparse, eigenpairs
from bendz_fem.fem.problems import path_length, permittivity
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.build import graded, make_patches
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import REFERENCE
from bendz_fem.model.layout import Layout

MOST_UNKNOWNS = 250_000


def wavenumber(layout: Layout, frequency: complex) -> complex:
    """Return k in vacuum."""
    return 2 * math.pi * frequency / C0 * layout.section.metres


def too_high(frequency: float) -> CaseError:
    """Return the refusal of a frequency."""
    return CaseError(
        f"freq: {frequency:.4g} Hz is too high to resolve: more than {limits.MODES} modes would propagate, or the "
        "mesh would pass its limit; use a lower frequency or a slower edge"
    )


def wave_cells(layout: Layout, order: int, tol: float, k: float, least_eps_r: float = 0.0, modes: int = 0) -> Cells:
    """Return cells that resolve the corners to `tol`, and the wavelength at `k` or at that many modes' cutoff."""
    cells = graded(make_patches(layout, order, tol), order, tol, deepest=14)
    rule = elements.rule(4)
    geometry = cells.geometry(rule.points)
    eps_r = np.maximum(permittivity(cells.patches, cells.patch, geometry.x), least_eps_r)
    # Weyl's law: below k there are about k² ∫ eps_r / 2π modes.
    per_k_squared = float((eps_r * geometry.det * rule.weights).sum()) / (2 * math.pi)
    frequency = k / abs(wavenumber(layout, 1))
    if (
        k**2 * per_k_squared > limits.MODES
        or k * math.sqrt(eps_r.min()) * cells.patches.layout.size > 10 * limits.MODES
    ):
        raise too_high(frequency)
    k = max(
        k, min(math.sqrt(modes / per_k_squared), modes * math.pi / cells.patches.layout.size / math.sqrt(eps_r.min()))
    )
    while True:
        x = cells.geometry(0.99 * REFERENCE + 0.003 * (1 + 1j)).x
        index = np.sqrt(
            np.maximum(permittivity(cells.patches, cells.patch, x).mean(axis=1, keepdims=True), least_eps_r)
        )
        long = k * index * np.abs(np.roll(x, 1, axis=1) - np.roll(x, 2, axis=1)) > 2.0
        if not long.any():
            return cells
        cells = bisected(cells, long)
        if cells.unknowns(order) > MOST_UNKNOWNS:
            raise too_high(frequency)


@dataclass(frozen=True)
class Guide:
    """`w` and `eps_r` are given at the quadrature points of `spaces`."""

    spaces: Spaces
    w: Array
    eps_r: Array

    @classmethod
    def drawn(cls, spaces: Spaces) -> Guide:
        """Return the guide that the case describes."""
        cells = spaces.cells
        return cls(spaces, path_length(cells.patches, spaces.x), permittivity(cells.patches, cells.patch, spaces.x))

    @cached_property
    def electric(self) -> Sparse:
        """∫ w eps_r E·F."""
        return self.spaces.vector_mass(self.w * self.eps_r)

    @cached_property
    def magnetic(self) -> Sparse:
        """∫ E·F / w."""
        return self.spaces.vector_mass(1 / self.w)

    @cached_property
    def curl(self) -> Sparse:
        """∫ w curl E curl F, on the unknowns c."""
        return self.spaces.curl_energy(self.w)

    @cached_property
    def axial(self) -> Sparse:
        """∫ eps_r e f / w, off the metal."""
        free = self.spaces.off_metal
        return self.spaces.mass(self.eps_r / self.w)[free][:, free]

    def cutoffs(self, kind: str, count: int) -> tuple[Array, Array]:
        """Return the lowest cutoff wavenumbers of one kind, and in columns their w E_ζ (TM) or w H_ζ (TE).

        TM: ∇·(∇e / w) + k² eps_r e / w = 0, zero on metal. TE: ∇·(∇h / w eps_r) + k² h / w = 0, zero on walls.
        """
        spaces = self.spaces
        free, constants = spaces.off_metal if kind == "TM" else spaces.off_walls, 0
        stiffness = spaces.stiffness(1 / self.w if kind == "TM" else 1 / (self.w * self.eps_r))[free][:, free]
        mass = self.axial if kind == "TM" else spaces.mass(1 / self.w)[free][:, free]
        if kind == "TE":  # A constant h, in a part without walls, is no mode.
            part = spaces.cells.patches.part[spaces.cells.patch]
            constants = len(np.setdiff1d(part, part[~np.isin(spaces.dofs, free).all(axis=1)]))
        shift = -1 / (self.eps_r.max() * spaces.cells.patches.layout.size**2)
        values, vectors = eigenpairs(stiffness, mass, min(count + constants, len(free) // 2), shift, definite=True)
        order = np.argsort(values.real)[constants:]
        patterns = np.zeros((spaces.size, len(order)))
        patterns[free] = vectors[:, order]
        return np.sqrt(values.real[order]), patterns

    def phases(self, k: float, count: int) -> list[float]:
        """Return the largest phase constants ν of fields that go as exp(−jνζ), the fundamental's first.

        With e = jνφ and E = ∇g + k c, the problem is linear in (ν/k)² and stays well scaled as k goes to zero.
        The unknowns are g, c and χ = g + φ off the metal.
        """
        n, potentials, size = len(self.spaces.off_metal), self.spaces.potentials, self.electric.shape[0]
        scale = sparse.diags_array(np.where(np.arange(size) < potentials, 1.0, k))
        field = scale @ sparse.eye_array(size, size + n)
        total = scale @ sparse.eye_array(size + n, format="csr")[np.r_[size : size + n, n:size]]
        axial = sparse.eye_array(n, size + n, k=size) - sparse.eye_array(n, size + n)
        rotational = sparse.eye_array(size - potentials, size + n, k=potentials)
        a = field.T @ self.electric @ field - rotational.T @ self.curl @ rotational
        b = total.T @ self.magnetic @ total - k**2 * (axial.T @ self.axial @ axial)
        slowest = float((self.w**2 * self.eps_r).max())
        balance = sparse.diags_array(1 / np.sqrt(abs(a.diagonal()) + slowest * abs(b.diagonal())))
        values, vectors = eigenpairs(
            balance @ a @ balance, balance @ b @ balance, count, 1.02 * slowest, definite=False
        )
        real = (np.abs(values.imag) < 1e-7 * np.abs(values)) & (values.real > 1e-9 * values.real.max())
        order = np.flatnonzero(real)[np.argsort(-values.real[real])].tolist()
        if self.has_idle_metal:  # Take the mode that carries most of its power on the first signal.
            x = balance @ vectors[:, order[: potentials - n]]
            power = x * (b @ x)
            on_signal = power[n:potentials][self.spaces.pieces[1][self.spaces.lifted] == 0].sum(axis=0)
            order.insert(0, order.pop(int(np.argmax(on_signal / power.sum(axis=0)))))
        return (k * np.sqrt(values.real[order])).tolist()

    @property
    def has_idle_metal(self) -> bool:
        """Whether there are more modes without a cutoff than signals, as separate grounds and floating metal give."""
        return len(self.spaces.lifted) > len(self.spaces.cells.patches.layout.section.signals)
