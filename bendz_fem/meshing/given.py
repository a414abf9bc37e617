"""Turn the user's own mesh into patches, with sectors at its singular corners."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping

import numpy as np
import shapely

from bendz_fem.base.errors import CaseError, choices, located, printable, quoted
from bendz_fem.geometry.curves import Array, Curve, Line, Spline, box_of, cross, xy
from bendz_fem.geometry.graphs import END, START, find_pairs, twins
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.cells import folded
from bendz_fem.meshing.corners import Corner, find_corners
from bendz_fem.meshing.patches import FIT_POINTS, Patches, Segments, assemble
from bendz_fem.model.checks import checked
from bendz_fem.model.materials import Material
from bendz_fem.model.painting import INTERFACE, NO_FIELD, WALL, Edge, Layout
from bendz_fem.reading.msh_file import MeshFile, read_file
from bendz_fem.reading.schema import Section


def read_layout(section: Section) -> tuple[Layout, MeshFile, Array]:
    """Return the outline of a meshed case, the mesh, and rows of three nodes and a material."""
    assert section.mesh is not None
    with located(printable(section.mesh.name)):
        mesh = read_file(section.mesh)
        low, high = box_of(mesh.points[mesh.triangles])
        if section.bend and low.real < 1e-7 * abs(high - low):
            raise CaseError(f"the mesh reaches psi = {low.real:.6g}, on or across the bend's axis; move it outwards")
        origin = (low + high) / 2
        triangles, material, metal, materials = _painted(section, mesh)
        edges = _edges(section, mesh, triangles, material, metal, origin)
    warnings = ["The bounds hold for the mesh's own shape, not for any curve that it approximates."]
    if walls := [edge for edge in edges if edge.label == WALL]:
        warnings.append(
            f"Part of the mesh's boundary, such as at {place(mesh.points[walls[0].start])}, "
            "belongs to no conductor and is taken as a magnetic wall."
        )
    blur = 2e-16 * max(abs(low), abs(high))
    layout = Layout(section, origin, abs(high - low), mesh.points - origin, edges, materials, blur, tuple(warnings))
    return checked(layout), mesh, np.column_stack([triangles, material])[metal < 0]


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
    return tuple(Edge(_side(mesh, row[0], row[1]).mapped(1, -origin), *row) for row in rows)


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


def _side(mesh: MeshFile, a: int, b: int) -> Curve:
    line = Line(complex(mesh.points[a]), complex(mesh.points[b]))
    nodes = mesh.curved.get((a, b), mesh.curved[b, a][::-1] if (b, a) in mesh.curved else None)
    if nodes is None or np.abs(cross(line.b - line.a, nodes - line.a)).max() < 1e-11 * line.length**2:
        return line
    terms = np.linalg.solve(np.vander(np.linspace(0, 1, len(nodes))), nodes - line.a)
    return Spline(tuple(terms.tolist())).mapped(1, line.a)


class _Splitter:
    """Halves sides of a mesh one at a time, keeping curves and labels."""

    def __init__(self, layout: Layout, mesh: MeshFile, rows: Array, corners: set[int]) -> None:
        self.points: list[complex] = layout.points.tolist()
        self.sides = {(a, b): (_side(mesh, a, b).mapped(1, -layout.origin), INTERFACE) for a, b in mesh.curved if a < b}
        self.sides = {key: value for key, value in self.sides.items() if not isinstance(value[0], Line)}
        for edge in layout.edges:
            self.sides.pop((edge.end, edge.start), None)
            self.sides[edge.start, edge.end] = edge.curve, edge.label
        at_corner = np.isin(rows[:, :3], list(corners)).any(axis=1)
        near = np.isin(rows[:, :3], rows[at_corner, :3]).any(axis=1)
        self.untouched = rows[~near]
        self.cells: dict[tuple[int, int], tuple[int, int]] = {}
        for a, b, c, material in rows[near].tolist():
            self._add(a, b, c, material)

    def _add(self, a: int, b: int, c: int, material: int) -> None:
        self.cells |= {(a, b): (c, material), (b, c): (a, material), (c, a): (b, material)}

    def halve(self, a: int, b: int) -> None:
        a, b = (b, a) if (b, a) in self.sides else (a, b)
        curve, label = self.sides.pop((a, b), (Line(self.points[a], self.points[b]), INTERFACE))
        middle = len(self.points)
        self.points.append(complex(curve.at(0.5)))
        self.sides |= {(a, middle): (curve.part(0, 0.5), label), (middle, b): (curve.part(0.5, 1), label)}
        for p, q in ((a, b), (b, a)):
            if (p, q) in self.cells:
                apex, material = self.cells.pop((p, q))
                self._add(p, middle, apex, material)
                self._add(middle, q, apex, material)


def read_patches(section: Section, needs_fan: Callable[[Corner], bool]) -> Patches:
    """Return the patches of a meshed case."""
    layout, mesh, rows = read_layout(section)
    corners = find_corners(layout)
    singular = {corner.vertex for corner in corners if needs_fan(corner)}
    splitter = _Splitter(layout, mesh, rows, singular)
    for a, b in list(splitter.cells):  # A sector has one singular vertex.
        if a in singular and b in singular and (a, b) in splitter.cells:
            splitter.halve(a, b)
    for _ in range(2):  # A wide sector with a straight rim converges slowly.
        for (a, b), (apex, _) in list(splitter.cells.items()):
            if apex in singular and splitter.cells.get((a, b), (None,))[0] == apex:
                p = splitter.points
                if cmath.phase((p[b] - p[apex]) / (p[a] - p[apex])) > math.radians(50):
                    splitter.halve(a, b)
    cells = [(c, a, b, m) for (a, b), (c, m) in splitter.cells.items()]
    fans = [cell for cell in cells if cell[0] in singular]
    plain = [cell for cell in cells if cell[0] < min(cell[1:3]) and not singular.intersection(cell[:3])]
    curves, labels = zip(*splitter.sides.values(), strict=True)
    curved = [i for i, curve in enumerate(curves) if not isinstance(curve, Line)]
    bulges = [curves[i].at(FIT_POINTS) - Line(*curves[i].ends).at(FIT_POINTS) for i in curved]
    start, end = np.array(list(splitter.sides)).T
    segments = Segments.fitted(
        start, end, np.array(labels), np.array(curved, int), np.reshape(bulges, (-1, len(FIT_POINTS)))
    )
    plain_rows = np.vstack([splitter.untouched, np.array(plain, int).reshape(-1, 4)])
    patches = assemble(
        layout, corners, np.array(splitter.points), segments, plain_rows, np.array(fans, int).reshape(-1, 4)
    )
    if len(bad := folded(patches, 0.0)):
        where = place(layout.origin + patches.points[bad[0]].mean())
        raise CaseError(f"mesh: the curved cell at {where} folds over; mesh it more finely there")
    return patches
