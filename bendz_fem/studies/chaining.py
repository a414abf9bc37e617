"""A case's route as a chain of RLGC lines. That is the line model, and it gives every model its delay and losses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.errors import located
from bendz_fem.line import parameters
from bendz_fem.line.brackets import Energies
from bendz_fem.line.losses import Losses
from bendz_fem.line.sections import LineModel, Link, Rlgc
from bendz_fem.model.images import AS_DRAWN, Placement, image, with_conductors_of_line
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.route import Route, Straight, Turn
from bendz_fem.reading.case import layout_of
from bendz_fem.results.result import Result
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
    """A route's line model, and the relative bound on every L and C in it.

    `bends` holds the line of each placement, and `straight` that of the feed if any of it lies between the ports.
    """

    model: LineModel
    error_bound: float
    bends: dict[Placement, Rlgc]
    straight: Rlgc | None


def chain(line: Result, losses: Losses, feed: FeedLine, route: Route, bends: Bends, reference: float) -> Chain:
    """Return the chain of a route. In a straight case, its one straight is the case's own line."""
    own = layout_of(line.case)
    lines = [Rlgc(np.array(line.inductance_h), np.array(line.capacitance_f), losses)]
    bounds = [line.error_bound]
    numbers = {id(own): 0}

    def number_of(layout: Layout, energies: Energies | None = None) -> int:
        if id(layout) not in numbers:
            numbers[id(layout)] = len(lines)
            energies = energies or static_energies(layout, line.tol)
            bounds.append(energies.error_bound)
            lines.append(_rlgc(layout, energies))
        return numbers[id(layout)]

    links = []
    straight = None
    for each in route:
        if not isinstance(each, Straight):
            links.append(Link(number_of(bends[each.placement]), each.radians))
        elif own.section.bend is None:
            links.append(Link(0, each.length * own.section.metres))
        else:
            links.append(Link(number_of(feed.layout, feed.energies), each.length * own.section.metres))
            straight = lines[links[-1].line]
    by_placement = {placement: lines[number_of(layout)] for placement, layout in bends.items()}
    return Chain(LineModel(tuple(lines), tuple(links), reference), max(bounds), by_placement, straight)


def _rlgc(layout: Layout, energies: Energies) -> Rlgc:
    from bendz_fem.physics.statics.losses import losses

    return Rlgc(parameters.inductance(energies), parameters.capacitance(energies), losses(layout))
