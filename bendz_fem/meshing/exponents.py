"""The exponents α for which r^α f(θ) solves Laplace's equation in wedges of dielectric round a point.

An anisotropic wedge is an isotropic one of another angle, once it is stretched. That also scales its two rays
unequally, which matters only where the wedges close on themselves. The exponents there may be complex.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals

_HIGHEST = 3.5  # Terms smoother than this are left to the polynomials.
_NO_ANGLE = 1e-7  # A narrower wedge, in radians, is ignored.
_SAME_ANGLE = 1e-9

# Trial exponents, crowded round the whole numbers, where weak singularities lie.
_NEARLY_WHOLE = 2e-5  # The nearest trial to a whole number. A root that is closer still is rounded to it.
_OFFSETS = np.concatenate([np.geomspace(_NEARLY_WHOLE, 0.055, 60), np.linspace(0.06, 0.49, 22)])
_TRIALS = np.sort(np.concatenate([n + sign * _OFFSETS for n in range(4) for sign in (-1, 1)]))
# A contrast of ε gives exponents down to about 1/√ε.
_TRIALS = np.concatenate([np.geomspace(1e-9, _NEARLY_WHOLE, 18, endpoint=False), _TRIALS[_TRIALS > 0]])

# Newton's method, for the roots that are complex or double and so change no sign.
_COMPLEX_STARTS = (np.arange(0.2, _HIGHEST, 0.2)[:, None] + np.array([0.05j, 0.4j])).ravel()
_NEWTON_STEPS = 40  # Each only halves the distance to a double root.
_DIFFERENCE = 1e-5  # The step of its derivative.
_SETTLED = 1e-7  # Round-off places a double root no more closely.
_TRIVIAL_ROOT = 1e-3  # Nearer to zero, a root is the constant potential's.


class Wedge(NamedTuple):
    """One isotropic material between two rays. The angle is in radians, and `weight` is eps_r or 1 / mu_r.

    `log_scale` is the logarithm of how much more a stretch has lengthened the second ray than the first.
    """

    angle: float
    weight: float
    log_scale: float = 0.0

    @classmethod
    def stretched(cls, first: complex, angle: float, along_psi: float, along_z: float) -> Wedge:
        """Return the wedge that stands for one with two permittivities, which starts in the direction `first`."""
        if along_psi == along_z:
            return cls(angle, along_psi)

        def change(ray: complex) -> complex:
            """The logarithm of what the stretch multiplies a ray by. It turns none by as much as a right angle."""
            return cmath.log(complex(ray.real / math.sqrt(along_psi), ray.imag / math.sqrt(along_z)) / ray)

        difference = change(first * cmath.rect(1, angle)) - change(first)
        return cls(angle + difference.imag, math.sqrt(along_psi * along_z), difference.real)


class Walls(NamedTuple):
    """What bounds a run of wedges at each end: a magnetic wall, where no flux crosses, or else metal."""

    first_is_magnetic: bool
    last_is_magnetic: bool


def exponents(wedges: list[Wedge], walls: Walls | None) -> Sequence[complex]:
    """Return the exponents up to 3.5 in a run of wedges. Without `walls`, they close on themselves."""
    wedges = [wedge for wedge in wedges if wedge.angle > _NO_ANGLE]
    if walls is None and _is_skewed(wedges):
        return [*_roots(_residual(_TRIALS, wedges, walls)), *_complex_roots(wedges)]
    if _is_symmetric_pair(wedges, walls):
        # By symmetry, an interface that halves the angle changes no exponent.
        return _in_one_material(2 * wedges[0].angle, walls)
    if len({wedge.weight for wedge in wedges}) <= 1:
        return _in_one_material(sum(wedge.angle for wedge in wedges), walls)
    return _roots(_residual(_TRIALS, wedges, walls))


def _is_skewed(wedges: list[Wedge]) -> bool:
    """Return whether stretched wedges that went all round a point no longer fit together."""
    misfit = complex(sum(wedge.log_scale for wedge in wedges), sum(wedge.angle for wedge in wedges) - math.tau)
    return abs(misfit) > len(wedges) * _NO_ANGLE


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


def _residual[T: (Reals, Phasors)](trials: T, wedges: list[Wedge], walls: Walls | None) -> T:
    """Return, for each trial exponent, a quantity that vanishes if f can meet the conditions at both ends."""
    # f and the flux, weight f' / α, are continuous between wedges. Carry them through, by [start, trial], from two
    # starts: (1, 0), as on a magnetic wall, and (0, 1), as on metal.
    f = np.array([[1.0], [0.0]])
    flux = np.array([[0.0], [1.0]])
    for angle, weight, _ in wedges:
        cos = np.cos(trials * angle)
        sin = np.sin(trials * angle)
        next_f = cos * f + sin / weight * flux
        flux = cos * flux - sin * weight * f
        f = next_f

    if walls is None:
        # One turn must return some start to itself, but for the scale that the radius has gained, to the power α.
        # The transfer matrix has determinant 1, so that fixes its trace.
        log_scale = sum(wedge.log_scale for wedge in wedges)
        excess_trace: T = f[0] + flux[1] - (2 * np.cosh(trials * log_scale) if log_scale else 2)
        return excess_trace
    start = 0 if walls.first_is_magnetic else 1
    at_last_wall: T = flux[start] if walls.last_is_magnetic else f[start]
    return at_last_wall


def _roots(residual: Reals) -> list[float]:
    """Interpolate linearly between the trials where the residual changes sign."""
    i = np.flatnonzero(residual[:-1] * residual[1:] < 0)
    roots = _TRIALS[i] + (_TRIALS[i + 1] - _TRIALS[i]) * residual[i] / (residual[i] - residual[i + 1])
    rounded: list[float] = _rounded(roots).tolist()
    return rounded


def _complex_roots(wedges: list[Wedge]) -> list[complex]:
    """Return the exponents of closed wedges that Newton's method reaches, and one of each conjugate pair."""
    roots = _COMPLEX_STARTS.copy()
    moving = np.arange(len(roots))
    with np.errstate(all="ignore"):  # A start that strays overflows, and never settles.
        for _ in range(_NEWTON_STEPS):
            trials = roots[moving] + _DIFFERENCE * np.array([[-1], [0], [1]])
            before, at, after = _residual(trials.ravel(), wedges, None).reshape(trials.shape)
            step = 2 * _DIFFERENCE * at / (after - before)
            roots[moving] -= step
            moving = moving[~(np.abs(step) < _SETTLED)]
    roots = np.delete(roots, moving)
    roots = _rounded(roots[(roots.real > _TRIVIAL_ROOT) & (roots.real < _HIGHEST)])
    distinct: list[complex] = []
    for root in (roots.real + 1j * np.abs(roots.imag)).tolist():
        if all(abs(root - other) > _NEARLY_WHOLE for other in distinct):
            distinct.append(root)
    return distinct


def _rounded[T: (Reals, Phasors)](roots: T) -> T:
    """Return roots with those that are nearly whole numbers made so."""
    whole = np.maximum(np.round(roots.real), 1)
    return np.where(np.abs(roots - whole) < _NEARLY_WHOLE, whole, roots)
