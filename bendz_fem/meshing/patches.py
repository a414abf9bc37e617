"""The coarse mesh: triangles whose sides follow the drawn curves to round-off."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals, Rows
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.geometry.graphs import END, START, components, find_pairs, twins
from bendz_fem.geometry.vectors import cross
from bendz_fem.meshing.corners import Corner
from bendz_fem.meshing.segments import Segments
from bendz_fem.meshing.whole_corners import WholeCorner, whole_corners
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, Layout

# The kinds of patch.
PLAIN = 0
SECTOR = 1  # Vertex 0, the apex, is a singular corner.
DISTANT = 2  # A sector whose apex is infinity.
SLIVER = 3  # Half of a long, thin quadrangle in a narrow gap. Its short side is opposite vertex 0, as a rim is.

# The sides of a sector. Side k of any patch is opposite its vertex k.
RIM = 0
FIRST_SPOKE = 2  # From the apex to vertex 1.
SECOND_SPOKE = 1  # From vertex 2 to the apex.

_ABOVE_ANY_NET = 10**9


@dataclass(frozen=True)
class Patches:
    """Anticlockwise triangles. Strips are cracks: the triangles on their two sides share no edge.

    So a node, which is a place, may be several vertices: one for each side of the metal that meets there.
    """

    layout: Layout
    corners: tuple[Corner, ...]
    q: Points  # [curve, power]: the sides' shapes, as in `Segments`.
    shape_error: float  # How far a side may be from the drawn curve.
    nodes: Indices  # [patch, vertex]
    vertices: Indices  # [patch, vertex]
    points: Points  # [patch, vertex], from the layout's origin. Infinity is held as 0, the centre of the FAR circle.
    label: Indices  # [patch, side]: a conductor, INTERFACE, WALL or AXIS.
    curve: Indices  # [patch, side]: a row of `q`, which is 0 if the side is straight.
    material: Indices  # [patch]
    kind: Indices  # [patch]: PLAIN, SECTOR, DISTANT or SLIVER.
    corner: Indices  # [patch, vertex]: an index into `corners`, or -1.
    part: Indices  # [patch]: which connected piece of the field it is in.

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def twin(self) -> Indices:
        """For each [patch, side], 3 * patch + side of its other face, or -1 on the boundary."""
        return twins(self.vertices)

    @cached_property
    def is_curved(self) -> Mask:
        """Which patches have a curved side."""
        is_curved: Mask = self.curve.any(axis=1)
        return is_curved

    @cached_property
    def on_axis(self) -> Mask:
        """Which patches touch the bend's axis."""
        patch, side = np.nonzero(self.label == AXIS)
        if not len(patch):
            return np.zeros(len(self), bool)
        vertex_on_axis = np.zeros(self.vertices.max() + 1, bool)
        vertex_on_axis[self.vertices[patch, START[side]]] = True
        vertex_on_axis[self.vertices[patch, END[side]]] = True
        # The axis runs to infinity, but so does every distant sector.
        vertex_on_axis[self.vertices[self.kind == DISTANT, 0]] = False
        touching: Mask = vertex_on_axis[self.vertices].any(axis=1)
        return touching

    @cached_property
    def width(self) -> Reals:
        """The least height of each patch's straight triangle, or its distance from the axis if that is less."""
        sides = self.points[:, END] - self.points[:, START]
        twice_area = np.abs(cross(sides[:, 0], sides[:, 1]))
        height: Reals = twice_area / np.abs(sides).max(axis=1)
        if self.layout.section.bend is None or self.layout.section.is_open:
            return height
        least_psi: Reals = (self.points + self.layout.origin).real.min(axis=1)
        return np.minimum(height, least_psi)

    @cached_property
    def nets(self) -> Indices:
        """The net on each [patch, side], or -1."""
        net_of_conductor = np.array(self.layout.section.nets)
        return np.where(self.label >= 0, net_of_conductor[np.maximum(self.label, 0)], -1)

    @cached_property
    def _whole_corners(self) -> list[WholeCorner]:
        return whole_corners(self.layout, self.corners)

    def corners_of_whole(self, rows: Rows = slice(None)) -> list[Corner]:
        """Return the corners of `layout.whole` that some patches or their images touch, less some smooth ones."""
        touched = set(self.corner[rows].ravel().tolist())
        return [corner for corner, meshed in self._whole_corners if meshed in touched]

    def reached_from(self, net: int, through: Mask) -> Mask:
        """Return which patches a net's field reaches, if it passes only through the nets marked in `through`."""
        if not self.part.any():
            return np.full(len(self), (self.nets == net).any())
        patch, side = np.nonzero(self.nets >= 0)
        nets = self.nets[patch, side]
        parts = self.part[patch]
        passes = through[nets] | (nets == net)
        # The graph's nodes are the nets and then the parts. A net is joined to the parts that it borders.
        first_part = len(through)
        group = components(first_part + self.part.max() + 1, nets[passes], first_part + parts[passes])
        reached: Mask = group[first_part + self.part] == group[net]
        return reached

    def subset(self, keep: Mask) -> Patches:
        """Return some of the patches, with their vertices numbered afresh."""
        _, vertices = np.unique(self.vertices[keep], return_inverse=True)
        return replace(
            self,
            nodes=self.nodes[keep],
            vertices=vertices.reshape(-1, 3),
            points=self.points[keep],
            label=self.label[keep],
            curve=self.curve[keep],
            material=self.material[keep],
            kind=self.kind[keep],
            corner=self.corner[keep],
            part=self.part[keep],
        )


def assemble(
    layout: Layout, corners: list[Corner], points: Points, segments: Segments, by_kind: Mapping[int, Indices]
) -> Patches:
    """Join triangles, given as rows of three nodes and a material, and add the sectors that reach to infinity."""
    infinity = len(points)
    distant, segments = _reaching_infinity(layout, segments, infinity)
    by_kind = {**by_kind, DISTANT: distant}
    rows = np.concatenate(list(by_kind.values()))
    nodes = rows[:, :3]

    # A side that is no segment is found at -1, so it takes the appended values: a straight interface.
    segments = segments.both_ways()
    segment = find_pairs(nodes[:, START], nodes[:, END], segments.start, segments.end)
    curve = np.concatenate([segments.curve, [0]])[segment]
    label = np.concatenate([segments.label, [INTERFACE]])[segment]
    label[label == FAR] = INTERFACE  # There is now field beyond it.

    vertices, part = _joined_at_interfaces(nodes, label)
    corner_at_node = np.full(infinity + 1, -1)
    corner_at_node[[corner.vertex for corner in corners]] = np.arange(len(corners))
    return Patches(
        layout=layout,
        corners=tuple(corners),
        q=segments.q,
        shape_error=layout.shape_error + segments.misfit,
        nodes=nodes,
        vertices=vertices,
        points=np.concatenate([points, [0]])[nodes],
        label=label,
        curve=curve,
        material=rows[:, 3],
        kind=np.array(list(by_kind)).repeat([len(block) for block in by_kind.values()]),
        corner=corner_at_node[nodes],
        part=part,
    )


def _joined_at_interfaces(nodes: Indices, label: Indices) -> tuple[Indices, Indices]:
    """Return the `vertices` and `part` of patches that are joined across interfaces, and never across metal."""
    twin = twins(nodes)
    patch, side = np.nonzero((twin >= 0) & (label == INTERFACE))
    neighbour, neighbour_side = np.divmod(twin[patch, side], 3)
    # Each patch starts with three vertices of its own. Twins run opposite ways, so one's start is the other's end.
    vertices = components(3 * len(nodes), 3 * patch + START[side], 3 * neighbour + END[neighbour_side])
    return vertices.reshape(-1, 3), components(len(nodes), patch, neighbour)


def _reaching_infinity(layout: Layout, segments: Segments, infinity: int) -> tuple[Indices, Segments]:
    """Return a sector on each FAR segment, and the segments with the ground plane and the axis carried outwards."""
    far = segments.label == FAR
    if not far.any():
        return np.empty((0, 4), int), segments
    material = next(edge.left for edge in layout.edges if edge.label == FAR)
    far_start = segments.start[far]
    far_end = segments.end[far]
    sectors = [(infinity, end, start, material) for start, end in zip(far_start, far_end, strict=True)]

    # Where the FAR circle is only an arc, the boundary that meets each of its ends goes straight on.
    arc_ends = np.setxor1d(far_start, far_end)
    labels = []
    for node in arc_ends:
        meets = (segments.start == node) | (segments.end == node)
        labels.append(segments.label[meets & ~far][0])
    extended = replace(
        segments,
        start=np.append(segments.start, arc_ends),
        end=np.append(segments.end, np.full(len(arc_ends), infinity)),
        label=np.append(segments.label, np.array(labels, int)),
        curve=np.append(segments.curve, np.zeros(len(arc_ends), int)),
    )
    return np.array(sectors), extended


def with_field(patches: Patches) -> Patches:
    """Drop the parts that hold no field, such as the inside of a tube, and refuse a signal that has no return."""
    section = patches.layout.section
    ground = len(section.signals)
    if not patches.part.any() and set(range(ground + 1)) <= set(patches.nets.ravel().tolist()):
        return patches  # It is all one part, which every signal and ground border.
    every_net = np.ones(max(section.nets) + 1, bool)
    grounded = patches.reached_from(ground, through=every_net)
    for net, name in enumerate(section.signals):
        if not (patches.nets[grounded] == net).any():
            raise CaseError(f"conductor {quoted(name)} is walled off from ground; give it a ground to face")
    keep = grounded & _between_nets(patches)
    return patches if keep.all() else patches.subset(keep)


def _between_nets(patches: Patches) -> Mask:
    """Return which patches are in a part that borders two nets or more. In any other the potential is constant."""
    part_count = patches.part.max() + 1
    lowest = np.full(part_count, _ABOVE_ANY_NET)
    highest = np.full(part_count, -1)
    np.minimum.at(lowest, patches.part, np.where(patches.nets >= 0, patches.nets, _ABOVE_ANY_NET).min(axis=1))
    np.maximum.at(highest, patches.part, patches.nets.max(axis=1))
    return (lowest < highest)[patches.part]
