"""The bends that a design is shown beside, each with its pulse solved in full."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from bendz_fem.base import interruptions
from bendz_fem.base.constants import C0
from bendz_fem.line.layers import delay_range
from bendz_fem.reading.case import source_of
from bendz_fem.results.network import Network
from bendz_fem.results.record import Row
from bendz_fem.results.result import Result, leading_impedance, rated
from bendz_fem.studies.designing.references import graded_line
from bendz_fem.studies.designing.trials import MISS, Trial, Workbench
from bendz_fem.studies.layered_case import span_to_layer, with_filling, with_layers
from bendz_fem.studies.layering import design_from_stock
from bendz_fem.studies.network import network


@dataclass(frozen=True)
class Rival:
    """A solved bend. `trial` is None if it is not made of stock."""

    line: Result
    pulse: Network
    trial: Trial | None = None

    @property
    def distortion(self) -> float:
        assert self.pulse.distortion is not None
        return self.pulse.distortion


def with_pulse(bench: Workbench, line: Result | None, trial: Trial | None = None) -> Rival | None:
    """Return a bend with its pulse, or None if there is no bend or its pulse cannot be solved."""
    if line is None:
        return None
    interruptions.check()
    pulse = bench.attempt(lambda: network(line.case, 0.0, rise=bench.brief.rise))
    return Rival(line, pulse, trial) if pulse else None


def of_trial(bench: Workbench, trial: Trial | None) -> Rival | None:
    """Return a trial with its pulse in full."""
    return with_pulse(bench, trial.line, trial) if trial else None


def by_layers_and_tune(bench: Workbench) -> Trial | None:
    """Return what `layers` chooses by the geometry alone, brought back to the impedance as `tune` would."""
    brief = bench.brief
    source = source_of(brief.case)
    span = span_to_layer(source.section)
    design = design_from_stock(brief.listed, span, brief.count, None)
    psi_max = delay_range(design.edges, design.eps_r).psi_max
    line = bench.tuned_if_possible(partial(with_layers, chosen=span.regions, design=design, psi_max=psi_max), None)
    if line is None:
        return None
    trial = Trial(brief, None, design, line)
    return None if bench.attempt(lambda: trial.margins) is None else trial


def meets_brief(trial: Trial) -> bool:
    """Return whether layers that were chosen without regard to the requirement happen to meet it."""
    brief = trial.brief
    edges = trial.design.edges
    is_too_thin = brief.is_thinnest_given and min(edges[1:] - edges[:-1]) < brief.thinnest * (edges[-1] - edges[0])
    is_rated = all(item in brief.stock for item in trial.design.stock or ())
    is_on_target = abs(leading_impedance(trial.line) / brief.target - 1) <= MISS
    return is_on_target and is_rated and trial.margin >= 1 and not is_too_thin


def ungraded(bench: Workbench, chosen: Rival) -> Rival | None:
    """Return the bend that is simply filled as its feed is."""
    source = source_of(bench.brief.case)
    eps_r = chosen.pulse.feed_eps_r
    if eps_r is None:
        return None
    regions = span_to_layer(source.section).regions
    loss_tangent = source.feed.loss_tangent if source.feed else None
    filled = partial(with_filling, chosen=regions, eps_r=eps_r, loss_tangent=loss_tangent)
    feed = source.feed.section.parameters if source.feed else {}
    return with_pulse(bench, bench.tuned_if_possible(filled, feed.get(bench.brief.vary or "")))


def ideal(bench: Workbench, chosen: Rival) -> Rival | None:
    """Return the lossless true grading: the case's own if it has one and a size can suit that, or else the design's."""
    section = source_of(bench.brief.case).section
    is_graded = any(region.material.is_graded for region in section.regions)
    own = section.bend.psi_max if section.bend and is_graded and bench.brief.vary else None
    line = graded_line(bench, own, None) if own else None
    # Under a grading, the delay per radian is psi_max / c.
    return with_pulse(bench, line or graded_line(bench, chosen.line.delay_s[0] * C0 / section.metres, None))


def comparison(name: str, rival: Rival | None, bench: Workbench) -> Row:
    """Return one line of `comparisons`. All but its name is None if no such bend meets the requirement."""
    keys = "materials edges_m varied_value impedance_ohm distortion rise_out_s breakdown_v margin".split()
    row = Row(name=name, **dict.fromkeys(keys))
    if rival is None:
        return row
    line = rival.line
    row.update(
        varied_value=line.parameters.get(bench.brief.vary or ""),
        impedance_ohm=leading_impedance(line),
        distortion=rival.distortion,
        rise_out_s=rival.pulse.rise_out_s,
    )
    if rival.trial:
        design = rival.trial.design
        at_voltage = rated(line, bench.brief.rating)
        row.update(
            materials=[item.name for item in design.stock or ()],
            edges_m=(design.edges * source_of(line.case).section.metres).tolist(),
            breakdown_v=at_voltage.breakdown_v,
            margin=at_voltage.margin,
        )
    return row
