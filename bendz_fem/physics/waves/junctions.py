"""Feed + bend + feed in full: both guides projected onto one basis, and solved as coupled lines."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.fem.problems import loss_tangent
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.line.sections import loss_factors, symmetric, terminal_voltages
from bendz_fem.model.layout import Layout
from bendz_fem.physics.waves.basis import make_basis
from bendz_fem.physics.waves.guide import Guide, too_high, wave_cells, wavenumber

_NODES = (1 - np.cos(np.pi * np.arange(13) / 12)) / 2


class Assembly:
    """The projected equations. `level` sets the order, the number of modes and the detail near the junctions.

    `wall_loss` is the line's R / ωL at 1 Hz. The walls damp every mode in the bend in that proportion.
    """

    def __init__(
        self, layout: Layout, feed_eps_r: float, angle: float, top: float, wall_loss: float, level: int
    ) -> None:
        self.layout, self.feed_eps_r, self.angle, self.wall_loss = layout, feed_eps_r, angle, wall_loss
        k, order = abs(wavenumber(layout, top)), 2 + level
        spaces = Spaces(wave_cells(layout, order, 10.0 ** -(3.5 + level / 2), k, feed_eps_r), order)
        bend, ones = Guide.drawn(spaces), np.ones(spaces.x.shape)
        feed = Guide(spaces, ones, feed_eps_r * ones)
        count = 4 + 3 * level
        while (
            min((te := [guide.cutoffs("TE", count)[0] for guide in (feed, bend)]), key=max)[-1]
            < (1.3 + 0.2 * level) * k
        ):
            count = int(1.4 * count) + 1
            if count > 150:
                raise too_high(top)
        lowest = te[0][0] * math.sqrt(feed_eps_r)
        basis = make_basis(feed, bend, count, lowest * np.geomspace(2, 10 * 3**level, 1 + level))
        self.patches = spaces.cells.patches
        self.basis, self.size = basis, spaces.cells.patches.layout.size
        v, n, tm = basis.vectors, len(spaces.off_metal), slice(basis.tem, basis.tem + basis.tm)
        self._tm, self._inverse_magnetic = tm, np.linalg.inv(v.T @ (bend.magnetic @ v))
        self._curl = v[spaces.potentials :].T @ (bend.curl @ v[spaces.potentials :])
        lossy = Guide(spaces, bend.w, bend.eps_r * loss_tangent(spaces.cells.patches, spaces.cells.patch)[:, None])
        self._parts = [
            (v.T @ (g.electric @ v), v[:n, tm].T @ (g.axial @ v[:n, tm])) for g in (bend, lossy) if g.eps_r.any()
        ]

    @property
    def feed_cutoff(self) -> float:
        """The frequency in Hz at which the feed's first higher mode starts."""
        return float(
            self.basis.cutoffs[self.basis.tem :].min() / math.sqrt(self.feed_eps_r) / abs(wavenumber(self.layout, 1))
        )

    def _at(self, frequency: complex, causal_at: float | None) -> Phasors:
        """Return S11, S21 and the fraction of the power that leaves in other modes."""
        slowest = 1e-4 / self.size / abs(wavenumber(self.layout, 1)) / math.sqrt(self.feed_eps_r)
        if abs(frequency) < slowest:  # Round-off would grow as 1/f here, and S is linear in f.
            through = np.array([0, 1, 0])
            extrapolated: Phasors = through + (self._at(slowest, causal_at) - through) * frequency / slowest
            return extrapolated
        k, tm = wavenumber(self.layout, frequency), self._tm
        skin, dielectric = loss_factors(np.array(frequency), causal_at)
        (electric, axial), *lossy = self._parts
        for more_electric, more_axial in lossy:
            electric, axial = electric + dielectric * more_electric, axial + dielectric * more_axial
        mu = 1 - 1j * self.wall_loss * skin / frequency if self.wall_loss else 1.0
        inverse_axial = np.zeros(electric.shape, axial.dtype)
        inverse_axial[tm, tm] = np.linalg.inv(axial)
        z = 1j * (k * mu * self._inverse_magnetic - inverse_axial / k)
        y = 1j * (k * electric - self._curl / (k * mu))
        # −ZY, less the product of the two terms in 1/k, which is zero because a gradient has no curl.
        squared = self._inverse_magnetic @ (k**2 * mu * electric - self._curl) - inverse_axial @ electric
        beta = np.sqrt(k**2 * self.feed_eps_r - self.basis.cutoffs**2 + 0j)
        beta = np.where(beta.imag > 0, -beta, beta) + 1e-150
        admittance = (beta / k).astype(complex)
        admittance[tm] = k * self.feed_eps_r / beta[tm]
        near, far = (v[:, 0] for v in terminal_voltages(z, y, squared, self.angle, admittance, np.eye(len(z), 1)))
        power = admittance.real[1:] @ (np.abs(near[1:]) ** 2 + np.abs(far[1:]) ** 2) / admittance[0].real
        return np.array([near[0], far[0], power])

    def scattering(self, frequency: Reals | Phasors, causal_at: float | None = None) -> tuple[Phasors, Reals]:
        """Return S at increasing frequencies, and the fraction of the power that leaves in other modes."""
        values = _interpolated(lambda f: self._at(f, causal_at), frequency)
        cut_off = (frequency.real <= self.feed_cutoff) & (self.basis.tem == 1)
        return symmetric(values[:, 0, None, None], values[:, 1, None, None]), np.where(
            cut_off, 0, values[:, 2].real.clip(0)
        )


def _interpolated(function: Callable[[complex], Phasors], points: Reals | Phasors) -> Phasors:
    """Evaluate at many points along a line, by Chebyshev interpolation wherever its coefficients die away."""
    if len(points) > len(_NODES) + 4:
        first, span = points[0], points[-1] - points[0]
        values = np.array([function(point) for point in (first + span * _NODES).tolist()])
        terms = np.polynomial.chebyshev.chebfit(2 * _NODES - 1, values, len(_NODES) - 1)
        if (tail := np.abs(terms[-2:]).max()) < 2e-7:
            interpolated: Phasors = np.polynomial.chebyshev.chebval(2 * ((points - first) / span).real - 1, terms).T
            return interpolated
        if tail < 1e-4 or len(points) > 10 * len(_NODES):  # Otherwise halving would cost more than it saves.
            return np.vstack([_interpolated(function, half) for half in np.array_split(points, 2)])
    return np.array([function(point) for point in points.tolist()])
