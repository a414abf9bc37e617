"""`tune`: the value of one parameter that gives a target impedance."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.launch import launched_ranks
from bendz_fem.base.memo import Memo
from bendz_fem.base.parallel import alone
from bendz_fem.base.units import OHMS
from bendz_fem.reading.case import Case, CaseLike, load, source_of
from bendz_fem.reading.keys import check_parameter
from bendz_fem.results.result import Result, fields_of
from bendz_fem.results.tuned import QUANTITIES, Tuned
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.roots import find_zero
from bendz_fem.studies.solving import solve
from bendz_fem.studies.variation import Range, scale_of, sensitivities, valid_range

# The true impedance can be off by the miss plus the solve's error, so the tolerance is divided by each of these.
_MISS_MARGIN = 3
_SOLVE_MARGIN = 10
_FIRST_STEP = 0.1  # Of the parameter's scale or range, or in its logarithm.


@dataclass(frozen=True)
class _Trial:
    """One solve, and the impedance that is being tuned."""

    ohms: float
    result: Result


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
    label = source_of(case).label
    target_ohms = arguments.positive("target", target, OHMS)
    wanted = arguments.tolerance(tol)
    quantity = _quantity(case, quantity)
    with located(label):
        check_parameter(vary, case.parameters)
        valid = valid_range(case, vary)
        if valid.high - valid.low < limits.NARROWEST_RANGE * scale_of(case, vary):
            raise CaseError(f"vary: {quoted(vary)} cannot change smoothly without making the case invalid; use sweep")

    trials: dict[float, _Trial] = {}

    def miss(value: float) -> float:
        trials[value] = _try(case.with_parameters(**{vary: value}), quantity, wanted)
        return trials[value].ohms / target_ohms - 1

    with Memo().in_use():
        is_met = search_parameter(miss, case, vary, valid, wanted / _MISS_MARGIN, case.parameters[vary], _FIRST_STEP)
    if not is_met:
        least = min(trial.ohms for trial in trials.values())
        greatest = max(trial.ohms for trial in trials.values())
        # A target that was passed but not met gets the closest trial, whose `converged` says if that is close enough.
        if not least < target_ohms < greatest:
            raise CaseError(
                f"{label or 'tune'}: the target of {target_ohms:g} Ω is out of reach: "
                f"with {vary} searched from {valid.low:.5g} to {valid.high:.5g}, the reachable range is "
                f"{least:.5g} to {greatest:.5g} Ω; start further out, or vary another parameter"
            )
    best = min(trials.values(), key=lambda trial: abs(trial.ohms - target_ohms)).result
    _, ranks = launched_ranks()
    return Tuned(
        **fields_of(best, tol=wanted, ranks=ranks),
        varied=vary,
        quantity=quantity,
        target_ohm=target_ohms,
        solves=len(trials),
        _solve_slopes=partial(sensitivities, best.case, QUANTITIES[quantity]),
    )


def _quantity(case: Case, given: str | None) -> str:
    """Return which of `QUANTITIES` to tune."""
    if not given:
        return "single" if len(case.conductors) == 1 else "differential"
    quantity = str(given).lower()
    if quantity not in QUANTITIES:
        raise CaseError(f"quantity: {quoted(quantity)} is not known; {choices(quantity, QUANTITIES)}")
    return quantity


def _try(case: Case, quantity: str, tol: float) -> _Trial:
    """Solve a case closely enough to tune it to `tol`."""
    result = solve(case, tol=max(tol / _SOLVE_MARGIN, limits.TIGHTEST_TOL), comm=alone())
    ohms: float | None = getattr(result, QUANTITIES[quantity])
    if ohms is None:
        raise CaseError(
            f"quantity: this case has no {quantity} impedance; single needs one signal conductor, nominal needs "
            "psi_max too, differential and common need two, and even and odd a symmetric pair"
        )
    return _Trial(ohms, result)


def search_parameter(
    miss: Callable[[float], float],
    case: Case,
    name: str,
    valid: Range,
    tolerance: float,
    start: float,
    first_step: float,
) -> bool:
    """Try values of a parameter, and return whether the last missed by no more than `tolerance`."""
    if valid.low > 0:
        # Such a range spans decades, and impedances often go as the logarithm of a length.
        return find_zero(
            lambda logarithm: miss(math.exp(logarithm)),
            start=math.log(start),
            low=math.log(valid.low),
            high=math.log(valid.high),
            step=first_step,
            tolerance=tolerance,
        )
    step = first_step * min(scale_of(case, name), valid.high - valid.low)
    return find_zero(miss, start=start, low=valid.low, high=valid.high, step=step, tolerance=tolerance)
