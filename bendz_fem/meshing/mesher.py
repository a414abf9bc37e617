"""Triangulate the regions of an outline with Gmsh.

Gmsh sees only straight chords, brought within the unit circle. Its tags count from 1, so each is an index plus one.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from bendz_fem.base.arrays import Indices, Points
from bendz_fem.base.errors import SolveError
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.base.memo import recalled
from bendz_fem.geometry.graphs import distinct, find_pairs
from bendz_fem.geometry.vectors import xy
from bendz_fem.meshing.loops import simple_loops
from bendz_fem.meshing.outline import Outline
from bendz_fem.meshing.smoothing import flip_flat_triangles, smoothed
from bendz_fem.model.layout import NO_FIELD

_GROWTH = 0.7  # A cell may be larger than a segment by this times their distance.
_GROWTH_REACH = 4  # Cells grow out to this distance, which is beyond anything in the unit circle.
_GRADES_PER_OCTAVE = 1.5  # Nodes whose sizes are within one grade share a distance field.

# Values of Gmsh's Mesh.Algorithm.
_MESH_ADAPT = 1
_FRONTAL_DELAUNAY = 6

# Gmsh finds circumcircles from the squares of coordinates, which lose a side that is much shorter than they are.
_SHORT_SIDE = 1e-6  # Over the coordinates. If there is one, Gmsh's origin is moved to it.
_LOST_SIDE = 5e-8  # If there is one even then, a slower algorithm that needs no circles takes over.

# Gmsh is given its nodes on a grid, so that outlines which differ only by round-off are the same to it. A study can
# then keep the mesh when the shapes only move or grow together. The mesh itself keeps the exact nodes.
_GRID = 2.0**-36  # About as far as Gmsh jiggles them anyway.
_ROUNDED_FROM = 1e-3  # The shortest side. Finer detail, and narrow gaps, are left as they are.


class _Chords(NamedTuple):
    """The segments that border something for Gmsh to fill, by [chord]."""

    segment: Indices
    start: Indices
    end: Indices


class _DirectedChords(NamedTuple):
    """Every chord forwards, and then every chord backwards."""

    start: Indices
    end: Indices
    material: Indices  # On the left.
    tag: Indices  # Of Gmsh's line; negative if backwards.


class _Region(NamedTuple):
    """A surface for Gmsh to fill with one material."""

    tag: int
    material: int
    loops: tuple[tuple[int, ...], ...]  # The tags of the lines round its outside, and then round each hole.
    embedded: tuple[int, ...]  # The tags of the lines that have it on both sides, such as a free strip's.


class _Filling(NamedTuple):
    """The nodes that Gmsh added, in its own scale, and rows of three nodes and a material."""

    new_points: Points
    rows: Indices


def tangled(outline: Outline) -> Indices:
    """Return the segments whose chords cross or overlap, although their curves do not."""
    chords = _chords(outline)
    lines = _lines(outline.points, chords)
    if shapely.multilinestrings(lines).is_simple:
        return np.empty(0, int)
    one, other = shapely.STRtree(lines).query(lines, predicate="intersects")
    crossing: Indices = one[(one != other) & ~shapely.touches(lines[one], lines[other])]
    return chords.segment[np.unique(crossing)]


def triangulate(outline: Outline, largest: float) -> tuple[Points, Indices]:
    """Return the outline's nodes followed by new ones, and rows of three nodes (anticlockwise) and a material."""
    points = outline.points
    chords = _chords(outline)
    if not len(chords.segment):  # Slivers fill everything.
        return points, np.empty((0, 4), int)
    directed = _both_ways(outline, chords)
    nodes = distinct(directed.start)
    regions = _regions(points, nodes, chords, directed)
    start = points[directed.start]
    lengths = np.abs(points[directed.end] - start)
    center = start[lengths.argmin()] if (lengths < _SHORT_SIDE * np.abs(start)).any() else 0j
    scale = float(np.abs(points[nodes] - center).max())
    scaled: Points = np.divide(points - center, scale)
    if lengths.min() > _ROUNDED_FROM * scale and not len(outline.slivers):
        scaled = _on_grid(scaled)

    # Delaunay refinement grades more faithfully; the frontal algorithm fills a given size with the fewest cells.
    options = {}
    if largest < scale:
        options = {"Mesh.MeshSizeMax": largest / scale, "Mesh.Algorithm": _FRONTAL_DELAUNAY}
    if (lengths < _LOST_SIDE * np.abs(start - center)).any():
        options["Mesh.Algorithm"] = _MESH_ADAPT
    key = (scaled.tobytes(), chords.start.tobytes(), chords.end.tobytes(), tuple(regions), *options.items())
    filling = recalled(key, partial(_filled, scaled, nodes, chords, regions, options))

    points = np.concatenate([points, center + scale * filling.new_points])
    rows = filling.rows.copy()
    triangles = rows[:, :3]
    flip_flat_triangles(points, triangles, directed.start, directed.end)
    return smoothed(points, triangles, first_free=len(outline.points)), rows


def _on_grid(points: Points) -> Points:
    steps = np.rint(points.view(float) / _GRID) + 0.0  # The sum turns -0 into 0, whose bytes differ.
    rounded: Points = (steps * _GRID).view(complex)
    return rounded


def _filled(
    points: Points, nodes: Indices, chords: _Chords, regions: list[_Region], options: Mapping[str, float]
) -> _Filling:
    """Have Gmsh fill the regions. `nodes` are those of the scaled `points` that the chords join."""
    with scratch_model(options):
        _add_chords(nodes, points[nodes], chords)
        _add_regions(regions)
        _grow_from_nodes(points, nodes, chords)
        try:
            gmsh.model.mesh.generate(2)
        except Exception as error:  # Gmsh raises the base class.
            raise SolveError(f"Gmsh could not mesh the cross-section: {error}") from None
        node_of_tag, new_points = _read_nodes(nodes, first_new=len(points))
        by_region = [_read_triangles(region) for region in regions]
    material = np.array([region.material for region in regions]).repeat([len(block) for block in by_region])
    return _Filling(new_points, np.column_stack([node_of_tag[np.concatenate(by_region)], material]))


def _chords(outline: Outline) -> _Chords:
    segment = np.flatnonzero(np.maximum(outline.left, outline.right) != NO_FIELD)
    return _Chords(segment, outline.segments.start[segment], outline.segments.end[segment])


def _lines(points: Points, chords: _Chords) -> NDArray[np.object_]:
    """Return the chords as Shapely's line strings."""
    lines: NDArray[np.object_] = shapely.linestrings(xy(points[np.array([chords.start, chords.end]).T]))
    return lines


def _both_ways(outline: Outline, chords: _Chords) -> _DirectedChords:
    tags = np.arange(len(chords.segment)) + 1
    return _DirectedChords(
        start=np.concatenate([chords.start, chords.end]),
        end=np.concatenate([chords.end, chords.start]),
        material=np.concatenate([outline.left[chords.segment], outline.right[chords.segment]]),
        tag=np.concatenate([tags, -tags]),
    )


def _regions(points: Points, nodes: Indices, chords: _Chords, directed: _DirectedChords) -> list[_Region]:
    """Return the faces that the chords enclose, less those that are metal or a fan."""
    filled = (directed.material != NO_FIELD).nonzero()[0].tolist()
    simple = simple_loops(points.tolist(), directed.start.tolist(), directed.end.tolist(), filled)
    if simple is None:
        return _regions_with_holes(points, nodes, chords, directed)
    return [
        _Region(tag, int(directed.material[loop[0]]), (tuple(directed.tag[loop].tolist()),), embedded=())
        for tag, loop in enumerate(simple, 1)
    ]


def _regions_with_holes(points: Points, nodes: Indices, chords: _Chords, directed: _DirectedChords) -> list[_Region]:
    """Do the same for faces of any kind, which takes Shapely several times as long."""
    # Once oriented, every ring has its face on the left.
    faces = shapely.orient_polygons(shapely.get_parts(shapely.polygonize(_lines(points, chords))))
    rings, face_of_ring = shapely.get_rings(faces, return_index=True)
    loops = _chords_round(rings, points, nodes, directed)

    chord_count = len(chords.segment)
    uses = np.bincount(np.concatenate(loops) % chord_count, minlength=chord_count)
    loose = np.flatnonzero(uses == 0)
    middles = (points[chords.start[loose]] + points[chords.end[loose]]) / 2

    regions = []
    for index, face in enumerate(faces):
        own_loops = [loops[ring] for ring in (face_of_ring == index).nonzero()[0]]
        material = int(directed.material[own_loops[0][0]])
        if material == NO_FIELD:
            continue
        embedded: tuple[int, ...] = ()
        if len(loose):
            within = loose[shapely.contains_xy(face, middles.real, middles.imag)]
            embedded = tuple(directed.tag[within].tolist())
        tags = tuple(tuple(directed.tag[loop].tolist()) for loop in own_loops)
        regions.append(_Region(index + 1, material, tags, embedded))
    return regions


def _chords_round(
    rings: NDArray[np.object_], points: Points, nodes: Indices, directed: _DirectedChords
) -> list[Indices]:
    """Return the directed chords, in order, round each of Shapely's rings."""
    # Shapely hands back coordinates, not nodes, but it hands them back unchanged.
    node_at = dict(zip(points[nodes].tolist(), nodes.tolist(), strict=True))
    coordinates, ring = shapely.get_coordinates(rings, return_index=True)
    walk = np.array([node_at[point] for point in (coordinates[:, 0] + 1j * coordinates[:, 1]).tolist()])
    # A ring repeats its first point at its end, so its chords are the steps that stay within it.
    within_ring = ring[1:] == ring[:-1]
    steps = find_pairs(walk[:-1][within_ring], walk[1:][within_ring], directed.start, directed.end)
    stops = np.bincount(ring[1:][within_ring]).cumsum().tolist()
    return [steps[start:stop] for start, stop in pairwise([0, *stops])]


def _add_chords(nodes: Indices, scaled_points: Points, chords: _Chords) -> None:
    geo = gmsh.model.geo
    for node, point in zip(nodes.tolist(), scaled_points.tolist(), strict=True):
        geo.addPoint(point.real, point.imag, 0, tag=node + 1)
    for tag, (start, end) in enumerate(zip(chords.start.tolist(), chords.end.tolist(), strict=True), 1):
        geo.addLine(start + 1, end + 1, tag)
        geo.mesh.setTransfiniteCurve(tag, 2)  # Its ends only: a node on the chord would be off the curve.


def _add_regions(regions: list[_Region]) -> None:
    geo = gmsh.model.geo
    for region in regions:
        geo.addPlaneSurface([geo.addCurveLoop(loop) for loop in region.loops], region.tag)
    geo.synchronize()
    for region in regions:
        if region.embedded:
            gmsh.model.mesh.embed(1, region.embedded, 2, region.tag)


def _grow_from_nodes(points: Points, nodes: Indices, chords: _Chords) -> None:
    """Let cells grow steadily away from each node, from the longest of the chords that meet there."""
    lengths = np.abs(points[chords.end] - points[chords.start])
    size = np.zeros(len(points))
    np.maximum.at(size, chords.start, lengths)
    np.maximum.at(size, chords.end, lengths)
    grades = np.rint(_GRADES_PER_OCTAVE * np.log2(size[nodes])).astype(int)
    limits = []
    for grade in distinct(grades):
        members = nodes[grades == grade]
        limits.append(_add_growing_size(members, float(size[members].sum()) / len(members)))
    field = gmsh.model.mesh.field
    least = field.add("Min")
    field.setNumbers(least, "FieldsList", limits)
    field.setAsBackgroundMesh(least)


def _add_growing_size(nodes: Indices, size: float) -> int:
    """Add the field size + `_GROWTH` × (distance to the nearest of these nodes), and return its tag."""
    field = gmsh.model.mesh.field
    distance = field.add("Distance")
    field.setNumbers(distance, "PointsList", (nodes + 1).tolist())
    ramp: int = field.add("Threshold")
    field.setNumber(ramp, "InField", distance)
    field.setNumber(ramp, "DistMin", 0)
    field.setNumber(ramp, "DistMax", _GROWTH_REACH)
    field.setNumber(ramp, "SizeMin", size)
    field.setNumber(ramp, "SizeMax", size + _GROWTH_REACH * _GROWTH)
    return ramp


def _read_nodes(given: Indices, first_new: int) -> tuple[Indices, Points]:
    """Return our number for each of Gmsh's node tags, and the scaled places of the nodes that it has added."""
    tags, xyz, _ = gmsh.model.mesh.getNodes()
    tags = tags.astype(int)
    node_of_tag = np.full(tags.max() + 1, -1)
    node_of_tag[tags[: len(given)]] = given  # Gmsh lists the points' nodes first, in order.
    is_new = node_of_tag[tags] < 0
    node_of_tag[tags[is_new]] = first_new + np.arange(is_new.sum())
    return node_of_tag, (xyz[0::3] + 1j * xyz[1::3])[is_new]


def _read_triangles(region: _Region) -> Indices:
    """Return Gmsh's node tags, by [triangle, vertex]."""
    _, tags = gmsh.model.mesh.getElementsByType(2, region.tag)  # Type 2 is the three-node triangle.
    triangles: Indices = tags.astype(int).reshape(-1, 3)
    return triangles
