"""Field lines, as levels of the stream function."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.graphs import END, START, twins
from bendz_fem.geometry.vectors import box_of
from bendz_fem.meshing.subdivision import subdivided
from bendz_fem.physics.probes import sample_grid
from bendz_fem.physics.statics.solution import Solution

_NO_NET = -1
_LONGEST_LINE = 20_000  # Points. Round-off can send a line in circles where the field vanishes.
# A line is followed one triangle at a time, which is several times quicker in Python's own numbers than in NumPy's.
_START: list[int] = START.tolist()
_END: list[int] = END.tolist()


class _Line(NamedTuple):
    """A field line, and the net on which it ends."""

    points: Points
    net: int


class _Surface(NamedTuple):
    """One unbroken stretch of a net's surface, by its triangles' sides in order. `flux` is the sum up to each end."""

    triangle: Indices
    side: Indices
    flux: Reals
    is_closed: bool


@dataclass(frozen=True)
class _Triangles:
    """Small triangles: by vertex their numbers, places and stream function, and by side their neighbours and nets."""

    vertices: Indices
    x: Points
    stream: Reals
    twin: Indices
    net: Indices

    def through_sides(self, net: int) -> Reals:
        """Return the rise of the stream function along each side on a net, which is the flux through it."""
        triangle, side = np.nonzero(self.net == net)
        rise: Reals = self.stream[triangle, END[side]] - self.stream[triangle, START[side]]
        return rise

    def surfaces(self, net: int, sign: float) -> list[_Surface]:
        """Return the stretches of a net's surface, each in the order of a walk along it, with the flux of one sign."""
        triangle, side = np.nonzero(self.net == net)
        starts = self.vertices[triangle, START[side]].tolist()
        ends = self.vertices[triangle, END[side]].tolist()
        through_side = np.maximum(sign * self.through_sides(net), 0)
        surfaces = []
        for walk in _walks(starts, ends):
            flux = np.cumsum(np.append(0, through_side[walk]))
            surfaces.append(_Surface(triangle[walk], side[walk], flux, starts[walk[0]] == ends[walk[-1]]))
        return surfaces

    def lines_from(self, surface: _Surface, count: int) -> list[_Line]:
        """Return lines that leave a surface with equal flux between them."""
        if not count:
            return []
        total = surface.flux[-1]
        origin = self._flux_to_mirror(surface) if surface.is_closed else 0.0
        lines = []
        for share in (origin + (np.arange(count) + 0.5) / count * total) % total:
            index = int(np.searchsorted(surface.flux, share, side="right")) - 1
            t = (share - surface.flux[index]) / (surface.flux[index + 1] - surface.flux[index])
            lines.append(self._follow(int(surface.triangle[index]), int(surface.side[index]), float(t)))
        return lines

    def _flux_to_mirror(self, surface: _Surface) -> float:
        """Return the flux up to a closed surface's line of symmetry. Counted from there, lines keep that symmetry.

        It is taken to be the upright or the level line through the middle: whichever more nearly halves the flux.
        """
        points = self.x[surface.triangle, START[surface.side]]
        cuts = [cut for turn in (1, 1j) if (cut := _flux_to_upright(points * turn, surface.flux))]
        half = surface.flux[-1] / 2
        lowest, _ = min(cuts, key=lambda cut: abs(abs(cut[1] - cut[0]) - half))
        return lowest

    def _follow(self, triangle: int, side: int, t: float) -> _Line:
        """Follow the level that enters a triangle at the fraction t of a side, until it leaves the field.

        The level is read afresh in each triangle, which takes up the stream function's jumps between patches.
        """
        line = [self._point(triangle, side, t)]
        net = _NO_NET
        while triangle >= 0 and net == _NO_NET and len(line) < _LONGEST_LINE:
            stream = self.stream[triangle].tolist()
            level = stream[_START[side]] * (1 - t) + stream[_END[side]] * t
            # The line passes between the facing vertex and whichever end of this side lies beyond the level from it.
            passes_start = (stream[side] - level) * (stream[_START[side]] - stream[_END[side]]) < 0
            side = _END[side] if passes_start else _START[side]
            rise = stream[_END[side]] - stream[_START[side]]
            t = min(max((level - stream[_START[side]]) / (rise or 1), 0), 1)
            line.append(self._point(triangle, side, t))
            net = self.net.item(triangle, side)
            triangle, side = divmod(self.twin.item(triangle, side), 3)
            t = 1 - t  # The neighbour runs along the side the other way.
        return _Line(np.array(line), net)

    def _point(self, triangle: int, side: int, t: float) -> complex:
        return self.x.item(triangle, _START[side]) * (1 - t) + self.x.item(triangle, _END[side]) * t


def field_lines(solution: Solution, voltages: Reals, steps: int, count: int) -> list[Points]:
    """Return lines with equal flux between them, about `count` for each driven signal.

    `voltages` has each signal's, and there are `steps`² triangles to a cell.
    """
    triangles = _triangles(solution, voltages, steps)
    section = solution.cells.patches.layout.section
    positive = np.flatnonzero(voltages > 0).tolist()
    negative = np.flatnonzero(voltages < 0).tolist()
    floating = [net for net in sorted(set(section.nets)) if net > len(voltages)]
    per_line = np.mean([abs(triangles.through_sides(net).sum()) for net in (*positive, *negative)]) / count
    outwards = float(np.sign(triangles.through_sides(positive[0]).sum()))

    def lines_on(nets: list[int], sign: float) -> Iterator[_Line]:
        for net in nets:
            for surface in triangles.surfaces(net, sign):
                yield from triangles.lines_from(surface, round(surface.flux[-1] / per_line))

    # The flux that enters floating metal leaves it again. What then remains runs from ground to a negative signal.
    sources = [*positive, *floating]
    lines = list(lines_on(sources, outwards))
    lines += [line for line in lines_on(negative, -outwards) if line.net not in sources]
    return [line.points for line in lines]


def _triangles(solution: Solution, voltages: Reals, steps: int) -> _Triangles:
    grid = sample_grid(solution.cells, steps)
    stream = solution.electric.stream.combined(voltages[:, None])
    values = stream.values(grid.rows, grid.reference_points, grid.geometry)
    fine, _ = subdivided(solution.cells, steps, grid.rows)  # The same triangles, with their vertices numbered.
    return _Triangles(
        vertices=fine.vertices,
        x=grid.points[grid.triangles],
        stream=values.ravel()[grid.triangles],
        twin=twins(fine.vertices),
        net=fine.on_sides(fine.patches.nets, inside=_NO_NET, cap=_NO_NET),
    )


def _flux_to_upright(loop: Points, flux: Reals) -> tuple[float, float] | None:
    """Return the flux up to the lowest and the highest crossing of a loop with the upright through its middle."""
    across = loop.real - box_of(loop).center.real
    following = np.roll(across, -1)
    sides = np.flatnonzero((across < 0) != (following < 0))
    if not len(sides):  # An upright strip.
        return None
    t = across[sides] / (across[sides] - following[sides])
    at_crossings = flux[sides] * (1 - t) + flux[sides + 1] * t
    by_height = at_crossings[np.argsort(loop[sides].imag)]
    return float(by_height[0]), float(by_height[-1])


def _walks(starts: list[int], ends: list[int]) -> list[list[int]]:
    """Join sides, given by their vertices, into chains and loops. A chain is walked whole, from its first side."""
    leaving = defaultdict(list)
    for index, vertex in enumerate(starts):
        leaving[vertex].append(index)
    heads = sorted(set(starts) - set(ends))
    walks = []
    for first in (*heads, *starts):
        walk = []
        vertex = first
        while leaving[vertex]:
            walk.append(leaving[vertex].pop())
            vertex = ends[walk[-1]]
        if walk:
            walks.append(walk)
    return walks
