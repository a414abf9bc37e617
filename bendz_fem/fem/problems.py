"""The electric and magnetic problems: their weights, and what each kind of boundary means to them.

Functions of position take `x` by cell and point, relative to the layout's origin, and `patch` for each of those cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.fem.media import Medium, Stretch, values_of
from bendz_fem.geometry.graphs import END, START, distinct
from bendz_fem.meshing.patches import DISTANT, Patches
from bendz_fem.model.layout import AXIS, WALL
from bendz_fem.model.materials import ALONG_LINE, ALONG_PSI, ALONG_Z, Graded, Material

NO_TERMINAL = -1
_ENDS = np.array([START, END])
_OFF_AXIS = 1e-8  # Of the cross-section's size. Metal nearer than this is ground that ends on the axis.


def permittivity(patches: Patches, patch: Indices, x: Points, key: str = ALONG_LINE) -> Reals:
    """Return eps_r, or the permittivity of another key."""
    layout = patches.layout
    return values_of(layout.materials, patches.material[patch], x, key, layout.origin)


def medium(patches: Patches, patch: Indices, x: Points) -> Medium:
    """Return the permittivity in every direction, and the permeability."""
    layout = patches.layout
    return Medium.of(layout.materials, patches.material[patch], x + layout.origin)


def path_length(patches: Patches, x: Points) -> Reals:
    """Return w: the length of path per radian of a bend, which is psi, or 1 in a straight line."""
    if patches.layout.section.bend is None:
        return np.ones(x.shape)
    return x.real + patches.layout.origin.real


def energy_ratio(patches: Patches) -> float | None:
    """Return S / K if the two problems are the same, which makes the line's waves purely TEM.

    That needs eps_r mu_r w² to be one constant, as under the grading or in a uniform straight line.
    """
    layout = patches.layout
    materials = [layout.materials[index] for index in set(patches.material.tolist())]
    return shared_slowness(materials, is_bent=layout.section.bend is not None)


def shared_slowness(materials: list[Material], *, is_bent: bool) -> float | None:
    """Return eps_r mu_r w², if that is one constant throughout some materials."""
    ratios = {_slowness_squared(material, is_bent) for material in materials}
    return ratios.pop() if len(ratios) == 1 else None


def _slowness_squared(material: Material, is_bent: bool) -> float | None:
    """Return eps_r mu_r w², if that is the same for every place and every field across the line."""
    if not material.is_isotropic_across:
        return None
    eps_r = material.permittivity(ALONG_PSI)
    if is_bent:
        return eps_r.psi_max**2 * material.mu_r if isinstance(eps_r, Graded) else None
    return None if callable(eps_r) else eps_r * material.mu_r


class Axis(Enum):
    """What a bend's axis is to a potential."""

    ABSENT = auto()  # The field does not reach it.
    WALL = auto()  # The weight vanishes there as psi, so no flux crosses it.
    TERMINAL = auto()  # The weight grows as 1/psi, so the potential is constant along it.


class SeparatedWeight(NamedTuple):
    """A weight that is w to some `power`, times any `factor` by patch."""

    power: int
    factor: Reals | None


@dataclass(frozen=True)
class Problem:
    """∇·(weight T ∇u) = 0. If `electric`, weight T is w times the permittivity; if not, it is 1 / (w mu_r).

    Terminals are where u is constant: the nets, and then the far boundary of open space.
    """

    patches: Patches
    electric: bool

    def weight(self, patch: Indices, x: Points) -> Reals:
        """Return the weight. In an anisotropic dielectric it has the geometric mean of the two permittivities."""
        w = path_length(self.patches, x)
        if not self.electric:
            return 1 / w if self._mu_r is None else 1 / (w * self._mu_r[patch, None])
        along_psi = permittivity(self.patches, patch, x, ALONG_PSI)
        if not self._is_stretched:
            return w * along_psi
        return w * np.sqrt(along_psi * permittivity(self.patches, patch, x, ALONG_Z))

    def stretch(self, patch: Indices, x: Points) -> Stretch | None:
        """Return T, or None if it is the identity everywhere."""
        return medium(self.patches, patch, x).stretch if self._is_stretched else None

    @cached_property
    def _is_stretched(self) -> bool:
        return self.electric and not all(each.is_isotropic_across for each in self.patches.layout.materials)

    @cached_property
    def _mu_r(self) -> Reals | None:
        """The permeability by patch, or None if nothing is magnetic."""
        by_material = [material.mu_r for material in self.patches.layout.materials]
        return None if set(by_material) == {1} else np.array(by_material)[self.patches.material]

    @cached_property
    def separated(self) -> SeparatedWeight | None:
        """The weight as a power of w times a constant in each patch. None if it varies otherwise, or is a tensor."""
        layout = self.patches.layout
        power = 1 if layout.section.bend else 0
        if not self.electric:
            return SeparatedWeight(-power, None if self._mu_r is None else 1 / self._mu_r)
        by_material = [material.permittivity(ALONG_PSI) for material in layout.materials]
        if self._is_stretched or any(callable(eps_r) for eps_r in by_material):
            return None
        return SeparatedWeight(power, np.array(by_material, float)[self.patches.material])

    @property
    def signals(self) -> int:
        """The number of signals, whose terminals come first."""
        return len(self.patches.layout.section.signals)

    @property
    def ground(self) -> int:
        """Ground's terminal, which follows the signals'."""
        return self.signals

    @cached_property
    def axis(self) -> Axis:
        """What the axis is to this problem."""
        patches = self.patches
        along_axis = (patches.label == AXIS).any(axis=1)
        if not along_axis.any():
            return Axis.ABSENT
        # The layout's checks have made sure that the axis is graded all along and in both directions, or nowhere.
        material = patches.layout.materials[patches.material[along_axis][0]]
        is_graded = isinstance(material.permittivity(ALONG_PSI), Graded)
        return Axis.TERMINAL if not self.electric or is_graded else Axis.WALL

    @cached_property
    def reference(self) -> int:
        """The terminal at which u is zero. In open space that is infinity, and ground floats against it."""
        patches = self.patches
        section = patches.layout.section
        if section.space != "open" or not (patches.kind == DISTANT).any():
            return self.ground
        if self.axis is Axis.TERMINAL:  # The axis runs to infinity, and takes along any ground that ends on it.
            on_axis = self.vertices_on(patches.label == AXIS)
            on_ground = self.vertices_on(patches.nets == self.ground)
            if np.isin(on_ground, on_axis).any():
                return self.ground
        return max(section.nets) + 1

    @cached_property
    def terminal(self) -> Indices:
        """The terminal on each side of each patch, or NO_TERMINAL."""
        if self.axis is not Axis.TERMINAL:
            return self.patches.nets
        return np.where(self.patches.label == AXIS, self.reference, self.patches.nets)

    @cached_property
    def driven(self) -> Indices:
        """The terminals other than the reference."""
        return distinct(self.terminal, but=(NO_TERMINAL, self.reference))

    @cached_property
    def wall(self) -> Mask:
        """Which sides of each patch no flux crosses."""
        wall: Mask = self.patches.label == WALL
        if self.axis is Axis.WALL:
            wall |= self.patches.label == AXIS
        return wall

    def vertices_on(self, sides: Mask) -> Indices:
        """Return the start (row 0) and end (row 1) of the marked patch sides."""
        patch, side = sides.nonzero()
        ends: Indices = self.patches.vertices[patch, _ENDS[:, side]]
        return ends


def taper(patches: Patches, x: Points) -> tuple[Reals, Points]:
    """Return a smooth function that vanishes as psi² on the axis and stays below 1, and its gradient.

    It is psi² / (r² + 4d²), where d is the nearest metal's distance from the axis. That levels off far away, so that it
    leaves the decay of a field towards infinity alone. In an open bend the layout's origin is on the axis.
    """
    layout = patches.layout
    distances = [edge.curve.box.low.real for edge in layout.edges if edge.label >= 0]
    nearest = min(psi for psi in distances if psi > _OFF_AXIS * layout.size)
    denominator = x.real**2 + x.imag**2 + 4 * nearest**2
    value = x.real**2 / denominator
    gradient: Points = 2 * (x.real - value * x) / denominator
    return value, gradient
