"""Sequences of solves on fixed elements, for a convergence study."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bendz_fem.base.parallel import Comm
from bendz_fem.line.brackets import Energies
from bendz_fem.model.layout import Layout
from bendz_fem.physics.statics.fixed import coarse_cells
from bendz_fem.physics.statics.solution import Setting, check_size, compile_for, solve_on

_ALWAYS_SOLVED = 3  # Steps, however large: enough for two rates.


@dataclass(frozen=True)
class Timed:
    """One solve of a sequence. `floor` is the part of its bound that no refinement removes."""

    split: int
    energies: Energies
    floor: float
    seconds: float


class Refinement:
    """Solves on one coarse mesh, whose corners are graded for the last step. A step is an order and a split."""

    def __init__(self, layout: Layout, steps: Sequence[tuple[int, int]], comm: Comm) -> None:
        self._steps = steps
        self._setting = Setting(comm)
        self._signals = len(layout.section.signals)
        self._cells = coarse_cells(layout, *steps[-1])
        self.cell_count = len(self._cells)

    def check_size(self) -> None:
        """Refuse a sequence whose last step will not fit."""
        check_size(self._cells.unknowns(*self._steps[-1]), self._signals, self._setting.comm)

    def solves(self, most_unknowns: float) -> Iterator[Timed]:
        """Take each step in turn, until one would pass this size."""
        for number, (order, split) in enumerate(self._steps):
            if number >= _ALWAYS_SOLVED and self._cells.unknowns(order, split) > most_unknowns:
                return
            compile_for(self._cells, order)
            start = time.perf_counter()
            solution = solve_on(self._cells, order, self._setting, split)
            yield Timed(split, solution.energies, solution.magnetic.floor, time.perf_counter() - start)
