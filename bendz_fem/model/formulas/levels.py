"""Find the simple coordinates through which a formula depends on position: distances along a line, or from a point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.vectors import Box, cross, dot
from bendz_fem.model.formulas.terms import PSI, Term, Z, applied, number, values_at

_SAME = 1e-15  # Relative: a few roundings, by which two ways to write one coordinate may differ.
_LONGEST_ELLIPSE = 1e3  # Its length over its width. A longer one may be a pair of lines, spoilt by round-off.


@dataclass(frozen=True)
class Straight:
    """The distance along a unit vector. Its level curves are parallel lines."""

    normal: complex

    @cached_property
    def term(self) -> Term:
        """The distance itself."""
        return _along(self.normal, 0j)

    def argument[T: (float, Reals)](self, level: T) -> T:
        """Return the value of `term` on a level."""
        return level

    def at(self, points: Points) -> Reals:
        """Return the level of each point."""
        return dot(points, self.normal)

    def curve(self, level: float, box: Box) -> Curve:
        """Return as much of a level curve as may be in a box."""
        along = 1j * self.normal
        middle = level * self.normal + dot(box.center, along) * along
        half = (box.high - box.low) / 2
        reach = abs(half.real * along.real) + abs(half.imag * along.imag)
        return Line(middle - reach * along, middle + reach * along)

    def matches(self, other: Level) -> bool:
        """Return whether another level is this one, but for round-off."""
        return isinstance(other, Straight) and abs(cross(self.normal, other.normal)) <= _SAME


@dataclass(frozen=True)
class Round:
    """The radius of a circle about a point, or of an ellipse along its `short` axis, if it has a `stretch` above 1."""

    center: complex
    short: complex = 1
    stretch: float = 1.0

    @cached_property
    def term(self) -> Term:
        """The square of the radius, which unlike the radius is smooth at the centre."""
        parts = (_along(self.short, self.center), _along(1j * self.short / self.stretch, self.center))
        return applied("add", *(applied("power", part, number(2)) for part in parts))

    def argument[T: (float, Reals)](self, level: T) -> T:
        """Return the value of `term` on a level."""
        return level * level

    def at(self, points: Points) -> Reals:
        """Return the level of each point."""
        return np.sqrt(values_at(self.term, points))

    def curve(self, level: float, box: Box) -> Curve:
        """Return a whole level curve, whatever the box."""
        radius = level * self.short
        return Arc(self.center + radius, radius, 1j * self.stretch * radius, math.tau)

    def matches(self, other: Level) -> bool:
        """Return whether another level is this one, but for round-off."""
        if not isinstance(other, Round):
            return False
        is_concentric = abs(self.center - other.center) <= _SAME * abs(self.center)
        is_alike = abs(self.stretch - other.stretch) <= _SAME * self.stretch
        return is_concentric and is_alike and abs(cross(self.short, other.short)) <= _SAME


type Level = Straight | Round


def _along(direction: complex, origin: complex) -> Term:
    """Return the dot product of a direction with the offset from an origin."""
    parts = []
    for coordinate, factor, start in ((PSI, direction.real, origin.real), (Z, direction.imag, origin.imag)):
        offset = applied("subtract", coordinate, number(start)) if start else coordinate
        if factor:
            parts.append(_scaled(offset, factor, 0))
    return parts[0] if len(parts) == 1 else applied("add", *parts)


def _scaled(term: Term, factor: float, shift: float) -> Term:
    scaled = term if factor == 1 else applied("multiply", number(factor), term)
    return applied("add", scaled, number(shift)) if shift else scaled


def in_levels(term: Term, levels: list[Level]) -> Term:
    """Return the same function, with every use of psi and z inside a "level". New levels are added to `levels`."""
    if term.is_number:
        return term
    if term.operation == "hypot":
        squares = applied("add", *(applied("power", side, number(2)) for side in term.arguments))
        if as_level := _as_level(squares, levels):
            return Term("sqrt", (as_level,))
    if as_level := _as_level(term, levels):
        return as_level
    if _is_choice(term):
        # As max(a, b) = b + max(a - b, 0), the kink is on a level curve of the difference.
        first, second = term.arguments
        if lead := _as_level(applied("subtract", first, second), levels):
            return applied("add", in_levels(second, levels), applied(term.operation, lead, number(0)))
    arguments = [in_levels(argument, levels) for argument in term.arguments]
    return term._replace(arguments=tuple(arguments))


def _is_choice(term: Term) -> bool:
    """Return whether a term picks one of two others, neither of which is constant."""
    return term.operation in ("minimum", "maximum") and not any(each.is_number for each in term.arguments)


def _as_level(term: Term, levels: list[Level]) -> Term | None:
    """Return a term as a multiple of one level plus a constant, if it is that."""
    form = _quadratic_form(term)
    if form is None or not np.isfinite(form).all():
        return None
    gradient = 2 * complex(form[0, 2], form[1, 2])
    if not form[:2, :2].any():
        if not gradient:
            return number(form[2, 2])
        straight = _known(Straight(gradient / abs(gradient)), levels)
        return _scaled(Term("level", (straight.term,)), dot(gradient, straight.normal), form[2, 2])

    curvatures, axes = np.linalg.eigh(form[:2, :2])
    weak, strong = np.argsort(np.abs(curvatures))
    if not curvatures[weak] / curvatures[strong] > _LONGEST_ELLIPSE**-2:
        return None
    center = complex(*np.linalg.solve(form[:2, :2], -form[:2, 2]))
    stretch = math.sqrt(curvatures[strong] / curvatures[weak])
    found = Round(center) if stretch - 1 <= _SAME else Round(center, complex(*axes[:, strong]), stretch)
    # The form's own constant has lost the digits that a small radius needs, so the term is asked instead.
    at_center = float(values_at(term, np.array(center)))
    return _scaled(Term("level", (_known(found, levels).term,)), curvatures[strong], at_center)


def _known[T: (Straight, Round)](level: T, levels: list[Level]) -> T:
    for other in levels:
        if isinstance(other, type(level)) and level.matches(other):
            return other
    levels.append(level)
    return level


def _quadratic_form(term: Term) -> Reals | None:
    """Return the symmetric A for which a term is pᵀAp with p = (psi, z, 1), if there is one."""
    if not term.arguments:
        linear = np.array([term == PSI, term == Z, term.value], float)
        return _product(linear, np.array([0.0, 0.0, 1.0])) if np.isfinite(linear).all() else None
    if term.operation not in ("add", "subtract", "multiply", "divide", "power"):
        return None
    first = _quadratic_form(term.arguments[0])
    second = _quadratic_form(term.arguments[1])
    if first is None or second is None:
        return None
    left, right = term.arguments
    with np.errstate(all="ignore"):
        match term.operation:
            case "add":
                return first + second
            case "subtract":
                return first - second
            case "divide" if right.is_number:
                return first / right.value
            case "multiply" if left.is_number or right.is_number:
                return left.value * second if left.is_number else right.value * first
            case "multiply":
                return _product_of_linear(first, second)
            case "power" if right == number(2):
                return _product_of_linear(first, first)
    return None


def _product_of_linear(first: Reals, second: Reals) -> Reals | None:
    if first[:2, :2].any() or second[:2, :2].any():
        return None
    return _product(first[2] * [2, 2, 1], second[2] * [2, 2, 1])


def _product(first: Reals, second: Reals) -> Reals:
    return (np.outer(first, second) + np.outer(second, first)) / 2


def _levels_in(term: Term) -> set[Term]:
    if term.operation == "level":
        return {term.arguments[0]}
    found = [_levels_in(argument) for argument in term.arguments]
    return set[Term]().union(*found)


def profiles(term: Term, level: Level) -> Iterator[Term]:
    """Yield the largest parts of a term that depend on this level alone, and the side of any cut of atan2."""
    levels = _levels_in(term)
    if levels == {level.term}:
        yield term
    elif level.term in levels:
        branches = _branches(term)
        for part in branches if len(branches) > 1 else term.arguments:
            yield from profiles(part, level)
        if term.operation == "atan2" and _levels_in(term.arguments[0]) == {level.term}:
            yield Term("sign", term.arguments[:1])


def _branches(term: Term) -> list[Term]:
    """Return f(a) and f(b) for f(max(a, b)), which is how a square is written. Any other term is its only branch."""
    if _is_choice(term):
        return list(term.arguments)
    varying = [each for each in term.arguments if not each.is_number]
    if len(varying) != 1 or term.operation == "level":
        return [term]
    return [
        term._replace(arguments=tuple(each if each.is_number else branch for each in term.arguments))
        for branch in _branches(varying[0])
    ]


def confined(term: Term, ranges: Mapping[Term, tuple[float, float]]) -> Term:
    """Return a term whose levels are known to keep within some ranges, given by their arguments."""
    if term.operation == "level":
        return term._replace(within=ranges.get(term.arguments[0], term.within))
    arguments = [confined(argument, ranges) for argument in term.arguments]
    return term._replace(arguments=tuple(arguments))
