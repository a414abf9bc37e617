"""Turn the user's own mesh into patches, with sectors at its singular corners."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices
from bendz_fem.base.errors import CaseError, placed
from bendz_fem.geometry.curves import Curve, Line
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.corners import Corner
from bendz_fem.meshing.cusps import with_open_cusps
from bendz_fem.meshing.faults import folded
from bendz_fem.meshing.patches import PLAIN, SECTOR, Patches, assemble
from bendz_fem.meshing.segments import FIT_POINTS, Segments
from bendz_fem.model.layout import INTERFACE, Layout
from bendz_fem.model.mesh import MeshFile, side_of

_WIDEST_SECTOR = math.radians(50)  # A wide sector with a straight rim converges slowly.
_MOST_HALVINGS = 2  # Of one sector's rim.


def given_patches(layout: Layout, corners: list[Corner], singular: set[int]) -> Patches:
    """Return the patches of a meshed case. The triangles at the `singular` vertices become sectors."""
    assert layout.section.mesh is not None and layout.triangles is not None
    mesh = _EditableMesh(layout, layout.section.mesh, layout.triangles, singular)
    mesh.separate_corners()
    for _ in range(_MOST_HALVINGS):
        mesh.halve_wide_sectors()
    by_kind = {PLAIN: mesh.plain_rows(), SECTOR: mesh.fan_rows()}
    patches = with_open_cusps(assemble(layout, corners, np.array(mesh.points), mesh.segments(), by_kind))

    folds = folded(patches, margin=0.0)
    if len(folds):
        at = layout.origin + patches.points[folds[0]].mean()
        raise placed(CaseError(f"mesh: the curved cell at {place(at)} folds over; mesh it more finely there"), at)
    return patches


class _Side(NamedTuple):
    curve: Curve
    label: int


class _Triangle(NamedTuple):
    """A triangle as seen from one of its sides. `apex` is the opposite node."""

    apex: int
    material: int


def _curved_or_labelled_sides(layout: Layout, mesh: MeshFile) -> dict[tuple[int, int], _Side]:
    """Return the sides that are more than a straight interface, by start and end, each in one direction only."""
    sides = {}
    for a, b in mesh.curved:
        if a < b:
            curve = side_of(mesh, a, b).mapped(1, -layout.origin)
            if not isinstance(curve, Line):
                sides[a, b] = _Side(curve, INTERFACE)
    for edge in layout.edges:
        sides.pop((edge.end, edge.start), None)
        sides[edge.start, edge.end] = _Side(edge.curve, edge.label)
    return sides


class _EditableMesh:
    """A mesh whose sides can be halved near its singular vertices, keeping curves and labels."""

    def __init__(self, layout: Layout, mesh: MeshFile, rows: Indices, singular: set[int]) -> None:
        self.singular = singular
        self.points: list[complex] = layout.points.tolist()
        self.sides = _curved_or_labelled_sides(layout, mesh)

        # Only the triangles at a corner and their neighbours can be cut. The rest, however many, stay in an array.
        nodes = rows[:, :3]
        at_corner = np.isin(nodes, list(singular)).any(axis=1)
        near_corner = np.isin(nodes, nodes[at_corner]).any(axis=1)
        self.untouched = rows[~near_corner]
        # Each triangle is listed three times: to the left of each of its sides.
        self.left_of: dict[tuple[int, int], _Triangle] = {}
        for a, b, c, material in rows[near_corner].tolist():
            self._add(a, b, c, material)

    def separate_corners(self) -> None:
        """Halve the sides that join two singular vertices, since a sector has only one."""
        for a, b in list(self.left_of):
            if a in self.singular and b in self.singular and (a, b) in self.left_of:
                self._halve(a, b)

    def halve_wide_sectors(self) -> None:
        """Halve the rim of each sector that is too wide."""
        for (a, b), triangle in list(self.left_of.items()):
            # An earlier halving may have cut this triangle already.
            if triangle.apex in self.singular and self.left_of.get((a, b)) == triangle:
                apex = self.points[triangle.apex]
                angle = cmath.phase((self.points[b] - apex) / (self.points[a] - apex))
                if angle > _WIDEST_SECTOR:
                    self._halve(a, b)

    def fan_rows(self) -> Indices:
        """Return the sectors, as rows of three nodes, the apex first, and a material."""
        rows = [(apex, a, b, material) for (a, b), (apex, material) in self.left_of.items() if apex in self.singular]
        return np.array(rows, int).reshape(-1, 4)

    def plain_rows(self) -> Indices:
        """Return the other triangles, as rows of three nodes and a material."""
        rows = []
        for (a, b), (apex, material) in self.left_of.items():
            # Of a triangle's three listings, take the one that starts from its lowest node.
            if apex < min(a, b) and self.singular.isdisjoint((apex, a, b)):
                rows.append((apex, a, b, material))
        return np.vstack([self.untouched, np.array(rows, int).reshape(-1, 4)])

    def segments(self) -> Segments:
        """Return the curved and the labelled sides."""
        curved = []
        bulges = []
        for index, side in enumerate(self.sides.values()):
            if not isinstance(side.curve, Line):
                chord = Line(*side.curve.ends)
                curved.append(index)
                bulges.append(side.curve.at(FIT_POINTS) - chord.at(FIT_POINTS))
        start, end = np.array(list(self.sides)).T
        label = np.array([side.label for side in self.sides.values()])
        return Segments.fitted(start, end, label, np.array(curved, int), np.reshape(bulges, (-1, len(FIT_POINTS))))

    def _add(self, a: int, b: int, c: int, material: int) -> None:
        self.left_of[a, b] = _Triangle(c, material)
        self.left_of[b, c] = _Triangle(a, material)
        self.left_of[c, a] = _Triangle(b, material)

    def _halve(self, a: int, b: int) -> None:
        """Cut a side at the middle of its curve, and with it the triangle on either hand."""
        if (b, a) in self.sides:  # Its curve runs the other way.
            self._halve(b, a)
            return
        straight = _Side(Line(self.points[a], self.points[b]), INTERFACE)
        curve, label = self.sides.pop((a, b), straight)
        middle = len(self.points)
        self.points.append(complex(curve.at(0.5)))
        self.sides[a, middle] = _Side(curve.part(0, 0.5), label)
        self.sides[middle, b] = _Side(curve.part(0.5, 1), label)
        for start, end in ((a, b), (b, a)):
            if (start, end) in self.left_of:
                # The two halves overwrite its other two listings.
                apex, material = self.left_of.pop((start, end))
                self._add(start, middle, apex, material)
                self._add(middle, end, apex, material)
