"""What is wanted of a route, and what one level of detail gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.line.pulses import Step
from bendz_fem.model.course import Course
from bendz_fem.physics.waves.levels import Demand, Level
from bendz_fem.physics.waves.spectrum import Sampler, Spectrum


@dataclass(frozen=True)
class Request:
    """What is wanted of a route.

    Attributes:
        demand: What the basis is sized for. Any higher frequencies are solved with what there is.
        wall_losses: R L⁻¹ / 2π at 1 Hz, for each image.
        s_tol: The error in S at which to stop, or None if the frequencies come only with an edge.
        feed_impedance, reference: The feeds' matrix of impedances, and the ports' one impedance.
    """

    demand: Demand
    wall_losses: list[Reals]
    frequencies: Reals
    s_tol: float | None
    step: Step | None
    feed_impedance: Reals
    reference: float

    @property
    def course(self) -> Course:
        return self.demand.course


class Outcome(NamedTuple):
    """One level's results, between the ports. `traces` runs over time, port and driven port."""

    level: Level
    sampler: Sampler
    spectrum: Spectrum
    for_step: Spectrum | None
    traces: Reals

    def wall_nepers(self, frequencies: Reals) -> Reals:
        """Return about the attenuation by the walls, which is R / 2ωL times the phase, and at most 1."""
        guides = self.sampler.cascade.guides
        legs = self.sampler.cascade.legs
        lossy_path = sum(guides[leg.image].wall_loss * guides[leg.image].slowest * leg.extent for leg in legs)
        return np.minimum(lossy_path * self.sampler.per_hertz * np.sqrt(frequencies) / 2, 1)
