"""The true gradings from which the cheap measure takes its weights, across the range of delays that the stock spans."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bendz_fem.line.grading_measure import BINS, Grading, Measure, Slab
from bendz_fem.line.residuals import Residual
from bendz_fem.line.shortlist import Plan
from bendz_fem.model.route import Turn
from bendz_fem.reading.case import layout_of, source_of
from bendz_fem.results.result import Result, leading_impedance
from bendz_fem.studies.designing.brief import Brief
from bendz_fem.studies.designing.trials import Workbench
from bendz_fem.studies.layered_case import span_to_layer, with_grading
from bendz_fem.studies.network import rough_step

_RATIO = 1.2  # Between neighbouring gradings' psi_max,
_MOST_GRADINGS = 8  # unless that would take more than these.


@dataclass(frozen=True)
class References:
    """The measure, the stock as it sees that, and for each of its gradings the value of the varied parameter."""

    measure: Measure
    slabs: list[Slab]
    values: list[float]

    def guess(self, plan: Plan) -> float | None:
        """Return about the value of the varied parameter at which a plan meets the impedance."""
        if not self.values:
            return None
        psi_max = self.measure.mean_delay([self.slabs[number] for number in plan.chain], np.array(plan.cuts))
        return float(np.interp(psi_max, [each.psi_max for each in self.measure.gradings], self.values))


def graded_line(bench: Workbench, psi_max: float, start: float | None) -> Result | None:
    """Return the solve of a lossless true grading, at the target impedance if a size may be varied for that."""
    source = source_of(bench.brief.case)
    graded = partial(with_grading, chosen=span_to_layer(source.section).regions, psi_max=psi_max)
    return bench.tuned_if_possible(graded, start)


def references_for(bench: Workbench, say: Callable[[str], None]) -> References | None:
    """Return the references, or None if no grading within the stock's range meets the impedance."""
    brief = bench.brief
    source = source_of(brief.case)
    span = span_to_layer(source.section)
    indices = [math.sqrt(item.eps_r) for item in brief.stock]
    count = min(math.ceil(math.log(max(indices) / min(indices)) / math.log(_RATIO)) + 1, _MOST_GRADINGS)
    gradings = []
    values: list[float] = []
    for number, index in enumerate(np.geomspace(min(indices), max(indices), count), 1):
        say(f"Solving true grading {number} of {count}")
        line = graded_line(bench, index * (span.inner + span.outer) / 2, values[-1] if values else None)
        grading = line and bench.attempt(partial(_grading, brief, line))
        if line and grading:
            gradings.append(grading)
            values += [line.parameters[brief.vary]] if brief.vary else []
    if not gradings:
        return None

    assert source.section.bend is not None
    route = source.route or (Turn(source.section.bend.angle),)
    measure = Measure(gradings, sum(each.radians for each in route if isinstance(each, Turn)), brief.rise)
    return References(measure, _slabs(brief), values)


def _grading(brief: Brief, line: Result) -> Grading:
    from bendz_fem.physics.statics.profile import profile

    layout = layout_of(line.case)
    section = layout.section
    span = span_to_layer(section)
    assert section.bend and section.bend.psi_max and brief.rating.standoff
    share, peak = profile(layout, np.linspace(span.inner, span.outer, BINS + 1).tolist(), brief.rating.standoff)
    # With nothing to vary, the impedance settles the mean delay, and the junctions leave no choice to make.
    floor = Residual.of(*rough_step(line, brief.rise), brief.rise).distortion if brief.vary else 0.0
    lengths = (section.bend.psi_max, span.inner, span.outer)
    psi_max, inner, outer = (length * section.metres for length in lengths)
    return Grading(psi_max, inner, outer, share, peak, floor, math.log(leading_impedance(line) / brief.target))


def _slabs(brief: Brief) -> list[Slab]:
    section = source_of(brief.case).section
    replaced = section.regions[span_to_layer(section).regions[0]].material
    rating = brief.rating
    slabs = []
    for item in brief.stock:
        loss_tangent = replaced.loss_tangent if item.loss_tangent is None else item.loss_tangent
        strength = item.strength or rating.strength
        per_volt = strength / rating.voltage if strength and rating.voltage else math.inf
        slabs.append(Slab(math.sqrt(item.eps_r), loss_tangent, per_volt))
    return slabs
