"""One candidate: its case with the impedance met, its margin, and its pulse."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base import interruptions
from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, OutOfMemoryError, SolveError
from bendz_fem.base.parallel import alone
from bendz_fem.line.layers import delay_range
from bendz_fem.line.residuals import Residual
from bendz_fem.line.shortlist import Plan, spaced
from bendz_fem.reading.case import Case, source_of
from bendz_fem.reading.source import Source
from bendz_fem.results.result import Result, leading_impedance, rated
from bendz_fem.studies.designing.brief import Brief
from bendz_fem.studies.layered_case import Design, span_to_layer, with_layers
from bendz_fem.studies.network import rough_step
from bendz_fem.studies.roots import find_zero
from bendz_fem.studies.solving import solve
from bendz_fem.studies.tuning import search_parameter

MISS = 1e-4  # How near the target impedance a design comes, relatively.

_SOLVE_TOL = 3e-5
_FIRST_STEP = 0.01
_VALUE_DIGITS = 6
_EDGE_DIGITS = 4  # Of the span. A shop can hold no more, and the last moves the impedance by less than `MISS`.
_FURTHEST_SHIFT = 0.5  # Of the span, by which the edges may move together to meet the impedance.


@dataclass(frozen=True)
class Trial:
    """Layers whose case, in `line`, meets the impedance. `plan` is None if they did not come from the search."""

    brief: Brief
    plan: Plan | None
    design: Design
    line: Result

    @property
    def count(self) -> int:
        return len(self.design.eps_r)

    @cached_property
    def margins(self) -> dict[tuple[str, float], float]:
        """Each material's breakdown voltage over the working one, by its name and eps_r; none if there is none."""
        if self.brief.rating.voltage is None:
            return {}
        rows = rated(self.line, self.brief.rating).material_fields
        if rows is None:  # The field did not settle, so it cannot be shown to be low enough.
            return {("a field that did not settle", 0.0): 0.0}
        return {(row.material, row.eps_r): row.margin for row in rows if row.margin}

    @property
    def margin(self) -> float:
        return min(self.margins.values(), default=math.inf)

    @cached_property
    def residual(self) -> Residual:
        """What the bend does to the edge, in the least detail."""
        return Residual.of(*rough_step(self.line, self.brief.rise), self.brief.rise)


class Workbench:
    """Builds cases that meet the impedance. `nearest_ohms` is as near as any that could not meet it has come."""

    def __init__(self, brief: Brief) -> None:
        self.brief = brief
        self.nearest_ohms: float | None = None
        self.first_error: CaseError | SolveError | None = None

    def trial(self, plan: Plan, start: float | None) -> Trial | None:
        """Return a plan with its impedance met, or None. `start` is a first guess at the varied parameter."""
        cuts = np.array(plan.cuts)
        if self.brief.vary:
            line = self.tuned(lambda source: self._layered(source, plan.chain, cuts), start)
        else:
            line, cuts = self._shifted(plan.chain, cuts)
        if line is None:
            return None
        design = self._design(source_of(line.case), plan.chain, cuts)
        return Trial(self.brief, Plan(plan.chain, tuple(cuts.tolist())), design, line)

    def tuned(self, filled: Callable[[Source], Case], start: float | None) -> Result | None:
        """Return the solve of a case at the value of the parameter that meets the impedance, or None."""
        brief = self.brief
        name = brief.vary
        assert name is not None
        lines = []

        def miss(value: float) -> float:
            source = source_of(brief.case).with_parameters({name: float(f"{value:.{_VALUE_DIGITS + 1}g}")})
            lines.append(self.solved(filled(source)))
            return self._miss(lines[-1])

        first = brief.case.parameters[name] if start is None else start
        is_met = self.attempt(lambda: search_parameter(miss, brief.case, name, brief.valid, MISS, first, _FIRST_STEP))
        return lines[-1] if is_met else None

    def tuned_if_possible(self, filled: Callable[[Source], Case], start: float | None) -> Result | None:
        """Return the same, or if nothing may be varied, the solve of the case as it is."""
        if self.brief.vary:
            return self.tuned(filled, start)
        line = self.attempt(lambda: self.solved(filled(source_of(self.brief.case))))
        if line:
            self._miss(line)
        return line

    def solved(self, case: Case) -> Result:
        """Return a case's static solve, closely enough to compare it with the target."""
        interruptions.check()
        return solve(case, tol=_SOLVE_TOL, comm=alone())

    def attempt[T](self, work: Callable[[], T]) -> T | None:
        """Return an outcome, or None if this candidate cannot be solved. Another may, as when it is less dense."""
        try:
            return work()
        except OutOfMemoryError:
            raise
        except (CaseError, SolveError) as error:
            self.first_error = self.first_error or error
            return None

    def _miss(self, line: Result) -> float:
        ohms = leading_impedance(line)
        target = self.brief.target
        if self.nearest_ohms is None or abs(ohms - target) < abs(self.nearest_ohms - target):
            self.nearest_ohms = ohms
        return ohms / target - 1

    def _shifted(self, chain: tuple[int, ...], cuts: Reals) -> tuple[Result | None, Reals]:
        """Meet the impedance by moving all the edges together."""
        source = source_of(self.brief.case)
        tried = []

        def miss(shift: float) -> float:
            moved = spaced(cuts + shift, self.brief.thinnest)
            tried.append((self.solved(self._layered(source, chain, moved)), moved))
            return self._miss(tried[-1][0])

        def search() -> bool:
            if not len(cuts):
                return abs(miss(0.0)) <= MISS
            reach = _FURTHEST_SHIFT
            return find_zero(miss, start=0.0, low=-reach, high=reach, step=_FIRST_STEP, tolerance=MISS)

        return tried[-1] if self.attempt(search) else (None, cuts)

    def _layered(self, source: Source, chain: tuple[int, ...], cuts: Reals) -> Case:
        design = self._design(source, chain, cuts)
        regions = span_to_layer(source.section).regions
        return with_layers(source, regions, design, delay_range(design.edges, design.eps_r).psi_max)

    def _design(self, source: Source, chain: tuple[int, ...], cuts: Reals) -> Design:
        span = span_to_layer(source.section)
        width = span.outer - span.inner
        decimals = _EDGE_DIGITS - math.floor(math.log10(width) + 1e-9)
        edges = np.array([span.inner, *np.round(span.inner + width * cuts, decimals), span.outer])
        stock = [self.brief.stock[number] for number in chain]
        return Design(edges, np.array([item.eps_r for item in stock]), stock, self.brief.listed)
