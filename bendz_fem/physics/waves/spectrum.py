"""A route's S-parameters at many frequencies."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.parallel import Comm
from bendz_fem.line.cascade import Cascade
from bendz_fem.line.coupled import Tone
from bendz_fem.line.pruning import excitation, pruned
from bendz_fem.line.pulses import TRACE_TOL, Step
from bendz_fem.line.sections import LineModel, renormalised
from bendz_fem.physics.waves.sharing import Progress, shared, threads_for

_LEAST_PHASE = 1e-4  # Along the route. Below it round-off would grow as 1/f.
_LEAST_DAMPING = 1e-10  # Keeps a lossless section's admittance finite at its resonances.

# Pruning the basis for an edge.
_PRUNING_ERROR = 1e-4  # What two levels may both lose by it.
_WORTH_PRUNING = 24  # Lines.
_TIGHTEST_PRUNED = 2e-3
_PROBES = np.array([0.05, 0.15, 0.27, 0.4, 0.52, 0.65, 0.8, 0.95])  # Frequencies, times the rise time.
_PRUNED = 1.6  # The threshold over the tolerance, before it is halved for each level.

# Interpolation between frequencies.
_NODES = (1 - np.cos(np.pi * np.arange(13) / 12)) / 2
_WORTH_INTERPOLATING = len(_NODES) + 4
_MOST_PHASE = 5.0  # Radians of delay across a band. Any more needs more nodes.
_NEGLIGIBLE_TERM = 2e-7
_PROMISING_TERM = 1e-4  # Half the band would then do.


class Ports(NamedTuple):
    """The feeds' matrix of impedances, and the line model, which has the ports' one impedance."""

    feed_impedance: Reals
    line_model: LineModel


class Spectrum(NamedTuple):
    """By frequency: S between the feeds' own waves, the power in other modes as a form in those, and their `purity`."""

    s: Phasors
    higher_mode_power: Phasors
    purity: Reals

    def between_ports(self, ports: Ports) -> Spectrum:
        """Return the same for ports of one impedance."""
        s, passed = renormalised(self.s, ports.feed_impedance, ports.line_model.reference)
        return Spectrum(s, passed.conj().transpose(0, 2, 1) @ self.higher_mode_power @ passed, self.purity)


def pruning_error(step: Step) -> float:
    """Return what pruning may add to the error of a trace. A tight tolerance gets none."""
    return _PRUNING_ERROR if step.tol >= _TIGHTEST_PRUNED else 0.0


@dataclass(frozen=True)
class Sampler:
    """`per_hertz` is the wavenumber at 1 Hz, and `size` the cross-section's in the case's units."""

    cascade: Cascade
    per_hertz: float
    size: float
    comm: Comm
    progress: Progress

    def between_ports(self, frequencies: Reals | Phasors, ports: Ports, causal_at: float | None = None) -> Spectrum:
        """Solve at rising frequencies, which are real or lie on one line below the real axis.

        Towards zero, what the junctions add to the line model falls in proportion to the frequency.
        """
        lowest = _LEAST_PHASE / self.radians_per_hertz
        is_low = np.abs(frequencies) < lowest
        if not is_low.any():
            return self._spectrum(frequencies, causal_at).between_ports(ports)
        at_lowest = self._spectrum(np.array([lowest]), causal_at).between_ports(ports)
        share = frequencies[is_low, None, None] / lowest
        from_junctions = at_lowest.s - ports.line_model.scattering(np.array([lowest]), causal_at)
        low = Spectrum(
            s=ports.line_model.scattering(frequencies[is_low], causal_at) + share * from_junctions,
            higher_mode_power=share * at_lowest.higher_mode_power,
            purity=at_lowest.purity.repeat(len(share)),
        )
        if is_low.all():
            return low
        high = self._spectrum(frequencies[~is_low], causal_at).between_ports(ports)
        return Spectrum._make(map(np.concatenate, zip(low, high, strict=True)))

    def _spectrum(self, frequencies: Reals | Phasors, causal_at: float | None) -> Spectrum:
        values = self._interpolated(frequencies, causal_at)
        ports = 2 * self.cascade.signals.shape[1]
        matrices = values[:, :-1].reshape(-1, 2, ports, ports)
        return Spectrum(matrices[:, 0], matrices[:, 1], values[:, -1].real)

    def staged(self, stage: str, count: int) -> Sampler:
        """Return the same sampler, with the progress of a new stage of so many frequencies."""
        return replace(self, progress=Progress(f"{stage}, in {self.cascade.size} fields", count))

    def for_edge(self, step: Step, level: int) -> Sampler:
        """Return a sampler with only the fields that an edge excites, if that would pay and be close enough."""
        is_stepped = any(each is not None for each in self.cascade.step)
        if is_stepped or self.cascade.size < _WORTH_PRUNING or not pruning_error(step):
            return self
        frequencies = _PROBES / step.rise
        tones = [self.tone(each + 1j * step.frequencies[0].imag, step.bandwidth) for each in frequencies.tolist()]
        progress = Progress(f"Choosing the edge's fields at level {level}", len(tones))
        by_tone = shared(partial(excitation, self.cascade), tones, self.comm, self.threads, progress)
        products = np.average(by_tone, axis=0, weights=step.strength(frequencies))
        return replace(self, cascade=pruned(self.cascade, products, min(step.tol, TRACE_TOL) / 2**level * _PRUNED))

    def tone(self, frequency: complex, causal_at: float | None) -> Tone:
        """Return a frequency with its wavenumber."""
        return Tone(self.per_hertz * frequency * (1 - 1j * _LEAST_DAMPING), frequency, causal_at)

    @cached_property
    def threads(self) -> int:
        return threads_for(self.cascade.size, len(self.cascade.legs), self.comm)

    @cached_property
    def radians_per_hertz(self) -> float:
        """Along the slowest path through the route, or across the line if that is more."""
        guides = self.cascade.guides
        along = sum(guides[leg.image].slowest * leg.extent for leg in self.cascade.legs)
        return self.per_hertz * max(along, guides[0].slowest * self.size)

    def _solved(self, causal_at: float | None, frequency: complex) -> Phasors:
        """Return the entries of S, the power in other modes and the purity, in one row."""
        solution = self.cascade.solve(self.tone(frequency, causal_at))
        return np.append([solution.s, solution.higher_mode_power], solution.feed.purity)

    def _each(self, frequencies: Reals | Phasors, causal_at: float | None) -> Phasors:
        solve = partial(self._solved, causal_at)
        return np.array(shared(solve, frequencies.tolist(), self.comm, self.threads, self.progress))

    def _interpolated(self, frequencies: Reals | Phasors, causal_at: float | None) -> Phasors:
        """Interpolate by Chebyshev's polynomials wherever their coefficients die away."""
        first = frequencies[0]
        span = frequencies[-1] - first
        bands = abs(span) * self.radians_per_hertz / _MOST_PHASE
        if len(frequencies) <= _WORTH_INTERPOLATING * max(bands, 1):
            return self._each(frequencies, causal_at)
        if bands <= 1:
            values = self._each(first + span * _NODES, causal_at)
            terms = np.polynomial.chebyshev.chebfit(2 * _NODES - 1, values, len(_NODES) - 1)
            last_terms = np.abs(terms[-2:]).max()
            if last_terms < _NEGLIGIBLE_TERM:
                self.progress.advance(len(frequencies) - len(_NODES))
                places = 2 * ((frequencies - first) / span).real - 1
                interpolated: Phasors = np.polynomial.chebyshev.chebval(places, terms).T
                return interpolated
            self.progress.extend(len(_NODES))
            if last_terms > _PROMISING_TERM and len(frequencies) <= 10 * len(_NODES):
                return self._each(frequencies, causal_at)
        return np.vstack([self._interpolated(half, causal_at) for half in np.array_split(frequencies, 2)])
