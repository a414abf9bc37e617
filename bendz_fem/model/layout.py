"""A cross-section as one network of edges, each with a material or metal on either side."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points
from bendz_fem.base.notices import Notice
from bendz_fem.geometry.curves import Curve
from bendz_fem.model.materials import Material
from bendz_fem.model.section import Section

# An edge's label is the index of its conductor, or one of these.
INTERFACE = -1  # Between two dielectrics.
WALL = -2  # A magnetic wall.
AXIS = -3  # The axis of a bend in open space.
FAR = -4  # The circle that cuts off open space.

NO_FIELD = -1  # In place of a material: metal, or the outside of the layout.

COORDINATE_ROUNDING = 2e-16  # About the relative spacing of floats, which no coordinate can better.


@dataclass(frozen=True)
class Edge:
    """A curve between two vertices. `left` is a material; `right` is one too, or NO_FIELD."""

    curve: Curve
    start: int
    end: int
    left: int
    right: int
    label: int

    def reversed(self) -> Edge:
        """Return the same edge run from its end to its start, which swaps its sides."""
        return Edge(self.curve.part(1, 0), self.end, self.start, self.right, self.left, self.label)


@dataclass(frozen=True)
class Layout:
    """The edges of a cross-section, relative to `origin` and in the case's units.

    In open space, FAR edges form a circle about zero, beyond which there is only the domain's material.
    `size` is the diagonal of the domain's bounding box, or in open space of the shapes'. `points` are the vertices.
    `shape_error` is how far rounding and snapping may have moved an edge.
    If the section comes as a mesh, `triangles` holds its rows of three nodes and a material.

    A layout may be a half or a quarter, `cut_from` the whole along `mirrors`: directions of lines through zero.
    In a route's mirrored or turned bend, `continued` pairs each drawn conductor with the line's that it continues.
    """

    section: Section
    origin: complex
    size: float
    points: Points
    edges: tuple[Edge, ...]
    materials: tuple[Material, ...]
    shape_error: float
    warnings: tuple[Notice, ...] = ()
    triangles: Indices | None = None
    mirrors: tuple[complex, ...] = ()
    cut_from: Layout | None = None
    continued: tuple[tuple[int, int], ...] = ()

    @property
    def whole(self) -> Layout:
        """The layout of the whole cross-section."""
        return self.cut_from or self

    @property
    def copies(self) -> int:
        """How many of this layout, with its images, make the whole."""
        return 1 << len(self.mirrors)

    @property
    def in_field(self) -> list[Material]:
        """The materials that are not wholly covered."""
        sides = {side for edge in self.edges for side in (edge.left, edge.right)} - {NO_FIELD}
        return [self.materials[side] for side in sorted(sides)]

    def images(self, vectors: Points) -> Points:
        """Return points or vectors in each of the `copies`, along a new first axis. The first is this layout's."""
        images = vectors[None]
        for mirror in self.mirrors:
            images = np.concatenate([images, mirror**2 * images.conj()])
        return images
