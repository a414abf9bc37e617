"""The result of a solve."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bendz_fem.base.arrays import Array
from bendz_fem.base.constants import C0
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.line import parameters as line
from bendz_fem.line.findings import Findings, Peak
from bendz_fem.reading.case import Case, layout_of
from bendz_fem.results.record import Record

type Matrix = list[list[float]]

RESULT_KEYS = tuple(
    """title units parameters impedance_ohm impedance_bounds_ohm error_bound tol converged nominal_impedance_ohm
    f_g per conductors capacitance_f inductance_h delay_s matched_eps_r eps_eff velocity_factor
    impedance_matrix_ohm differential_impedance_ohm common_impedance_ohm even_impedance_ohm odd_impedance_ohm
    frequency_hz resistance_ohm conductance_s conductor_loss_db dielectric_loss_db peak_field_v_per_m
    peak_field_at_m breakdown_v breakdown_w dofs order ranks warnings warning_codes case""".split()
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Record):
    """Line parameters in SI units, under the same names as in JSON. What does not apply is None.

    `matched_eps_r`, the peak field and breakdown need further solves. These run on this rank alone, when first asked.
    """

    case: Case
    ranks: int
    tol: float | None
    frequency_hz: float | None
    _findings: Findings
    _warnings: tuple[Notice, ...]
    _breakdown: float | None = None

    _KEYS: ClassVar[tuple[str, ...]] = RESULT_KEYS

    @property
    def title(self) -> str:
        """The case's title."""
        return self.case.title

    @property
    def units(self) -> str:
        """The unit of `parameters`."""
        return self.case.units

    @property
    def parameters(self) -> dict[str, float]:
        """The case's parameters, in its own units."""
        return self.case.parameters

    @property
    def conductors(self) -> list[str]:
        """The signal conductors, in the order of the matrices."""
        return self.case.conductors

    @property
    def per(self) -> str:
        """What C, L, R, G, loss and delay are per: "radian" or "metre"."""
        return "radian" if layout_of(self.case).section.bend else "metre"

    @property
    def error_bound(self) -> float:
        """The relative bound on the impedances, C and L; for entry ij, relative to the root of entries ii times jj."""
        return self._findings.energies.error_bound

    @property
    def converged(self) -> bool:
        """Whether `error_bound` meets the tolerance, if one was asked for."""
        return self.tol is None or self.error_bound <= self.tol

    @property
    def dofs(self) -> int:
        """The unknowns of each problem in the last solve."""
        return self._findings.energies.unknowns

    @property
    def order(self) -> int:
        """The polynomial order of the last solve."""
        return self._findings.energies.order

    @property
    def warnings(self) -> list[str]:
        """What the user should know about this result."""
        return texts(self._warnings)

    @property
    def warning_codes(self) -> list[str]:
        """The code of each of `warnings`, for programs to act on."""
        return codes(self._warnings)

    @cached_property
    def _c(self) -> Array:
        return line.capacitance(self._findings.energies)

    @cached_property
    def _l(self) -> Array:
        return line.inductance(self._findings.energies)

    @cached_property
    def _z(self) -> Array:
        return line.impedance_matrix(self._l, self._c)

    @property
    def capacitance_f(self) -> Matrix:
        """The Maxwell capacitance matrix."""
        return self._c.tolist()

    @property
    def inductance_h(self) -> Matrix:
        """The inductance matrix."""
        return self._l.tolist()

    @property
    def impedance_matrix_ohm(self) -> Matrix:
        """The characteristic impedance matrix."""
        return self._z.tolist()

    @property
    def delay_s(self) -> list[float]:
        """The delay of each mode, ascending."""
        return line.modes(self._l, self._c)[0].tolist()

    def _impedance(self, which: str) -> float:
        return line.impedance(
            *(getattr(b, which).item() for b in (self._findings.energies.electric, self._findings.energies.magnetic))
        )

    @property
    def impedance_ohm(self) -> float | None:
        """√(L/C), for one signal conductor."""
        return self._impedance("middle") if len(self._c) == 1 else None

    @property
    def impedance_bounds_ohm(self) -> list[float] | None:
        """The lower and upper bound on `impedance_ohm`."""
        return [self._impedance("upper"), self._impedance("lower")] if len(self._c) == 1 else None

    @property
    def nominal_impedance_ohm(self) -> float | None:
        """The note's (20), for one signal conductor in a bend with `psi_max`."""
        section = layout_of(self.case).section
        if len(self._c) > 1 or not section.bend or not section.bend.psi_max:
            return None
        return line.nominal_impedance(
            self._findings.energies.electric.middle.item(), section.bend.psi_max * section.metres
        )

    @property
    def f_g(self) -> float | None:
        """The impedance over that of free space."""
        return self.impedance_ohm and line.geometric_factor(self.impedance_ohm)

    @property
    def eps_eff(self) -> float | None:
        """c²LC, for one signal conductor in a straight line."""
        return C0**2 * (self._l * self._c).item() if len(self._c) == 1 and self.per == "metre" else None

    @property
    def velocity_factor(self) -> float | None:
        """The wave's speed over c, for one signal conductor in a straight line."""
        return self.eps_eff and self.eps_eff**-0.5

    @cached_property
    def matched_eps_r(self) -> float | None:
        """The uniform eps_r that gives a bend's cross-section, run straight, the same impedance."""
        if self.impedance_ohm is None or self.per == "metre":
            return None
        tol = min(self.tol or max(self.error_bound, 1e-9), 1e-6)
        vacuum = self._findings.solve_vacuum(tol)
        return (line.impedance(vacuum, vacuum) / self.impedance_ohm) ** 2

    @property
    def differential_impedance_ohm(self) -> float | None:
        """Z₁₁ + Z₂₂ − 2 Z₁₂, for a pair."""
        return float(np.trace(self._z) - 2 * self._z[0, 1]) if len(self._c) == 2 else None

    @property
    def common_impedance_ohm(self) -> float | None:
        """One over the sum of the entries of Z⁻¹, for a pair."""
        return float(1 / np.linalg.inv(self._z).sum()) if len(self._c) == 2 else None

    def _pair_mode(self, sign: int) -> float | None:
        if len(self._c) != 2 or any(
            abs(m[0, 0] - m[1, 1]) > self.error_bound * np.trace(m) for m in (self._c, self._l)
        ):
            return None
        return float(np.trace(self._z) / 2 + sign * self._z[0, 1])

    @property
    def even_impedance_ohm(self) -> float | None:
        """Z₁₁ + Z₁₂, for a pair that is symmetric to within the bound."""
        return self._pair_mode(1)

    @property
    def odd_impedance_ohm(self) -> float | None:
        """Z₁₁ − Z₁₂, for a pair that is symmetric to within the bound."""
        return self._pair_mode(-1)

    @cached_property
    def _lossy(self) -> tuple[Any, Any, Any, Any]:
        if self._findings.losses is None or self.frequency_hz is None:
            return None, None, None, None
        r, g = self._findings.losses.at(self.frequency_hz)
        in_metal, in_dielectric = line.attenuation(self._l, self._c, 0 * g if r is None else r, g, self.error_bound)
        return r, g, None if r is None else in_metal, in_dielectric

    @property
    def resistance_ohm(self) -> Matrix | None:
        """The skin-effect resistance matrix, an estimate; None if it is unbounded."""
        return _listed(self._lossy[0])

    @property
    def conductance_s(self) -> Matrix | None:
        """The conductance matrix, an estimate."""
        return _listed(self._lossy[1])

    @property
    def conductor_loss_db(self) -> list[float] | None:
        """Each mode's attenuation by the metal, an estimate."""
        return _listed(self._lossy[2])

    @property
    def dielectric_loss_db(self) -> list[float] | None:
        """Each mode's attenuation by the dielectric, an estimate."""
        return _listed(self._lossy[3])

    @cached_property
    def _peak(self) -> Peak:
        return self._findings.unbounded_peak or self._findings.solve_peak()

    @property
    def peak_field_v_per_m(self) -> float | None:
        """The largest field with 1 V on the first signal conductor, an estimate; None where it is unbounded."""
        return self._peak.field

    @property
    def peak_field_at_m(self) -> list[float]:
        """The (psi, z) of the peak field."""
        return [float(self._peak.at.real), float(self._peak.at.imag)]

    @property
    def breakdown_v(self) -> float | None:
        """The voltage at which the peak field reaches the breakdown strength."""
        return self._breakdown and self._peak.field and self._breakdown / self._peak.field

    @property
    def breakdown_w(self) -> float | None:
        """The power of a pulse of `breakdown_v` on the first signal conductor."""
        return self.breakdown_v and self.breakdown_v**2 * float(np.linalg.inv(self._z)[0, 0])

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document, making any further solves that it needs."""
        document = super().to_dict()
        if self._peak.field is None and not self._peak.unbounded:
            document["warnings"].append("The peak field did not settle to 1e-3, so it is left out.")
            document["warning_codes"].append(Code.PEAK_UNSETTLED.value)
        return document


def _listed(array: Array | None) -> Any:
    return None if array is None else array.tolist()


def warnings_of(result: Result) -> tuple[Notice, ...]:
    """Return a result's warnings with their codes, for a study that passes them on."""
    return result._warnings  # noqa: SLF001


def fields_of(result: Result, **changes: object) -> dict[str, Any]:
    """Return the keywords that build a result, for a study that adds to it."""
    return {item.name: getattr(result, item.name) for item in fields(result)} | changes
