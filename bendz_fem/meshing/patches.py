"""The coarse mesh: triangles whose sides follow the drawn curves to round-off."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Array, Indices, Mask, Points, Reals
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.geometry.curves import cross
from bendz_fem.geometry.graphs import END, START, components, find_pairs, twins
from bendz_fem.meshing.corners import Corner
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, Layout

# A patch is a plain triangle, a sector whose vertex 0 is a singular corner, or one whose vertex 0 is infinity.
PLAIN, SECTOR, DISTANT = 0, 1, 2
RIM = 0
FIRST_SPOKE = 2
SECOND_SPOKE = 1

# A side leaves its chord by x (1 - x) q(2x - 1), for x from 0 to 1. Thirteen terms of q fit a 60° arc to round-off.
FIT_POINTS = (1 - np.cos(np.pi * (np.arange(20) + 0.5) / 20)) / 2
_POWERS = np.arange(13)
_FIT_BASIS = (FIT_POINTS * (1 - FIT_POINTS))[:, None] * (2 * FIT_POINTS[:, None] - 1) ** _POWERS
_FIT_Q, _FIT_R = np.linalg.qr(_FIT_BASIS)


@dataclass(frozen=True)
class Segments:
    """Labelled sides between nodes. `curve` indexes the rows of `q`; row 0 is zero, for straight sides."""

    start: Indices
    end: Indices
    label: Indices
    curve: Indices
    q: Points
    misfit: float

    @classmethod
    def fitted(cls, start: Array, end: Array, label: Array, curved: Array, bulges: Array) -> Segments:
        """Fit q to how far the curved segments stand off their chords at `FIT_POINTS`."""
        q = np.linalg.solve(_FIT_R, _FIT_Q.T @ bulges.T).T.astype(complex)
        curve = np.zeros(len(start), int)
        curve[curved] = 1 + np.arange(len(curved))
        misfit = float(np.abs(q @ _FIT_BASIS.T - bulges).max(initial=0))
        return cls(start, end, label, curve, np.vstack([np.zeros(len(_POWERS)), q]), misfit)


@dataclass(frozen=True)
class Patches:
    """Anticlockwise triangles. Strips are cracks: the triangles on their two sides share no edge.

    Per patch: `vertices` numbers and `points` places its vertices; `label` and `curve` describe its three sides;
    `corner` indexes `corners` in a SECTOR; `part` numbers the connected pieces of the field.
    """

    layout: Layout
    corners: tuple[Corner, ...]
    q: Points
    shape_error: float
    nodes: Indices
    vertices: Indices
    points: Points
    label: Indices
    curve: Indices
    material: Indices
    kind: Indices
    corner: Indices
    part: Indices

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def twin(self) -> Indices:
        """3 * patch + side of each side's other face, or -1 on the boundary."""
        return twins(self.vertices)

    @cached_property
    def on_axis(self) -> Mask:
        """Which patches touch the bend's axis."""
        patch, side = np.nonzero(self.label == AXIS)
        touching = np.zeros(self.vertices.max() + 1, bool)
        touching[self.vertices[patch, START[side]]] = touching[self.vertices[patch, END[side]]] = True
        touching[self.vertices[self.kind == DISTANT, 0]] = False
        return touching[self.vertices].any(axis=1)

    @cached_property
    def width(self) -> Reals:
        """The least height of each patch's straight triangle."""
        sides = self.points[:, END] - self.points[:, START]
        return np.abs(cross(sides[:, 0], sides[:, 1])) / np.abs(sides).max(axis=1)

    @cached_property
    def nets(self) -> Indices:
        """The net on each side, or -1."""
        return np.where(self.label >= 0, np.array(self.layout.section.nets)[np.maximum(self.label, 0)], -1)

    def reached_from(self, net: int, through: Mask) -> Mask:
        """Return which patches a net's field reaches, if it passes only through the nets marked in `through`."""
        patch, side = np.nonzero(self.nets >= 0)
        nets, parts = self.nets[patch, side], self.part[patch]
        passes = through[nets] | (nets == net)
        group = components(len(through) + self.part.max() + 1, nets[passes], len(through) + parts[passes])
        return group[len(through) + self.part] == group[net]

    def subset(self, keep: Mask) -> Patches:
        """Return some of the patches."""
        names = ("nodes", "points", "label", "curve", "material", "kind", "corner", "part")
        vertices = np.unique(self.vertices[keep], return_inverse=True)[1].reshape(-1, 3)
        return replace(self, vertices=vertices, **{name: getattr(self, name)[keep] for name in names})


def assemble(
    layout: Layout, corners: list[Corner], points: Array, segments: Segments, plain: Array, fans: Array
) -> Patches:
    """Join triangles, given as rows of three nodes and a material, and add the sectors that reach to infinity."""
    distant, segments = _distant(layout, points, segments)
    rows = np.vstack([plain, fans, distant])
    nodes, kind = rows[:, :3], np.repeat([PLAIN, SECTOR, DISTANT], [len(plain), len(fans), len(distant)])
    start, end = np.concatenate([segments.start, segments.end]), np.concatenate([segments.end, segments.start])
    found = find_pairs(nodes[:, START], nodes[:, END], start, end)
    label = np.concatenate([segments.label, segments.label, [INTERFACE]])[found]
    label[label == FAR] = INTERFACE
    backwards = np.where(segments.curve > 0, segments.curve + len(segments.q), 0)
    curve = np.concatenate([segments.curve, backwards, [0]])[found]
    q = np.vstack([segments.q, segments.q * (-1.0) ** _POWERS])

    twin = twins(nodes)
    patch, side = np.nonzero((twin >= 0) & (label == INTERFACE))
    other, other_side = np.divmod(twin[patch, side], 3)
    vertices = components(3 * len(nodes), 3 * patch + START[side], 3 * other + END[other_side]).reshape(-1, 3)
    corner = np.full(len(points) + 1, -1)
    corner[[c.vertex for c in corners]] = np.arange(len(corners))
    return Patches(
        layout=layout,
        corners=tuple(corners),
        q=q,
        shape_error=layout.shape_error + segments.misfit,
        nodes=nodes,
        vertices=vertices,
        points=np.append(points, 0)[nodes],
        label=label,
        curve=curve,
        material=rows[:, 3],
        kind=kind,
        corner=corner[nodes],
        part=components(len(nodes), patch, other),
    )


def _distant(layout: Layout, points: Array, segments: Segments) -> tuple[Array, Segments]:
    """Return a sector on each FAR segment, and the segments with the ground plane and the axis carried outwards."""
    far = segments.label == FAR
    if not far.any():
        return np.empty((0, 4), int), segments
    infinity, material = len(points), next(edge.left for edge in layout.edges if edge.label == FAR)
    rows = [(infinity, b, a, material) for a, b in zip(segments.start[far], segments.end[far], strict=True)]
    tips = np.setxor1d(segments.start[far], segments.end[far])
    labels = [segments.label[~far & ((segments.start == tip) | (segments.end == tip))][0] for tip in tips]
    extended = replace(
        segments,
        start=np.append(segments.start, tips),
        end=np.append(segments.end, np.full(len(tips), infinity)),
        label=np.append(segments.label, np.array(labels, int)),
        curve=np.append(segments.curve, np.zeros(len(tips), int)),
    )
    return np.array(rows), extended


def with_field(patches: Patches) -> Patches:
    """Drop the parts that hold no field, such as the inside of a tube, and refuse a signal that has no return."""
    section = patches.layout.section
    ground = len(section.signals)
    grounded = patches.reached_from(ground, np.ones(max(section.nets) + 1, bool))
    for net, name in enumerate(section.signals):
        if not (patches.nets[grounded] == net).any():
            raise CaseError(f"conductor {quoted(name)} is walled off from ground; give it a ground to face")
    lowest, highest = np.full(patches.part.max() + 1, 10**9), np.full(patches.part.max() + 1, -1)
    np.minimum.at(lowest, patches.part, np.where(patches.nets >= 0, patches.nets, 10**9).min(axis=1))
    np.maximum.at(highest, patches.part, patches.nets.max(axis=1))
    keep = grounded & (lowest < highest)[patches.part]
    return patches if keep.all() else patches.subset(keep)
