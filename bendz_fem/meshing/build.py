"""From a layout to its coarse mesh."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import SolveError
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.faults import folded
from bendz_fem.meshing.rings import ring_levels, ringed
from bendz_fem.meshing.corners import Corner, find_corners
from bendz_fem.meshing.given import given_patches
from bendz_fem.meshing.maps import lattice
from bendz_fem.meshing.mesher import tangled, triangulate
from bendz_fem.meshing.outline import trace
from bendz_fem.meshing.patches import DISTANT, PLAIN, SECTOR, Patches, assemble, with_field
from bendz_fem.meshing.sizing import Sizes, clearances
from bendz_fem.model.layout import INTERFACE, Layout

METAL_CORNER = 0.97  # Below this magnetic exponent the surface current needs rings, whatever the tolerance.
_ATTEMPTS = 14


def needs_fan(corner: Corner, order: int, tol: float) -> bool:
    """Return whether ordinary cells would leave too much error at a corner."""
    return corner.cusp or corner.magnetic < METAL_CORNER or corner.depth(order, tol) > 0


def make_patches(layout: Layout, order: int, tol: float, largest: float = math.inf) -> Patches:
    """Mesh a layout coarsely, for elements of this order and tolerance, with sides of about `largest` at most."""
    if layout.section.mesh is not None:
        return with_field(given_patches(layout, lambda corner: needs_fan(corner, order, tol)))
    corners = find_corners(layout)
    fanned = {corner.vertex: 0 for corner in corners if needs_fan(corner, order, tol)}
    return with_field(_untangled(layout, corners, fanned, largest))


def _untangled(layout: Layout, corners: list[Corner], fanned: dict[int, int], largest: float) -> Patches:
    """Mesh, and mesh again more finely wherever a curved side crosses another or folds its cell."""
    room, extra = clearances(layout), Sizes(np.empty(0, complex), np.empty(0))
    for attempt in range(_ATTEMPTS):
        outline = trace(layout, corners, fanned, room, extra, largest)
        if len(rows := tangled(outline)):
            start, end, points = outline.segments.start[rows], outline.segments.end[rows], outline.points
        else:
            points, plain = triangulate(outline, largest)
            patches = assemble(layout, corners, points, outline.segments, plain, outline.fans)
            margin = 0.1 if attempt < 4 else 0.01
            if (faulty := _faulty_sides(patches, margin)).any():
                patches = _with_flatter_rims(patches, faulty)
                faulty = _faulty_sides(patches, margin / 2)
            if not faulty.any():
                return patches
            start, end = patches.nodes[:, START][faulty], patches.nodes[:, END][faulty]
        sides = set(zip(start.tolist(), end.tolist(), strict=True))
        for vertex in {v for v, a, b, _ in outline.fans.tolist() if sides & {(a, b), (b, a)}}:
            fanned[vertex] += 1
        a, b = points[start], points[end]
        extra += Sizes(np.concatenate([a, (a + b) / 2, b]), np.tile(0.45 * np.abs(b - a), 3))
    raise SolveError(
        f"could not mesh the cross-section near {place(layout.origin + extra.points[-1])}; "
        "make the shapes there meet exactly, or move them further apart"
    )


def _with_flatter_rims(patches: Patches, faulty: Array) -> Patches:
    """Halve the bulge of the rims that crowd a neighbour. A rim is no part of the drawing, so any curve will do."""
    rims = np.flatnonzero((patches.kind == SECTOR) & faulty.ravel()[patches.twin[:, 0]])
    q = patches.q.copy()
    q[np.concatenate([patches.curve[rims, 0], patches.curve.ravel()[patches.twin[rims, 0]]])] /= 2
    return replace(patches, q=q)


def _faulty_sides(patches: Patches, margin: float) -> Array:
    faulty = (patches.twin < 0) & (patches.label == INTERFACE)
    rows = folded(patches, margin)
    curved = patches.curve[rows] > 0
    faulty[rows] |= (
        np.where((patches.kind[rows] == PLAIN)[:, None], curved | ~curved.any(axis=1, keepdims=True), [1, 0, 0]) > 0
    )
    if patches.layout.section.is_open and patches.on_axis.any():
        # A potential that is not zero on a cell that touches the axis would have infinite magnetic energy.
        layout = patches.layout
        psi = (patches.points + layout.origin).real
        ground = len(layout.section.signals)
        anchored = ((patches.nets == ground) & (np.minimum(psi[:, START], psi[:, END]) < 1e-8 * layout.size)).any()
        live = (patches.nets >= 0) & ((patches.nets != ground) | ~anchored)
        metal = np.isin(patches.vertices, [patches.vertices[:, START][live], patches.vertices[:, END][live]])
        faulty |= (patches.on_axis & metal.any(axis=1))[:, None]
    return faulty & (patches.kind != DISTANT)[:, None]


def graded(patches: Patches, order: int, tol: float, deepest: float = math.inf, for_losses: bool = False) -> Cells:
    """Cut rings at the corners and towards infinity, deep enough for `tol` but no deeper than `deepest`.

    The surface current is more singular than the energy, so `for_losses` makes even rings at metal corners.
    """
    levels = []
    for corner in patches.corners:
        power = min((power for power, _ in corner.terms), default=1.0)
        if for_losses and corner.magnetic < METAL_CORNER:
            levels.append(np.concatenate([[0, 1], np.arange(2, max(19, corner.depth(order, tol) + 2), 2.0)]))
        else:
            levels.append(
                ring_levels(min(corner.depth(order, tol), deepest), power, order, 1.3, 2 if corner.cusp else 12)
            )
    # A dipole's energy beyond radius r falls as 1/r² round a straight line, and as 1/r³ round a bend's axis.
    power = 1.5 if patches.layout.section.bend else 1.0
    return ringed(patches, levels, ring_levels(max(math.log(20 / tol) / (2 * power), 2), power, order, 0.9, 2.5))


def no_longer_than(cells: Cells, longest: float) -> Cells:
    """Bisect until nowhere in a cell is it stretched to more than this, except on the way to infinity.

    Cutting such a cell into n² parts then leaves none longer than 1/n of it.
    """
    while True:
        geometry = cells.geometry(0.997 * lattice(3) + 0.001 * (1 + 1j))
        stretch = np.abs(np.stack([geometry.d2 - geometry.d1, geometry.d2, geometry.d1], axis=1)).max(axis=2)
        long = (stretch > 0.995 * longest) & (cells.patches.kind[cells.patch] != DISTANT)[:, None]
        if not long.any():
            return cells
        cells = bisected(cells, long)
