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


@dataclass(frozen=True)
class Wavefront:
    """A step on its way along a route, which is drawn flat. Times are in seconds, and places in `units`.

    `points` runs over plane and place across the line, and `edge` over time and then those. It is the rate at which the
    field rises there, as a share of its settled value, over the incident step's greatest rate. It is averaged along the
    bend's axis. `junctions` lists the planes at which sections meet.
    """

    title: str
    units: str
    rise: float
    delay: float
    times: Reals
    points: Points
    edge: Reals
    junctions: Indices
    is_flattened: bool
