"""From a layout to its coarse mesh, and from that to graded cells."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.base.errors import SolveError, placed
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.axis_layers import layered
from bendz_fem.meshing.bisection import bisected
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.clearance import clearances
from bendz_fem.meshing.corners import Corner, find_corners
from bendz_fem.meshing.cusps import deepest_in_cusps, with_open_cusps
from bendz_fem.meshing.faults import faulty_sides
from bendz_fem.meshing.given import given_patches
from bendz_fem.meshing.maps import inset_lattice
from bendz_fem.meshing.mesher import tangled, triangulate
from bendz_fem.meshing.outline import Outline, trace
from bendz_fem.meshing.patches import DISTANT, PLAIN, RIM, SECTOR, SLIVER, Patches, assemble, with_field
from bendz_fem.meshing.rings import ring_levels, ringed
from bendz_fem.meshing.sizing import Sizes
from bendz_fem.model.layout import Layout

METAL_CORNER = 0.97  # Below this magnetic exponent the surface current needs rings, whatever the tolerance.

# Meshing again where there are faults.
_ATTEMPTS = 14
_STRICT_ATTEMPTS = 4  # After these, a more distorted patch is accepted.
_STRICT_MARGIN = 0.1  # The least Jacobian in a patch, as a share of its greatest.
_LENIENT_MARGIN = 0.01
_SHRINK = 0.45  # The size wanted along a faulty side, as a share of its length: under half, so that it is cut.

# Lengths of rings, in s.
_FIRST_CORNER_RING = 1.3
_LONGEST_CUSP_RING = 2  # A cusp keeps narrowing, so its shape changes along a ring.
_FIRST_DISTANT_RING = 0.9
_LONGEST_DISTANT_RING = 2.5
_LOSS_RING = 2.0  # The outermost is cut in two.

_LOSS_DEPTH = 18  # Even levels go this far in, whatever the tolerance.
_HORIZON_SAFETY = 20  # The energy beyond the horizon is to be this many times less than the tolerance.
_NEAREST_HORIZON = 2  # In s.
_LENGTH_SAFETY = 0.995  # A cell's stretch is only sampled, so it is held a little below its limit.


def needs_fan(corner: Corner, order: int, tol: float) -> bool:
    """Return whether ordinary cells would leave too much error at a corner."""
    return corner.cusp or corner.magnetic < METAL_CORNER or corner.depth(order, tol) > 0


def make_patches(
    layout: Layout, order: int, tol: float, largest: float = math.inf, corners: list[Corner] | None = None
) -> Patches:
    """Mesh a layout coarsely, for elements of this order and tolerance, with sides of about `largest` at most.

    `corners` are the layout's own, unless the mesh is to serve other fields too.
    """
    return with_field(all_patches(layout, order, tol, largest, corners))


def all_patches(
    layout: Layout, order: int, tol: float, largest: float = math.inf, corners: list[Corner] | None = None
) -> Patches:
    """Do the same, but keep the parts that hold no static field."""
    if corners is None:
        corners = find_corners(layout)
    singular = [corner.vertex for corner in corners if needs_fan(corner, order, tol)]
    if layout.section.mesh is not None:
        return given_patches(layout, corners, set(singular))
    return _drawn_patches(layout, corners, singular, largest)


def patches_for(source: Layout | Patches, order: int, tol: float) -> Patches:
    """Return a coarse mesh of any size for this order and tolerance. One that is given serves if it has their fans."""
    if isinstance(source, Layout):
        return make_patches(source, order, tol)
    needed = {index for index, corner in enumerate(source.corners) if needs_fan(corner, order, tol)}
    in_field = set(source.corner.ravel().tolist())
    if needed & in_field == set(source.corner[source.kind == SECTOR, 0].tolist()):
        return source
    return make_patches(source.layout, order, tol, corners=list(source.corners))


def _drawn_patches(layout: Layout, corners: list[Corner], singular: list[int], largest: float) -> Patches:
    """Mesh, and mesh again more finely wherever a curved side crosses another or folds its cell."""
    clearance = clearances(layout, singular)
    fan_refinement = dict.fromkeys(singular, 0)
    repairs = Sizes(np.empty(0, complex), np.empty(0))
    for attempt in range(_ATTEMPTS):
        outline = trace(layout, corners, fan_refinement, clearance, repairs, largest)
        crossing = tangled(outline)
        if len(crossing):
            points = outline.points
            start = outline.segments.start[crossing]
            end = outline.segments.end[crossing]
        else:
            points, plain = triangulate(outline, largest)
            by_kind = {PLAIN: plain, SECTOR: outline.fans, SLIVER: outline.slivers}
            patches = with_open_cusps(assemble(layout, corners, points, outline.segments, by_kind))
            margin = _STRICT_MARGIN if attempt < _STRICT_ATTEMPTS else _LENIENT_MARGIN
            faulty = faulty_sides(patches, margin)
            if faulty.any():  # Flatter rims may be enough, and they need no new mesh.
                patches = _with_flatter_rims(patches, faulty)
                faulty = faulty_sides(patches, margin / 2)
            if not faulty.any():
                return patches
            start = patches.nodes[:, START][faulty]
            end = patches.nodes[:, END][faulty]

        # A rim is no edge of the layout, so sizes do not reach it: its whole fan is refined.
        crowding = _fans_with_rims(outline, start, end)
        if attempt >= _STRICT_ATTEMPTS:  # A fault that outlasts finer sides beside a fan is for want of room.
            crowding |= _fans_near(outline, points[start])
        for vertex in crowding:
            fan_refinement[vertex] += 1
        repairs += _shorter_than(points[start], points[end])
    at = layout.origin + repairs.points[-1]
    error = SolveError(
        f"could not mesh the cross-section near {place(at)}; "
        "make the shapes there meet exactly, or move them further apart"
    )
    raise placed(error, at)


def _with_flatter_rims(patches: Patches, faulty: Mask) -> Patches:
    """Halve the bulge of the rims that crowd a neighbour. A rim is no part of the drawing, so any curve will do."""
    beyond_rim = patches.twin[:, RIM]
    sectors = np.flatnonzero((patches.kind == SECTOR) & faulty.ravel()[beyond_rim])
    own_curves = patches.curve[sectors, RIM]
    neighbours_curves = patches.curve.ravel()[beyond_rim[sectors]]
    q = patches.q.copy()
    q[np.concatenate([own_curves, neighbours_curves])] /= 2
    return replace(patches, q=q)


def _fans_with_rims(outline: Outline, start: Indices, end: Indices) -> set[int]:
    """Return the apexes of the fans that have any of these sides, either way round, in their rims."""
    sides = set(zip(start.tolist(), end.tolist(), strict=True))
    return {apex for apex, a, b, _ in outline.fans.tolist() if (a, b) in sides or (b, a) in sides}


def _fans_near(outline: Outline, places: Points) -> set[int]:
    """Return the apexes of the fans whose rims are within their own radius of any of some places."""
    apex = outline.points[outline.fans[:, 0]]
    radius = np.abs(outline.points[outline.fans[:, 1]] - apex)
    is_near = (np.abs(apex[:, None] - places) < 2 * radius[:, None]).any(axis=1)
    return set(outline.fans[is_near, 0].tolist())


def _shorter_than(start: Points, end: Points) -> Sizes:
    """Return sizes, at the ends and middles of some sides, that will cut them."""
    points = np.concatenate([start, (start + end) / 2, end])
    return Sizes(points, np.tile(_SHRINK * np.abs(end - start), 3))


def graded(
    patches: Patches,
    order: int,
    tol: float,
    deepest: float = math.inf,
    for_losses: bool = False,
    outward: Reals | None = None,
) -> Cells:
    """Cut rings at the corners and towards infinity, deep enough for `tol` but no deeper than `deepest`.

    The surface current is more singular than the energy, so `for_losses` makes even rings at metal corners.
    `outward` gives the levels towards infinity, if they are not to be the static field's.
    """
    levels = []
    for corner, limit in zip(patches.corners, deepest_in_cusps(patches).tolist(), strict=True):
        depth = min(corner.depth(order, tol), limit)
        if for_losses and corner.magnetic < METAL_CORNER:
            levels.append(_levels_for_losses(corner, depth, order))
        else:
            levels.append(_corner_levels(corner, min(depth, deepest), order))
    if outward is None:
        outward = _outward_levels(patches.layout, order, tol)
    return layered(ringed(patches, levels, outward))


def _levels_for_losses(corner: Corner, depth: float, order: int) -> Reals:
    even = np.concatenate([[0, _LOSS_RING / 2], np.arange(_LOSS_RING, _LOSS_DEPTH, _LOSS_RING)])
    return np.concatenate([even, _LOSS_DEPTH + _corner_levels(corner, depth - _LOSS_DEPTH, order)])


def _corner_levels(corner: Corner, depth: float, order: int) -> Reals:
    exponent = min((term.exponent for term in corner.terms), default=1.0)
    longest = _LONGEST_CUSP_RING if corner.cusp else math.inf
    return ring_levels(depth, exponent, order, _FIRST_CORNER_RING, longest)


def _outward_levels(layout: Layout, order: int, tol: float) -> Reals:
    # A dipole's energy beyond radius r falls as 1/r² round a straight line, and as 1/r³ round a bend's axis.
    # That is exp(-2 exponent s), as at a corner.
    exponent = 1.5 if layout.section.bend else 1.0
    horizon = max(math.log(_HORIZON_SAFETY / tol) / (2 * exponent), _NEAREST_HORIZON)
    return ring_levels(horizon, exponent, order, _FIRST_DISTANT_RING, _LONGEST_DISTANT_RING)


def no_longer_than(cells: Cells, longest: float) -> Cells:
    """Bisect until nowhere in a cell is it stretched to more than this, except on the way to infinity.

    Cutting such a cell into n² parts then leaves none longer than 1/n of it.
    """
    probes = inset_lattice(3)
    while True:
        stretch = cells.geometry(probes).edge_lengths.max(axis=2)
        is_finite = cells.patches.kind[cells.patch] != DISTANT
        too_long = (stretch > _LENGTH_SAFETY * longest) & is_finite[:, None]
        if not too_long.any():
            return cells
        cells = bisected(cells, too_long)
