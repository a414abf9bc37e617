"""A step in the metal: the feed and the bend each have a basis, and so has the opening that they share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.algebra import Sparse, factored
from bendz_fem.physics.waves.basis import Solvers
from bendz_fem.physics.waves.spans import Basis, Span

AT_RIM = 0.1  # The size of a higher mode at a step, beside the TEM wave.
OF_THE_OPENING = 0.02  # A wide guide's basis holds each of the opening's vectors to within this.


@dataclass(frozen=True)
class Widening:
    """From an opening to a guide with less metal, or the same. Fields of the first are zero on the step's face."""

    opening: Span
    wide: Span

    @cached_property
    def _mass(self) -> Sparse:
        spaces = self.wide.spaces
        return spaces.mass_with(self.opening.spaces, np.ones(spaces.x.shape))

    def fields(self, narrow: Reals) -> Reals:
        """Return the same fields in the wide guide's unknowns, by matching first their curl and then their charge."""
        wide = self.wide
        if wide is self.opening:
            return narrow
        spaces = wide.spaces
        curl = spaces.curl_with(self.opening.spaces, np.ones(spaces.x.shape))
        with factored(wide.empty_guide.curl) as solve:
            te = wide.plain.without_charge(wide.of_curl(solve(curl @ narrow[self.opening.spaces.potentials :])))
        loads = self._mass @ narrow
        fields: Reals = te + wide.tem @ (wide.tem.T @ loads)
        free = len(spaces.off_metal)
        fields[:free] += wide.plain.solve(loads[:free])
        return fields

    def current(self, own: Solvers) -> Reals:
        """Return a wide guide's static H as loads on the opening, for about a unit of current in each TEM field."""
        w_mu_r = own.guide.w * own.guide.medium.mu_r
        mass = self.wide.spaces.mass_with(self.opening.spaces, w_mu_r.mean() / w_mu_r)
        loads: Reals = mass.T @ (own.magnetic.statics @ self.wide.on_pieces)
        return loads

    def loads(self, wide: Reals) -> Reals:
        """Return the wide guide's fields as loads on the opening."""
        loads: Reals = self._mass.T @ wide
        return loads

    @cached_property
    def potentials(self) -> Sparse:
        """Takes potentials off the opening's metal to the same ones off the wide guide's."""
        spaces = self.wide.spaces
        identity = sparse.eye_array(spaces.size, format="csr")
        return identity[spaces.off_metal][:, self.opening.spaces.off_metal]

    def projection(self, opening: Basis, wide: Basis) -> Reals:
        """Return what takes the opening's coefficients to the wide guide's."""
        matrix: Reals = wide.vectors.T @ (self._mass @ opening.vectors)
        matrix[wide.kinds.gradients :, : opening.kinds.gradients] = 0  # Not even round-off may give a gradient a curl.
        return matrix
