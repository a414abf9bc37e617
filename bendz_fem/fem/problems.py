"""The electric and magnetic problems: their weights, and what each kind of boundary means to them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.graphs import END, START, distinct
from bendz_fem.meshing.patches import DISTANT, Patches
from bendz_fem.model.layout import AXIS, WALL
from bendz_fem.model.materials import Graded


def permittivity(patches: Patches, patch: Array, x: Array) -> Array:
    """Return eps_r at points given by cell."""
    layout, material = patches.layout, patches.material[patch]
    constants = np.array([np.nan if callable(m.eps_r) else m.eps_r for m in layout.materials])
    result = np.repeat(constants[material][:, None], x.shape[1], axis=1)
    for index in np.flatnonzero(np.isnan(constants)):
        rows = material == index
        if rows.all():
            return layout.materials[index].at(x + layout.origin)
        result[rows] = layout.materials[index].at(x[rows] + layout.origin)
    return result


def loss_tangent(patches: Patches, patch: Array) -> Array:
    """Return the loss tangent of each cell."""
    return np.array([material.loss_tangent for material in patches.layout.materials])[patches.material[patch]]


def path_length(patches: Patches, x: Array) -> Array:
    """Return w: the length of path per radian of a bend, which is psi, or 1 in a straight line."""
    return x.real + patches.layout.origin.real if patches.layout.section.bend else np.ones(x.shape)


def energy_ratio(patches: Patches) -> float | None:
    """Return S / K if the two problems are the same: psi_max² under the grading, eps_r in a uniform straight line."""
    layout = patches.layout
    (first, *others) = {layout.materials[index].eps_r for index in set(patches.material.tolist())}
    if others:
        return None
    if layout.section.bend:
        return first.psi_max**2 if isinstance(first, Graded) else None
    return None if callable(first) else first


@dataclass(frozen=True)
class Problem:
    """∇·(weight ∇u) = 0, with weight = w eps_r if `electric` and 1/w if not.

    Terminals are where u is constant: the nets, and then the far boundary of open space.
    """

    patches: Patches
    electric: bool

    def weight(self, patch: Array, x: Array) -> Array:
        """Return the weight at points given by cell."""
        w = path_length(self.patches, x)
        return w * permittivity(self.patches, patch, x) if self.electric else 1 / w

    @cached_property
    def axis_is_terminal(self) -> bool | None:
        """Whether the weight is infinite on the axis, so that u is constant there; None if there is no axis."""
        patches = self.patches
        on_axis = (patches.label == AXIS).any(axis=1)
        if not on_axis.any():
            return None
        return not self.electric or isinstance(patches.layout.materials[patches.material[on_axis][0]].eps_r, Graded)

    @property
    def ground(self) -> int:
        """Ground's terminal, which is also the number of signals."""
        return len(self.patches.layout.section.signals)

    @cached_property
    def reference(self) -> int:
        """The terminal at which u is zero. In open space that is infinity, and ground floats against it."""
        patches, section = self.patches, self.patches.layout.section
        if section.space != "open" or not (patches.kind == DISTANT).any():
            return self.ground
        axis, metal = (self.vertices_on(sides) for sides in (patches.label == AXIS, patches.nets == self.ground))
        return self.ground if self.axis_is_terminal and np.isin(metal, axis).any() else max(section.nets) + 1

    @cached_property
    def terminal(self) -> Array:
        """The terminal on each patch side, or -1."""
        return np.where((self.patches.label == AXIS) & bool(self.axis_is_terminal), self.reference, self.patches.nets)

    @cached_property
    def driven(self) -> Array:
        """The terminals other than the reference."""
        return distinct(self.terminal, but=(-1, self.reference))

    @cached_property
    def wall(self) -> Array:
        """Which patch sides no flux crosses."""
        return (self.patches.label == WALL) | ((self.patches.label == AXIS) & (not self.axis_is_terminal))

    def vertices_on(self, sides: Array) -> Array:
        """Return the start (row 0) and end (row 1) of the marked patch sides."""
        return np.stack([self.patches.vertices[:, START][sides], self.patches.vertices[:, END][sides]])


def taper(patches: Patches, x: Array) -> tuple[Array, Array]:
    """Return a smooth function that vanishes as psi² on the axis and stays below 1, and its gradient."""
    layout = patches.layout
    low = [edge.curve.box[0].real for edge in layout.edges if edge.label >= 0]
    scale = min(psi for psi in low if psi > 1e-8 * layout.size)
    reach = x.real**2 + x.imag**2 + 4 * scale**2
    value = x.real**2 / reach
    return value, 2 * (x.real - value * x) / reach
