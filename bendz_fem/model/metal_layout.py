"""A cross-section laid out for its magnetic field alone, with the metal that resists as materials of its own.

Only perfect metal is still cut out. Metal without a body stays a labelled edge: a strip, a ground plane, or a curve of
a mesh.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Indices, Mask
from bendz_fem.geometry.canvas import LEFT, RIGHT, Canvas
from bendz_fem.geometry.cutting import ROUND_OFF_SNAP
from bendz_fem.geometry.offsets import PROBE, Wall
from bendz_fem.model.layout import COORDINATE_ROUNDING, INTERFACE, NO_FIELD, Layout
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.mesh_painting import paint_mesh
from bendz_fem.model.metals import Metal
from bendz_fem.model.painting import SNAP, bounding_edges, dissolved, layer_lines
from bendz_fem.model.section import Section
from bendz_fem.model.surroundings import Surroundings, surroundings_of

_AS_IF_PERFECT = 1e6  # With this eps_r, a corner of metal has the exponents that it has beyond the skin depth.
_NOT_METAL = -1


@dataclass(frozen=True)
class Solid(Material):
    """The inside of a net's metal. `is_endless` marks a wall that the layout cuts short."""

    net: int = 0
    metal: Metal | None = None
    is_endless: bool = False


@dataclass(frozen=True)
class Pieces:
    """The net and the metal of each conductor, as the line has them. A mirrored bend may swap them about."""

    nets: tuple[int, ...]
    metals: tuple[Metal | None, ...]

    @classmethod
    def of(cls, layout: Layout) -> Pieces:
        """Buried metal that is like the rest of its net only follows that net."""
        section = layout.section
        continued = dict(layout.continued)
        new_net = {section.nets[drawn]: section.nets[other] for drawn, other in continued.items()}
        nets = []
        metals = []
        for index, net in enumerate(section.nets):
            is_buried = index not in continued and index < len(section.nets) - 1
            own = continued.get(index, index)
            nets.append(new_net.get(net, net) if is_buried else section.nets[own])
            metals.append(section.conductors[own].metal)
        return cls(tuple(nets), tuple(metals))

    def solid(self, conductor: int, *, is_endless: bool = False) -> Solid | None:
        """Return what fills a conductor, or None if it is perfect."""
        metal = self.metals[conductor]
        if metal is None:
            return None
        return Solid(_AS_IF_PERFECT, mu_r=metal.mu_r, net=self.nets[conductor], metal=metal, is_endless=is_endless)


def with_metal(layout: Layout, reach: float, pieces: Pieces | None = None) -> Layout:
    """Lay a cross-section out again. `reach` is how far the field enters its wall, in the case's units."""
    section = layout.section
    pieces = pieces or Pieces.of(layout)
    if section.mesh is not None:
        solids = [pieces.solid(index) for index in range(len(section.conductors))]
        return replace(paint_mesh(_non_electric(section), section.mesh, solids), continued=layout.continued)

    around = surroundings_of(section, reach)
    snap = SNAP * around.box.diagonal + ROUND_OFF_SNAP * around.enclosure.shape.box.magnitude
    painting = _Painting(section, pieces, around, snap)
    painting.paint_media()
    painting.paint_wall()
    painting.paint_conductors()
    return Layout(
        # Near a bend's axis, cells are sized for every edge of a closed domain, but in open space only for bare metal.
        section=replace(section, space="closed"),
        origin=around.enclosure.origin,
        size=around.box.diagonal,
        points=painting.canvas.points,
        edges=dissolved(bounding_edges(painting.canvas, painting.material, painting.label), snap),
        materials=tuple(painting.numbers),
        shape_error=COORDINATE_ROUNDING * around.box.magnitude,
        continued=layout.continued,
    )


def _non_electric(section: Section) -> Section:
    """Return a cross-section whose dielectrics differ only in their permeability, and in any `part`."""

    def plain(region: Region) -> Region:
        bands = tuple(Material(mu_r=band.mu_r, part=band.part) for band in region.bands)
        edges = region.edges if len(set(bands)) > 1 else ()
        material = Material(mu_r=region.material.mu_r, part=region.material.part)
        return replace(region, material=material, edges=edges, bands=bands if edges else ())

    return replace(section, domain=plain(section.domain), dielectrics=tuple(map(plain, section.dielectrics)))


class _Painting:
    """`material` and the masks run over side and piece, and `label` over the pieces."""

    def __init__(self, section: Section, pieces: Pieces, around: Surroundings, snap: float) -> None:
        self.section = section
        self.pieces = pieces
        self.wall = around.wall
        plain = _non_electric(section)
        self.regions = (plain.domain, *plain.dielectrics)
        if len({material for region in self.regions for material in (region.material, *region.bands)}) == 1:
            plain = replace(plain, dielectrics=())
            self.regions = self.regions[:1]

        enclosure = around.enclosure
        shapes = plain.shapes
        lines = layer_lines(self.regions)
        if self.wall:
            shapes += self.wall.mitres
            lines += self.wall.parallels
        self.canvas = Canvas([enclosure.shape, *shapes], lines, enclosure.origin, snap)
        self.enclosed = self.canvas.inside(enclosure.shape)
        self.in_domain = self.canvas.inside(section.domain.shape or enclosure.shape)

        self.numbers: dict[Material, int] = {}
        self.material: Indices = np.full(self.enclosed.shape, NO_FIELD)
        self.label: Indices = np.full(len(self.canvas.pieces), INTERFACE)
        on_edge = self.enclosed[LEFT] != self.enclosed[RIGHT]
        self.label[on_edge] = len(section.conductors) - 1
        for side, label in enclosure.labels:
            self.label[self.canvas.along(side) & on_edge] = label

    def _fill(self, sides: Mask, material: Material) -> None:
        if sides.any():
            self.material[sides] = self.numbers.setdefault(material, len(self.numbers))

    def paint_media(self) -> None:
        """Paint the domain, and each dielectric over it."""
        psi = self.canvas.psi_beside()
        for region in self.regions:
            covered = self.in_domain & self.canvas.inside(region.shape) if region.shape else self.in_domain
            bands = np.searchsorted(region.edges[1:-1], psi)
            for band in range(max(len(region.bands), 1)):
                self._fill(covered & (bands == band), region.band(band))

    def paint_wall(self) -> None:
        """Fill what is enclosed beyond the domain."""
        beyond = self.enclosed & ~self.in_domain
        solid = self.pieces.solid(len(self.section.conductors) - 1, is_endless=self.wall is None)
        if solid is None:
            return
        in_wall = beyond & self._within(self.wall) if self.wall else beyond
        self._fill(beyond & ~in_wall, Material())
        self._fill(in_wall, solid)

    def _within(self, wall: Wall) -> Mask:
        within = wall.is_near(self.canvas.beside(PROBE * wall.thickness))
        for mitre in wall.mitres:
            within |= self.canvas.inside(mitre)
        return within

    def paint_conductors(self) -> None:
        """Fill the conductors that resist, cut out the rest, and label those and the strips."""
        owner = self._owners()
        for index in set(owner.ravel().tolist()) - {_NOT_METAL}:
            solid = self.pieces.solid(index)
            if solid is None:
                self.material[owner == index] = NO_FIELD
                self.label[(owner == index).any(axis=0)] = index
            else:
                self._fill(owner == index, solid)
        for index, conductor in enumerate(self.section.conductors):
            if conductor.shape and conductor.shape.kind == "strip":
                is_bare = self.in_domain.any(axis=0) & (owner == _NOT_METAL).all(axis=0)
                self.label[self.canvas.along(*conductor.shape.contours[0]) & is_bare] = index

    def _owners(self) -> Indices:
        """Return the conductor on each side. A later one covers an earlier, unless it hides it, as plating may."""
        insides = {
            index: self.canvas.inside(conductor.shape) & self.in_domain
            for index, conductor in enumerate(self.section.conductors)
            if conductor.shape and conductor.shape.kind != "strip"
        }
        order: list[int] = []
        for index, inside in insides.items():
            hidden = [other for other in order if _is_within(insides[other], inside)]
            order = [*(other for other in order if other not in hidden), index, *hidden]
        owner = np.full(self.in_domain.shape, _NOT_METAL)
        for index in order:
            owner[insides[index]] = index
        return owner


def _is_within(one: Mask, other: Mask) -> bool:
    """Return whether one shape is a part of another, and not the whole."""
    return not (one & ~other).any() and bool((other & ~one).any())
