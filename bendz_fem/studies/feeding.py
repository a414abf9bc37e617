"""The straight line that feeds a bend."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import located
from bendz_fem.line import parameters
from bendz_fem.line.brackets import Energies
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.route import Feed
from bendz_fem.reading.case import source_of
from bendz_fem.results.result import Result


@dataclass(frozen=True)
class FeedLine:
    """The feed of the bend in `line`, solved to the same tolerance. `asked_eps_r` overrides the case's."""

    line: Result
    asked_eps_r: float | None

    @cached_property
    def _feed(self) -> Feed:
        source = source_of(self.line.case)
        return source.feed or Feed.uniform(source.section)

    @property
    def _is_described(self) -> bool:
        return source_of(self.line.case).feed is not None

    @cached_property
    def eps_r(self) -> float | None:
        """What fills the feed's graded regions: by default what would match the bend, if it filled all the feed."""
        if given := self.asked_eps_r or self._feed.eps_r:
            return given
        if not self._is_described:
            return self.line.matched_eps_r or self._matching_eps_r()
        return self._matching_eps_r() if self._feed.is_graded else None

    def _matching_eps_r(self) -> float:
        """Impedances go as 1/√eps_r. Those of several signals are matched in their geometric mean."""
        with located("feed"):
            in_vacuum = _impedance(self._solved(lay_out(self._feed.section.straightened())))
        _, log_ratio = np.linalg.slogdet(np.linalg.solve(self.line.impedance_matrix_ohm, in_vacuum))
        return float(np.exp(2 * log_ratio / len(in_vacuum)))

    @cached_property
    def layout(self) -> Layout:
        section = self._feed.filled(self.eps_r)
        with located("feed"):
            return lay_out(section)

    @cached_property
    def energies(self) -> Energies:
        layout = self.layout
        with located("feed"):
            return self._solved(layout)

    @cached_property
    def impedance(self) -> Reals:
        """The matrix of its characteristic impedances."""
        line = self.line
        filling = line.matched_eps_r or line.eps_eff
        if self._is_described or line.impedance_ohm is None or filling is None:
            return _impedance(self.energies)
        return np.array([[line.impedance_ohm * (filling / (self.asked_eps_r or filling)) ** 0.5]])

    @property
    def is_filled(self) -> bool:
        """Whether `eps_r` fills any of the feed. Other dielectrics may cover all that it would."""
        return any(material.eps_r == self.eps_r for material in self.layout.in_field)

    def _solved(self, layout: Layout) -> Energies:
        return static_energies(layout, self.line.tol)


def static_energies(layout: Layout, tol: float | None) -> Energies:
    """Solve a cross-section on this rank alone."""
    from bendz_fem.physics.statics import analysis
    from bendz_fem.physics.statics.solution import Setting

    return analysis.solve(layout, tol, None, None, Setting()).energies


def _impedance(energies: Energies) -> Reals:
    return parameters.impedance_matrix(parameters.inductance(energies), parameters.capacitance(energies))
