"""Paint the materials and metal of a case onto the user's own mesh, and find the edges between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from bendz_fem.base.arrays import Indices, Points
from bendz_fem.base.errors import CaseError, located, placed, printable, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.graphs import END, START, find_pairs, twins
from bendz_fem.geometry.shapes import place
from bendz_fem.geometry.vectors import box_of, cross, xy
from bendz_fem.model.checks import AXIS_CLEARANCE
from bendz_fem.model.contacts import Claims
from bendz_fem.model.layout import COORDINATE_ROUNDING, INTERFACE, NO_FIELD, WALL, Edge, Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.mesh import MeshFile, side_of
from bendz_fem.model.mesh_groups import Metal, dielectric_rows, metals
from bendz_fem.model.section import Conductor, Section

_NOT_METAL = -1

_FLAT_SINE = 1e-13  # A triangle whose first angle has a smaller sine has no area but round-off.
# A seam is looked for at this fraction of the way along each side of the boundary, and this close, over its length.
_SEAM_PROBE = 0.4
_SEAM_WIDTH = 1e-7


@dataclass(frozen=True)
class _Cells:
    """Distinct anticlockwise triangles, by triangle and vertex, and what fills each.

    `material` indexes `materials`, or is NO_FIELD in metal that is cut out. `conductor` is _NOT_METAL outside metal.
    """

    triangles: Indices
    material: Indices
    conductor: Indices
    materials: tuple[Material, ...]


@dataclass(frozen=True)
class _Sides:
    """The nodes of side k of every triangle, at 3 * triangle + k, and the same side in its neighbour, or -1."""

    start: Indices
    end: Indices
    twin: Indices


def paint_mesh(section: Section, mesh: MeshFile, solids: Sequence[Material | None] = ()) -> Layout:
    """Lay out a cross-section that comes as a mesh. A conductor that has one of `solids` is filled, and not cut out."""
    with located(printable(mesh.name)):
        box = box_of(mesh.points[mesh.triangles])
        psi = box.low.real
        if section.bend and psi < AXIS_CLEARANCE * box.diagonal:
            raise CaseError(f"the mesh reaches psi = {psi:.6g}, on or across the bend's axis; move it outwards")
        metal_groups = metals(section, mesh)
        cells = _painted_cells(section, mesh, metal_groups, solids)
        sides = _sides_of(cells.triangles)
        _check_no_overlap(mesh.points, sides)
        _check_no_seam(mesh.points, sides)
        label = _side_labels(section, mesh, metal_groups, cells, sides)
        edges = _edges(mesh, cells, sides, label, box.center)
    return Layout(
        section=section,
        origin=box.center,
        size=box.diagonal,
        points=mesh.points - box.center,
        edges=edges,
        materials=cells.materials,
        shape_error=COORDINATE_ROUNDING * box.magnitude,
        warnings=_warnings(mesh, metal_groups, edges),
        triangles=np.column_stack([cells.triangles, cells.material])[cells.material != NO_FIELD],
    )


def _painted_cells(
    section: Section, mesh: MeshFile, metal_groups: list[Metal], solids: Sequence[Material | None]
) -> _Cells:
    """Fill the triangles with the domain's material, then with each dielectric, and then with metal."""
    # Format 2.2 repeats a triangle for each group that it is in.
    _, first_rows, cell_of_row = np.unique(
        np.sort(mesh.triangles, axis=1), axis=0, return_index=True, return_inverse=True
    )
    triangles = mesh.triangles[first_rows]
    _turn_anticlockwise(mesh.points, triangles)

    numbers = {section.domain.material: 0}
    material = np.zeros(len(triangles), int)
    for region in section.dielectrics:
        rows = dielectric_rows(mesh, region)
        material[cell_of_row[rows]] = numbers.setdefault(region.material, len(numbers))

    metal = np.full(len(triangles), _NOT_METAL)
    for index, group in enumerate(metal_groups):
        metal[cell_of_row[group.rows]] = index
    material[metal != _NOT_METAL] = NO_FIELD
    for index, solid in enumerate(solids):
        if solid is not None:
            material[metal == index] = numbers.setdefault(solid, len(numbers))
    return _Cells(triangles, material, metal, tuple(numbers))


def _turn_anticlockwise(points: Points, triangles: Indices) -> None:
    """Reverse the clockwise triangles in place, and refuse flat ones."""
    a, b, c = points[triangles].T
    twice_area = cross(b - a, c - a)
    flat = np.abs(twice_area) <= _FLAT_SINE * np.abs(b - a) * np.abs(c - a)
    if flat.any():
        at = a[flat][0]
        raise placed(CaseError(f"the cell at {place(at)} has no area; mesh it again"), at)
    clockwise = twice_area < 0
    triangles[clockwise] = triangles[clockwise, ::-1]


def _sides_of(triangles: Indices) -> _Sides:
    return _Sides(start=triangles[:, START].ravel(), end=triangles[:, END].ravel(), twin=twins(triangles).ravel())


def _check_no_overlap(points: Points, sides: _Sides) -> None:
    """Refuse two triangles that run the same way along a side, since both then lie to its left."""
    repeated = find_pairs(sides.start, sides.end, sides.start, sides.end) != np.arange(len(sides.start))
    if repeated.any():
        at = points[sides.start[repeated][0]]
        raise placed(CaseError(f"cells overlap at {place(at)}; fragment the surfaces in Gmsh"), at)


def _check_no_seam(points: Points, sides: _Sides) -> None:
    """Refuse surfaces that were meshed separately, since the seam between them would act as a wall."""
    on_boundary = sides.twin < 0
    a = points[sides.start[on_boundary]]
    b = points[sides.end[on_boundary]]
    segments = shapely.linestrings(xy(np.stack([a, b], axis=1)))
    probes: Points = (1 - _SEAM_PROBE) * a + _SEAM_PROBE * b
    probe, segment = shapely.STRtree(segments).query(
        shapely.points(xy(probes)), predicate="dwithin", distance=_SEAM_WIDTH * np.abs(b - a)
    )
    # On a true boundary, each probe lies on its own side alone.
    on_seam = probe[probe != segment]
    if len(on_seam):
        at = a[on_seam[0]]
        raise placed(CaseError(f"two surfaces meet at {place(at)} without sharing nodes; fragment them in Gmsh"), at)


def _side_labels(section: Section, mesh: MeshFile, metal_groups: list[Metal], cells: _Cells, sides: _Sides) -> Indices:
    """Return each side's label: the conductor along or beyond it, else WALL on the boundary, else INTERFACE."""
    beyond = cells.conductor[sides.twin // 3]
    is_cut_out = cells.material[sides.twin // 3] == NO_FIELD
    label = np.where(is_cut_out, beyond, INTERFACE)
    label[sides.twin < 0] = WALL
    claims = Claims(section, len(mesh.points))
    for index, conductor in enumerate(section.conductors[:-1]):
        node_pairs = metal_groups[index].lines
        label[_sides_along(node_pairs, sides, conductor)] = index
        nodes = np.concatenate([node_pairs.ravel(), cells.triangles[cells.conductor == index].ravel()])
        contact = claims.claim(index, nodes)
        if contact is not None:
            other = quoted(contact.conductor.name)
            at = mesh.points[contact.vertex]
            raise placed(CaseError(f"{conductor.where} touches {other} at {place(at)}; leave a gap"), at)

    # A curve along filled metal only names its surface again.
    is_filled = np.repeat((cells.conductor != _NOT_METAL) & (cells.material != NO_FIELD), 3)
    label[is_filled & (sides.twin < 0)] = WALL
    label[(is_filled | is_filled[sides.twin]) & (sides.twin >= 0) & ~is_cut_out] = INTERFACE
    return label


def _sides_along(node_pairs: Indices, sides: _Sides, conductor: Conductor) -> Indices:
    """Return the sides that run either way along a conductor's lines, which are given by line and end."""
    a, b = node_pairs.T
    forward = find_pairs(a, b, sides.start, sides.end)
    backward = find_pairs(b, a, sides.start, sides.end)
    if ((forward < 0) & (backward < 0)).any():
        raise CaseError(f"{conductor.where} does not lie along the cells' sides; embed its curve in the surface")
    return np.concatenate([forward[forward >= 0], backward[backward >= 0]])


def _edges(mesh: MeshFile, cells: _Cells, sides: _Sides, label: Indices, origin: complex) -> tuple[Edge, ...]:
    """Return the sides that bound the field or part two materials, each with the field on its left."""
    left = np.repeat(cells.material, 3)
    right = np.where(sides.twin >= 0, cells.material[sides.twin // 3], NO_FIELD)
    separates = (label != INTERFACE) | (left != right)
    # A side with field on both hands is seen from both of its triangles, and only one view is kept.
    kept_view = (right == NO_FIELD) | (sides.start < sides.end)
    keep = (left != NO_FIELD) & separates & kept_view
    rows = np.column_stack([sides.start, sides.end, left, right, label])[keep].tolist()
    return tuple(
        Edge(side_of(mesh, start, end).mapped(1, -origin), start, end, on_left, on_right, side_label)
        for start, end, on_left, on_right, side_label in rows
    )


def _warnings(mesh: MeshFile, metal_groups: list[Metal], edges: tuple[Edge, ...]) -> tuple[Notice, ...]:
    warnings = [
        Notice(Code.MESH_SHAPE, "The bounds hold for the mesh's own shape, not for any curve that it approximates.")
    ]
    warnings += [warning for group in metal_groups for warning in group.warnings]
    walls = [edge for edge in edges if edge.label == WALL]
    if walls:
        warnings.append(
            Notice(
                Code.MESH_WALL,
                f"Part of the mesh's boundary, such as at {place(mesh.points[walls[0].start])}, "
                "belongs to no conductor and is taken as a magnetic wall.",
            )
        )
    return tuple(warnings)
