"""The sheet of a solve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bendz_fem.line.mode_names import PAIR_NAMES
from bendz_fem.output.sheets import ESTIMATE, Grid, Sheet, bound, outwards, parameter_list, prefix, rounded, si
from bendz_fem.output.summary.breakdown import field_facts, stress_grids
from bendz_fem.results.result import MATCHING_TOL, Result
from bendz_fem.results.values import Matrix

type _Facts = Iterator[tuple[str, str]]  # Labels and their values.

PER_LENGTH = {"radian": "/rad", "metre": "/m"}


class _LineMatrix(NamedTuple):
    """One of C, L, R and G, with its relative error."""

    label: str
    values: Matrix
    unit: str
    error: float


class _ByMode(NamedTuple):
    """A quantity that each mode has, formatted."""

    label: str
    cells: list[str]
    unit: str


class Headline(NamedTuple):
    """An impedance and its bounds in ohms, formatted."""

    label: str
    value: str
    lower: str
    upper: str


def result_sheet(result: Result) -> Sheet:
    """Return the sheet of a solve. What is a single value for one conductor is a table for several."""
    matrices = _line_matrices(result)
    facts = list(_impedance_facts(result))
    tables = []
    if len(result.conductors) == 1:
        facts += [(matrix.label, si(matrix.values[0][0], matrix.unit, matrix.error)) for matrix in matrices]
        facts += _speed_facts(result)
        facts += _frequency_facts(result)
        facts += [(loss.label, f"{loss.cells[0]} {loss.unit}") for loss in _losses(result)]
    else:
        impedance = _LineMatrix("Characteristic impedance", result.impedance_matrix_ohm, "Ω", result.error_bound)
        facts += _frequency_facts(result)
        tables.append(_mode_grid(result))
        tables += [_matrix_grid(matrix, result.conductors) for matrix in (*matrices, impedance)]
    facts += field_facts(result)
    return Sheet(result.title, [Grid(facts), *tables, *stress_grids(result)], _notes(result), result.warnings)


def headline(result: Result) -> list[Headline]:
    """Return the impedances to keep in view: a line's own, a pair's two, or else that of the first signal."""
    error = result.error_bound
    if result.impedance_ohm and result.impedance_bounds_ohm:
        return [Headline("Impedance", rounded(result.impedance_ohm, error), *outwards(*result.impedance_bounds_ohm))]
    if result.differential_impedance_ohm and result.common_impedance_ohm:
        impedances = {"Differential": result.differential_impedance_ohm, "Common": result.common_impedance_ohm}
    else:
        impedances = {f"Impedance of {result.conductors[0]}, the others open": result.impedance_matrix_ohm[0][0]}
    return [
        Headline(label, rounded(ohms, error), *outwards(ohms / (1 + error), ohms * (1 + error)))
        for label, ohms in impedances.items()
    ]


def _fact(label: str, value: float | None, error: float, unit: str = "") -> _Facts:
    """Yield a value to the digits that a relative error allows, or nothing for None."""
    if value is not None:
        yield label, f"{rounded(value, error)} {unit}".strip()


def _impedance_facts(result: Result) -> _Facts:
    error = result.error_bound
    impedance = result.impedance_ohm
    yield from _fact("Impedance", impedance, error, "Ω")
    if result.impedance_bounds_ohm:
        lower, upper = outwards(*result.impedance_bounds_ohm)
        yield "Bounds", f"{lower} to {upper} Ω"
    yield from _fact("Differential impedance", result.differential_impedance_ohm, error, "Ω")
    yield from _fact("Common impedance", result.common_impedance_ohm, error, "Ω")
    yield from _fact("Even impedance", result.even_impedance_ohm, error, "Ω")
    yield from _fact("Odd impedance", result.odd_impedance_ohm, error, "Ω")
    yield "Relative error, at most", bound(error)

    # Under the grading (20) is the impedance itself, so it is shown only if the two differ by more than their errors.
    nominal = result.nominal_impedance_ohm
    if nominal and impedance and abs(nominal / impedance - 1) > 2 * error:
        yield from _fact("Nominal impedance (20)", nominal, error, "Ω")
    yield from _fact("f_g", result.f_g, error)


def _line_matrices(result: Result) -> list[_LineMatrix]:
    per = PER_LENGTH[result.per]
    matrices = [
        _LineMatrix("Capacitance", result.capacitance_f, f"F{per}", result.error_bound),
        _LineMatrix("Inductance", result.inductance_h, f"H{per}", result.error_bound),
    ]
    if result.resistance_ohm:
        matrices.append(_LineMatrix("Resistance (estimate)", result.resistance_ohm, f"Ω{per}", ESTIMATE))
    if result.conductance_s:
        matrices.append(_LineMatrix("Conductance (estimate)", result.conductance_s, f"S{per}", ESTIMATE))
    return matrices


def _matrix_grid(matrix: _LineMatrix, conductors: list[str]) -> Grid:
    diagonal = np.diag(matrix.values)
    factor, letter = prefix(1.0 if matrix.unit == "Ω" else diagonal.max())  # Impedances stay in plain ohms.
    # The error of entry ij is relative to the root of entries ii times jj.
    scales = np.sqrt(np.outer(diagonal, diagonal)) / factor
    rows = []
    for conductor, values, row_scales in zip(conductors, matrix.values, scales, strict=True):
        cells = [rounded(value / factor, matrix.error, scale) for value, scale in zip(values, row_scales, strict=True)]
        rows.append([conductor, *cells])
    return Grid(rows, ["", *conductors], f"{matrix.label}, {letter}{matrix.unit}")


def _mode_grid(result: Result) -> Grid:
    """Return a row for each mode. A pair's names leave its voltages unsaid, so those get a column."""
    columns = {"Mode": result.modes}
    if len(result.conductors) == 2:
        voltages = [f"{first:+z.2f}, {second:+z.2f}" for first, second in result.mode_voltages]
        columns[f"Volts on {', '.join(result.conductors)}"] = voltages
    for quantity in (_delays(result), *_losses(result)):
        columns[f"{quantity.label}, {quantity.unit}"] = quantity.cells
    return Grid(list(zip(*columns.values(), strict=True)), list(columns))


def _delays(result: Result) -> _ByMode:
    delays = result.delay_s
    factor, letter = prefix(delays[0])
    cells = [rounded(delay / factor, result.error_bound) for delay in delays]
    return _ByMode("Delay", cells, f"{letter}s{PER_LENGTH[result.per]}")


def _losses(result: Result) -> Iterator[_ByMode]:
    for cause, losses in (("Conductor", result.conductor_loss_db), ("Dielectric", result.dielectric_loss_db)):
        if losses is not None:
            cells = [rounded(loss, ESTIMATE) for loss in losses]
            yield _ByMode(f"{cause} loss (estimate)", cells, f"dB{PER_LENGTH[result.per]}")


def _speed_facts(result: Result) -> _Facts:
    error = result.error_bound
    delay = _delays(result)
    yield delay.label, f"{delay.cells[0]} {delay.unit}"

    # The matched eps_r is the square of a ratio of two impedances, so it has twice the error of each.
    vacuum_error = min(result.tol or error, MATCHING_TOL)
    yield from _fact("Matched ε_r, if straight", result.matched_eps_r, 2 * error + 2 * vacuum_error)
    yield from _fact("Effective ε_r", result.eps_eff, 2 * error)  # c²LC has the errors of both L and C.
    yield from _fact("Velocity factor", result.velocity_factor, error)


def _frequency_facts(result: Result) -> _Facts:
    if result.frequency_hz:
        yield "Frequency", si(result.frequency_hz, "Hz")
        if result.resistance_ohm is None:
            yield "Resistance", "unbounded"


def _notes(result: Result) -> list[str]:
    notes = []
    if any(name not in PAIR_NAMES for name in result.modes) and len(result.conductors) > 1:
        notes.append("Modes are named by their voltages on the conductors, which JSON holds in full.")
    if result.parameters:
        notes.append(f"{parameter_list(result.parameters)}; lengths in {result.units}.")
    ranks = f", {result.ranks} ranks" if result.ranks > 1 else ""
    notes.append(f"{result.dofs:,} unknowns of order {result.order}{ranks}.")
    return notes
