"""Find a zero of a function that is costly to evaluate, and need not be monotonic or have a zero at all."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

_SECANT_STEPS = 10
_LONGEST_JUMP = 25  # In lengths of the step before, so that a shallow slope does not throw the search far away.
_FLAT = 1e-9  # Two values this close give no slope to follow.
_SCAN_GROWTH = 4  # Each sample of the outward scan is this many times further from the start.
_SCAN_SAMPLES = 7  # On each side.
_BRACKET_WIDTH = 1e-10  # In first steps. A bracket that closes this far without a zero holds a jump.
_BRACKET_ITERATIONS = 30
_SHALLOWEST_EXTREME = 1e-5  # One that stands out less than this from the value at an end is not pursued.
_EXTREME_ITERATIONS = 8


def find_zero(
    function: Callable[[float], float], *, start: float, low: float, high: float, step: float, tolerance: float
) -> bool:
    """Evaluate a function from `low` to `high` until it is within `tolerance` of zero, and return whether it got there.

    The caller keeps what it needs from each evaluation. No point is evaluated twice. Zeros near `start` are preferred,
    and `step` is the first move from there. The function should be a relative miss, so that its values have no unit.
    """
    search = _Search(function, start, low, high, step, tolerance)
    try:
        search.follow_secants()
        if not search.brackets():
            search.scan_outwards()
        if not search.brackets():
            search.refine_extremes()
        search.close_in()
    except _Found:
        return True
    return False


class _Found(Exception):
    """Ends the search at once, even from inside one of SciPy's iterations."""


class _Search:
    """The values seen so far, and the ways to look for a change of sign among them."""

    def __init__(
        self, function: Callable[[float], float], start: float, low: float, high: float, step: float, tolerance: float
    ) -> None:
        self.function = function
        self.start = start
        self.low = low
        self.high = high
        self.step = step
        self.tolerance = tolerance
        self.seen: dict[float, float] = {}

    def value_at(self, x: float) -> float:
        """Return the function's value, or raise `_Found` if that is close enough to zero."""
        if x not in self.seen:
            self.seen[x] = self.function(x)
            if abs(self.seen[x]) <= self.tolerance:
                raise _Found
        return self.seen[x]

    def brackets(self) -> list[tuple[float, float]]:
        """Return the neighbouring points between which the sign changes."""
        return [(left, right) for left, right in pairwise(sorted(self.seen)) if self.seen[left] * self.seen[right] < 0]

    def follow_secants(self) -> None:
        """Take secant steps until the sign changes or they stall. They usually arrive without needing a bracket."""
        more_room_above = self.high - self.start > self.start - self.low
        previous = self.start
        latest = self._in_range(self.start + self.step if more_room_above else self.start - self.step)
        for _ in range(_SECANT_STEPS):
            worse, better = sorted((previous, latest), key=lambda x: -abs(self.value_at(x)))
            if self.brackets():
                return
            previous = better
            latest = self._in_range(better + self._secant_jump(worse, better))
            if latest in self.seen:
                return

    def _secant_jump(self, worse: float, better: float) -> float:
        """Return the move from the better point towards where the line through both is zero."""
        rise = self.seen[better] - self.seen[worse]
        if abs(rise) <= _FLAT:
            return 0.0
        jump = -self.seen[better] * (better - worse) / rise
        longest = _LONGEST_JUMP * max(abs(better - worse), self.step)
        return min(max(jump, -longest), longest)

    def _in_range(self, x: float) -> float:
        return min(max(x, self.low), self.high)

    def scan_outwards(self) -> None:
        """Sample both ends, and then ever further from the start on either side, until the sign changes."""
        points = [self.low, self.high]
        for power in range(1, _SCAN_SAMPLES + 1):
            distance = self.step * _SCAN_GROWTH**power
            points += [x for x in (self.start - distance, self.start + distance) if self.low < x < self.high]
        for x in points:
            self.value_at(x)
            if self.brackets():
                return

    def refine_extremes(self) -> None:
        """Look for the least and the greatest value, which may lie between the samples and on the far side of zero."""
        from scipy.optimize import minimize_scalar  # Slow to load, and a refused case never gets here.

        points = sorted(self.seen)
        values = [self.seen[x] for x in points]
        for sign, extreme in ((1, min(values)), (-1, max(values))):
            # An extreme at an end stands out by nothing, so one that passes has a sample on each side.
            prominence = min(abs(extreme - values[0]), abs(extreme - values[-1]))
            if prominence > _SHALLOWEST_EXTREME:
                place = values.index(extreme)
                minimize_scalar(
                    lambda x, sign=sign: sign * self.value_at(x),
                    bounds=(points[place - 1], points[place + 1]),
                    method="bounded",
                    options={"maxiter": _EXTREME_ITERATIONS},
                )

    def close_in(self) -> None:
        """Narrow the bracket nearest the start by Brent's method, if there is one."""
        from scipy.optimize import brentq  # Slow to load, and a refused case never gets here.

        brackets = self.brackets()
        if not brackets:
            return
        left, right = min(brackets, key=lambda bracket: abs(sum(bracket) / 2 - self.start))
        brentq(self.value_at, left, right, xtol=_BRACKET_WIDTH * self.step, maxiter=_BRACKET_ITERATIONS, disp=False)
