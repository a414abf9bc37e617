"""Find where a coarse mesh is unfit for use: folded or missing patches, and metal too close to the axis."""

from __future__ import annotations

import numpy as np

from bendz_fem.base.arrays import Indices, Mask
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.vectors import cross
from bendz_fem.meshing import maps
from bendz_fem.meshing.maps import REFERENCE
from bendz_fem.meshing.patches import DISTANT, PLAIN, RIM, SECTOR, SLIVER, Patches
from bendz_fem.meshing.sizing import ON_AXIS
from bendz_fem.model.layout import INTERFACE

# The Jacobian is sampled all over a patch, and across it close to vertex 0, where a sector's spokes may cross.
_APEX_PROBE_RADIUS = 1e-4
_ACROSS_APEX = _APEX_PROBE_RADIUS * (1 + (1j - 1) * np.linspace(0, 1, 5))
_PROBES = np.append(maps.inset_lattice(5), _ACROSS_APEX).astype(complex)

_IS_RIM = np.arange(3) == RIM


def folded(patches: Patches, margin: float) -> Indices:
    """Return the patches whose Jacobian, sampled up to their edges, falls below `margin` times its largest value."""
    kind = patches.kind
    may_fold = patches.is_curved & (kind != DISTANT)
    if patches.layout.section.mesh is None:  # A fan's rim is then an arc about its apex, so only a spoke can fold it.
        may_fold &= (kind != SECTOR) | patches.curve[:, ~_IS_RIM].any(axis=1)
    curved = may_fold.nonzero()[0]
    is_sector = kind[curved] == SECTOR
    chart = maps.whole_chart(kind[curved])
    corners = REFERENCE[None].repeat(len(curved), axis=0)
    det = maps.evaluate(patches, curved, chart, corners, _PROBES).det
    # In a cusp the Jacobian rightly tends to zero at the apex, so a sector need only keep its sign.
    too_small = det.min(axis=1) <= np.where(is_sector, 0, margin) * det.max(axis=1)

    # A straight patch has one Jacobian throughout.
    a, b, c = patches.points.T
    is_folded: Mask = (cross(b - a, c - a) <= 0) & ((kind == PLAIN) | (kind == SLIVER)) & ~patches.is_curved
    is_folded[curved] = too_small
    return is_folded.nonzero()[0]


def faulty_sides(patches: Patches, margin: float) -> Mask:
    """Return which [patch, side] to mesh more finely. `margin` is that of `folded`."""
    # An interface has field on both sides, so one without a twin borders a hole in the triangulation.
    faulty: Mask = (patches.twin < 0) & (patches.label == INTERFACE)

    folds = folded(patches, margin)
    if len(folds):
        faulty[folds] |= _sides_to_blame(patches, folds)

    if patches.layout.section.is_open and patches.on_axis.any():
        faulty |= _joins_metal_to_axis(patches)[:, None]
    faulty &= (patches.kind != DISTANT)[:, None]
    return faulty


def _sides_to_blame(patches: Patches, folds: Indices) -> Mask:
    """Return, by [fold, side], a sector's rim, and any other patch's curved sides, or all three if none is curved."""
    curved = patches.curve[folds] > 0
    all_straight = ~curved.any(axis=1, keepdims=True)
    is_sector = patches.kind[folds] == SECTOR
    return np.where(is_sector[:, None], _IS_RIM, curved | all_straight)


def _joins_metal_to_axis(patches: Patches) -> Mask:
    """Return which patches touch both the axis and metal whose potential may differ from the axis's.

    A potential that is not zero on a cell that touches the axis would have infinite magnetic energy.
    """
    layout = patches.layout
    psi = (patches.points + layout.origin).real
    reaches_axis = np.minimum(psi[:, START], psi[:, END]) < ON_AXIS * layout.size
    is_ground = patches.nets == len(layout.section.signals)
    live = patches.nets >= 0
    if (is_ground & reaches_axis).any():
        live &= ~is_ground
    on_live_metal = np.isin(patches.vertices, [patches.vertices[:, START][live], patches.vertices[:, END][live]])
    joins: Mask = patches.on_axis & on_live_metal.any(axis=1)
    return joins
