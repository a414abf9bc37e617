"""Levels of detail for a route, and the limits on what can be resolved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError
from bendz_fem.base.units import in_hertz
from bendz_fem.line import pulses
from bendz_fem.model.course import Course
from bendz_fem.physics.waves.basis import Detail
from bendz_fem.physics.waves.guide import MOST_UNKNOWNS, wavenumber
from bendz_fem.physics.waves.route_mesh import RouteMesh

# Over the rise time, at each level: the cutoff up to which the basis has modes. Modes above that may propagate, but the
# edge's spectrum has little left for them.
_EDGE_CUTOFFS = (0.45, 0.65, 0.9, 1.2, 1.6)
LEVELS = range(1, len(_EDGE_CUTOFFS) + 1)

_MOST_MODES = 1_300  # In a basis. Its cost goes as the cube.
_SURVEY_ORDER = 3
_SURVEY_TOL = 1e-2


@dataclass(frozen=True)
class Level:
    """A mesh and an order, what the basis holds, and the wavenumber that matters most."""

    mesh: RouteMesh
    order: int
    detail: Detail
    k: float


@dataclass(frozen=True)
class Demand:
    """What a route is to be solved for: S up to `top` Hz, and an edge of this rise time. Either may be zero."""

    course: Course
    top: float
    rise: float

    @property
    def per_hertz(self) -> float:
        """The wavenumber at 1 Hz."""
        return abs(wavenumber(self.course.drawn, 1))

    @cached_property
    def _survey(self) -> RouteMesh:
        return RouteMesh.coarse(self.course, _SURVEY_ORDER, _SURVEY_TOL)

    def modes_below(self, frequency: float) -> float:
        """Return about how many modes propagate in the densest filling, of those that symmetry lets a port excite."""
        return 2 * self._survey.modes_below(self.per_hertz * frequency)

    def _frequency_with(self, modes: float) -> float:
        return self._survey.wavenumber_with(modes / 2) / self.per_hertz

    @property
    def fastest_rise(self) -> float:
        """The rise time below which an edge reaches too many modes."""
        return pulses.REACH / self._frequency_with(limits.EDGE_MODES)

    def check_top(self) -> None:
        """Refuse a frequency at which too many modes propagate."""
        if self.modes_below(self.top) > limits.NETWORK_MODES:
            highest = self._frequency_with(limits.NETWORK_MODES)
            raise CaseError(
                f"freq: {in_hertz(self.top)} is too high to resolve, as more than {limits.NETWORK_MODES} modes would "
                f"propagate; keep below {in_hertz(0.999 * highest)}, or ask for an edge with --rise"
            )

    def level(self, number: int) -> Level | None:
        """Return a level of detail, or None if it would pass the limits."""
        order = 2 + number
        least_modes = 4 + 3 * number
        for_least = self._survey.wavenumber_with(least_modes)
        # Modes just above cutoff die away slowly, so S needs a margin of them, which counts most when there are few.
        for_top = (1.05 + 0.15 * number) * self.per_hertz * self.top + for_least / 2
        for_edge = self.per_hertz * _EDGE_CUTOFFS[number - 1] / self.rise if self.rise else 0.0
        k = max(for_least, for_top, for_edge)
        if 2 * self._survey.modes_below(k) > _MOST_MODES:
            return None

        coarse = RouteMesh.coarse(self.course, order, 10 ** -(3.5 + number / 2))
        mesh = coarse.resolving(k, radians=order, most_cells=2 * MOST_UNKNOWNS / order**2)
        if mesh is None:
            return None
        # An entry of S has no spectrum to fade with, and is wanted more closely than a trace.
        sharpness = 3**number if self.top else 2 ** (number - 1)
        detail = Detail(k, least_modes, for_modes=0.1 / sharpness, for_statics=0.01 / 3**number, nearness=3**number * 3)
        telling = max(self.top, pulses.BANDWIDTH / self.rise if self.rise else 0.0)
        return Level(mesh, order, detail, self.per_hertz * telling)
