"""The plain Python values in which results give their quantities."""

from __future__ import annotations

from typing import Any, Literal

from bendz_fem.base.arrays import Reals
from bendz_fem.reading.case import Case, layout_of

type Matrix = list[list[float]]
type Per = Literal["radian", "metre"]


def as_matrix(array: Reals) -> Matrix:
    """Return an array with two axes as a list of its rows."""
    rows: Matrix = array.tolist()
    return rows


def as_list(array: Reals) -> list[float]:
    """Return an array with one axis as a list."""
    values: list[float] = array.tolist()
    return values


def as_json(value: Any) -> Any:
    """Return a value as the dicts, lists and scalars that JSON holds. A complex number becomes [real, imaginary]."""
    if hasattr(type(value), "to_dict"):  # A case. The type is asked, because a row's keys pass for attributes.
        return value.to_dict()
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag]
    if hasattr(value, "tolist"):  # A NumPy array or scalar.
        return as_json(value.tolist())
    return value


def per_of(case: Case) -> Per:
    """Return what a case's distributed quantities are per: the radian in a bend, and the metre in a straight line."""
    return "radian" if layout_of(case).section.bend else "metre"
