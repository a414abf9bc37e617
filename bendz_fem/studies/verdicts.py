"""Judge a printed figure against a computed one, and word only what the numbers bear out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum


class Verdict(StrEnum):
    """Where a printed figure stands against ours."""

    AGREES = "Agrees"
    LOW = "Low"
    HIGH = "High"


@dataclass(frozen=True)
class Computed:
    """A value of ours, and the relative bound on its error; None for a formula, which has none."""

    value: float
    error_bound: float | None = None

    @property
    def margin(self) -> float:
        """How far from the truth the value can be."""
        return (self.error_bound or 0) * self.value

    def admits(self, other: float, slack: float = 0) -> bool:
        """Return whether the truth could be within `slack` of another value."""
        return abs(other - self.value) <= slack + self.margin


@dataclass(frozen=True)
class Printed:
    """A figure as it was printed. It is kept as text because 47.70 says more than 47.7."""

    text: str

    @property
    def value(self) -> float:
        """The figure as a number."""
        return float(self.text)

    @property
    def rounding(self) -> float:
        """Half a unit in the last digit."""
        return 0.5 * 10.0 ** int(Decimal(self.text).as_tuple().exponent)

    def agrees_with(self, ours: Computed) -> bool:
        """Return whether its rounding and our error could account for the whole difference."""
        return ours.admits(self.value, self.rounding)

    def verdict(self, ours: Computed) -> Verdict:
        """Return whether it agrees with ours, or else on which side it lies."""
        if self.agrees_with(ours):
            return Verdict.AGREES
        return Verdict.LOW if self.value < ours.value else Verdict.HIGH


def on_linear_elements(printed: Printed, ours: Computed, largest_shortfall: float) -> str:
    """Judge an impedance that was found with linear elements, whose relative error is at most `largest_shortfall`.

    Their potential has too much energy, by Dirichlet's principle. So C comes out high, and the impedance low.
    """
    verdict = printed.verdict(ours)
    if verdict is Verdict.AGREES:
        return verdict.value
    if verdict is Verdict.HIGH:
        return f"{verdict}, though linear elements err low"
    if ours.admits(printed.value, printed.rounding + largest_shortfall * ours.value):
        return f"{verdict}, as linear elements are"
    return f"{verdict}, by more than linear elements explain"


def on_closed_form(ours: Computed, exact: float, equation: str) -> str:
    """Say whether a solve meets a closed form to within its bound."""
    if ours.admits(exact):
        return f"ours equals {equation}"
    return f"ours is {_offset(ours.value, exact)} {equation}, outside our bound"


def on_fit(fit: float, ours: Computed) -> str:
    """Say how far a fitted formula is from a solve."""
    if ours.admits(fit):
        return "the fit is within the bound of our solve"
    return f"the fit is {_offset(fit, ours.value)} our solve"


def on_matching_eps_r(
    printed: Printed,
    ours: Computed,
    *,
    printed_ohms: Sequence[Printed],
    our_ohms: float,
    vacuum_ohms: float,
    equation: str,
) -> str:
    """Judge the eps_r that gives a straight line a bend's impedance, which is (vacuum impedance / impedance)².

    A difference is put down to the impedances only if each eps_r follows from its own side's.

    Args:
        printed, ours: The two values of eps_r.
        printed_ohms: Each figure that is printed for the bend's impedance.
        our_ohms: Our impedance of the bend.
        vacuum_ohms: The straight line's impedance in vacuum, by the closed form named in `equation`.
    """
    verdict = printed.verdict(ours)
    if verdict is Verdict.AGREES:
        return verdict.value
    if not ours.admits((vacuum_ohms / our_ohms) ** 2, printed.rounding):
        return f"{verdict}, but ours does not follow by {equation} from our own impedance"

    # The root halves the relative rounding of eps_r.
    implied_ohms = Computed(vacuum_ohms / math.sqrt(printed.value), printed.rounding / printed.value / 2)
    sources = " or ".join(ohms.text for ohms in printed_ohms if ohms.agrees_with(implied_ohms))
    others = " or ".join(ohms.text for ohms in printed_ohms if not ohms.agrees_with(implied_ohms))
    if not sources:
        return f"{verdict}, and it does not follow by {equation} from the note's {others} Ω"
    remark = f"{verdict}; within rounding it follows by {equation} from the note's {sources} Ω"
    return f"{remark}, but not from its {others} Ω" if others else remark


def _offset(value: float, reference: float) -> str:
    """Return words such as "0.5% below"."""
    per_cent = 100 * abs(value / reference - 1)
    side = "below" if value < reference else "above"
    return f"{per_cent:.2g}% {side}"
