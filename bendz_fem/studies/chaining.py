"""A case's route as a chain of RLGC lines. That is the line model, and it gives every model its delay and losses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bendz_fem.base.errors import located
from bendz_fem.line import parameters
from bendz_fem.line.brackets import Energies
from bendz_fem.line.losses import Losses
from bendz_fem.line.rlgc import Line
from bendz_fem.line.sections import LineModel, Link
from bendz_fem.model.images import AS_DRAWN, Placement, image, with_conductors_of_line
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.route import Route, Straight, Turn
from bendz_fem.reading.case import layout_of
from bendz_fem.results.result import Result, line_of
from bendz_fem.studies.feeding import FeedLine, static_energies

type Bends = dict[Placement, Layout]


def placed_bends(layout: Layout, route: Route) -> Bends:
    """Return the bend in each of a route's placements, with the line's conductors. Refuse one that cannot join.

    A mirror may put the second wire, or a ground, where the drawn bend has the first. Alike layouts are one object.
    """
    bends = {AS_DRAWN: layout}
    placements = {each.placement for each in route if isinstance(each, Turn)} - {AS_DRAWN}
    if not placements:
        return bends
    metal = lay_out(layout.section.straightened())  # In open space too, its origin is the middle of the metal.
    for placement in sorted(placements):
        with located("route"):
            image(metal, placement)
            bend = with_conductors_of_line(layout, metal, placement)
        bends[placement] = next((known for known in bends.values() if known.edges == bend.edges), bend)
    return bends


@dataclass(frozen=True)
class Chain:
    """A route's line model, and the layout of each of its lines.

    `bends` holds the number of each placement's line, and `straight` the feed's if any of it lies between the ports.
    """

    model: LineModel
    layouts: tuple[Layout, ...]
    bends: dict[Placement, int]
    straight: int | None

    def with_losses(self, losses: Sequence[Losses]) -> Chain:
        """Return the same chain, with the losses of each line."""
        lines = tuple(replace(line, losses=own) for line, own in zip(self.model.lines, losses, strict=True))
        return replace(self, model=replace(self.model, lines=lines))


def chain(line: Result, feed: FeedLine, route: Route, bends: Bends, reference: float) -> Chain:
    """Return the lossless chain of a route. In a straight case, its one straight is the case's own line."""
    own = layout_of(line.case)
    lines = [line_of(line)]
    layouts = [own]

    def number_of(layout: Layout, energies: Energies | None = None) -> int:
        if not any(layout is known for known in layouts):
            energies = energies or static_energies(layout, line.tol)
            matrices = parameters.inductance(energies), parameters.capacitance(energies)
            lines.append(Line(*matrices, energies.error_bound, lines[0].losses))
            layouts.append(layout)
        return next(number for number, known in enumerate(layouts) if layout is known)

    links = []
    straight = None
    for each in route:
        if not isinstance(each, Straight):
            links.append(Link(number_of(bends[each.placement]), each.radians))
        elif own.section.bend is None:
            links.append(Link(0, each.length * own.section.metres))
        else:
            straight = number_of(feed.layout, feed.energies)
            links.append(Link(straight, each.length * own.section.metres))
    by_placement = {placement: number_of(layout) for placement, layout in bends.items()}
    return Chain(LineModel(tuple(lines), tuple(links), reference), tuple(layouts), by_placement, straight)
