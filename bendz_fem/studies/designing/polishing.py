"""Move a trial's edges to where the full-wave pulse is best, and the voltage is met.

The distortion is the largest value of a residual, and the margin is the least of several. Both have corners just where
the optimum lies, which stalls a smooth optimiser. So the residual and each material's margin are taken as linear in the
edges, and a linear program finds the best step within a region of trust. Each step then corrects the slopes, as in
Broyden's method, which saves probing again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from bendz_fem.base.arrays import Reals
from bendz_fem.line.shortlist import Plan, spaced, widths_of_cuts
from bendz_fem.studies.designing.trials import Trial

type Solver = Callable[[Plan, Trial], Trial | None]  # It is given a trial that is near the plan.

_PROBE = 0.012  # These three are shares of the span.
_FIRST_TRUST = 0.04
_LEAST_TRUST = 0.003
_AIMED_MARGIN = 1.004  # A little above 1, so that a step which is not quite linear still meets the voltage.
_PER_SHORTFALL = 3.0  # So large that no distortion is worth a margin below 1.
_LEAST_GAIN = 0.01  # Of the distortion. A step that promises less is not taken.


class _Step(NamedTuple):
    change: Reals
    promised: float


def merit(trial: Trial, per_shortfall: float = _PER_SHORTFALL) -> float:
    """Return the distortion, with a penalty if the voltage is not met."""
    return trial.residual.distortion + per_shortfall * max(1 - trial.margin, 0)


def polished(start: Trial, solve: Solver, steps: int) -> Trial:
    """Return the best trial that a probe of each edge and so many steps find."""
    assert start.plan is not None
    chain = start.plan.chain
    thinnest = start.brief.thinnest

    def moved(trial: Trial, change: Reals) -> Trial | None:
        return solve(Plan(chain, tuple(spaced(_cuts(trial) + change, thinnest).tolist())), trial)

    if start.count == 1:
        return start
    model = _Model(start)
    tried = [start]
    widths = np.diff([0, *start.plan.cuts, 1])
    for edge, direction in enumerate(np.eye(start.count - 1)):
        towards_wider = 1 if widths[edge + 1] > widths[edge] else -1
        if probe := moved(start, towards_wider * _PROBE * direction):
            tried.append(probe)
    model.fit(tried[1:])

    best = min(tried, key=merit)
    trust = _FIRST_TRUST
    for _ in range(steps):
        step = model.best_step(best, trust)
        if step is None or step.promised > (1 - _LEAST_GAIN) * merit(best) or trust < _LEAST_TRUST:
            break
        trial = moved(best, step.change)
        if trial:
            model.correct(best, trial)
        if trial and merit(trial) < merit(best):
            best = trial
        else:
            trust = float(np.abs(step.change).max()) / 2
    return best


def _cuts(trial: Trial) -> Reals:
    assert trial.plan is not None
    return np.array(trial.plan.cuts)


class _Model:
    """The slopes against the edges of the residual, at the first trial's times, and then of each material's margin."""

    def __init__(self, start: Trial) -> None:
        self._start = start
        self._slopes = np.zeros((len(self._values(start)), start.count - 1))

    def _values(self, trial: Trial) -> Reals:
        first = self._start.residual
        margins = [trial.margins.get(key, margin) for key, margin in self._start.margins.items()]
        return np.append(first.values + first.change_to(trial.residual), margins)

    def fit(self, probes: list[Trial]) -> None:
        """Take the slopes from trials near the first. Meeting the impedance may have moved all their edges."""
        if probes:
            moves = np.array([_cuts(probe) - _cuts(self._start) for probe in probes])
            changes = np.array([self._values(probe) - self._values(self._start) for probe in probes])
            self._slopes = np.linalg.lstsq(moves, changes, rcond=0.1)[0].T

    def correct(self, before: Trial, after: Trial) -> None:
        """Change the slopes as little as will make them explain a step."""
        move = _cuts(after) - _cuts(before)
        if move.any():
            unexplained = self._values(after) - self._values(before) - self._slopes @ move
            self._slopes += np.outer(unexplained, move) / (move @ move)

    def best_step(self, trial: Trial, trust: float) -> _Step | None:
        """Solve for the edges' change, a shift in time, the distortion, and the margin's shortfall."""
        times = len(self._start.residual.times)
        residual, margins = np.split(self._values(trial), [times])
        residual_slopes, margin_slopes = np.split(self._slopes, [times])
        edges = trial.count - 1
        widths, least = widths_of_cuts(edges, trial.brief.thinnest)
        with_shift = np.column_stack([residual_slopes, self._start.residual.slope])

        def rows(on_first: Reals, *on_last: float) -> Reals:
            return np.column_stack([on_first, np.tile(on_last, (len(on_first), 1))])

        matrix = [rows(with_shift, -1, 0), rows(-with_shift, -1, 0), rows(-margin_slopes, 0, 0, -1)]
        matrix.append(rows(-widths, 0, 0, 0))
        upper = [-residual, residual, margins - _AIMED_MARGIN, widths @ _cuts(trial) - least + 1e-9]
        bounds = [(-trust, trust)] * edges + [(None, None), (0, None), (0, None)]
        costs = np.append(np.zeros(edges + 1), [1, _PER_SHORTFALL])
        found = linprog(costs, np.vstack(matrix), np.concatenate(upper), bounds=bounds)
        if not found.success:
            return None
        distortion, shortfall = found.x[-2:]
        return _Step(found.x[:edges], distortion + _PER_SHORTFALL * max(shortfall + 1 - _AIMED_MARGIN, 0))
