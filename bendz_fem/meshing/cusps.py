"""Keep cusps open. Their width goes as r² or faster, so near the apex snapping and round-off could close them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.meshing import maps
from bendz_fem.meshing.maps import REFERENCE, TIP
from bendz_fem.meshing.patches import FIRST_SPOKE, SECOND_SPOKE, SECTOR, Patches
from bendz_fem.model.layout import AXIS

# Angles, in radians. A cell's matrix loses as many digits as its angle has zeros.
_LEAST_ANGLE = 1e-12  # Every cusp is opened this far.
_LEAST_RING_ANGLE = 1e-10  # Rings stop where a cusp has narrowed to this.
_SNAP_REACH = 1e-8  # Of the layout's size. Spokes that cross by more were not made to by snapping.

# The fractions of the way from apex to rim at which the angle is looked at, on each spoke.
_RADII = np.concatenate([np.geomspace(1e-13, 0.05, 24), np.linspace(0.1, 0.9, 9)])
_PROBES = np.concatenate([_RADII, 1j * _RADII])
_MOST_ROUNDS = 4  # Opening one cusp may narrow its neighbour.


def with_open_cusps(patches: Patches) -> Patches:
    """Bow out a spoke of each cusp whose two spokes meet or cross, and count that as an error of shape."""
    sectors = _in_cusps(patches)
    for _ in range(_MOST_ROUNDS):
        if not len(sectors):
            break
        length = _spoke_length(patches, sectors)
        # A bulge of c x (1 - x) adds c (1 - x) / length to the angle.
        angles = _angles(patches, sectors)
        needed = length * ((2 * _LEAST_ANGLE - angles) / (1 - _RADII)).max(axis=1)
        is_mended = (angles.min(axis=1) < _LEAST_ANGLE) & (needed < _SNAP_REACH * patches.layout.size)
        if not is_mended.any():
            break
        patches = _bowed(patches, sectors[is_mended], needed[is_mended])
    return patches


def deepest_in_cusps(patches: Patches) -> Reals:
    """Return, for each corner, the s at which its cusps become too narrow for rings; infinity if it has none."""
    deepest = np.full(len(patches.corners), np.inf)
    sectors = _in_cusps(patches)
    if len(sectors):
        too_narrow = _angles(patches, sectors) < _LEAST_RING_ANGLE
        radius = np.where(too_narrow, _RADII, _RADII[0]).max(axis=1)
        np.minimum.at(deepest, patches.corner[sectors, 0], -np.log(radius))
    return deepest


def _in_cusps(patches: Patches) -> Indices:
    """Return the sectors at the corners that have a cusp."""
    sectors = np.flatnonzero(patches.kind == SECTOR)
    is_cusp = np.array([corner.cusp for corner in patches.corners], bool)
    chosen: Indices = sectors[is_cusp[patches.corner[sectors, 0]]]
    return chosen


def _spoke_length(patches: Patches, sectors: Indices) -> Reals:
    length: Reals = np.abs(patches.points[sectors, 1] - patches.points[sectors, 0])
    return length


def _angles(patches: Patches, sectors: Indices) -> Reals:
    """Return the width over the distance from the apex, by [sector, radius]."""
    corners = np.tile(REFERENCE, (len(sectors), 1))
    det = maps.evaluate(patches, sectors, np.full(len(sectors), TIP), corners, _PROBES).det
    on_worse_spoke = det.reshape(len(sectors), 2, -1).min(axis=1)
    angles: Reals = on_worse_spoke / _spoke_length(patches, sectors)[:, None] ** 2
    return angles


def _bowed(patches: Patches, sectors: Indices, amounts: Reals) -> Patches:
    """Add the bulge amount × x (1 - x), outwards, to the second spoke of some sectors; or the first, at the axis."""
    rows = list(patches.q)
    curve = patches.curve.copy()
    for sector, amount in zip(sectors.tolist(), amounts.tolist(), strict=True):
        apex, first, second = patches.points[sector]
        if patches.label[sector, SECOND_SPOKE] == AXIS:
            side = FIRST_SPOKE
            outward = -1j * (first - apex)
        else:
            side = SECOND_SPOKE
            outward = 1j * (second - apex)
        # Both faces of the spoke move. A constant term of q reads the same in either direction.
        for face in (3 * sector + side, patches.twin[sector, side]):
            if face >= 0:
                terms = rows[curve.flat[face]].copy()
                terms[0] += amount * outward / abs(outward)
                curve.flat[face] = len(rows)
                rows.append(terms)
    moved = float(amounts.max()) / 4
    return replace(patches, q=np.array(rows), curve=curve, shape_error=patches.shape_error + moved)
