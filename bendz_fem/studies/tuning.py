"""`tune`: the value of one parameter that gives a target impedance."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.launch import launched_ranks
from bendz_fem.base.parallel import alone
from bendz_fem.base.units import OHMS
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.reading.keys import check_parameter
from bendz_fem.results.result import Result, fields_of
from bendz_fem.results.tuned import QUANTITIES, Tuned
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.solving import solve

_REACH = 1e4  # The search goes this many times further out, or further in, than the case's own value.


def _solve_alone(case: Case, tol: float) -> Result:
    return solve(case, tol=tol, comm=alone())


def _changed(case: Case, name: str, value: float) -> Case | None:
    try:
        return case.with_parameters(**{name: value})
    except CaseError:
        return None


def _size(case: Case) -> float:
    layout = layout_of(case)
    return 1.0 if layout.section.mesh else layout.size


def _scale(case: Case, name: str) -> float:
    return abs(case.parameters[name]) or 0.1 * _size(case)


def _slope(case: Case, name: str, key: str) -> float | None:
    """Take a central difference, or a one-sided one at the edge of what is valid."""
    value, step = case.parameters[name], 3e-3 * _scale(case, name)
    for attempt in range(5):
        sides = [_changed(case, name, value + sign * step) for sign in (-1, 1)]
        if all(sides) or (any(sides) and (attempt > 1 or value == 0)):
            results = [_solve_alone(side or case, 1e-8) for side in sides]
            low, high = (getattr(result, key) for result in results)
            if low is None or high is None:
                return None
            if abs(high - low) <= sum(result.error_bound for result in results) * high:
                return 0.0
            if abs(high / low - 1) < 0.03 or attempt == 4:
                return (high - low) / step / sum(side is not None for side in sides)
        step /= 8
    return None


def _slopes(case: Case, key: str) -> dict[str, float | None]:
    return {name: _slope(case, name, key) for name in case.parameters}


def _valid_range(case: Case, name: str) -> tuple[float, float]:
    """Return how far the parameter can go either way before the geometry fails. This needs no solve."""
    start, scale, ends = case.parameters[name], _scale(case, name), []
    furthest = _REACH * max(scale, _size(case) / 100)
    for sign in (-1, 1):
        good, bad = start, None
        for step in np.concatenate([scale * np.geomspace(1e-2, 10, 25), np.geomspace(20 * scale, furthest, 10)]):
            if not _changed(case, name, start + sign * step):
                bad = start + sign * step
                break
            good = start + sign * step
        while bad is not None and abs(bad - good) > 1e-7 * scale:
            middle = (good + bad) / 2
            good, bad = (middle, bad) if _changed(case, name, middle) else (good, middle)
        # Stop just short of where shapes touch, or of zero.
        ends.append(good if bad is None else good + (start - good) / _REACH)
    return ends[0], ends[1]


class _Hit(Exception):
    pass


def _search(miss: Callable[[float], float], start: float, low: float, high: float, step: float) -> None:
    """Look for a zero of `miss`, which raises `_Hit` on finding one, and return if there is none."""
    from scipy.optimize import brentq, minimize_scalar

    seen: dict[float, float] = {}

    def probe(u: float) -> float:
        if u not in seen:
            seen[u] = miss(u)
        return seen[u]

    def close_in() -> bool:
        order = sorted(seen)
        pairs = [(a, b) for a, b in zip(order, order[1:], strict=False) if seen[a] * seen[b] < 0]
        if pairs:
            brentq(
                probe,
                *min(pairs, key=lambda pair: abs(sum(pair) / 2 - start)),
                xtol=1e-10 * step,
                maxiter=30,
                disp=False,
            )
        return bool(pairs)

    a, b = start, min(start + step, high) if high - start > start - low else max(start - step, low)
    for _ in range(10):  # Secant steps, which usually arrive without needing a bracket.
        a, b = sorted((a, b), key=lambda u: -abs(probe(u)))
        if close_in():
            return
        jump = -seen[b] * (b - a) / (seen[b] - seen[a]) if abs(seen[b] - seen[a]) > 1e-9 else 0.0
        most = 25 * max(abs(b - a), step)
        a, b = b, min(max(b + min(max(jump, -most), most), low), high)
        if b in seen:
            break
    outwards = [start + sign * step * 4**n for n in range(1, 8) for sign in (-1, 1)]
    for u in (low, high, *(u for u in outwards if low < u < high)):
        probe(u)
        if close_in():
            return
    order = sorted(seen)
    for sign in (1, -1):  # The least and the greatest impedance may lie between the samples.
        best = min(range(len(order)), key=lambda i: sign * seen[order[i]])
        if 0 < best < len(order) - 1 and min(abs(seen[order[best]] - seen[order[i]]) for i in (0, -1)) > 1e-5:
            bounds = order[best - 1], order[best + 1]
            minimize_scalar(lambda u, s=sign: s * probe(u), bounds=bounds, method="bounded", options={"maxiter": 8})
    close_in()


def tune(
    case: CaseLike, vary: str, target: Quantity, *, quantity: str | None = None, tol: Quantity | None = None
) -> Tuned:
    """Find the value of a parameter that gives an impedance, starting from the case's own.

    Args:
        case: A case, a path or a shipped name.
        vary: The parameter's name.
        target: The impedance in ohms.
        quantity: "single", "differential", "nominal", "common", "even" or "odd"; by default the first that applies.
        tol: How close to the target the true impedance must come, relatively.

    Raises:
        CaseError: If no valid value reaches the target. The message gives the range that can be reached.
    """
    case = load(case)
    ohms, wanted = arguments.positive("target", target, OHMS), arguments.tolerance(tol)
    quantity = str(quantity or ("single" if len(case.conductors) == 1 else "differential")).lower()
    if quantity not in QUANTITIES:
        raise CaseError(f"quantity: {quoted(quantity)} is not known; {choices(quantity, QUANTITIES)}")
    results: dict[float, tuple[float, Result]] = {}
    with located(source_of(case).label):
        check_parameter(vary, case.parameters)
        low, high = _valid_range(case, vary)
        if high - low < 1e-5 * _scale(case, vary):
            raise CaseError(f"vary: {quoted(vary)} cannot change smoothly without making the case invalid; use sweep")
    logarithmic = low > 0

    def miss(u: float) -> float:
        value = math.exp(u) if logarithmic else u
        result = _solve_alone(case.with_parameters(**{vary: value}), max(wanted / 10, limits.TIGHTEST_TOL))
        found = getattr(result, QUANTITIES[quantity])
        if found is None:
            raise CaseError(
                f"quantity: this case has no {quantity} impedance; single needs one signal conductor, nominal needs "
                "psi_max too, differential and common need two, and even and odd a symmetric pair"
            )
        results[value] = found, result
        if abs(found / ohms - 1) <= wanted / 3:
            raise _Hit
        return found / ohms - 1

    span = [math.log(x) if logarithmic else x for x in (case.parameters[vary], low, high)]
    try:
        _search(miss, span[0], span[1], span[2], 0.1 if logarithmic else 0.1 * min(_scale(case, vary), high - low))
    except _Hit:
        pass
    else:
        reached = [found for found, _ in results.values()]
        if not min(reached) < ohms < max(reached):
            raise CaseError(
                f"{source_of(case).label or 'tune'}: the target of {ohms:g} Ω is out of reach: "
                f"with {vary} searched from {low:.5g} to {high:.5g}, the reachable range is "
                f"{min(reached):.5g} to {max(reached):.5g} Ω; start further out, or vary another parameter"
            )
    _, best = min(results.values(), key=lambda pair: abs(pair[0] - ohms))
    return Tuned(
        **fields_of(best, tol=wanted, ranks=launched_ranks()[1]),
        varied=vary,
        quantity=quantity,
        target_ohm=ohms,
        solves=len(results),
        _solve_slopes=partial(_slopes, best.case, QUANTITIES[quantity]),
    )
