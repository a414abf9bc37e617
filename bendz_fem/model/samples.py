"""Fields on small straight triangles: what the physics hands to pictures and to ParaView."""

from __future__ import annotations

from dataclasses import dataclass

from bendz_fem.base.arrays import Array


@dataclass(frozen=True)
class Samples:
    """Values at points in the case's units. Cells share no points, so that jumps stay sharp.

    `potential` and `field` have a row for 1 V on each signal.
    """

    points: Array
    triangles: Array
    eps_r: Array
    potential: Array
    field: Array
