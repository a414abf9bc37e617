"""The exponents α for which r^α f(θ) solves Laplace's equation in wedges of dielectric round a point."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Reals

_HIGHEST = 3.5  # Terms smoother than this are left to the polynomials.
_NO_ANGLE = 1e-7  # A narrower wedge, in radians, is ignored.
_SAME_ANGLE = 1e-9

# Trial exponents, crowded round the whole numbers, where weak singularities lie.
_NEARLY_WHOLE = 2e-5  # The nearest trial to a whole number. A root that is closer still is rounded to it.
_OFFSETS = np.concatenate([np.geomspace(_NEARLY_WHOLE, 0.055, 60), np.linspace(0.06, 0.49, 22)])
_TRIALS = np.sort(np.concatenate([n + sign * _OFFSETS for n in range(4) for sign in (-1, 1)]))
# A contrast of ε gives exponents down to about 1/√ε.
_TRIALS = np.concatenate([np.geomspace(1e-9, _NEARLY_WHOLE, 18, endpoint=False), _TRIALS[_TRIALS > 0]])


class Wedge(NamedTuple):
    """One material between two rays. The angle is in radians."""

    angle: float
    eps_r: float


class Walls(NamedTuple):
    """What bounds a run of wedges at each end: a magnetic wall, where no flux crosses, or else metal."""

    first_is_magnetic: bool
    last_is_magnetic: bool


def exponents(wedges: list[Wedge], walls: Walls | None) -> list[float]:
    """Return the exponents up to 3.5 in a run of wedges. Without `walls`, they close on themselves."""
    wedges = [wedge for wedge in wedges if wedge.angle > _NO_ANGLE]
    if _is_symmetric_pair(wedges, walls):
        # By symmetry, an interface that halves the angle changes no exponent.
        return _in_one_material(2 * wedges[0].angle, walls)
    if len({wedge.eps_r for wedge in wedges}) <= 1:
        return _in_one_material(sum(wedge.angle for wedge in wedges), walls)
    return _roots(_residual(wedges, walls))


def _is_symmetric_pair(wedges: list[Wedge], walls: Walls | None) -> bool:
    if len(wedges) != 2 or walls is None:
        return False
    return walls.first_is_magnetic == walls.last_is_magnetic and abs(wedges[0].angle - wedges[1].angle) < _SAME_ANGLE


def _in_one_material(angle: float, walls: Walls | None) -> list[float]:
    """Like walls hold n half waves of f between them, and unlike walls n - ½."""
    if walls is None:
        return [1.0]  # An ordinary point of the field.
    if angle == 0:
        return []
    shift = 0.0 if walls.first_is_magnetic == walls.last_is_magnetic else 0.5
    lowest = [(n - shift) * math.pi / angle for n in (1, 2, 3)]
    return [exponent for exponent in lowest if exponent < _HIGHEST]


def _residual(wedges: list[Wedge], walls: Walls | None) -> Reals:
    """Return, for each trial exponent, a quantity that vanishes if f can meet the conditions at both ends."""
    # f and the flux, eps_r f' / α, are continuous between wedges. Carry them through, by [start, trial], from two
    # starts: (1, 0), as on a magnetic wall, and (0, 1), as on metal.
    f = np.array([[1.0], [0.0]])
    flux = np.array([[0.0], [1.0]])
    for angle, eps_r in wedges:
        cos = np.cos(_TRIALS * angle)
        sin = np.sin(_TRIALS * angle)
        next_f = cos * f + sin / eps_r * flux
        flux = cos * flux - sin * eps_r * f
        f = next_f

    if walls is None:
        # The transfer matrix has determinant 1, so it returns some start to itself just when its trace is 2.
        excess_trace: Reals = f[0] + flux[1] - 2
        return excess_trace
    start = 0 if walls.first_is_magnetic else 1
    at_last_wall: Reals = flux[start] if walls.last_is_magnetic else f[start]
    return at_last_wall


def _roots(residual: Reals) -> list[float]:
    """Interpolate linearly between the trials where the residual changes sign."""
    i = np.flatnonzero(residual[:-1] * residual[1:] < 0)
    roots = _TRIALS[i] + (_TRIALS[i + 1] - _TRIALS[i]) * residual[i] / (residual[i] - residual[i + 1])
    whole = np.maximum(np.round(roots), 1)
    rounded: list[float] = np.where(np.abs(roots - whole) < _NEARLY_WHOLE, whole, roots).tolist()
    return rounded
