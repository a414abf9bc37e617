"""A cross-section, with every value evaluated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from bendz_fem.base.errors import quoted
from bendz_fem.base.units import METRES
from bendz_fem.geometry.shapes import Shape
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.mesh import MeshFile
from bendz_fem.model.metals import Metal

WALLS = ("bottom", "right", "top", "left")  # In the order of a rectangle's sides.


@dataclass(frozen=True)
class Bend:
    """`psi_max` in the case's units, and `angle` in degrees."""

    psi_max: float | None
    angle: float


@dataclass(frozen=True)
class Conductor:
    """A piece of metal. Its shape is None if it is the domain's edge or a group of a mesh.

    `role` is "signal", "ground" or "floating". `metal` is None if it conducts perfectly.
    """

    name: str
    shape: Shape | None
    role: str
    net: str
    metal: Metal | None

    @property
    def where(self) -> str:
        """How messages refer to it."""
        return f"conductor {quoted(self.name)}" if self.name else "the domain's edge, which is ground"


@dataclass(frozen=True)
class Section:
    """A cross-section with every value evaluated, in its own units.

    `space` is "closed", "open", "half-space" or "mesh". `magnetic` names the WALLS that are not ground.
    The last conductor is the domain's own grounded edge: the wall. Without `wall_thickness` its metal has no end.
    """

    title: str
    units: str
    parameters: Mapping[str, float]
    bend: Bend | None
    space: str
    magnetic: frozenset[str]
    domain: Region
    dielectrics: tuple[Region, ...]
    conductors: tuple[Conductor, ...]
    mesh: MeshFile | None
    wall_thickness: float | None = None

    @property
    def metres(self) -> float:
        """The length of the case's unit."""
        return METRES[self.units]

    @property
    def is_open(self) -> bool:
        """Whether the field reaches to infinity."""
        return self.space in ("open", "half-space")

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """The signal nets' names, in the order of the file."""
        return self._net_names("signal")

    @cached_property
    def nets(self) -> tuple[int, ...]:
        """Each conductor's net: the signals come first, then ground, then the floating nets."""
        ground = None  # All ground is one net, whatever its names.
        order = [*self.signals, ground, *self._net_names("floating")]
        names = [ground if conductor.role == "ground" else conductor.net for conductor in self.conductors]
        return tuple(order.index(name) for name in names)

    @property
    def unit_of_w(self) -> float:
        """What turns the path length w into SI units. In a bend it is psi, and in a straight line it is 1."""
        return self.metres if self.bend else 1.0

    @property
    def regions(self) -> tuple[Region, ...]:
        """The domain, and then the dielectrics."""
        return (self.domain, *self.dielectrics)

    @property
    def shapes(self) -> list[Shape]:
        """Those of the domain, the dielectrics and the conductors."""
        of_regions = [region.shape for region in self.regions if region.shape]
        return of_regions + [conductor.shape for conductor in self.conductors if conductor.shape]

    def _net_names(self, role: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(conductor.net for conductor in self.conductors if conductor.role == role))

    def straightened(self) -> Section:
        """Return the same conductors as a straight line in vacuum."""
        vacuum = Region("domain", self.domain.shape, Material())
        return replace(self, bend=None, domain=vacuum, dielectrics=())
