"""A user's own mesh, as it was read."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.curves import Curve, Line, Spline, cross


@dataclass
class MeshFile:
    """Triangles and named groups. A group holds triangle numbers, or pairs of nodes.

    `curved` maps a pair of nodes to the evenly spaced points, ends included, of the high-order side between them.
    """

    name: str
    points: Array
    triangles: Array = field(default_factory=lambda: np.empty((0, 3), int))
    curved: dict[tuple[int, int], Array] = field(default_factory=dict)
    surfaces: dict[str, Array] = field(default_factory=dict)
    lines: dict[str, Array] = field(default_factory=dict)


def side_of(mesh: MeshFile, a: int, b: int) -> Curve:
    line = Line(complex(mesh.points[a]), complex(mesh.points[b]))
    nodes = mesh.curved.get((a, b), mesh.curved[b, a][::-1] if (b, a) in mesh.curved else None)
    if nodes is None or np.abs(cross(line.b - line.a, nodes - line.a)).max() < 1e-11 * line.length**2:
        return line
    terms = np.linalg.solve(np.vander(np.linspace(0, 1, len(nodes))), nodes - line.a)
    return Spline(tuple(terms.tolist())).mapped(1, line.a)
