"""Curves drawn along the jumps, kinks and thin sheets of formulas, so that the mesh follows them.

Bisection alone cannot: it would need cells as short as a sheet is thin, all along it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.canvas import Canvas
from bendz_fem.geometry.curves import Curve, Line
from bendz_fem.geometry.shapes import Shape
from bendz_fem.geometry.vectors import Box, box_of
from bendz_fem.model.formulas.bands import Division, Remote, band_material, divided, is_band, with_terms
from bendz_fem.model.formulas.features import Profile
from bendz_fem.model.formulas.intervals import Interval, bounded, bounded_anywhere
from bendz_fem.model.formulas.levels import Level, Round, Straight, in_levels, profiles
from bendz_fem.model.formulas.terms import PSI, Term, Z, parsed
from bendz_fem.model.layout import COORDINATE_ROUNDING, FAR, Layout
from bendz_fem.model.materials import Material

_MISPLACEMENT = (
    8 * COORDINATE_ROUNDING
)  # Of the coordinates' magnitude: a jump is found, and drawn, to well within this.
_LEAST_WIDTH_SNAPS = 16  # Half of it must clear the distance at which curves merge, and the next.
_THINNEST_ELLIPTIC_BAND = 1e-3  # Of its radius. Ellipses are not parallel, so cells between them cannot be long.
_MOST_ELLIPSES = 40
_BESIDE_SNAPS = 3  # A point this many snapping distances from a piece is clear of what was snapped onto it.
_ALONG_PIECE = np.array([0.2, 0.5, 0.8])
_OVERSHOOT = 0.01  # Of a region's size. Lines run this far past it, so that they cross its edges cleanly.
_FENCE = 1000  # In open space lines end this many times further out than the shapes, where little energy is left.
_WELL_INSIDE = 0.8  # Of the radius at which open space is cut off.
_FAR_AWAY = 3  # Times the size of the shapes.
_FADED = 1e-6  # A formula that varies by less there needs no help.
_MOST_CROSSINGS = 400  # Of the curves of different levels.


@dataclass(frozen=True)
class _Plan:
    """How one material is divided. `terms` are its formulas in levels, by key. `box` holds the bands that are drawn."""

    terms: dict[str, Term]
    divisions: tuple[Division, ...]
    box: Box
    fence: Shape | None

    @property
    def curves(self) -> list[Curve]:
        margin = _OVERSHOOT * self.box.diagonal * (1 + 1j)
        box = Box(self.box.low - margin, self.box.high + margin)
        return [each.level.curve(side, box) for each in self.divisions for side in each.sides[1:-1]]


@dataclass(frozen=True)
class Guides:
    """The curves to draw for some materials. In open space, `reach` is a box that the layout must then hold."""

    plans: dict[Material, _Plan]
    reach: Box | None = None

    @property
    def curves(self) -> list[Curve]:
        """The level curves."""
        return [curve for plan in self.plans.values() for curve in plan.curves]

    @property
    def fences(self) -> list[Shape]:
        """The shapes outside which there are no bands."""
        return [plan.fence for plan in self.plans.values() if plan.fence]

    @property
    def shape_error(self) -> float:
        """How far a jump may be from its curve."""
        broken = [plan for plan in self.plans.values() if _may_break(plan.terms.values())]
        return max((each.round_off for plan in broken for each in plan.divisions), default=0.0)

    def confined(self, layout: Layout) -> Layout:
        """Apply guides that have no curves to the layout that they were made for."""
        materials = [
            _band(each, self.plans[each], [0] * len(self.plans[each].divisions)) if each in self.plans else each
            for each in layout.materials
        ]
        return replace(layout, materials=tuple(materials), shape_error=layout.shape_error + self.shape_error)

    def repainted(
        self, canvas: Canvas, painted: Indices, materials: tuple[Material, ...]
    ) -> tuple[Indices, tuple[Material, ...]]:
        """Give each band a material of its own. `painted` indexes `materials`, by side and piece."""
        if not self.plans:
            return painted, materials
        beside = _beside_pieces(canvas)
        repainted = painted.copy()
        numbers: dict[Material, int] = {}
        for index, material in enumerate(materials):
            where = painted == index
            plan = self.plans.get(material)
            if plan is None:
                repainted[where] = numbers.setdefault(material, len(numbers))
                continue
            if plan.fence:
                remote = with_terms(material, plan.terms, Remote)
                outside = where & ~canvas.inside(plan.fence)
                repainted[outside] = numbers.setdefault(remote, len(numbers))
                where &= ~outside
            # A piece lies within one band of each level, and so does the mean of the levels along it.
            bands = [
                np.searchsorted(each.sides[1:-1], each.level.at(beside[where]).mean(axis=1)) for each in plan.divisions
            ]
            distinct, which = np.unique(np.transpose(bands), axis=0, return_inverse=True)
            found = [_band(material, plan, row) for row in distinct.tolist()]
            repainted[where] = np.array([numbers.setdefault(each, len(numbers)) for each in found], int)[which]
        return repainted, tuple(numbers)


NO_GUIDES = Guides({})


def _may_break(terms: Iterable[Term]) -> bool:
    """Return whether any term may have a jump or a kink."""
    return any(bounded_anywhere(term).is_broken.any() for term in terms)


def _band(material: Material, plan: _Plan, bands: list[int]) -> Material:
    ranges = {each.level.term: each.range_of(band) for each, band in zip(plan.divisions, bands, strict=True)}
    return band_material(material, plan.terms, ranges)


def _beside_pieces(canvas: Canvas) -> Points:
    """Return points just off the pieces, by side, piece and place along it."""
    on = np.array([piece.curve.at(_ALONG_PIECE) for piece in canvas.pieces]) + canvas.origin
    leftward = np.array([1j * piece.curve.direction(_ALONG_PIECE) for piece in canvas.pieces])
    return np.asarray(on + _BESIDE_SNAPS * canvas.snap * np.array([leftward, -leftward]), complex)


def guides_for(layout: Layout, snap: float) -> Guides:
    """Return the guides for the formulas of a layout with this snapping distance. A given mesh gets no curves."""
    plans = {}
    reach = None
    for index, material in enumerate(layout.materials):
        if not material.formulas or is_band(material):
            continue
        region = _Region(layout, index, snap)
        if region.border and (plan := region.plan(material)):
            plans[material] = plan
            if region.is_open and not _is_within(plan, layout):
                reach = plan.box
    return Guides(plans, reach)


def _is_within(plan: _Plan, layout: Layout) -> bool:
    """Return whether a plan's curves keep well inside the circle that cuts off open space."""
    furthest = max((np.abs(curve.samples - layout.origin).max() for curve in plan.curves), default=0.0)
    return bool(furthest < _WELL_INSIDE * np.abs(layout.points).max())


class _Region:
    """The part of a layout that one material fills. In open space it is taken out to the fence."""

    def __init__(self, layout: Layout, material: int, snap: float) -> None:
        self._layout = layout
        self._least_width = _LEAST_WIDTH_SNAPS * snap
        edges = [edge for edge in layout.edges if material in (edge.left, edge.right)]
        self.is_open = any(edge.label == FAR for edge in edges)
        # Each has the material on its left, so a strip within it is there twice.
        self.border = [edge.curve.mapped(1, layout.origin) for edge in edges if edge.left == material]
        self.border += [edge.curve.part(1, 0).mapped(1, layout.origin) for edge in edges if edge.right == material]

    @cached_property
    def _near(self) -> Box:
        return box_of([curve.box for curve in self.border])

    def plan(self, material: Material) -> _Plan | None:
        """Return how to divide the region, or None if its formulas can be left as they are."""
        levels: list[Level] = []
        terms = {key: in_levels(parsed(formula), levels) for key, formula in material.formulas.items()}
        # Bands stop just short of their edges, so a zero or a pole on the region's edge is refused before that.
        unconfined = with_terms(material, terms)
        for key in terms:
            unconfined.at(np.array([curve.samples for curve in self.border]), key)

        fence = self._fence() if self.is_open else None
        box = fence.box if fence else self._near
        outline = [*self.border, *fence.contours[0]] if fence else self.border
        wanted = [self._division(tuple(terms.values()), level, outline, box) for level in levels]
        divisions = _affordable([each for each in wanted if each is not None])
        drawn = [each for each in divisions if len(each.sides) > 2]
        # Even without curves, the region's own edge may be on a jump, and its cells must know their side of that.
        if not drawn and not (divisions and _may_break(terms.values())):
            return None
        if fence and all(isinstance(each.level, Round) for each in drawn):
            # Closed curves need no fence. The last band goes on to infinity.
            outermost = [each.level.curve(each.sides[-2], box).box for each in drawn]
            rounds = [each for each in divisions if isinstance(each.level, Round)]
            endless = tuple(replace(each, sides=(*each.sides[:-1], math.inf)) for each in rounds)
            return _Plan(terms, endless, box_of([self._near, *outermost]), None) if endless else None
        return _Plan(terms, tuple(divisions), box, fence)

    def _fence(self) -> Shape:
        half_side = _FENCE * self._near.diagonal / 4
        section = self._layout.section
        left = 0 if section.bend else -1
        bottom = 0 if section.space == "half-space" else -1
        square = (complex(left, bottom), complex(1, bottom), 1 + 1j, complex(left, 1))
        corners = [self._layout.origin + half_side * corner for corner in square]
        return Shape("polygon", (tuple(Line(corners[k - 1], corners[k]) for k in range(4)),))

    def _division(self, terms: tuple[Term, ...], level: Level, outline: list[Curve], box: Box) -> Division | None:
        parts = tuple(dict.fromkeys(part for term in terms for part in profiles(term, level)))
        low, high = self._range(level, outline)
        if not parts or high - low < 2 * self._least_width:
            return None
        magnitude = max(box.magnitude, abs(self._layout.origin), abs(low), abs(high))
        is_whole = len(parts) == 1 and parts[0] in terms
        size = self._layout.size
        runs_far = self.is_open and isinstance(level, Straight) and any(map(self._varies_far_away, terms))
        cell_size = box.diagonal if runs_far else size
        thinnest = _THINNEST_ELLIPTIC_BAND if _is_elliptic(level) else 0.0
        round_off = _MISPLACEMENT * magnitude
        profile = Profile(level, parts, is_whole, low, high, size, cell_size, round_off, self._least_width, thinnest)
        if self._layout.section.mesh is not None:
            return Division(level, (low, high), profile.round_off)
        ends = np.array([curve.ends for curve in self.border]).ravel()
        return divided(profile, level.at(ends))

    def _varies_far_away(self, term: Term) -> bool:
        """Return whether a formula is other than uniform in the half planes beyond each side of the shapes."""
        center = self._layout.origin
        distance = _FAR_AWAY * self._near.diagonal
        low = np.array([distance, -np.inf, -np.inf, -np.inf])
        high = np.array([np.inf, -distance, np.inf, np.inf])
        psi = Interval(center.real + low, center.real + high)
        z = Interval(center.imag + low[::-1], center.imag + high[::-1])
        least, greatest = bounded(term, {PSI: psi, Z: z}).interval
        return not (greatest <= least * (1 + _FADED)).all()

    def _range(self, level: Level, outline: list[Curve]) -> tuple[float, float]:
        """Return the least and greatest levels in the region. They are exact along the level's own curves."""
        along: Reals = level.at(np.array([curve.samples for curve in outline]))
        # Between samples, a smooth function passes them by an eighth of its second difference.
        slack = np.abs(np.diff(along, 2)).max(axis=1, keepdims=True)
        slack[slack < _MISPLACEMENT * self._near.magnitude] = 0
        low = float((along - slack).min())
        if isinstance(level, Round):
            low = 0.0 if low < self._least_width or self._may_hold(level.center) else low
        return low, float((along + slack).max())

    def _may_hold(self, point: complex) -> bool:
        layout = self._layout
        if self.is_open and abs(point - layout.origin) > np.abs(layout.points).max() - self._least_width:
            return True
        return sum(float(curve.turning(np.array([point]))[0]) for curve in self.border) > math.pi


def _is_elliptic(level: Level) -> bool:
    return isinstance(level, Round) and level.stretch > 1


def _affordable(divisions: list[Division]) -> list[Division]:
    """Leave out the curves of the levels that have most, until the rest can be meshed quickly."""
    kept = []
    curves = 0
    crossings = 0
    for each in sorted(divisions, key=lambda division: len(division.sides)):
        count = len(each.sides) - 2
        if crossings + count * curves > _MOST_CROSSINGS or (_is_elliptic(each.level) and count > _MOST_ELLIPSES):
            kept.append(replace(each, sides=(each.sides[0], each.sides[-1])))
            continue
        crossings += count * curves
        curves += count
        kept.append(each)
    return kept
