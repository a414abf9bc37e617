"""How the potential behaves at each vertex: as r to the power of an exponent that the local wedges fix."""

from __future__ import annotations

import cmath
import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.vectors import dot
from bendz_fem.meshing.exponents import Walls, Wedge, exponents
from bendz_fem.model.layout import AXIS, FAR, INTERFACE, NO_FIELD, WALL, Layout
from bendz_fem.model.materials import ALONG_PSI, ALONG_Z, Material

# r^(exponent - 1) grows by less than 0.1% over ten decades above this, so rounded coordinates make no corner.
BOUNDED_FIELD = 1 - 4e-5

LEAST_CURVATURE = 1e-100  # Added to a curvature, so that a straight stretch has a finite radius.

# A tip cell of order p leaves about p^(-4 exponent) of its energy as error, times this measured, rounded-up factor.
_TIP_ERROR = 0.3
# Below this exponent no polynomial comes near the true energy, and the error grows as the inverse square at most.
_SMALL_EXPONENT = 0.5

_NEWTON_STEPS = 4  # To polish a distance read off a curve's samples.
_CHORD_REACH = 0.1  # Rays are ordered by chords this share of their least length or radius of curvature.
_CUSP_ANGLE = 0.05  # A narrower wedge, in radians, is a cusp if any edge at the vertex is curved.
_SAME_DIRECTION = 1e-3  # Edges whose unit tangents differ by less continue each other.
_SAME_CURVATURE = 1e-6  # Relative.
_SAME_STRETCH = 1e-9  # Two wedges' scales cancel to round-off if their anisotropy is the same.
_SQUARE_TO_AXIS = 1e-6  # The sine of the most that an edge may lean and still meet the axis squarely.
_OFF_AXIS = 1e-9  # A permittivity may be infinite on the axis, so it is read this share of the layout's size away.

_STRENGTH_PER_OFFSET = 3  # A term's strength grows with its exponent's distance from a whole number, up to 1.
_NO_STRENGTH = 1e-7
_CURVATURE_JUMP_STRENGTH = 0.3  # Where an arc runs into a straight line.
_SHARP_CONE_EXPONENT = 0.5  # A cone's exponent is not solved for. This stands for any that is below 1.


class Term(NamedTuple):
    """A term r^exponent of the potential that polynomials approximate badly, and its relative strength."""

    exponent: float
    strength: float


# Where the wedges give no exponent, these stand-ins set the depth of the rings.
_CUSP_TERM = Term(exponent=1.0, strength=0.3)
_ORDINARY_CONTRAST = 10
_POINT_CONTACT_TERM = Term(exponent=2.0, strength=10.0)
_CONE_TERM = Term(exponent=0.7, strength=1.0)


class Ray(NamedTuple):
    """An edge as it leaves a vertex, with the material that lies anticlockwise of it."""

    edge: int
    forward: bool  # Whether the edge starts at this vertex.
    material: int
    label: int
    tangent: complex
    curvature: float


@dataclass(frozen=True)
class Corner:
    """A vertex, its rays in anticlockwise order, and the lowest exponents of the two potentials.

    `in_vacuum` is the lowest that the metal would give by itself.
    """

    vertex: int
    rays: tuple[Ray, ...]
    electric: float
    magnetic: float
    terms: tuple[Term, ...]
    cusp: bool
    in_vacuum: float = math.inf

    @property
    def lowest(self) -> float:
        """The lower of the two exponents."""
        return min(self.electric, self.magnetic)

    def depth(self, order: int, tol: float) -> float:
        """Return ln(outer radius / inner radius) of the rings that bring this corner's error well below `tol`."""
        depth = -math.inf
        for exponent, strength in self.terms:
            # Rings shrink the tip cell, and so its energy and its error, by exp(-2 exponent depth).
            error_without_rings = _TIP_ERROR * strength**2 * order ** (-4 * exponent)
            error_without_rings *= max(_SMALL_EXPONENT / exponent, 1) ** 2
            depth = max(depth, math.log(error_without_rings / tol) / (2 * exponent))
        return depth


def at_distance(curve: Curve, forward: bool, distance: float) -> float:
    """Return the t at which a curve is first this far from its start, or from its end."""
    if isinstance(curve, Line):
        t = distance / curve.length
    elif isinstance(curve, Arc) and curve.is_circular:
        t = 2 * math.asin(min(distance / 2 / abs(curve.u), 1)) / curve.sweep  # A chord is 2 R sin(angle / 2).
    else:
        t = _search_from_start(curve if forward else curve.part(1, 0), distance)
    return t if forward else 1 - t


def _search_from_start(curve: Curve, distance: float) -> float:
    start = curve.ends[0]
    reach = np.maximum.accumulate(np.abs(curve.samples - start))
    t = float(np.interp(distance, reach, np.linspace(0, 1, len(reach))))
    for _ in range(_NEWTON_STEPS):
        chord = curve.at(t) - start
        step = (abs(chord) - distance) * abs(chord) / dot(chord, curve.at(t, 1))
        t = max(t - step, t / 4)  # Never step back past the start.
    return t


def find_corners(layout: Layout, only: Container[int] | None = None) -> list[Corner]:
    """Analyse every vertex of a layout, or `only` some."""
    leaving: dict[int, list[Ray]] = {}
    for index, edge in enumerate(layout.edges):
        for vertex, t, sign, material in ((edge.start, 0.0, 1, edge.left), (edge.end, 1.0, -1, edge.right)):
            if only is not None and vertex not in only:
                continue
            tangent = sign * complex(edge.curve.direction(t))
            curvature = sign * float(edge.curve.curvature(t))
            leaving.setdefault(vertex, []).append(Ray(index, sign > 0, material, edge.label, tangent, curvature))
    return [_corner(layout, vertex, rays) for vertex, rays in leaving.items()]


def _corner(layout: Layout, vertex: int, rays: list[Ray]) -> Corner:
    curved = any(not isinstance(layout.edges[ray.edge].curve, Line) for ray in rays)
    rays, angles = _anticlockwise(layout, rays, curved=curved)
    if any(ray.label == FAR for ray in rays):
        return _smooth(vertex, rays)
    filled = [i for i, ray in enumerate(rays) if ray.material != NO_FIELD]
    cusp = curved and any(angles[i] < _CUSP_ANGLE for i in filled)
    if any(ray.label == AXIS for ray in rays):
        return _on_axis(layout, vertex, rays, angles, cusp)

    point = layout.origin + layout.points.item(vertex)
    materials = {i: layout.materials[rays[i].material] for i in filled}
    dielectric = {i: _electric_wedge(materials[i], point, rays[i], angles[i]) for i in filled}
    permeable = {i: Wedge(angles[i], 1 / materials[i].mu_r) for i in filled}
    runs = list(_runs_of_field(rays, filled))
    electric: list[complex] = []
    magnetic: list[complex] = []
    in_vacuum: list[complex] = []
    for run, walls in runs:
        empty = exponents([Wedge(sum(angles[i] for i in run), 1.0)], walls)
        is_one_mu_r = len({permeable[i].weight for i in run}) == 1
        in_vacuum += empty
        magnetic += empty if is_one_mu_r else exponents([permeable[i] for i in run], walls)
        is_plain = len(run) == 1 and materials[run[0]].is_isotropic_across
        electric += empty if is_plain else exponents([dielectric[i] for i in run], walls)

    terms = _fractional_terms(electric if magnetic == electric else electric + magnetic)
    if curved:
        terms += _curvature_terms(rays)
    if cusp:
        terms.append(_cusp_term(dielectric.values(), permeable.values()))
    if len(runs) > 1 and len(filled) < len(rays):  # Regions that meet in a point.
        terms.append(_POINT_CONTACT_TERM)
    return Corner(
        vertex=vertex,
        rays=tuple(rays),
        electric=_lowest(electric),
        magnetic=_lowest(magnetic),
        terms=tuple(terms),
        cusp=cusp,
        in_vacuum=_lowest(in_vacuum),
    )


def _electric_wedge(material: Material, point: complex, ray: Ray, angle: float) -> Wedge:
    """Return the wedge that lies anticlockwise of a ray."""
    along_psi = material.at_point(point, ALONG_PSI)
    along_z = along_psi if material.is_isotropic_across else material.at_point(point, ALONG_Z)
    return Wedge.stretched(ray.tangent, angle, along_psi, along_z)


def _lowest(found: list[complex]) -> float:
    """An exponent's imaginary part only makes its term oscillate in log r."""
    return min((exponent.real for exponent in found), default=math.inf)


def _smooth(vertex: int, rays: list[Ray]) -> Corner:
    return Corner(vertex, tuple(rays), electric=math.inf, magnetic=math.inf, terms=(), cusp=False)


def _anticlockwise(layout: Layout, rays: list[Ray], *, curved: bool) -> tuple[list[Ray], list[float]]:
    """Return rays anticlockwise, with the angle after each. Chords tell apart curves that leave tangentially."""
    chords = [ray.tangent for ray in rays]
    if curved:
        curves = [layout.edges[ray.edge].curve for ray in rays]
        shortest = min(curve.length for curve in curves)
        least_radius = 1 / (max(abs(ray.curvature) for ray in rays) + LEAST_CURVATURE)
        reach = _CHORD_REACH * min(shortest, least_radius)
        chords = [_chord(curve, ray, reach) for curve, ray in zip(curves, rays, strict=True)]
    order = sorted(range(len(rays)), key=lambda i: cmath.phase(chords[i]))

    # The angles are those between tangents. Each is measured from its chord, so that both wrap round together.
    headings = [cmath.phase(chords[i]) + cmath.phase(rays[i].tangent / chords[i]) for i in order]
    headings.append(headings[0] + math.tau)
    angles = [max(after - before, 0.0) for before, after in pairwise(headings)]
    return [rays[i] for i in order], angles


def _chord(curve: Curve, ray: Ray, reach: float) -> complex:
    """Return a vector from a ray's vertex towards the point of its curve that is `reach` away."""
    if isinstance(curve, Line):
        return ray.tangent
    vertex = curve.ends[0] if ray.forward else curve.ends[1]
    point: complex = curve.at(at_distance(curve, ray.forward, reach))
    return point - vertex


def _runs_of_field(rays: list[Ray], filled: list[int]) -> Iterator[tuple[list[int], Walls | None]]:
    """Yield the wedges from each wall to the next, or the whole circle if all rays are interfaces.

    A wedge is known by the ray before it, and `filled` lists those with field. Each run has its own exponents.
    """
    firsts = [i for i in filled if rays[i].label != INTERFACE]
    if not firsts:
        yield filled, None
    for first in firsts:
        run = [first]
        last = (first + 1) % len(rays)
        while rays[last].label == INTERFACE:
            run.append(last)
            last = (last + 1) % len(rays)
        yield run, Walls(rays[first].label == WALL, rays[last].label == WALL)


def _fractional_terms(found: list[complex]) -> list[Term]:
    """Return a term for each exponent that is not a whole number, since those that are give polynomials."""
    terms = []
    for exponent in found:
        nearest_whole = max(round(exponent.real), 1)
        strength = min(1.0, _STRENGTH_PER_OFFSET * abs(exponent - nearest_whole))
        if strength > _NO_STRENGTH:
            terms.append(Term(exponent.real, strength))
    return terms


def _cusp_term(*problems: Iterable[Wedge]) -> Term:
    """With a contrast of ε, the field in a cusp goes on growing until that has narrowed to an angle of 1/ε."""
    by_problem = [[wedge.weight for wedge in wedges] for wedges in problems]
    contrast = max(max(weights) / min(weights) for weights in by_problem)
    return Term(_CUSP_TERM.exponent, _CUSP_TERM.strength * max(contrast / _ORDINARY_CONTRAST, 1))


def _curvature_terms(rays: list[Ray]) -> list[Term]:
    """Return a term for each jump in curvature between edges that continue each other, which gives r² log r."""
    terms = []
    for one, other in combinations(rays, 2):
        # Such rays leave in opposite directions, so on a smooth curve their curvatures cancel too.
        if abs(one.tangent + other.tangent) < _SAME_DIRECTION:
            jump = abs(one.curvature + other.curvature)
            total = abs(one.curvature) + abs(other.curvature)
            if jump > _SAME_CURVATURE * total:
                terms.append(Term(2.0, _CURVATURE_JUMP_STRENGTH * jump / total))
    return terms


def _on_axis(layout: Layout, vertex: int, rays: list[Ray], angles: list[float], cusp: bool) -> Corner:
    """Edges that meet the axis squarely sweep out smooth surfaces; any other sweeps out the tip of a cone."""
    is_square = all(ray.label == AXIS or abs(ray.tangent.imag) < _SQUARE_TO_AXIS for ray in rays)
    if is_square and not cusp:
        return _smooth(vertex, rays)
    point = layout.origin + layout.points.item(vertex) + _OFF_AXIS * layout.size
    wedges = sorted(
        _electric_wedge(layout.materials[ray.material], point, ray, angle)
        for angle, ray in zip(angles, rays, strict=True)
        if ray.material != NO_FIELD
    )
    electric = 1.0 if cusp or _is_blunt(wedges) else _SHARP_CONE_EXPONENT
    terms = (_cusp_term(wedges),) if cusp else (_CONE_TERM,)
    return Corner(vertex, tuple(rays), electric=electric, magnetic=math.inf, terms=terms, cusp=cusp)


def _is_blunt(wedges: list[Wedge]) -> bool:
    """Return whether the field is known to be bounded at a cone's tip. The narrowest wedge comes first."""
    if len(wedges) == 1:  # A conical hollow in metal.
        return wedges[0].angle < math.pi / 2
    is_stretched_alike = abs(sum(wedge.log_scale for wedge in wedges)) < _SAME_STRETCH
    if len(wedges) == 2 and is_stretched_alike:  # A cone of no higher permittivity than its surroundings.
        return wedges[0].weight <= wedges[1].weight
    return False
