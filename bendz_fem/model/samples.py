"""Fields on small straight triangles: what the physics hands to pictures and to ParaView."""

from __future__ import annotations

from dataclasses import dataclass

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.model.layout import Layout


@dataclass(frozen=True)
class Samples:
    """Static fields at points in the case's units. Cells share no points, so that jumps stay sharp.

    `potential` and `field` run over the ways in which the signals are driven, and then over the points.
    """

    points: Points
    triangles: Indices
    eps_r: Reals
    potential: Reals
    field: Points


@dataclass(frozen=True)
class FieldMap:
    """All that a picture of a solved cross-section shows. `cell_outlines` runs over cell and point.

    `samples` holds the one field that has `voltages` on the signals. It is unbounded at any `singular_point`.
    """

    layout: Layout
    voltages: Reals
    singular_point: complex | None
    samples: Samples
    field_lines: list[Points]
    cell_outlines: Points | None


@dataclass(frozen=True)
class ModePatterns:
    """The axial field of the lowest modes at cutoff. `values` runs over mode and point."""

    points: Points
    triangles: Indices
    values: Reals
