"""The sheet of a solve."""

from __future__ import annotations

from typing import Any

import numpy as np

from bendz_fem.base.notices import Code
from bendz_fem.geometry.shapes import place
from bendz_fem.output.sheets import ESTIMATE, Grid, Sheet, bound, outwards, prefix, rounded, si
from bendz_fem.reading.case import layout_of
from bendz_fem.results.result import Matrix, Result

_IMPEDANCES = {
    "differential_impedance_ohm": "Differential impedance",
    "common_impedance_ohm": "Common impedance",
    "even_impedance_ohm": "Even impedance",
    "odd_impedance_ohm": "Odd impedance",
}


def _matrix(name: str, matrix: Matrix, unit: str, names: list[str], error: float) -> Grid:
    diagonal = np.diag(matrix)
    factor, letter = (1.0, "") if unit == "Ω" else prefix(diagonal.max())
    scales = np.sqrt(np.outer(diagonal, diagonal)) / factor
    rows = [
        [label, *(rounded(value / factor, error, scale) for value, scale in zip(row, row_scales, strict=True))]
        for label, row, row_scales in zip(names, matrix, scales, strict=True)
    ]
    return Grid(rows, ["", *names], f"{name}, {letter}{unit}")


def result_sheet(result: Result) -> Sheet:
    """Return the sheet of a solve."""
    error, per = result.error_bound, "/rad" if result.per == "radian" else "/m"
    rows: list[tuple[str, str]] = []
    grids = []

    def add(label: str, value: Any, unit: str = "", error: float = error) -> None:
        if value is not None:
            rows.append((label, f"{', '.join(rounded(v, error) for v in np.ravel(value))} {unit}".strip()))

    add("Impedance", result.impedance_ohm, "Ω")
    if result.impedance_bounds_ohm:
        rows.append(("Bounds", "{} to {} Ω".format(*outwards(*result.impedance_bounds_ohm))))
    for key, label in _IMPEDANCES.items():
        add(label, getattr(result, key), "Ω")
    rows.append(("Relative error, at most", bound(error)))
    if result.nominal_impedance_ohm and abs(result.nominal_impedance_ohm / (result.impedance_ohm or 1) - 1) > 2 * error:
        add("Nominal impedance (20)", result.nominal_impedance_ohm, "Ω")
    add("f_g", result.f_g)
    for label, matrix, unit, accuracy in (
        ("Capacitance", result.capacitance_f, f"F{per}", error),
        ("Inductance", result.inductance_h, f"H{per}", error),
        ("Resistance (estimate)", result.resistance_ohm, f"Ω{per}", ESTIMATE),
        ("Conductance (estimate)", result.conductance_s, f"S{per}", ESTIMATE),
    ):
        if matrix and len(matrix) > 1:
            grids.append(_matrix(label, matrix, unit, result.conductors, accuracy))
        elif matrix:
            rows.append((label, si(matrix[0][0], unit, accuracy)))
    if len(result.conductors) > 1:
        grids.append(_matrix("Characteristic impedance", result.impedance_matrix_ohm, "Ω", result.conductors, error))
    factor, letter = prefix(result.delay_s[0])
    add("Delay", np.array(result.delay_s) / factor, f"{letter}s{per}")
    add("Matched ε_r, if straight", result.matched_eps_r, error=2 * error + 2 * min(result.tol or error, 1e-6))
    add("Effective ε_r", result.eps_eff, error=2 * error)
    add("Velocity factor", result.velocity_factor)
    if result.frequency_hz:
        rows.append(("Frequency", si(result.frequency_hz, "Hz")))
        if result.resistance_ohm is None:
            rows.append(("Resistance", "unbounded"))
    add("Conductor loss (estimate)", result.conductor_loss_db, f"dB{per}", ESTIMATE)
    add("Dielectric loss (estimate)", result.dielectric_loss_db, f"dB{per}", ESTIMATE)
    rows += _peak_rows(result)
    case = result.case
    notes = [f"{result.dofs:,} unknowns of order {result.order}" + f", {result.ranks} ranks" * (result.ranks > 1) + "."]
    if case.parameters:
        notes.insert(0, f"{parameter_list(case.parameters)}; lengths in {case.units}.")
    return Sheet(case.title, [Grid(rows), *grids], notes, result.warnings)


def _peak_rows(result: Result) -> list[tuple[str, str]]:
    at = complex(*result.peak_field_at_m) / layout_of(result.case).section.metres
    if result.peak_field_v_per_m is None:
        state = "unbounded" if Code.PEAK_UNBOUNDED in result.warning_codes else "did not settle"
        return [("Peak field", f"{state}, at {place(at)} {result.units}")]
    where = ", ".join(rounded(x, 1e-3, abs(at) + 1e-300) for x in (at.real, at.imag))
    rows = [
        (
            "Peak field at 1 V (estimate)",
            f"{si(result.peak_field_v_per_m, 'V/m', ESTIMATE)}, at ({where}) {result.units}",
        )
    ]
    if result.breakdown_v and result.breakdown_w:
        rows.append(
            (
                "Breakdown (estimate)",
                f"{si(result.breakdown_v, 'V', ESTIMATE)}, {si(result.breakdown_w, 'W', 2 * ESTIMATE)}",
            )
        )
    return rows


def parameter_list(parameters: dict[str, float]) -> str:
    """Format parameters on one line."""
    return ", ".join(f"{name} = {value:.9g}" for name, value in parameters.items())
