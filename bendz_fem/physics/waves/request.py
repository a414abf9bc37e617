"""What is wanted of a route, and what one level of detail gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.line.pulses import Step
from bendz_fem.line.rlgc import Line
from bendz_fem.model.course import Course
from bendz_fem.physics.waves.levels import Demand, Level
from bendz_fem.physics.waves.spectrum import Ports, Sampler, Spectrum


@dataclass(frozen=True)
class Request:
    """What is wanted of a route.

    Attributes:
        demand: What the basis is sized for. Any higher frequencies are solved with what there is.
        metal_of: For each image, the line whose metal it has, or None if it lies only beyond the ports.
        s_tol: The error in S at which to stop, or None if the frequencies come only with an edge.
    """

    demand: Demand
    metal_of: list[Line | None]
    frequencies: Reals
    s_tol: float | None
    step: Step | None
    ports: Ports

    @property
    def course(self) -> Course:
        return self.demand.course

    @property
    def tol(self) -> float:
        """That of S, or else that of the traces."""
        return self.s_tol or (self.step.tol if self.step else math.inf)


class Outcome(NamedTuple):
    """One level's results, between the ports. `traces` runs over time, port and driven port."""

    level: Level
    sampler: Sampler
    spectrum: Spectrum
    for_step: Spectrum | None
    traces: Reals

    def wall_nepers(self, frequencies: Reals, *, only_error: bool = False) -> Reals:
        """Return about the change in S that the walls make, or else its error. It is at most 1."""
        guides = self.sampler.cascade.guides
        nonzero = np.maximum(frequencies, limits.LOWEST_FREQUENCY)
        lossy_path = np.zeros(len(frequencies))
        for leg in self.sampler.cascade.legs:
            guide = guides[leg.image]
            if guide.walls:
                weight = guide.walls.line.losses.errors.series if only_error else 1.0
                lossy_path += weight * np.abs(guide.walls.share(nonzero)) * guide.slowest * leg.extent
        return np.minimum(lossy_path * self.sampler.per_hertz * nonzero / 2, 1)

    def junction_loss(self, request: Request) -> Reals:
        """Return about how much the metal may change what the junctions add to S. They have only the signals' share."""
        nonzero = np.maximum(request.frequencies, limits.LOWEST_FREQUENCY)
        shares = [np.abs(guide.walls.share(nonzero)) for guide in self.sampler.cascade.guides if guide.walls]
        if not shares:
            return np.zeros(len(nonzero))
        from_junctions = np.abs(self.spectrum.s - request.ports.line_model.scattering(request.frequencies))
        changes: Reals = np.minimum(np.max(shares, axis=0), 1) * from_junctions.max(axis=(1, 2))
        return changes
