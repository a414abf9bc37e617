"""How the potential behaves at each vertex: as r to the power of an exponent that the local wedges fix."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.geometry.curves import Arc, Curve, Line, dot
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, NO_FIELD, WALL, Layout

# Trial exponents, crowded round the whole numbers, where weak singularities lie.
_OFFSETS = np.concatenate([np.geomspace(2e-5, 0.04, 14), np.linspace(0.06, 0.49, 22)])
_TRIALS = np.sort(np.concatenate([n + sign * _OFFSETS for n in range(4) for sign in (-1, 1)]))
_TRIALS = _TRIALS[_TRIALS > 0]

# A tip cell of order p leaves about p^(-4 exponent) of its energy as error, times this measured, rounded-up factor.
_TIP_ERROR = 0.3

# r^(exponent - 1) grows by less than 0.1% over ten decades above this, so rounded coordinates make no corner.
BOUNDED_FIELD = 1 - 4e-5


@dataclass(frozen=True)
class Ray:
    """An edge as it leaves a vertex, with the material that lies anticlockwise of it."""

    edge: int
    forward: bool
    material: int
    label: int
    tangent: complex
    curvature: float


@dataclass(frozen=True)
class Corner:
    """A vertex, its rays in anticlockwise order, and the lowest exponents of the two potentials.

    `terms` holds the exponent and relative strength of each term that polynomials approximate badly.
    """

    vertex: int
    rays: tuple[Ray, ...]
    electric: float
    magnetic: float
    terms: tuple[tuple[float, float], ...]
    cusp: bool

    def depth(self, order: int, tol: float) -> float:
        """Return ln(outer radius / inner radius) of the rings that bring this corner's error well below `tol`."""
        needs = [
            math.log(_TIP_ERROR * strength**2 * order ** (-4 * power) / tol) / (2 * power)
            for power, strength in self.terms
        ]
        return min(max(needs, default=-math.inf), 14.0 if self.cusp else 150.0)


def at_distance(curve: Curve, forward: bool, distance: float) -> float:
    """Return the t at which a curve is first this far from its start, or from its end."""
    if isinstance(curve, Line):
        t = distance / curve.length
    elif isinstance(curve, Arc) and curve.is_circular:
        t = 2 * math.asin(min(distance / 2 / abs(curve.u), 1)) / curve.sweep
    else:
        curve = curve if forward else curve.part(1, 0)
        reach = np.maximum.accumulate(np.abs(curve.samples - curve.ends[0]))
        t = float(np.interp(distance, reach, np.linspace(0, 1, len(reach))))
        for _ in range(4):
            chord = curve.at(t) - curve.ends[0]
            t = max(t - (abs(chord) - distance) * abs(chord) / dot(chord, curve.at(t, 1)), t / 4)
    return t if forward else 1 - t


def find_corners(layout: Layout) -> list[Corner]:
    """Analyse every vertex of a layout."""
    leaving: dict[int, list[Ray]] = {}
    for index, edge in enumerate(layout.edges):
        for vertex, t, sign, material in ((edge.start, 0.0, 1, edge.left), (edge.end, 1.0, -1, edge.right)):
            tangent, curvature = sign * complex(edge.curve.direction(t)), sign * float(edge.curve.curvature(t))
            leaving.setdefault(vertex, []).append(Ray(index, sign > 0, material, edge.label, tangent, curvature))
    return [_corner(layout, vertex, rays) for vertex, rays in leaving.items()]


def _sorted(layout: Layout, rays: list[Ray]) -> tuple[list[Ray], list[float]]:
    """Return rays anticlockwise, with the angle after each. Chords tell apart curves that leave tangentially."""
    curves = [layout.edges[ray.edge].curve for ray in rays]
    near = 0.1 * min(min(c.length, 1 / (abs(ray.curvature) + 1e-300)) for c, ray in zip(curves, rays, strict=True))
    chords = [
        ray.tangent if isinstance(c, Line) else c.at(at_distance(c, ray.forward, near)) - c.ends[not ray.forward]
        for c, ray in zip(curves, rays, strict=True)
    ]
    order = sorted(range(len(rays)), key=lambda i: cmath.phase(chords[i]))
    headings = [cmath.phase(chords[i]) + cmath.phase(rays[i].tangent / chords[i]) for i in order]
    headings.append(headings[0] + math.tau)
    return [rays[i] for i in order], [max(b - a, 0.0) for a, b in zip(headings, headings[1:], strict=False)]


def _corner(layout: Layout, vertex: int, rays: list[Ray]) -> Corner:
    rays, angles = _sorted(layout, rays)
    if any(ray.label == FAR for ray in rays):
        return Corner(vertex, tuple(rays), math.inf, math.inf, (), False)
    count = len(rays)
    filled = [i for i in range(count) if rays[i].material != NO_FIELD]
    curved = any(not isinstance(layout.edges[ray.edge].curve, Line) for ray in rays)
    cusp = curved and any(angles[i] < 0.05 for i in filled)
    terms = [(1.0, 0.3)] * cusp
    if any(ray.label == AXIS for ray in rays):
        return _on_axis(layout, vertex, rays, angles, cusp)
    point = np.array([layout.origin + layout.points[vertex]])
    eps_r = {i: float(layout.materials[rays[i].material].at(point)[0]) for i in filled}
    electric, magnetic = [], []
    starts = [i for i in filled if rays[i].label != INTERFACE]
    for first in starts or [0]:
        sectors = [first]
        while rays[(after := (sectors[-1] + 1) % count)].label == INTERFACE and after != first:
            sectors.append(after)
        walls = (rays[first].label == WALL, rays[after].label == WALL) if starts else None
        electric += _exponents([(angles[i], eps_r[i]) for i in sectors], walls)
        magnetic += _exponents([(sum(angles[i] for i in sectors), 1.0)], walls)
    for power in electric + magnetic:
        strength = min(1.0, 3 * abs(power - max(round(power), 1)))
        terms += [(power, strength)] * (strength > 1e-7)
    for i in range(count):
        for j in range(i):
            if abs(rays[i].tangent + rays[j].tangent) < 1e-3:  # A jump in curvature gives r² log r.
                bends = abs(rays[i].curvature) + abs(rays[j].curvature)
                jump = abs(rays[i].curvature + rays[j].curvature)
                terms += [(2.0, 0.3 * jump / bends)] if jump > 1e-6 * bends else []
    if len(starts) > 1 and NO_FIELD in (ray.material for ray in rays):  # Regions that meet in a point.
        terms.append((2.0, 10.0))
    lowest = (min(powers, default=math.inf) for powers in (electric, magnetic))
    return Corner(vertex, tuple(rays), next(lowest), next(lowest), tuple(terms), cusp)


def _on_axis(layout: Layout, vertex: int, rays: list[Ray], angles: list[float], cusp: bool) -> Corner:
    """Edges that meet the axis squarely sweep out smooth surfaces; any other sweeps out the tip of a cone."""
    if all(ray.label == AXIS or abs(ray.tangent.imag) < 1e-6 for ray in rays):
        return Corner(vertex, tuple(rays), math.inf, math.inf, (), False)
    cones = sorted((a, ray.material) for a, ray in zip(angles, rays, strict=True) if ray.material != NO_FIELD)
    near = np.array([layout.origin + layout.points[vertex] + 1e-9 * layout.size])
    eps_r = [layout.materials[material].at(near)[0] for _, material in cones]
    blunt = cones[0][0] < math.pi / 2 if len(cones) == 1 else len(cones) == 2 and eps_r[0] < eps_r[1]
    return Corner(vertex, tuple(rays), 1.0 if blunt or cusp else 0.5, math.inf, ((0.7, 1.0),), cusp)


def _exponents(sectors: list[tuple[float, float]], walls: tuple[bool, bool] | None) -> list[float]:
    """Return the exponents up to 3.5 in a wedge of (angle, eps_r) sectors.

    `walls` says which of its two sides are magnetic; None closes the wedge on itself.
    """
    sectors = [sector for sector in sectors if sector[0] > 1e-7]
    if len(sectors) == 2 and walls and walls[0] == walls[1] and abs(sectors[0][0] - sectors[1][0]) < 1e-9:
        sectors = [(2 * sectors[0][0], 1.0)]  # By symmetry, an interface that halves the wedge changes no exponent.
    if len({eps_r for _, eps_r in sectors}) <= 1:
        angle = sum(angle for angle, _ in sectors)
        if walls is None or angle == 0:
            return [1.0] * (walls is None)
        powers = [(n - 0.5 * (walls[0] != walls[1])) * math.pi / angle for n in (1, 2, 3)]
        return [power for power in powers if power < 3.5]
    # Carry (u, eps_r du/dθ / exponent) through the sectors, from both unit starting values.
    u, flux = np.array([[1.0], [0.0]]), np.array([[0.0], [1.0]])
    for angle, eps_r in sectors:
        cos, sin = np.cos(_TRIALS * angle), np.sin(_TRIALS * angle)
        u, flux = cos * u + sin / eps_r * flux, cos * flux - sin * eps_r * u
    miss: Array = u[0] + flux[1] - 2 if walls is None else (flux if walls[1] else u)[0 if walls[0] else 1]
    i = np.flatnonzero(miss[:-1] * miss[1:] < 0)
    roots = _TRIALS[i] + (_TRIALS[i + 1] - _TRIALS[i]) * miss[i] / (miss[i] - miss[i + 1])
    return np.where(np.abs(roots - np.round(roots)) < _OFFSETS[0], np.round(roots), roots).tolist()
