"""A case's route as a chain of RLGC lines. That is the line model, and it gives every model its delay and skew."""

from __future__ import annotations

import numpy as np

from bendz_fem.base.errors import located
from bendz_fem.line.losses import Losses
from bendz_fem.line.sections import LineModel, Link, Rlgc
from bendz_fem.model.images import AS_DRAWN, Placement, image
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.route import Route, Straight, Turn
from bendz_fem.model.section import Section
from bendz_fem.results.result import Result
from bendz_fem.studies.feeding import FeedLine

OWN = 0  # The case's own line, among a model's lines.
FED = 1

type Orders = dict[Placement, tuple[int, ...] | None]


def signal_orders(section: Section, route: Route) -> Orders:
    """Return which of the line's signals a bend's own continue, in each placement. Refuse one that cannot join."""
    placements = {each.placement for each in route if isinstance(each, Turn)}
    orders: Orders = {AS_DRAWN: tuple(range(len(section.signals)))}
    if placements - {AS_DRAWN}:
        metal = lay_out(section.straightened())  # In open space too, its origin is then the middle of the metal.
        with located("route"):
            orders |= {placement: image(metal, placement).signals for placement in sorted(placements)}
    return orders


def chain(line: Result, losses: Losses, feed: FeedLine, route: Route, orders: Orders, reference: float) -> LineModel:
    """Return the model of a route. In a straight case, its one straight is the case's own line."""
    lines = [Rlgc(np.array(line.inductance_h), np.array(line.capacitance_f), losses)]
    metres = feed.metres
    links = []
    for each in route:
        if isinstance(each, Straight):
            links.append(Link(FED if line.per == "radian" else OWN, each.length * metres))
        else:
            order = orders[each.placement]
            links.append(Link(OWN, each.radians, order))
    if any(link.line == FED for link in links):
        lines.append(feed.rlgc)
    return LineModel(tuple(lines), tuple(links), reference)
