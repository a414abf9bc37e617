"""Check the arguments that the public functions share. Each may be a number, or text as typed on the command line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import overload

from bendz_fem import limits
from bendz_fem.case import expressions
from bendz_fem.case.model import Case
from bendz_fem.case.units import quantity, whole_number
from bendz_fem.errors import CaseError, located

DEFAULT_TOL = 1e-6

type Quantity = float | str


@overload
def positive(name: str, value: Quantity, units: Mapping[str, float] | None = None) -> float: ...
@overload
def positive(name: str, value: None, units: Mapping[str, float] | None = None) -> None: ...
def positive(name: str, value: Quantity | None, units: Mapping[str, float] | None = None) -> float | None:
    """Return a positive quantity in SI units, or None for None."""
    with located(name):
        return None if value is None else quantity(value, units)


def tolerance(value: Quantity | None, default: float = DEFAULT_TOL) -> float:
    """Return a relative tolerance."""
    tol = default if value is None else positive("tol", value)
    if not limits.TIGHTEST_TOL <= tol <= limits.LOOSEST_TOL:
        raise CaseError(f"tol: must be from {limits.TIGHTEST_TOL:g} to {limits.LOOSEST_TOL:g}, but is {tol:g}")
    return tol


def count(name: str, value: object, lowest: int, highest: int) -> int:
    """Return a whole number within limits."""
    with located(name):
        return whole_number(value, lowest, highest)


def length(name: str, value: Quantity, case: Case) -> float:
    """Return a positive length in the case's units."""
    with located(name):
        number = expressions.evaluate(value, case.parameters, case.units)
        if not limits.SMALLEST_LENGTH <= number <= limits.LARGEST_LENGTH:
            raise CaseError(f"must be a positive length within the limits, but is {number:g}")
        return number
