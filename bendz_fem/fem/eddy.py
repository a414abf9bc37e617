"""The magnetic field of currents that flow inside metal.

With a = wA, s = jω, and s u_k the voltage drop along net k, the current density is sσ (u_k − a) / w. So

    ∫ ∇a·∇v / (μ w) + s ∫ σ (a − u_k) (v − v_k) / w = Σ I_k v_k,        or (K + sM) x = f.

Deep in metal a − u_k is far smaller than round-off in either. So the unknowns there are that difference, and the u_k
follow all the others. Lengths are in the case's units, and μ and σ are relative to μ₀ and 1 S/m.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.fem.algebra import Sparse
from bendz_fem.fem.assembly import metric
from bendz_fem.fem.problems import path_length
from bendz_fem.fem.scalars import Scalars
from bendz_fem.meshing.metal_mesh import MetalMesh
from bendz_fem.model.metal_layout import Solid

_NO_NET = -1


@dataclass(frozen=True)
class _Filling:
    """By cell: the net or _NO_NET, the conductivity and the permeability. `endless` lists the nets with no end."""

    net: Indices
    conductivity: Reals
    mu_r: Reals
    endless: Indices

    @classmethod
    def of(cls, mesh: MetalMesh) -> _Filling:
        net = np.full(len(mesh.material), _NO_NET)
        conductivity = np.zeros(len(net))
        is_endless = np.zeros(len(net), bool)
        for index, material in enumerate(mesh.materials):
            if isinstance(material, Solid) and material.metal:
                rows = mesh.material == index
                net[rows] = material.net
                conductivity[rows] = material.metal.conductivity
                is_endless[rows] = material.is_endless
        mu_r = np.array([material.mu_r for material in mesh.materials])[mesh.material]
        return cls(net, conductivity, mu_r, np.unique(net[is_endless]))


class EddySystem:
    """K, M and f on one mesh at one order.

    Attributes:
        outside: The unknowns that perfect metal would leave.
        conductances: Each net's ∫ σ / w, which is infinite if it has perfect or endless metal.
        is_endless: Whether a current spreads without limit as the frequency falls.
    """

    def __init__(self, mesh: MetalMesh, order: int) -> None:
        self._mesh = mesh
        self._scalars = scalars = Scalars(mesh.vertices, order)
        self._filling = filling = _Filling.of(mesh)
        section = mesh.layout.section
        self._signals = len(section.signals)
        self._net_count = max(section.nets) + 1
        self._number_unknowns()

        geometry = mesh.geometry(scalars.rule.points)
        inverse_w = 1 / path_length(mesh.cells.patches, geometry.x)
        in_metal = (filling.net != _NO_NET)[:, None]
        reluctivity = inverse_w / filling.mu_r[:, None]
        shape = metric(geometry)
        # The u_k are constant in the metal, where round-off would give them a gradient in the thinnest cells.
        self.stiffness: Sparse = (
            self._to_potential.T @ scalars.stiffness(reluctivity * ~in_metal, shape) @ self._to_potential
            + self._to_difference.T @ scalars.stiffness(reluctivity * in_metal, shape) @ self._to_difference
        ).tocsr()
        mass = scalars.mass(filling.conductivity[:, None] * inverse_w, geometry.det)
        mass.eliminate_zeros()
        self.mass: Sparse = (self._to_difference.T @ mass @ self._to_difference).tocsr()

        self._at_zero_hertz: Reals = mass.sum(axis=1)  # The current at 1 V, as loads.
        self.conductances: Reals = np.bincount(self._net + 1, self._at_zero_hertz, self._net_count + 1)[1:]
        self.conductances[self._unbounded_nets] = np.inf
        self.is_endless = bool(len(filling.endless)) or self._has_metal_on_axis
        # μσ times an area is about the longest time in which the currents settle.
        conducting_area = float(filling.conductivity @ (geometry.det @ scalars.rule.weights))
        self.settling = float(filling.mu_r.max()) * conducting_area

    def _number_unknowns(self) -> None:
        mesh = self._mesh
        scalars = self._scalars
        ground = self._signals
        net = np.full(scalars.size, _NO_NET)
        in_metal = self._filling.net != _NO_NET
        net[scalars.dofs[in_metal]] = self._filling.net[in_metal, None]
        on_axis = scalars.unknowns_on(mesh.on_axis).ravel()
        self._has_metal_on_axis = bool((net[on_axis] == ground).any())
        is_perfect = mesh.perfect_net != _NO_NET
        on_perfect = scalars.unknowns_on(is_perfect)
        net[on_perfect] = mesh.perfect_net[is_perfect][:, None]
        self._net: Indices = net

        # The potential is zero on a bend's axis. Without one, or if ground ends on it, ground's u is zero too.
        is_grounded = not len(on_axis) or (net[on_axis] == ground).any()
        self._nets: Indices = np.setdiff1d(net, [_NO_NET, ground] if is_grounded else [_NO_NET])
        unbounded = [mesh.perfect_net[is_perfect], self._filling.endless, net[on_axis]]
        self._unbounded_nets: Indices = np.setdiff1d(np.concatenate(unbounded), [_NO_NET])

        free = np.setdiff1d(np.arange(scalars.size), np.concatenate([on_perfect.ravel(), on_axis]))
        size = len(free) + len(self._nets)
        self._to_difference = _selection(free, np.arange(len(free)), (scalars.size, size))
        raised = np.flatnonzero(np.isin(net, self._nets))
        columns = len(free) + np.searchsorted(self._nets, net[raised])
        self._to_potential: Sparse = self._to_difference + _selection(raised, columns, (scalars.size, size))
        self.outside: Indices = np.flatnonzero(np.append(net[free] == _NO_NET, np.ones(len(self._nets), bool)))

    @cached_property
    def _loops(self) -> Reals:
        """The current in each net, by net and signal, for 1 A that returns in ground."""
        loops = np.eye(self._net_count, self._signals)
        loops[self._signals] = -1
        return loops

    @property
    def direct_resistance(self) -> Reals:
        """R at 0 Hz, by signal and signal. In a bend that is 1 / ∫ σ/ψ, and not that of the mean length."""
        carries_current = self._loops.any(axis=1)
        loops = self._loops[carries_current]
        return loops.T @ (loops / self.conductances[carries_current, None])

    @property
    def loads(self) -> Reals:
        """f for 1 A in each signal, spread as at 0 Hz. What then remains to be solved for has no pole there."""
        in_nets = np.flatnonzero(self._net != _NO_NET)
        net = self._net[in_nets]
        spread = np.zeros((len(self._net), self._signals))
        spread[in_nets] = (self._at_zero_hertz[in_nets] / self.conductances[net])[:, None] * self._loops[net]
        loads: Reals = self._to_potential.T @ spread
        is_unbounded = np.isinf(self.conductances[self._nets])
        loads[len(loads) - len(self._nets) :][is_unbounded] = self._loops[self._nets[is_unbounded]]
        return loads


def _selection(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
