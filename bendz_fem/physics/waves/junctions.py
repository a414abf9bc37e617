"""A whole route as coupled lines: choose a basis for each arrangement of metal, and project every guide onto it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.line.cascade import Cascade, MetalStep
from bendz_fem.line.rlgc import Line
from bendz_fem.meshing.maps import CENTROID
from bendz_fem.model.course import FEED
from bendz_fem.physics.waves.basis import (
    Detail,
    Modes,
    Solvers,
    add_corrections,
    add_dispersion,
    add_lossy_statics,
    add_modes,
    add_near_fields,
)
from bendz_fem.physics.waves.charges import add_junction_potentials
from bendz_fem.physics.waves.guide import Guide, wavenumber
from bendz_fem.physics.waves.levels import Level
from bendz_fem.physics.waves.projection import projected, signal_voltages, with_walls
from bendz_fem.physics.waves.route_mesh import RouteMesh
from bendz_fem.physics.waves.spans import Basis, Span
from bendz_fem.physics.waves.steps import AT_RIM, OF_THE_OPENING, Widening

_BEND = -1  # Any bend's image will do for the metal, which they all share.


@dataclass(frozen=True)
class Projection:
    """The route's coupled lines, and for each image its guide and basis."""

    cascade: Cascade
    guides: list[Guide]
    bases: list[Basis]


def project(level: Level, metal_of: Sequence[Line | None]) -> Projection:
    """Return a route's coupled lines. Each image has the metal of a line, or is perfect."""
    mesh = level.mesh
    detail = level.detail
    course = mesh.course
    with ExitStack() as stack:
        spans = _Spans(mesh, level.order, level.k, stack)
        solvers = []
        lossy = []
        for index, filling in enumerate(mesh.fillings):
            span = spans.feed if index == FEED else spans.bend
            patch = mesh.cells.patch
            guide = Guide(span.spaces, filling.w(patch, span.spaces.x), filling.medium(patch, span.spaces.x))
            solvers.append(Solvers(guide, span, stack))
            media = filling.lossy_media(patch, guide.medium)
            lossy.append({law: replace(guide, medium=medium) for law, medium in media.items()})
        _fill(spans, solvers, mesh, detail)
        for own, parts in zip(solvers, lossy, strict=True):
            add_lossy_statics(own, parts, detail)
        by_span, step = _bases(spans)

        guides = [each.guide for each in solvers]
        bases = [by_span[each.span] for each in solvers]
        frequency = level.k / abs(wavenumber(course.drawn, 1))
        lines = [
            with_walls(projected(guide, basis, parts), guide.spaces, basis, line, frequency)
            for guide, basis, parts, line in zip(guides, bases, lossy, metal_of, strict=True)
        ]
        signals = signal_voltages(spans.feed.spaces, bases[FEED], solvers[FEED].electric.capacitance)
    feed_eps_r = float(guides[FEED].medium.along.flat[0]) if guides[FEED].is_uniform else None
    return Projection(Cascade(tuple(lines), course.legs, step, signals, feed_eps_r), guides, bases)


class _Spans:
    """The spans of the feed, the bends and the opening between them. Those with the same metal are one."""

    def __init__(self, mesh: RouteMesh, order: int, k: float, stack: ExitStack) -> None:
        eps_r = float(mesh.densest(mesh.cells.geometry(CENTROID).x).mean())
        # However low the frequency, no near field dies away more slowly than the first higher modes do.
        k = max(k, mesh.wavenumber_with(modes=2)) * math.sqrt(eps_r)
        self.opening = Span(Spaces(mesh.with_metal_of(FEED, _BEND), order), k, stack)
        self.feed = self.opening
        self.bend = self.opening
        self.widenings: list[Widening] = []
        if mesh.course.overlay.is_stepped:
            self.feed = self._widened(Spaces(mesh.with_metal_of(FEED), order), stack)
            self.bend = self._widened(Spaces(mesh.with_metal_of(_BEND), order), stack)

    def _widened(self, spaces: Spaces, stack: ExitStack) -> Span:
        opening = self.opening.spaces
        if len(spaces.lifted) != len(opening.lifted):
            raise CaseError(
                "feed: its separate pieces of metal do not meet the bend's one to one; "
                "choose parameters for which each piece overlaps its own, and no other"
            )
        if len(spaces.off_metal) == len(opening.off_metal):
            return self.opening
        wide = Span(spaces, self.opening.k, stack)
        self.widenings.append(Widening(self.opening, wide))
        return wide

    @property
    def distinct(self) -> list[Span]:
        return list(dict.fromkeys((self.opening, self.feed, self.bend)))


def _fill(spans: _Spans, solvers: list[Solvers], mesh: RouteMesh, detail: Detail) -> None:
    """Add to each span its modes, and the fields of the guides that have its metal."""
    densest = mesh.densest(spans.opening.spaces.x)
    count = math.ceil(mesh.modes_below(detail.k))
    modes = {span: add_modes(span, densest, count, detail) for span in spans.distinct}
    for own in solvers:
        own.span.add(own.statics, detail.for_statics)
    for index, own in enumerate(solvers):
        add_corrections(own, modes[own.span], detail)
        if not own.guide.is_uniform:
            add_dispersion(own, detail)
        neighbours = [solvers[other] for other in mesh.course.neighbours(index) if solvers[other].span is own.span]
        add_near_fields(own, _mismatched_currents(own, neighbours), detail)
    for widening in spans.widenings:
        _add_rim_currents(widening, solvers, modes, detail)
    for index, own in enumerate(solvers):
        for other in (solvers[other] for other in mesh.course.neighbours(index) if other > index):
            add_junction_potentials(own, other, own.span if other.span is own.span else spans.opening, modes, detail)


def _mismatched_currents(own: Solvers, neighbours: list[Solvers]) -> Reals:
    """Return, as loads, how a guide's static H differs from its own D, and from its neighbours' H."""
    current = own.unit_loads(own.magnetic)
    others = [own.unit_loads(own.electric), *(other.unit_loads(other.magnetic) for other in neighbours)]
    return np.hstack([other - current for other in others])


def _add_rim_currents(widening: Widening, solvers: list[Solvers], modes: dict[Span, Modes], detail: Detail) -> None:
    """Add the fields of the current that crosses a step: in the opening, and as they spread into the wide guide."""
    opening = widening.opening
    wide = widening.wide
    within = [own for own in solvers if own.span is wide]
    narrow = [own for own in solvers if own.span is opening]
    of_modes = AT_RIM * widening.loads(modes[wide].te)
    currents = np.hstack([of_modes, *map(widening.current, within), *(own.unit_loads(own.magnetic) for own in narrow)])
    loads = currents - opening.plain.matrix @ opening.tem @ (opening.tem.T @ currents)
    beside = narrow or [Solvers(opening.empty_guide, opening, within[0].stack)]
    at_rim = np.hstack([add_near_fields(own, loads, detail) for own in beside])

    fields = widening.fields(np.hstack([opening.tem, *(own.statics for own in narrow), at_rim]))
    te = wide.add(fields, detail.for_statics)
    for own in within:
        add_near_fields(own, wide.plain.matrix @ te, detail)


def _bases(spans: _Spans) -> tuple[dict[Span, Basis], MetalStep]:
    """Return each span's basis, and how the opening's is seen from either side."""
    opening = spans.opening.basis()
    bases = {spans.opening: opening}
    projections = {}
    for widening in spans.widenings:
        widening.wide.add(widening.fields(opening.vectors), OF_THE_OPENING)
        bases[widening.wide] = widening.wide.basis()
        projections[widening.wide] = widening.projection(opening, bases[widening.wide])
    return bases, MetalStep(projections.get(spans.feed), projections.get(spans.bend))
