"""Seeded cross-sections whose eps_r is a formula in one coordinate, so that quadrature gives their impedance."""

import math
from typing import NamedTuple

import numpy as np
from sections import box, case, circle, strip

Z0 = 376.730313412
KNOWN_TO = 2e-11  # Z0's own digits, and the quadrature's.

# Each has t for the coordinate less the feature's place, over its width, and runs from 0 to about 1.
FEATURES = {
    "sheet": ("exp(-({t})^2)", lambda t: np.exp(-(t**2))),
    "tails": ("1/(1 + ({t})^2)", lambda t: 1 / (1 + t**2)),
    "spike": ("exp(-abs({t}))", lambda t: np.exp(-abs(t))),
    "soft step": ("(1 + tanh({t}))/2", lambda t: (1 + np.tanh(t)) / 2),
    "logistic": ("1/(1 + exp({t}))", lambda t: (1 - np.tanh(t / 2)) / 2),
    "ramp": ("max(0, min(1, {t}))", lambda t: np.clip(t, 0, 1)),
    "step": ("max(0, min(1, ceil({t})))", lambda t: 1.0 * (t > 0)),
    "sign": ("(1 + ({t})/abs({t}))/2", lambda t: 1.0 * (t > 0)),
    "film": ("max(0, 1 - abs(floor({t})))", lambda t: 1.0 * ((t > 0) & (t < 1))),
    "ripple": ("exp(-({t})^2) * sin(3*({t}))^2", lambda t: np.exp(-(t**2)) * np.sin(3 * t) ** 2),
    "root": ("sqrt(max(0, 1 - ({t})^2))", lambda t: np.sqrt(np.maximum(0, 1 - t**2))),
}
GEOMETRIES = ("across plates", "along plates", "bend", "E-plane bend", "coax")


class Known(NamedTuple):
    formula: str
    build: object
    impedance: float


def _integral(function, low, high, place, width):
    """Integrate over the offset from `place`, on panels that shrink towards each point where a feature is rough."""
    steps = 1.3 ** np.arange(-110, 100)
    ends = width * np.concatenate([[-1, 0, 1], *(rough + sign * steps for rough in (-1, 0, 1) for sign in (-1, 1))])
    ends = np.unique(np.clip([*ends, *np.linspace(low, high, 40) - place], low - place, high - place))
    nodes, weights = np.polynomial.legendre.leggauss(24)
    halves = np.diff(ends)[:, None] / 2
    return float((function(ends[:-1, None] + halves * (1 + nodes)) * halves * weights).sum())


def known_profile(seed, *, geometry=None, thinnest=1e-9, disguised=False):
    """Return a random feature on a slope. If `disguised`, its coordinate is written so that no level curve is found."""
    rng = np.random.default_rng(seed)
    text, shape = list(FEATURES.values())[seed % len(FEATURES)]
    geometry = geometry or GEOMETRIES[seed % len(GEOMETRIES)]
    low, high = 1.0, 2.5
    width = float(10 ** rng.uniform(math.log10(thinnest), -1))
    near_wall = rng.random() < 0.25 and "/abs" not in text
    place = float(low + width * rng.choice([0, 0.5, 3]) if near_wall else rng.uniform(low, high))
    contrast = float(10 ** rng.uniform(0.3, 3))
    base, height = (1.0, contrast) if rng.random() < 0.5 else (1 + contrast, -contrast)
    slope = float(rng.choice([0, 0.7]))

    s = {"across plates": "z", "coax": "hypot(psi - 3, z + 1)"}.get(geometry, "psi")
    hidden = f"({s} + 1e-300*psi*z*z)" if disguised else s
    formula = f"{base!r} + {height!r} * {text.format(t=f'({hidden} - {place!r})/{width!r}')} + {slope} * {s}"

    def integral(power, weight=0):
        def integrand(offset):
            s = place + offset
            return (base + height * shape(offset / width) + slope * s) ** power * s**weight

        return _integral(integrand, low, high, place, width)

    def plates(walls, plate, **keys):
        corners = (0, low, 2, high) if geometry == "across plates" else (low, 0, high, 2)
        return lambda: case(box(*corners, magnetic=walls, eps_r=formula), strip(*plate), **keys)

    sides = ["left", "right"]
    lid = ([low, 2], [high, 2])
    log = math.log(high / low)
    match geometry:
        case "across plates":
            build = plates(sides, ([0, high], [2, high]))
            squared = (high - low) * integral(-1) / 4
        case "along plates":
            build = plates(sides, lid)
            squared = 4 / (high - low) / integral(1)
        case "bend":
            build = plates(sides, lid, bend={})
            squared = 4 / log / integral(1, 1)
        case "E-plane bend":
            build = plates(["top", "bottom"], ([low, 0], [low, 2]), bend={})
            squared = (high**2 - low**2) / 2 * integral(-1, -1) / 4
        case _:

            def build():
                return case(circle(3, -1, high, eps_r=formula), circle(3, -1, low))

            squared = log * integral(-1, -1) / math.tau**2
    return Known(formula, build, Z0 * math.sqrt(squared))
