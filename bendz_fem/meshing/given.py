"""Turn the user's own mesh into patches, with sectors at its singular corners."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.faults import folded
from bendz_fem.meshing.corners import Corner, find_corners
from bendz_fem.meshing.patches import FIT_POINTS, Patches, Segments, assemble
from bendz_fem.model.layout import INTERFACE, Layout
from bendz_fem.model.mesh import MeshFile, side_of


class _Splitter:
    """Halves sides of a mesh one at a time, keeping curves and labels."""

    def __init__(self, layout: Layout, mesh: MeshFile, rows: Array, corners: set[int]) -> None:
        self.points: list[complex] = layout.points.tolist()
        self.sides = {
            (a, b): (side_of(mesh, a, b).mapped(1, -layout.origin), INTERFACE) for a, b in mesh.curved if a < b
        }
        self.sides = {key: value for key, value in self.sides.items() if not isinstance(value[0], Line)}
        for edge in layout.edges:
            self.sides.pop((edge.end, edge.start), None)
            self.sides[edge.start, edge.end] = edge.curve, edge.label
        at_corner = np.isin(rows[:, :3], list(corners)).any(axis=1)
        near = np.isin(rows[:, :3], rows[at_corner, :3]).any(axis=1)
        self.untouched = rows[~near]
        self.cells: dict[tuple[int, int], tuple[int, int]] = {}
        for a, b, c, material in rows[near].tolist():
            self._add(a, b, c, material)

    def _add(self, a: int, b: int, c: int, material: int) -> None:
        self.cells |= {(a, b): (c, material), (b, c): (a, material), (c, a): (b, material)}

    def halve(self, a: int, b: int) -> None:
        a, b = (b, a) if (b, a) in self.sides else (a, b)
        curve, label = self.sides.pop((a, b), (Line(self.points[a], self.points[b]), INTERFACE))
        middle = len(self.points)
        self.points.append(complex(curve.at(0.5)))
        self.sides |= {(a, middle): (curve.part(0, 0.5), label), (middle, b): (curve.part(0.5, 1), label)}
        for p, q in ((a, b), (b, a)):
            if (p, q) in self.cells:
                apex, material = self.cells.pop((p, q))
                self._add(p, middle, apex, material)
                self._add(middle, q, apex, material)


def given_patches(layout: Layout, needs_fan: Callable[[Corner], bool]) -> Patches:
    """Return the patches of a meshed case."""
    mesh = layout.section.mesh
    rows = layout.triangles
    assert mesh is not None and rows is not None
    corners = find_corners(layout)
    singular = {corner.vertex for corner in corners if needs_fan(corner)}
    splitter = _Splitter(layout, mesh, rows, singular)
    for a, b in list(splitter.cells):  # A sector has one singular vertex.
        if a in singular and b in singular and (a, b) in splitter.cells:
            splitter.halve(a, b)
    for _ in range(2):  # A wide sector with a straight rim converges slowly.
        for (a, b), (apex, _) in list(splitter.cells.items()):
            if apex in singular and splitter.cells.get((a, b), (None,))[0] == apex:
                p = splitter.points
                if cmath.phase((p[b] - p[apex]) / (p[a] - p[apex])) > math.radians(50):
                    splitter.halve(a, b)
    cells = [(c, a, b, m) for (a, b), (c, m) in splitter.cells.items()]
    fans = [cell for cell in cells if cell[0] in singular]
    plain = [cell for cell in cells if cell[0] < min(cell[1:3]) and not singular.intersection(cell[:3])]
    curves, labels = zip(*splitter.sides.values(), strict=True)
    curved = [i for i, curve in enumerate(curves) if not isinstance(curve, Line)]
    bulges = [curves[i].at(FIT_POINTS) - Line(*curves[i].ends).at(FIT_POINTS) for i in curved]
    start, end = np.array(list(splitter.sides)).T
    segments = Segments.fitted(
        start, end, np.array(labels), np.array(curved, int), np.reshape(bulges, (-1, len(FIT_POINTS)))
    )
    plain_rows = np.vstack([splitter.untouched, np.array(plain, int).reshape(-1, 4)])
    patches = assemble(
        layout, corners, np.array(splitter.points), segments, plain_rows, np.array(fans, int).reshape(-1, 4)
    )
    if len(bad := folded(patches, 0.0)):
        where = place(layout.origin + patches.points[bad[0]].mean())
        raise CaseError(f"mesh: the curved cell at {where} folds over; mesh it more finely there")
    return patches
