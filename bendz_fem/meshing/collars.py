"""Flat layers of cells behind a boundary, for metal that has a surface but no drawn body."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.geometry.graphs import END, START
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.maps import REFERENCE, Geometry

# The two triangles of a rectangle, as a share of the way along plus i times a share of the layer's thickness.
_HALVES = np.array([[0, 1, 1 + 1j], [0, 1 + 1j, 1j]])


@dataclass(frozen=True)
class Collar:
    """Layers behind some edges of cells. Its own cells run over half, layer and edge, flattened.

    Each layer is as long as the surface, so this is exact for a plane, and leaves out the curvature of anything else.

    Attributes:
        cell, side: The edges.
        depths: Those of the layers' faces, from zero.
        first_vertex: The number of its first new vertex.
    """

    cells: Cells
    cell: Indices
    side: Indices
    depths: Reals
    first_vertex: int

    @classmethod
    def behind(cls, cells: Cells, edges: Mask, depths: Reals, first_vertex: int) -> Collar:
        """Return the collar of the marked [cell, edge]."""
        cell, side = np.nonzero(edges)
        return cls(cells, cell, side, depths, first_vertex)

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(_HALVES), len(self.depths) - 1, len(self.cell)

    @property
    def depth(self) -> Reals:
        """That of the middle of each of its cells' layer."""
        middles = (self.depths[1:] + self.depths[:-1]) / 2
        return np.broadcast_to(middles[:, None], self._shape).ravel()

    @property
    def _ends(self) -> Indices:
        """The vertices of each edge, by end and edge. They are taken backwards, as a neighbour's are."""
        ends: Indices = self.cells.vertices[self.cell, np.array([END[self.side], START[self.side]])]
        return ends

    @property
    def surface_vertices(self) -> Indices:
        """The vertex on the surface that each of `vertices` lies behind."""
        by_half = self._ends[_HALVES.real.astype(int)].transpose(0, 2, 1)  # By half, edge and vertex.
        return np.broadcast_to(by_half[:, None], (*self._shape, 3)).reshape(-1, 3)

    @property
    def vertices(self) -> Indices:
        """By cell and vertex."""
        on_surface = self.surface_vertices
        distinct, rank = np.unique(on_surface, return_inverse=True)
        layers = np.arange(len(self.depths) - 1)
        face = _HALVES.imag.astype(int)[:, None, None, :] + layers[:, None, None]
        face = np.broadcast_to(face, (*self._shape, 3)).reshape(-1, 3)
        return np.where(face == 0, on_surface, self.first_vertex + (face - 1) * len(distinct) + rank)

    def geometry(self, points: Points) -> Geometry:
        """Map reference points into its cells. Their places are those on the surface."""
        thickness = np.diff(self.depths)[:, None, None]
        start = REFERENCE[END[self.side]][:, None]
        way = REFERENCE[START[self.side]][:, None] - start
        mapped = np.empty((3, *self._shape, len(points)), complex)
        for half, (_, axis_1, axis_2) in enumerate(_HALVES):
            share = axis_1.real * points.real + axis_2.real * points.imag
            surface = self.cells.geometry(start + way * share, self.cell)
            along = surface.along(way)
            across = 1j * along / np.abs(along) * thickness
            mapped[0, half] = surface.x
            mapped[1, half] = axis_1.real * along + axis_1.imag * across
            mapped[2, half] = axis_2.real * along + axis_2.imag * across
        return Geometry(*mapped.reshape(3, -1, len(points)))
