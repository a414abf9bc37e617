"""The tolerances that a user states, checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.units import VOLTS_PER_METRE, plain, quantity
from bendz_fem.model.section import Section
from bendz_fem.reading import expressions
from bendz_fem.reading.materials import within_limits
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity

_PLUS_OR_MINUS = ("±", "+/-", "+-")
_WIDEST_SHARE = 0.5


class Allowance(NamedTuple):
    """How far a value may be off either way: by a share of itself, or by an amount."""

    size: float
    is_relative: bool = False

    def times(self, factor: float) -> Allowance:
        """Return a multiple, which may be negative."""
        return Allowance(factor * self.size, self.is_relative)

    def of(self, value: float) -> float:
        """Return the amount for a value."""
        return self.size * abs(value) if self.is_relative else self.size


@dataclass(frozen=True)
class Gap:
    """What fills the cracks between layers. `width` is in the case's units, and `strength` in V/m."""

    width: float
    eps_r: float
    strength: float | None


@dataclass(frozen=True)
class Allowances:
    """`size` and `eps_r` hold for all of their kind, but for those that `named` has."""

    size: float | None
    eps_r: Allowance | None
    named: dict[str, Allowance]
    gap: Gap | None

    @property
    def are_stated(self) -> bool:
        return bool(self.size or self.eps_r or self.named or self.gap)

    @classmethod
    def read(
        cls,
        section: Section,
        size_tolerance: Quantity | None,
        eps_r_tolerance: Quantity | None,
        within: Mapping[str, Quantity] | None,
        gap: Quantity | None,
        gap_eps_r: Quantity | None,
        gap_strength: Quantity | None,
    ) -> Allowances:
        """Check the options, as `tolerance` takes them."""
        if not isinstance(within, Mapping | None):
            raise CaseError('within: give a dict of parameters or materials and their tolerances, as {"a": "0.02mm"}')
        size = None if size_tolerance is None else _allowance("size-tolerance", size_tolerance, section)
        if size and size.is_relative:
            raise CaseError("size-tolerance: give a length, such as 0.05mm; --within takes a share of one parameter")
        return cls(
            size=size.size if size else None,
            eps_r=None if eps_r_tolerance is None else _allowance("eps-r-tolerance", eps_r_tolerance, None),
            named={
                name: _allowance(f"within {quoted(name)}", value, section if name in section.parameters else None)
                for name, value in (within or {}).items()
            },
            gap=_gap(section, gap, gap_eps_r, gap_strength),
        )


def _allowance(name: str, value: Quantity, section: Section | None) -> Allowance:
    """Read a share such as "2%", or an amount, which may have a unit of length if there is a `section`."""
    with located(name):
        if isinstance(value, str):
            value = plain(value)
            for sign in _PLUS_OR_MINUS:
                value = value.removeprefix(sign)
            if value.endswith("%"):
                share = quantity(value, {"%": 0.01}) if value.strip("0.% ") else 0.0
                if share > _WIDEST_SHARE:
                    raise CaseError(f"{quoted(value)} is past the limit of {_WIDEST_SHARE:.0%}; use `sweep` for that")
                return Allowance(share, is_relative=True)
        if str(value).strip() in ("0", "0.0"):
            return Allowance(0.0)
        amount = expressions.evaluate(value, section.parameters, section.units) if section else value
        return Allowance(quantity(amount))


def _gap(section: Section, width: Quantity | None, eps_r: Quantity | None, strength: Quantity | None) -> Gap | None:
    if width is None:
        if eps_r is not None or strength is not None:
            raise CaseError("gap: --gap-eps-r and --gap-strength need the gap's width, as in --gap 0.05mm")
        return None
    permittivity = arguments.positive("gap-eps-r", eps_r) or 1.0
    with located("gap-eps-r"):
        within_limits(permittivity)
    return Gap(
        arguments.length("gap", width, section),
        permittivity,
        arguments.positive("gap-strength", strength, VOLTS_PER_METRE),
    )
