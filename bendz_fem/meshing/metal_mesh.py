"""Cells inside and outside metal that resists, for a band of frequencies."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.geometry.graphs import END, START
from bendz_fem.line.losses import Band
from bendz_fem.meshing.axis_layers import layered
from bendz_fem.meshing.build import all_patches
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.collars import Collar
from bendz_fem.meshing.cusps import deepest_in_cusps
from bendz_fem.meshing.maps import REFERENCE, Geometry
from bendz_fem.meshing.patches import DISTANT, SECTOR, Patches
from bendz_fem.meshing.rings import ring_levels, ringed
from bendz_fem.meshing.skin import FIRST_LAYER, LAYER_RATIO, with_skin
from bendz_fem.model.layout import AXIS, INTERFACE, Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.metal_layout import Pieces, Solid, with_metal
from bendz_fem.model.metals import Metal
from bendz_fem.model.symmetry import smallest_part

_ORDER = 4  # One mesh serves every order. Its corners are graded for this one.
_SHARE_OF_TOL = 0.05  # For what a higher order does not lessen: the tips of corners, and all that is cut off.
_FINEST = 1e-6
_REACH = 8.0  # In skin depths: what a wall holds deeper than this has exp(-16) of the loss.

# Rings, in s.
_FIRST_RING = 1.3
_LONGEST_RING = 1.7  # The field changes its kind where r is the skin depth, which may be in any ring.
_PAST_SKIN_DEPTH = 9.0  # Only corners of great contrast would ask for more.


@dataclass(frozen=True)
class MetalMesh:
    """Cells, followed by those of the collars. Arrays run over them all, and then over vertex or edge.

    Attributes:
        material: An index into `materials`, of which the metals are `Solid`.
        perfect_net: The net whose perfect metal lies along an edge, or -1.
        on_axis: The edges on a bend's axis.
        tol: About the relative error that no order removes.
    """

    cells: Cells
    collars: tuple[Collar, ...]
    vertices: Indices
    materials: tuple[Material, ...]
    material: Indices
    perfect_net: Indices
    on_axis: Mask
    tol: float

    @property
    def layout(self) -> Layout:
        return self.cells.patches.layout

    def geometry(self, points: Points) -> Geometry:
        """Map reference points into all the cells."""
        parts = [self.cells.geometry(points), *(collar.geometry(points) for collar in self.collars)]
        arrays = [np.broadcast_arrays(part.x, part.d1, part.d2) for part in parts]
        return Geometry(*np.concatenate(arrays, axis=1))


def metal_mesh(layout: Layout, band: Band, tol: float) -> MetalMesh:
    """Mesh as little of a cross-section as its symmetry allows."""
    section = layout.section
    pieces = Pieces.of(layout)
    wall = pieces.metals[-1]
    needs_whole_wall = band.reaches_zero and section.wall_thickness is not None
    reach = math.inf if wall is None or needs_whole_wall else _REACH * _depth(wall, band.lowest, layout)
    tol = max(_SHARE_OF_TOL * tol, _FINEST)
    patches = all_patches(smallest_part(with_metal(layout, reach)), _ORDER, tol)

    metals = [getattr(material, "metal", None) for material in patches.layout.materials]
    skin_depths = np.array([_depth(metal, band.highest, layout) if metal else math.inf for metal in metals])
    least = min(_depth(metal, band.highest, layout) for metal in pieces.metals if metal)
    levels = _corner_levels(patches, least, tol)
    cells = layered(ringed(patches, levels, _outward_levels(patches, layout, band, tol)))
    return _with_collars(with_skin(cells, skin_depths), layout, band, tol)


def _depth(metal: Metal, frequency: float, layout: Layout) -> float:
    """Return the skin depth in the case's units."""
    return metal.skin_depth(frequency) / layout.section.metres


def _corner_levels(patches: Patches, skin_depth: float, tol: float) -> list[Reals]:
    """The loss is only the skin depth's share of the energy in a fan, so the rings go that much deeper."""
    sectors = np.flatnonzero(patches.kind == SECTOR)
    radius = np.full(len(patches.corners), skin_depth)
    np.maximum.at(radius, patches.corner[sectors, 0], np.abs(patches.points[sectors, 1] - patches.points[sectors, 0]))
    levels = []
    for corner, share, in_cusp in zip(patches.corners, skin_depth / radius, deepest_in_cusps(patches), strict=True):
        depth = min(corner.depth(_ORDER, tol * share), _PAST_SKIN_DEPTH - math.log(share), in_cusp)
        levels.append(ring_levels(depth, 1.0, _ORDER, _FIRST_RING, _LONGEST_RING))
    return levels


def _outward_levels(patches: Patches, layout: Layout, band: Band, tol: float) -> Reals:
    """Go out far enough for the current that returns in an endless wall, which spreads as the frequency falls."""
    wall = Pieces.of(layout).metals[-1]
    beyond = tol**-0.5  # A dipole has one over its square of the energy further out.
    horizon = math.log(beyond)
    thickness = layout.section.wall_thickness
    if wall and (thickness is None or layout.section.is_open):
        depth = _depth(wall, band.lowest, layout)
        spread = max(depth, depth**2 / (thickness or math.inf))
        horizon = max(horizon, math.log(beyond * spread / patches.layout.size))
    return np.linspace(0, horizon, math.ceil(horizon / _FIRST_RING) + 1)


def _with_collars(cells: Cells, layout: Layout, band: Band, tol: float) -> MetalMesh:
    """Put layers of its metal behind each labelled surface that resists. The rest are perfect."""
    pieces = Pieces.of(layout)
    patches = cells.patches
    label = cells.on_sides(patches.label, inside=INTERFACE, cap=INTERFACE)
    materials = list(patches.layout.materials)
    collars = []
    vertices = [cells.vertices]
    material = [patches.material[cells.patch]]
    perfect_net = np.full(label.shape, -1)
    for conductor in sorted(set(label[label >= 0].tolist())):
        solid = pieces.solid(conductor, is_endless=True)
        if solid is None:
            perfect_net[label == conductor] = pieces.nets[conductor]
            continue
        is_plane = conductor == len(pieces.nets) - 1
        thickness = (layout.section.wall_thickness if is_plane else None) or math.inf
        depths = _collar_depths(cells, label == conductor, solid, thickness, band)
        collar = Collar.behind(cells, label == conductor, depths, first_vertex=int(vertices[-1].max()) + 1)
        collars.append(collar)
        vertices.append(collar.vertices)
        material.append(len(materials) + (collar.depth > thickness))
        materials += [solid, Material()]

    axis_vertices = cells.vertices[:, np.array([START, END])].transpose(0, 2, 1)[label == AXIS]
    on_axis = [label == AXIS]
    for collar in collars:
        behind = collar.surface_vertices
        on_axis.append((behind[:, START] == behind[:, END]) & np.isin(behind[:, START], axis_vertices))
    all_vertices = np.concatenate(vertices)
    in_collars = np.full((len(all_vertices) - len(cells), 3), -1)
    return MetalMesh(
        cells=cells,
        collars=tuple(collars),
        vertices=all_vertices,
        materials=tuple(materials),
        material=np.concatenate(material),
        perfect_net=np.concatenate([perfect_net, in_collars]),
        on_axis=np.concatenate(on_axis),
        tol=tol,
    )


def _collar_depths(cells: Cells, edges: Mask, solid: Solid, thickness: float, band: Band) -> Reals:
    """Return the faces of layers through the metal, and if the field passes that, through the vacuum beyond it."""
    assert solid.metal is not None
    layout = cells.patches.layout
    rows, sides = np.nonzero(edges)
    corners = cells.geometry(REFERENCE, rows).x
    each = np.arange(len(rows))
    lengths = np.abs(corners[each, END[sides]] - corners[each, START[sides]])
    # A field that varies along the surface dies away below it as quickly. Rings at a corner are too small to count.
    is_plain = cells.patches.kind[cells.patch[rows]] != SECTOR
    first = min(FIRST_LAYER * _depth(solid.metal, band.highest, layout), lengths[is_plain].min(initial=layout.size))

    reach = _REACH * _depth(solid.metal, band.lowest, layout)
    if reach < thickness:
        return _geometric(first, reach)
    is_open = (cells.patches.kind == DISTANT).any()
    in_vacuum = _geometric(thickness, layout.size * math.exp(cells.horizon * is_open))
    return np.concatenate([_geometric(first, thickness), thickness + in_vacuum[1:]])


def _geometric(first: float, last: float) -> Reals:
    """Return zero, and then depths that end at `last`, and start no deeper than `first`."""
    count = max(math.ceil(math.log(last / first) / math.log(LAYER_RATIO)), 0)
    return np.concatenate([[0], last * LAYER_RATIO ** np.arange(-count, 1.0)])
