"""The four speed cases in NGSolve, with the cheapest settings that reach 1e-6.

It gets every advantage that a skilled user could give it: its fast 2-D geometry, geometric refinement at corners,
static condensation where that pays, and settings picked with hindsight from the known answer.
`python -m benchmarks.ngsolve_peer` repeats the search for those settings.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import ngsolve as ng
from netgen.geom2d import SplineGeometry

from bendz_fem.base.constants import Z0

EXACT = {
    "coax_bend": 46.1018538992,
    "square_layered": 47.5429469675,
    "bar_bend": 39.510988329,
    "stripline_layered_bend": 30.05195351,
}


class Settings(NamedTuple):
    order: int
    curvature: float
    grading: float
    rings: int
    ratio: float
    condense: bool


CHEAPEST = {
    "coax_bend": Settings(order=7, curvature=1, grading=0.9, rings=0, ratio=0, condense=True),
    "square_layered": Settings(order=6, curvature=1.5, grading=0.9, rings=0, ratio=0, condense=True),
    "bar_bend": Settings(order=6, curvature=2, grading=0.9, rings=6, ratio=0.2, condense=True),
    "stripline_layered_bend": Settings(order=7, curvature=1, grading=0.3, rings=5, ratio=0.15, condense=True),
}


class _Drawing:
    def __init__(self, singular: list[tuple[float, float]]) -> None:
        self.geometry, self.singular = SplineGeometry(), singular
        self.points: dict[tuple[float, float], int] = {}

    def path(self, points: list[tuple[float, float]], left: int, right: int, name: str) -> None:
        for point in points:
            if point not in self.points:
                self.points[point] = self.geometry.AppendPoint(*point, hpref=float(point in self.singular))
        for a, b in itertools.pairwise(points):
            self.geometry.Append(["line", self.points[a], self.points[b]], leftdomain=left, rightdomain=right, bc=name)

    def circle(self, radius: float, left: int, right: int, name: str) -> None:
        self.geometry.AddCircle((0.35, 0), radius, leftdomain=left, rightdomain=right, bc=name)


def _coax_bend() -> tuple[Any, list[float]]:
    drawing = _Drawing([])
    drawing.circle(0.25, 1, 0, "ground")
    drawing.circle(0.025, 0, 1, "signal")
    return drawing.geometry, []


def _bar_bend() -> tuple[Any, list[float]]:
    bar = [(0.3, -0.01), (0.4, -0.01), (0.4, 0.01), (0.3, 0.01)]
    drawing = _Drawing(bar)
    drawing.circle(0.25, 1, 0, "ground")
    drawing.path([*bar, bar[0]], 0, 1, "signal")
    return drawing.geometry, []


def _square_layered() -> tuple[Any, list[float]]:
    drawing, edges = _Drawing([]), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    for band, (a, b) in enumerate(itertools.pairwise(edges), 1):
        drawing.path([(a, -0.25), (b, -0.25)], band, 0, "ground")
        drawing.path([(b, 0.25), (a, 0.25)], band, 0, "ground")
        drawing.path([(b, -0.25), (b, 0.25)], band, (band + 1) % 6, "ground" if band == 5 else "interface")
    drawing.path([(0.1, 0.25), (0.1, -0.25)], 1, 0, "ground")
    drawing.circle(0.025, 0, 3, "signal")
    return drawing.geometry, [(2 / (a + b)) ** 2 for a, b in itertools.pairwise(edges)]


def _stripline_layered_bend() -> tuple[Any, list[float]]:
    edges, h = [0.08, 0.096, 0.112, 0.128, 0.144, 0.16], 0.012
    drawing = _Drawing([(psi, h) for psi in (0.08, 0.09, 0.15, 0.16)])
    drawing.path([(0.16, 0), (0.22, 0), (0.22, 0.08), (0.04, 0.08), (0.04, 0), (0.08, 0)], 6, 0, "ground")
    drawing.path([(0.08, h), (0.08, 0)], 1, 6, "interface")
    for band, (a, b) in enumerate(itertools.pairwise(edges), 1):
        drawing.path([(a, 0), (b, 0)], band, 0, "ground")
        drawing.path([(b, 0), (b, h)], band, band + 1, "interface")
        for c, d in itertools.pairwise([a, *(psi for psi in (0.09, 0.15) if a < psi < b), b]):
            drawing.path([(c, h), (d, h)], 6, band, "signal" if 0.09 <= c < 0.15 else "interface")
    return drawing.geometry, [(0.4 / (a + b)) ** 2 for a, b in itertools.pairwise(edges)] + [1]


_DRAWINGS: dict[str, Callable[[], tuple[Any, list[float]]]] = dict(
    zip(EXACT, (_coax_bend, _square_layered, _bar_bend, _stripline_layered_bend), strict=True)
)


def _energy(mesh: Any, space: Any, weight: Any, condense: bool) -> float:
    u, v = space.TnT()
    form = ng.BilinearForm(
        weight * ng.grad(u) * ng.grad(v) * ng.dx(bonus_intorder=2), symmetric=True, condense=condense
    )
    matrix, potential = form.Assemble().mat, ng.GridFunction(space)
    potential.Set(mesh.BoundaryCF({"signal": 1}, default=0), ng.BND)
    potential.vec.data -= matrix.Inverse(space.FreeDofs(condense), inverse="sparsecholesky") * (matrix * potential.vec)
    return float(ng.InnerProduct(matrix * potential.vec, potential.vec))


def impedances(name: str, settings: Settings) -> list[float]:
    """Draw, mesh and solve at one order, then at the next to confirm it."""
    ng.SetNumThreads(1)
    geometry, eps_r = _DRAWINGS[name]()
    mesh = ng.Mesh(geometry.GenerateMesh(curvaturesafety=settings.curvature, grading=settings.grading))
    if settings.rings:
        mesh.RefineHP(settings.rings, settings.ratio)
    results = []
    for order in (settings.order, settings.order + 1):
        if name != "stripline_layered_bend":
            mesh.Curve(order)
        space = ng.H1(mesh, order=order, dirichlet="signal|ground")
        magnetic = _energy(mesh, space, 1 / ng.x, settings.condense)
        electric = _energy(mesh, space, ng.x * ng.CoefficientFunction(eps_r), settings.condense) if eps_r else magnetic
        results.append(Z0 / math.sqrt(electric * magnetic))
    return results


def is_confirmed(name: str, values: list[float]) -> bool:
    """Return whether both orders are within 1e-6 of the answer."""
    return all(abs(value / EXACT[name] - 1) <= 1e-6 for value in values)


def _seconds(name: str, settings: Settings) -> float:
    start = time.perf_counter()
    values = impedances(name, settings)
    return time.perf_counter() - start if is_confirmed(name, values) else math.inf


def search(name: str) -> Settings:
    """Return the fastest settings that reach 1e-6, from a grid."""
    cornered, curved = name in ("bar_bend", "stripline_layered_bend"), name != "stripline_layered_bend"
    rings = [(4, 0.1), (5, 0.15), (6, 0.2), (8, 0.2), (8, 0.3), (10, 0.3), (14, 0.4)] if cornered else [(0, 0)]
    found = []
    for curvature, grading, ring in itertools.product((1, 1.5, 2, 3) if curved else (1,), (0.3, 0.5, 0.9), rings):
        for order in range(4, 11):
            settings = Settings(order, curvature, grading, *ring, True)
            if (seconds := _seconds(name, settings)) < math.inf:
                found.append((seconds, settings))
                break
    finalists = [s._replace(condense=condense) for _, s in sorted(found)[:5] for condense in (True, False)]
    return min(finalists, key=lambda settings: min(_seconds(name, settings) for _ in range(5)))


if __name__ == "__main__":
    for case in EXACT:
        best = search(case)
        print(f'"{case}": {best},  # {1e3 * min(_seconds(case, best) for _ in range(9)):.1f} ms', flush=True)
