"""The search: shortlist by the cheap measure, screen by the static fields, and decide by the full-wave pulse.

Its effort is counted in solves and never in seconds, so the same input gives the same design.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import chain, zip_longest

from bendz_fem.line.shortlist import Plan, neighbours, shortlist, strongest_alone
from bendz_fem.studies.designing.polishing import merit, polished
from bendz_fem.studies.designing.references import References
from bendz_fem.studies.designing.trials import Trial, Workbench

# The layers' fields differ from the grading's, so the shortlist is also made as if the stock were weaker and stronger.
_STRENGTH_FACTORS = (1.0, 0.85, 1.15)
_HOPEFUL_MARGIN = 0.88  # Moving the edges seldom rescues a lower one.
_PER_SHORTFALL_AT_FIRST = 0.03  # What that rescue usually costs in distortion.

_PER_LAYER = 1e-4  # A further layer must gain more than this, by which rough pulses differ from full ones.

_PULSES = 10  # Plans whose pulse is solved, and then for one layer more and for one fewer:
_PULSES_OF_NEIGHBOURS = 3
_SCREENED_PER_PULSE = 4  # So many more may fail the impedance or the voltage.
_POLISHED = 2
_CLOSE_SECOND = 1.5  # The second best is polished only if it is within this factor of the first.
_STEPS = 6
_STEPS_OF_NEIGHBOURS = 4
_STRONGEST_TRIED = 3


class Search:
    """`pulsed` holds every trial whose pulse was solved, and `strongest` the allowed one with the highest margin."""

    def __init__(self, bench: Workbench, say: Callable[[str], None]) -> None:
        self.pulsed: list[Trial] = []
        self.strongest: Trial | None = None
        self._bench = bench
        self._brief = bench.brief
        self._say = say
        self._stage = ""
        self._screened: set[tuple[int, ...]] = set()
        self._polished: set[tuple[int, ...]] = set()

    def best(self, count: int | None = None) -> Trial | None:
        """Return the best trial that meets the voltage: of so many layers, or of any number that is allowed."""
        counts = range(1, self._brief.count + 1) if count is None else [count]
        met = [trial for trial in self.pulsed if trial.count in counts and trial.margin >= 1]
        return min(met, key=lambda trial: trial.residual.distortion + _PER_LAYER * trial.count, default=None)

    def run(self, references: References) -> None:
        """Find the best layers, and then the best with one more and one fewer."""
        most = self._brief.count
        self._say("Making a shortlist")
        plans = self._shortlist(references, most + 1)
        self._stage = "Trying the shortlist"
        tried = self._screen(references, (plan for plan in plans if len(plan.chain) <= most), _PULSES)
        self._stage = "Moving the edges of the best"
        self._polish_best(tried, _POLISHED, _STEPS)
        if self.best() is None:
            self._seek_margin(references)

        # A neighbour may turn out better, and then has neighbours of its own.
        looked_at = set()
        while (winner := self.best()) and winner.plan and winner.count not in looked_at:
            looked_at.add(winner.count)
            for count in sorted({winner.count - 1, winner.count + 1} - {0} - looked_at):
                self._stage = f"Trying {count} layers"
                near = neighbours(references.measure, references.slabs, winner.plan, count, self._brief.thinnest)
                listed = [plan for plan in plans if len(plan.chain) == count]
                self._screen(references, _interleaved([near, listed]), _PULSES_OF_NEIGHBOURS)
                tried = [trial for trial in self.pulsed if trial.count == count]
                if count <= most or any(_shows_a_gain(trial, winner) for trial in tried):
                    self._polish_best(tried, 1, _STEPS_OF_NEIGHBOURS)

    def _shortlist(self, references: References, most: int) -> list[Plan]:
        lists = []
        for factor in _STRENGTH_FACTORS if self._brief.rating.voltage else _STRENGTH_FACTORS[:1]:
            slabs = [slab._replace(rating=factor * slab.rating) for slab in references.slabs]
            lists.append(shortlist(references.measure, slabs, most, self._brief.thinnest))
        return _interleaved(lists)

    def _screen(self, references: References, plans: Iterable[Plan], pulses: int) -> list[Trial]:
        """Solve the pulses of the first few plans, of chains not yet tried, that come near meeting the voltage."""
        tried: list[Trial] = []
        solves_left = _SCREENED_PER_PULSE * pulses
        for plan in plans:
            if len(tried) == pulses or not solves_left:
                break
            if plan.chain in self._screened:
                continue
            self._screened.add(plan.chain)
            solves_left -= 1
            if trial := self._solved(plan, references.guess(plan), _HOPEFUL_MARGIN):
                tried.append(trial)
        return tried

    def _polish_best(self, trials: list[Trial], most: int, steps: int) -> None:
        first_merit = partial(merit, per_shortfall=_PER_SHORTFALL_AT_FIRST)
        ranked = sorted(trials, key=first_merit)
        for trial in ranked[:most]:
            if first_merit(trial) <= _CLOSE_SECOND * first_merit(ranked[0]):
                self._polish(trial, steps)

    def _polish(self, trial: Trial, steps: int) -> None:
        if trial.plan and trial.plan.chain not in self._polished:
            self._polished.add(trial.plan.chain)
            name = self._brief.vary
            polished(trial, lambda plan, near: self._solved(plan, near.line.parameters[name] if name else None), steps)

    def _seek_margin(self, references: References) -> None:
        """Nothing has met the voltage, so look for the layers that stand the most."""
        self._stage = "Looking for layers that stand the voltage"
        layered = self.strongest
        for plan in strongest_alone(references.measure, references.slabs)[:_STRONGEST_TRIED]:
            self._solved(plan, references.guess(plan), least_margin=1)
        if layered and layered.count > 1 and self._with_pulse(layered):
            self._polish(layered, _STEPS)

    def _solved(self, plan: Plan, start: float | None, least_margin: float = -math.inf) -> Trial | None:
        """Return a plan's trial with its pulse solved, unless it fails the impedance or has less than a margin."""
        best = self.best()
        so_far = f"; the least distortion so far is {best.residual.distortion:.2%}" if best else ""
        self._say(f"{self._stage}: {len(self.pulsed)} pulses solved{so_far}")
        trial = self._bench.trial(plan, start)
        if trial is None or self._bench.attempt(lambda: trial.margins) is None:
            return None
        margin = trial.margin
        if trial.count <= self._brief.count and (self.strongest is None or margin > self.strongest.margin):
            self.strongest = trial
        return self._with_pulse(trial) if margin >= least_margin else None

    def _with_pulse(self, trial: Trial) -> Trial | None:
        if self._bench.attempt(lambda: trial.residual) is None:
            return None
        self.pulsed.append(trial)
        return trial


def _shows_a_gain(trial: Trial, winner: Trial) -> bool:
    """Polishing takes a pulse for each edge and more. Layers past the limit only inform, so they must earn it."""
    return trial.residual.distortion < winner.residual.distortion - _PER_LAYER


def _interleaved(lists: list[list[Plan]]) -> list[Plan]:
    """Return the first of each list, then the second of each, and so on."""
    return [plan for plan in chain.from_iterable(zip_longest(*lists)) if plan]
