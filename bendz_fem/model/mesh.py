"""A user's own mesh, as it was read."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bendz_fem.base.arrays import Indices, Points
from bendz_fem.geometry.curves import Curve, Line, Spline
from bendz_fem.geometry.vectors import cross

_STRAIGHT_BULGE = 1e-11  # A side whose nodes are within this fraction of its length of its chord is straight.


@dataclass
class MeshFile:
    """Triangles and named groups. A surface holds triangle numbers, and a line holds rows of two nodes.

    `triangles` runs over triangle and vertex, and indexes `points`.
    `curved` maps a pair of nodes to the evenly spaced points, ends included, of the high-order side between them.
    """

    name: str
    points: Points
    triangles: Indices = field(default_factory=lambda: np.empty((0, 3), int))
    curved: dict[tuple[int, int], Points] = field(default_factory=dict)
    surfaces: dict[str, Indices] = field(default_factory=dict)
    lines: dict[str, Indices] = field(default_factory=dict)


def side_of(mesh: MeshFile, a: int, b: int) -> Curve:
    """Return the side from node a to node b: a line, or the polynomial through its high-order nodes."""
    chord = Line(complex(mesh.points[a]), complex(mesh.points[b]))
    if (a, b) in mesh.curved:
        nodes = mesh.curved[a, b]
    elif (b, a) in mesh.curved:
        nodes = mesh.curved[b, a][::-1]
    else:
        return chord
    # Measuring from the first node keeps the digits of a small side that is far from zero.
    offsets = nodes - chord.a
    if np.abs(cross(chord.b - chord.a, offsets)).max() < _STRAIGHT_BULGE * chord.length**2:
        return chord
    terms = np.linalg.solve(np.vander(np.linspace(0, 1, len(nodes))), offsets)
    return Spline(tuple(terms.tolist())).mapped(1, chord.a)
