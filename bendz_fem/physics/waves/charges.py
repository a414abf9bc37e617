"""The potential on a junction between unlike dielectrics, or unlike metal.

It has the kinks of neither side, so their own near fields approach it slowly. At low frequency it balances the flux
that the two sides draw, Λ₁(u − u₁) + Λ₂(u − u₂) = 0, where u₁ and u₂ are their static potentials and Λ = A √(A⁻¹K).
Solving that within the span leaves an unbalanced charge, and the potentials of that charge are what the span lacks.
"""

from __future__ import annotations

import math
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import scipy.linalg

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.algebra import Solver, Sparse, factored
from bendz_fem.physics.waves.basis import Detail, Modes, Solvers, decay_rates
from bendz_fem.physics.waves.spans import Span, norms, principal
from bendz_fem.physics.waves.steps import AT_RIM, OF_THE_OPENING, Widening

_ROUNDS_AT_STEP = 2  # Without a step, one round takes the error to that of the mesh.


class _Reduced(NamedTuple):
    """A side within its span, for the coefficients of a potential on the junction.

    `slope` takes them to those of the rate of decay, and `at_zero` is that rate if they are all zero. `flux` takes the
    rate's coefficients to loads on the junction's.
    """

    slope: Reals
    at_zero: Reals
    flux: Reals


class _Side:
    """A guide's electrostatics per unit length. Potentials are off the metal, and less the opening's own TEM ones."""

    def __init__(self, own: Solvers, opening: Span, fields: Reals, incoming: Reals) -> None:
        """Each column is one case: a field on the junction that the potential adds to, or a wave that comes to it."""
        guide = own.guide
        free = len(guide.spaces.off_metal)
        radius = float(guide.w.mean())
        widening = Widening(opening, own.span)
        self.span = own.span
        self.widened: Sparse = widening.potentials
        self.stiffness: Sparse = guide.electric[:free, :free] / radius
        self.mass: Sparse = guide.axial * radius
        self.static: Reals = np.hstack([-own.electric.charged_part(widening.fields(fields)), incoming])

    def on_opening(self, rate: float) -> Sparse:
        """Return K + s²A for the opening's potentials."""
        return self.widened.T @ (self.stiffness + rate**2 * self.mass) @ self.widened

    def reduced(self, opening: Span) -> _Reduced:
        on_junction = self.widened @ opening.potentials
        if self.span is not opening:
            self.span.add_potentials(on_junction, OF_THE_OPENING)
        basis = self.span.potentials
        mass = basis.T @ (self.mass @ basis)
        squares, modes = scipy.linalg.eigh(basis.T @ (self.stiffness @ basis), mass)
        slope = (modes * np.sqrt(squares)) @ modes.T @ mass
        to_coefficients = (self.span.plain.off_metal @ basis).T
        projection = to_coefficients @ on_junction
        return _Reduced(slope @ projection, -slope @ (to_coefficients @ self.static), projection.T @ mass)


def add_junction_potentials(
    one: Solvers, other: Solvers, opening: Span, modes: dict[Span, Modes], detail: Detail
) -> None:
    """Add what the spans lack of the potential between two guides, and of its decay into each.

    At a step the lower modes too have fields that crowd at the rim.
    """
    is_step = one.span is not other.span
    fields = np.hstack([opening.tem, AT_RIM * modes[opening].te]) if is_step else opening.tem
    first, second = (_incoming(own.span, opening, modes) for own in (one, other))
    sides = (
        _Side(one, opening, fields, np.hstack([first, np.zeros((len(first), second.shape[1]))])),
        _Side(other, opening, fields, np.hstack([np.zeros((len(second), first.shape[1])), second])),
    )
    mismatches = [side.static for side in sides] if is_step else [sides[0].static - sides[1].static]
    own_rate = max(_own_rate(side.span, mismatch, detail) for side, mismatch in zip(sides, mismatches, strict=False))
    if not own_rate:
        return
    rates = decay_rates(opening.k, own_rate, detail)
    with ExitStack() as stack:

        def solver(matrix: Sparse) -> Solver:
            return stack.enter_context(factored(matrix))

        joint = [solver(sides[0].on_opening(rate) + sides[1].on_opening(rate)) for rate in rates]
        apart = [[solver(side.stiffness + rate**2 * side.mass) for rate in rates] for side in sides]
        for _ in range(_ROUNDS_AT_STEP if is_step else 1):
            _, charge = _balanced(sides, opening)
            opening.add_potentials(_responses(joint, rates, opening.k, charge, power=0), detail.for_statics)
            potential, _ = _balanced(sides, opening)
            for side, solvers in zip(sides, apart, strict=True):
                source = side.mass @ (side.widened @ potential - side.static)
                side.span.add_potentials(_responses(solvers, rates, opening.k, source, power=1), detail.for_statics)


def _own_rate(span: Span, mismatch: Reals, detail: Detail) -> float:
    """Return one over the length on which a mismatch's largest parts vary, or zero if it is negligible."""
    largest = mismatch @ principal(mismatch, span.plain.off_metal, detail.for_statics)[:, -span.tem.shape[1] :]
    return float((norms(largest, span.plain.off_metal) / norms(largest, span.empty_guide.axial)).max(initial=0))


def _incoming(span: Span, opening: Span, modes: dict[Span, Modes]) -> Reals:
    """Return the potentials of the modes that meet a step's face. The opening's own pass it."""
    potentials = modes[span].potentials
    return potentials[:, :0] if span is opening else AT_RIM * potentials


def _responses(solvers: list[Solver], rates: Reals, k: float, loads: Reals, power: int) -> Reals:
    """Return the potentials of some loads at each rate s, scaled to their part in the energy.

    Those of a charge are about s (K + s²A)⁻¹ times it, and those of a potential u about s² (K + s²A)⁻¹ A u.
    """
    by_rate = [math.sqrt(k * rate) * rate**power * solve(loads) for rate, solve in zip(rates, solvers, strict=True)]
    return np.hstack(by_rate)


def _balanced(sides: tuple[_Side, _Side], opening: Span) -> tuple[Reals, Reals]:
    """Return the junction's potentials within the spans, and the charge that they leave there, as loads."""
    reduced = [side.reduced(opening) for side in sides]
    matrix = sum(each.flux @ each.slope for each in reduced)
    coefficients = np.linalg.solve(matrix, -sum(each.flux @ each.at_zero for each in reduced))
    first, second = (
        side.widened.T @ (side.mass @ (side.span.potentials @ (each.slope @ coefficients + each.at_zero)))
        for side, each in zip(sides, reduced, strict=True)
    )
    return opening.potentials @ coefficients, first + second
