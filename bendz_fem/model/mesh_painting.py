"""Paint the materials and metal of a case onto the user's own mesh, and find the edges between them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import shapely

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError, choices, located, printable, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.curves import box_of, cross, xy
from bendz_fem.geometry.graphs import END, START, find_pairs, twins
from bendz_fem.geometry.shapes import place
from bendz_fem.model.layout import INTERFACE, NO_FIELD, WALL, Edge, Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.mesh import MeshFile, side_of
from bendz_fem.model.section import Section


def paint_mesh(section: Section, mesh: MeshFile) -> Layout:
    """Lay out a cross-section that comes as a mesh."""
    with located(printable(mesh.name)):
        low, high = box_of(mesh.points[mesh.triangles])
        if section.bend and low.real < 1e-7 * abs(high - low):
            raise CaseError(f"the mesh reaches psi = {low.real:.6g}, on or across the bend's axis; move it outwards")
        origin = (low + high) / 2
        triangles, material, metal, materials = _painted(section, mesh)
        edges = _edges(section, mesh, triangles, material, metal, origin)
    warnings = [
        Notice(Code.MESH_SHAPE, "The bounds hold for the mesh's own shape, not for any curve that it approximates.")
    ]
    if walls := [edge for edge in edges if edge.label == WALL]:
        warnings.append(
            Notice(
                Code.MESH_WALL,
                f"Part of the mesh's boundary, such as at {place(mesh.points[walls[0].start])}, "
                "belongs to no conductor and is taken as a magnetic wall.",
            )
        )
    shape_error = 2e-16 * max(abs(low), abs(high))
    rows = np.column_stack([triangles, material])[metal < 0]
    return Layout(
        section, origin, abs(high - low), mesh.points - origin, edges, materials, shape_error, tuple(warnings), rows
    )


def _group(name: str, groups: Mapping[str, Array], where: str) -> str:
    matches = [key for key in groups if key == name] or [key for key in groups if key.casefold() == name.casefold()]
    if len(matches) != 1:
        raise CaseError(f"{where}: the mesh has no such physical group; {choices(name, groups)}")
    return matches[0]


def _painted(section: Section, mesh: MeshFile) -> tuple[Array, Array, Array, tuple[Material, ...]]:
    """Return distinct anticlockwise triangles, the material and the conductor (or -1) of each, and the materials."""
    # Format 2.2 repeats a triangle for each group that it is in.
    _, first, same = np.unique(np.sort(mesh.triangles, axis=1), axis=0, return_index=True, return_inverse=True)
    triangles = mesh.triangles[first]
    a, b, c = mesh.points[triangles].T
    area = cross(b - a, c - a)
    if (flat := np.abs(area) <= 1e-13 * np.abs(b - a) * np.abs(c - a)).any():
        raise CaseError(f"the cell at {place(a[flat][0])} has no area; mesh it again")
    triangles[area < 0] = triangles[area < 0, ::-1]
    materials = {section.domain.material: 0}
    material, metal = np.zeros(len(triangles), int), np.full(len(triangles), -1)
    for region in section.dielectrics:
        rows = mesh.surfaces[_group(region.name, mesh.surfaces, region.material.where)]
        material[same[rows]] = materials.setdefault(region.material, len(materials))
    for index, conductor in enumerate(section.conductors[:-1]):
        name = _group(conductor.name, mesh.lines | mesh.surfaces, conductor.where)
        metal[same[mesh.surfaces.get(name, [])]] = index
    return triangles, np.where(metal < 0, material, NO_FIELD), metal, tuple(materials)


def _edges(
    section: Section, mesh: MeshFile, triangles: Array, material: Array, metal: Array, origin: complex
) -> tuple[Edge, ...]:
    start, end, twin = triangles[:, START].ravel(), triangles[:, END].ravel(), twins(triangles).ravel()
    if (repeats := find_pairs(start, end, start, end) != np.arange(len(start))).any():
        raise CaseError(f"cells overlap at {place(mesh.points[start[repeats][0]])}; fragment the surfaces in Gmsh")
    _check_joined(mesh.points, start[twin < 0], end[twin < 0])
    left, right = np.repeat(material, 3), np.where(twin >= 0, material[twin // 3], NO_FIELD)
    label = np.where(twin < 0, WALL, np.where(metal[twin // 3] >= 0, metal[twin // 3], INTERFACE))
    holder = np.full(len(mesh.points), -1)
    for index, conductor in enumerate(section.conductors[:-1]):
        name = _group(conductor.name, mesh.lines | mesh.surfaces, conductor.where)
        pairs = mesh.lines.get(name, np.empty((0, 2), int))
        found = [find_pairs(a, b, start, end) for a, b in (pairs.T, pairs.T[::-1])]
        if (np.maximum(*found) < 0).any():
            raise CaseError(f"{conductor.where} does not lie along the cells' sides; embed its curve in the surface")
        label[np.concatenate([rows[rows >= 0] for rows in found])] = index
        nodes = np.concatenate([pairs.ravel(), triangles[metal == index].ravel()])
        for node in nodes[holder[nodes] >= 0]:
            if section.nets[holder[node]] != section.nets[index]:
                other = quoted(section.conductors[holder[node]].name)
                raise CaseError(f"{conductor.where} touches {other} at {place(mesh.points[node])}; leave a gap")
        holder[nodes] = index
    keep = (left != NO_FIELD) & ((label != INTERFACE) | (left != right)) & ((right == NO_FIELD) | (start < end))
    rows = np.column_stack([start, end, left, right, label])[keep].tolist()
    return tuple(Edge(side_of(mesh, row[0], row[1]).mapped(1, -origin), *row) for row in rows)


def _check_joined(points: Array, start: Array, end: Array) -> None:
    """Refuse surfaces that were meshed separately, since the seam between them would act as a wall."""
    a, b = points[start], points[end]
    sides = shapely.linestrings(xy(np.stack([a, b], axis=1)))
    near, other = shapely.STRtree(sides).query(
        shapely.points(xy(0.6 * a + 0.4 * b)), predicate="dwithin", distance=1e-7 * np.abs(b - a)
    )
    if (near != other).any():
        raise CaseError(
            f"two surfaces meet at {place(a[near[near != other][0]])} without sharing nodes; fragment them in Gmsh"
        )
