"""Triangulate the regions of an outline with Gmsh."""

from __future__ import annotations

import numpy as np
import shapely

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import SolveError
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.geometry.curves import cross, dot, xy
from bendz_fem.geometry.graphs import END, START, find_pairs, twins
from bendz_fem.meshing.outline import Outline
from bendz_fem.model.layout import NO_FIELD

_GROWTH = 0.7  # A cell may be larger than a segment by this times their distance.


def _chords(outline: Outline) -> tuple[Array, Array]:
    rows = np.flatnonzero(np.maximum(outline.left, outline.right) != NO_FIELD)
    ends = np.stack([outline.segments.start[rows], outline.segments.end[rows]], axis=1)
    return rows, shapely.linestrings(xy(outline.points[ends]))


def tangled(outline: Outline) -> Array:
    """Return the segments whose chords cross or overlap, although their curves do not."""
    rows, chords = _chords(outline)
    if shapely.multilinestrings(chords).is_simple:
        return rows[:0]
    i, j = shapely.STRtree(chords).query(chords, predicate="intersects")
    return rows[np.unique(i[(i != j) & ~shapely.touches(chords[i], chords[j])])]


def triangulate(outline: Outline, largest: float) -> tuple[Array, Array]:
    """Return the outline's nodes followed by new ones, and rows of three nodes (anticlockwise) and a material."""
    rows, chords = _chords(outline)
    start, end = outline.segments.start[rows], outline.segments.end[rows]
    points, used = outline.points, np.union1d(start, end)
    scale = float(np.abs(points[used]).max())
    length = np.abs(points[end] - points[start]) / scale
    number = dict(zip(points[used].tolist(), used.tolist(), strict=True))
    both = np.concatenate([start, end]), np.concatenate([end, start])
    material_of = np.concatenate([outline.left[rows], outline.right[rows]])
    line_of = np.concatenate([np.arange(len(rows)) + 1, -np.arange(len(rows)) - 1])

    faces = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(chords)))
    rings, face_of_ring = shapely.get_rings(faces, return_index=True)
    coordinates, ring_of = shapely.get_coordinates(rings, return_index=True)
    walk = np.array([number[point] for point in (coordinates[:, 0] + 1j * coordinates[:, 1]).tolist()])
    same = ring_of[1:] == ring_of[:-1]
    steps = find_pairs(walk[:-1][same], walk[1:][same], *both)
    loops = np.split(steps, np.flatnonzero(np.diff(ring_of[1:][same])) + 1)
    loose = np.flatnonzero(np.bincount(steps % len(rows), minlength=len(rows)) == 0)
    middles = (points[start[loose]] + points[end[loose]]) / 2

    # Delaunay refinement grades more faithfully; the frontal algorithm fills a given size with the fewest cells.
    with scratch_model({"Mesh.MeshSizeMax": largest / scale, "Mesh.Algorithm": 6} if largest < scale else {}):
        geo = gmsh.model.geo
        for node, point in zip(used.tolist(), (points[used] / scale).tolist(), strict=True):
            geo.addPoint(point.real, point.imag, 0, tag=node + 1)
        for line, (a, b) in enumerate(zip(start.tolist(), end.tolist(), strict=True), 1):
            geo.addLine(a + 1, b + 1, line)
            geo.mesh.setTransfiniteCurve(line, 2)
        materials = {}
        for face in range(len(faces)):
            own = [loops[ring] for ring in np.flatnonzero(face_of_ring == face)]
            if (material := int(material_of[own[0][0]])) != NO_FIELD:
                geo.addPlaneSurface([geo.addCurveLoop(line_of[loop].tolist()) for loop in own], face + 1)
                materials[face] = material
        geo.synchronize()
        for face in materials if len(loose) else ():
            within = loose[shapely.contains_xy(faces[face], middles.real, middles.imag)]
            gmsh.model.mesh.embed(1, (within + 1).tolist(), 2, face + 1)
        _grow_from_nodes(used, np.concatenate([start, end]), np.tile(length, 2))
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # Gmsh raises the base class.
            raise SolveError(f"Gmsh could not mesh the cross-section: {error}") from None
        tags, xyz, _ = gmsh.model.mesh.getNodes()
        by_face = [gmsh.model.mesh.getElementsByType(2, face + 1)[1].astype(int).reshape(-1, 3) for face in materials]

    tags = tags.astype(int)
    index = np.full(tags.max() + 1, -1)
    index[tags[: len(used)]] = used  # Gmsh lists the points' nodes first, in order.
    new = index[tags] < 0
    index[tags[new]] = len(points) + np.arange(new.sum())
    points = np.concatenate([points, scale * (xyz[0::3] + 1j * xyz[1::3])[new]])
    triangles = _unflattened(points, index[np.concatenate(by_face)], both)
    return _smoothed(points, triangles, len(outline.points)), np.column_stack(
        [triangles, np.repeat(list(materials.values()), [len(t) for t in by_face])]
    )


def _unflattened(points: Array, triangles: Array, segments: tuple[Array, Array]) -> Array:
    """Flip away the triangles of no area that Gmsh can leave along a finely divided line."""
    for _ in range(20):
        sides = points[triangles[:, END]] - points[triangles[:, START]]
        flat = np.flatnonzero(cross(sides[:, 0], sides[:, 1]) < 1e-7 * np.abs(sides).min(axis=1) ** 2)
        if not len(flat):
            break
        twin, changed = twins(triangles), set[int]()
        for cell, k in zip(flat.tolist(), np.abs(sides[flat]).argmax(axis=1).tolist(), strict=True):
            apex, a, b = np.roll(triangles[cell], -k)
            other, opposite = divmod(int(twin[cell, k]), 3)
            is_segment = ((segments[0] == a) & (segments[1] == b)).any()
            if other >= 0 and not is_segment and not {cell, other} & changed:
                far = triangles[other, opposite]
                triangles[cell], triangles[other] = (apex, a, far), (apex, far, b)
                changed |= {cell, other}
    return triangles


def _smoothed(points: Array, triangles: Array, first_free: int) -> Array:
    """Move the inner nodes towards their neighbours' middle. Gmsh's own smoothing takes as long as its meshing."""

    def quality(x: Array) -> Array:
        sides = x[triangles[:, END]] - x[triangles[:, START]]
        return cross(sides[:, 0], sides[:, 1]) / dot(sides, sides).sum(axis=1)  # 0.29 if equilateral.

    node, count, moved = triangles.ravel(), len(points), points.copy()
    valence = np.bincount(node, minlength=count)[first_free:]
    for _ in range(3):
        neighbour = moved[triangles[:, START].ravel()]
        sums = np.bincount(node, neighbour.real, count) + 1j * np.bincount(node, neighbour.imag, count)
        moved[first_free:] = sums[first_free:] / np.maximum(valence, 1)
    least = np.minimum(quality(points), 0.2)
    while (spoilt := quality(moved) < least).any():
        moved[triangles[spoilt]] = points[triangles[spoilt]]
    return moved


def _grow_from_nodes(used: Array, nodes: Array, lengths: Array) -> None:
    """Let cells grow steadily away from the segments. Nodes of like size share one distance field."""
    size = np.zeros(used.max() + 1)
    np.maximum.at(size, nodes, lengths)
    grade = np.round(1.5 * np.log2(size[used]))
    field, limits = gmsh.model.mesh.field, []
    for value in np.unique(grade):
        members = used[grade == value]
        distance, limit = field.add("Distance"), field.add("Threshold")
        field.setNumbers(distance, "PointsList", (members + 1).tolist())
        smallest = float(size[members].mean())
        for key, setting in (("InField", distance), ("DistMin", 0), ("DistMax", 4), ("SizeMin", smallest)):
            field.setNumber(limit, key, setting)
        field.setNumber(limit, "SizeMax", smallest + 4 * _GROWTH)
        limits.append(limit)
    least = field.add("Min")
    field.setNumbers(least, "FieldsList", limits)
    field.setAsBackgroundMesh(least)
