"""The result of a solve."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.constants import C0
from bendz_fem.base.errors import located
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.line import parameters as line
from bendz_fem.line.findings import Findings, Peak
from bendz_fem.line.losses import Losses
from bendz_fem.line.mode_names import mode_names, patterns
from bendz_fem.line.modes import LineModes
from bendz_fem.line.rlgc import Line
from bendz_fem.line.stress import Stress
from bendz_fem.model.identities import given_materials
from bendz_fem.model.standoff import default_standoff
from bendz_fem.reading.case import Case, layout_of, source_of
from bendz_fem.results.rating import Rating
from bendz_fem.results.record import OfCase, Record, Row
from bendz_fem.results.values import Matrix, as_list, as_matrix

MATCHING_TOL = 1e-6  # The solve for `matched_eps_r` is as tight as the result's own, but no looser than this.
_TIGHTEST_IMPLIED_TOL = 1e-9  # On fixed elements the result's bound stands in for a tolerance, down to this.
_UNRATED = Rating()

RESULT_KEYS = tuple(
    """title units parameters impedance_ohm impedance_bounds_ohm error_bound tol converged nominal_impedance_ohm
    f_g per conductors capacitance_f inductance_h modes mode_voltages delay_s matched_eps_r eps_eff velocity_factor
    impedance_matrix_ohm differential_impedance_ohm common_impedance_ohm even_impedance_ohm odd_impedance_ohm
    frequency_hz resistance_ohm conductance_s conductor_loss_db dielectric_loss_db peak_field_v_per_m
    peak_field_at_m standoff_m working_field_v_per_m working_field_at_m breakdown_v breakdown_w voltage_v margin
    material_fields singular_points dofs order ranks warnings warning_codes case""".split()
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(OfCase, Record):
    """Line parameters in SI units, under the same names as in JSON. What does not apply is None.

    `matched_eps_r`, the peak field and breakdown need further solves. These run on this rank alone, when first asked.
    """

    case: Case
    ranks: int
    tol: float | None
    frequency_hz: float | None
    _findings: Findings
    _warnings: tuple[Notice, ...]
    _rating: Rating = _UNRATED

    _KEYS: ClassVar[tuple[str, ...]] = RESULT_KEYS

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
    def _all_warnings(self) -> tuple[Notice, ...]:
        return (*self._warnings, *(self._rating.warnings(self._stress) if self._has_standoff and self._stress else ()))

    @property
    def warnings(self) -> list[str]:
        """What the user should know about this result."""
        return texts(self._all_warnings)

    @property
    def warning_codes(self) -> list[str]:
        """The code of each of `warnings`, for programs to act on."""
        return codes(self._all_warnings)

    @cached_property
    def _capacitance(self) -> Reals:
        return line.capacitance(self._findings.energies)

    @cached_property
    def _inductance(self) -> Reals:
        return line.inductance(self._findings.energies)

    @cached_property
    def _impedance(self) -> Reals:
        return line.impedance_matrix(self._inductance, self._capacitance)

    @property
    def _signal_count(self) -> int:
        return len(self._capacitance)

    @property
    def capacitance_f(self) -> Matrix:
        """The Maxwell capacitance matrix."""
        return as_matrix(self._capacitance)

    @property
    def inductance_h(self) -> Matrix:
        """The inductance matrix."""
        return as_matrix(self._inductance)

    @property
    def impedance_matrix_ohm(self) -> Matrix:
        """The characteristic impedance matrix."""
        return as_matrix(self._impedance)

    @cached_property
    def _line(self) -> Line:
        losses = self._findings.losses or Losses(self._signal_count)
        return Line(self._inductance, self._capacitance, self.error_bound, losses)

    @cached_property
    def _modes(self) -> LineModes:
        return self._line.modes(self.frequency_hz or 0.0)

    @property
    def modes(self) -> list[str]:
        """The name of each mode, in the order of `delay_s` and the losses; for a pair, "differential" and "common"."""
        return mode_names(self._modes.voltages, self.conductors)

    @property
    def mode_voltages(self) -> Matrix:
        """For each mode, the voltage on each of `conductors`, with the largest 1 in size."""
        return as_matrix(patterns(self._modes.voltages))

    @property
    def delay_s(self) -> list[float]:
        """The delay of each of `modes`, ascending."""
        return as_list(self._modes.delays)

    @property
    def impedance_ohm(self) -> float | None:
        """√(L/C), for one signal conductor."""
        if self._signal_count != 1:
            return None
        energies = self._findings.energies
        return line.impedance(energies.electric.middle.item(), energies.magnetic.middle.item())

    @property
    def impedance_bounds_ohm(self) -> list[float] | None:
        """The lower and upper bound on `impedance_ohm`."""
        return line.impedance_bounds(self._findings.energies)

    @property
    def nominal_impedance_ohm(self) -> float | None:
        """The note's (20), for one signal conductor in a bend with `psi_max`."""
        section = layout_of(self.case).section
        if self._signal_count != 1 or not section.bend or not section.bend.psi_max:
            return None
        psi_max_m = section.bend.psi_max * section.metres
        return line.nominal_impedance(self._findings.energies.electric.middle.item(), psi_max_m)

    @property
    def f_g(self) -> float | None:
        """The impedance over that of free space."""
        impedance = self.impedance_ohm
        return None if impedance is None else line.geometric_factor(impedance)

    @property
    def eps_eff(self) -> float | None:
        """c²LC, for one signal conductor in a straight line."""
        if self._signal_count != 1 or self.per != "metre":
            return None
        return C0**2 * (self._inductance * self._capacitance).item()

    @property
    def velocity_factor(self) -> float | None:
        """The wave's speed over c, for one signal conductor in a straight line."""
        eps_eff = self.eps_eff
        return None if eps_eff is None else eps_eff**-0.5

    @cached_property
    def matched_eps_r(self) -> float | None:
        """The uniform eps_r that gives a bend's cross-section, run straight, the same impedance."""
        if self.impedance_ohm is None or self.per == "metre":
            return None
        tol = max(self.error_bound, _TIGHTEST_IMPLIED_TOL) if self.tol is None else self.tol
        # Straight and in vacuum, the two energies are equal. A uniform filling divides that impedance by √eps_r.
        energy = self._findings.solve_vacuum(min(tol, MATCHING_TOL))
        return (line.impedance(energy, energy) / self.impedance_ohm) ** 2

    @property
    def differential_impedance_ohm(self) -> float | None:
        """Z₁₁ + Z₂₂ − 2 Z₁₂, for a pair."""
        if self._signal_count != 2:
            return None
        return float(np.trace(self._impedance) - 2 * self._impedance[0, 1])

    @property
    def common_impedance_ohm(self) -> float | None:
        """One over the sum of the entries of Z⁻¹, for a pair."""
        if self._signal_count != 2:
            return None
        return float(1 / np.linalg.inv(self._impedance).sum())

    @property
    def even_impedance_ohm(self) -> float | None:
        """Z₁₁ + Z₁₂, for a pair that is symmetric to within the bound."""
        return self._symmetric_pair_impedance(mutual_sign=1)

    @property
    def odd_impedance_ohm(self) -> float | None:
        """Z₁₁ − Z₁₂, for a pair that is symmetric to within the bound."""
        return self._symmetric_pair_impedance(mutual_sign=-1)

    def _symmetric_pair_impedance(self, mutual_sign: int) -> float | None:
        if self._signal_count != 2:
            return None
        for matrix in (self._capacitance, self._inductance):
            # Each diagonal entry may be off by the bound times itself.
            if abs(matrix[0, 0] - matrix[1, 1]) > self.error_bound * np.trace(matrix):
                return None
        return float(np.trace(self._impedance) / 2 + mutual_sign * self._impedance[0, 1])

    @property
    def _frequency(self) -> Reals:
        return np.array([self.frequency_hz])

    @property
    def resistance_ohm(self) -> Matrix | None:
        """The resistance matrix, with the current inside the metal, an estimate; None if it is unbounded."""
        if self.frequency_hz is None or self._line.losses.is_unbounded:
            return None
        return as_matrix(self._line.matrices(self._frequency).resistance[0])

    @property
    def conductance_s(self) -> Matrix | None:
        """The conductance matrix, an estimate."""
        return None if self.frequency_hz is None else as_matrix(self._line.matrices(self._frequency).conductance[0])

    @property
    def conductor_loss_db(self) -> list[float] | None:
        """What the metal adds to each mode's attenuation, an estimate."""
        if self.frequency_hz is None or self._line.losses.is_unbounded:
            return None
        return as_list(self._attenuation(self._line) - np.array(self.dielectric_loss_db))

    @property
    def dielectric_loss_db(self) -> list[float] | None:
        """Each mode's attenuation if the metal were perfect, an estimate."""
        if self.frequency_hz is None:
            return None
        return as_list(self._attenuation(replace(self._line, losses=replace(self._line.losses, series=None))))

    def _attenuation(self, lossy: Line) -> Reals:
        decibels: Reals = lossy.travel(self._frequency, self._modes).attenuation_db[0]
        return decibels

    @cached_property
    def _peak(self) -> Peak:
        if self._findings.unbounded_peak is not None:
            return self._findings.unbounded_peak
        return self._findings.solve_peak()

    @property
    def peak_field_v_per_m(self) -> float | None:
        """The largest field with 1 V on the first signal conductor, an estimate; None where it is unbounded."""
        return self._peak.field

    @property
    def peak_field_at_m(self) -> list[float]:
        """The (psi, z) of the peak field."""
        return [float(self._peak.at.real), float(self._peak.at.imag)]

    @property
    def _has_standoff(self) -> bool:
        """Whether a breakdown figure at a standoff is wanted. `breakdown` alone asks for the peak field's."""
        has_strength = any(each.strength for each in given_materials(layout_of(self.case).section))
        return has_strength or bool(self._rating.standoff or self._rating.voltage)

    @cached_property
    def _stress(self) -> Stress | None:
        if not (self._has_standoff or self._rating.strength):
            return None
        with located(source_of(self.case).label):
            return self._findings.solve_stress(self._rating.standoff or default_standoff(layout_of(self.case)))

    @property
    def _settled_stress(self) -> Stress | None:
        return self._stress if self._stress and self._stress.is_settled else None

    @property
    def standoff_m(self) -> float | None:
        """How far the working field keeps from the singular points; None if there are none."""
        return self._stress.standoff if self._stress else None

    @property
    def singular_points(self) -> list[Row] | None:
        """Each place `at_m` where the field is unbounded, as the distance to the power of `exponent` − 1."""
        if self._stress is None:
            return None
        return [Row(at_m=[at.real, at.imag], exponent=exponent) for at, exponent in self._stress.singular_points]

    @property
    def working_field_v_per_m(self) -> float | None:
        """The largest field at 1 V that is at least `standoff_m` from every singular point, an estimate."""
        return self._settled_stress.highest.field if self._settled_stress else None

    @property
    def working_field_at_m(self) -> list[float] | None:
        """The (psi, z) of the working field."""
        at = self._settled_stress.highest.at if self._settled_stress else None
        return None if at is None else [at.real, at.imag]

    @property
    def material_fields(self) -> list[Row] | None:
        """For each material: its working field at 1 V and where that is, its strength, breakdown voltage and margin."""
        return [self._rating.row(each) for each in self._settled_stress.fields] if self._settled_stress else None

    @property
    def breakdown_v(self) -> float | None:
        """The least voltage at which a material reaches its strength, an estimate."""
        strength = self._rating.strength
        if self._has_standoff:
            return self._settled_stress.breakdown(strength) if self._settled_stress else None
        if strength is None or self._peak.field is None:
            return None
        return strength / self._peak.field

    @property
    def voltage_v(self) -> float | None:
        """The working voltage that was given."""
        return self._rating.voltage

    @property
    def margin(self) -> float | None:
        """`breakdown_v` over `voltage_v`."""
        return self._rating.margin(self.breakdown_v)

    @property
    def breakdown_w(self) -> float | None:
        """The power of a pulse of `breakdown_v` on the first signal conductor."""
        voltage = self.breakdown_v
        if voltage is None:
            return None
        admittance = np.linalg.inv(self._impedance)  # The power is VᵀZ⁻¹V, with the other conductors at 0 V.
        return voltage**2 * float(admittance[0, 0])

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document, making any further solves that it needs."""
        document = super().to_dict()
        if self._peak.field is None and not self._peak.unbounded:
            document["warnings"].append("The peak field did not settle to 1e-3, so it is left out.")
            document["warning_codes"].append(Code.PEAK_UNSETTLED.value)
        return document


def warnings_of(result: Result) -> tuple[Notice, ...]:
    """Return a result's warnings with their codes, for a study that passes them on."""
    return result._warnings  # noqa: SLF001


def rating_of(result: Result) -> Rating:
    """Return the options that a result's breakdown figure is for."""
    return result._rating  # noqa: SLF001


def rated(result: Result, rating: Rating) -> Result:
    """Return the same solve, with a breakdown figure for other options."""
    return Result(**fields_of(result, _rating=rating))


def leading_impedance(result: Result) -> float:
    """Return a pair's differential impedance, and otherwise that of the first signal with the others at no current."""
    return result.differential_impedance_ohm or result.impedance_matrix_ohm[0][0]


def line_of(result: Result) -> Line:
    """Return a result's matrices, for a study that adds losses to them."""
    return result._line  # noqa: SLF001


def fields_of(result: Result, **changes: object) -> dict[str, Any]:
    """Return the keywords that build a result, for a study that adds to it."""
    keywords = {field.name: getattr(result, field.name) for field in fields(result)}
    return keywords | changes
