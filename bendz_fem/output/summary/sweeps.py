"""The sheet of `sweep`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bendz_fem.line.mode_names import DIFFERENTIAL, nearest_to_differential
from bendz_fem.output.sheets import ESTIMATE, Grid, Sheet, bound, parameter_list, rounded, si
from bendz_fem.output.summary.solves import PER_LENGTH
from bendz_fem.results.record import Row
from bendz_fem.results.sweep import Sweep

type _Columns = dict[str, Callable[[Row], str]]

_LEAST_DELAY_ERROR = 1e-5  # Shows at most five digits of the delay.
_NUMBERS = re.compile(r"[-\d.e+]+")


class Headline(NamedTuple):
    """The impedance that sums up a sweep: its name, and how to get it from a row."""

    label: str
    value: Callable[[Row], float]


def headline_of(rows: Sequence[Row]) -> Headline:
    """Choose the differential impedance for a pair, and otherwise the first entry of the impedance matrix."""
    conductor_counts = (len(row.conductors) for row in rows if not row.error)
    conductors = next(conductor_counts, 1)
    if conductors == 2:
        return Headline("Differential impedance, Ω", lambda row: row.differential_impedance_ohm)
    label = "Impedance, Ω" if conductors == 1 else "Z₁₁, Ω"
    return Headline(label, lambda row: row.impedance_matrix_ohm[0][0])


def sweep_sheet(study: Sweep) -> Sheet:
    """Return the main quantities at each point."""
    columns = _columns(study.rows)
    rows = []
    for row in study.rows:
        point = [f"{row.parameters[name]:.6g}" for name in study.varied]
        if row.error:
            blanks = [""] * (len(columns) - 1)
            rows.append([*point, "not valid", *blanks])
        else:
            cells = [format_cell(row) for format_cell in columns.values()]
            rows.append([*point, *cells])
    grid = Grid(rows, (*study.varied, *columns), keys=len(study.varied))
    notes = [f"Lengths in {study.units}. CSV and JSON hold every quantity."]
    return Sheet(study.title, [grid], notes, _warnings(study))


def _columns(rows: Sequence[Row]) -> _Columns:
    """Return each column's heading, and the function that formats its cells."""
    headline = headline_of(rows)
    columns: _Columns = {
        headline.label: lambda row: rounded(headline.value(row), row.error_bound),
        "Bound": lambda row: bound(row.error_bound),
        **_mode_columns([row for row in rows if not row.error]),
    }
    if any(row.get("peak_field_v_per_m") for row in rows):  # A brief sweep's rows lack this key.
        columns["Peak field at 1 V (estimate)"] = _peak_field
    return columns


def _mode_columns(solved: Sequence[Row]) -> _Columns:
    """Return the delay and loss of one mode. Its name is in their headings, or else in a column before them."""
    names = {_mode_name(row) for row in solved}
    columns: _Columns = {}
    if all(len(row.modes) == 1 for row in solved):
        whose = ""
    elif names == {DIFFERENTIAL}:
        whose = DIFFERENTIAL
    else:
        is_pair = len(solved[0].modes) == 2
        columns["Mode nearest to differential" if is_pair else "Slowest mode"] = _mode_name
        whose = "its"
    columns[f"{whose} delay".strip().capitalize()] = _delay
    if any(row.conductor_loss_db for row in solved):
        loss = f"{whose} loss".strip().capitalize()
        columns[f"{loss} (estimate), dB{PER_LENGTH[solved[0].per]}"] = _loss
    return columns


def _shown_mode(row: Row) -> int:
    """Return the mode that goes with a pair's differential impedance, wherever its delay puts it; else the slowest."""
    if len(row.modes) == 2:
        return nearest_to_differential(np.array(row.mode_voltages))
    return len(row.modes) - 1


def _mode_name(row: Row) -> str:
    return str(row.modes[_shown_mode(row)])


def _delay(row: Row) -> str:
    return si(row.delay_s[_shown_mode(row)], f"s{PER_LENGTH[row.per]}", max(row.error_bound, _LEAST_DELAY_ERROR))


def _loss(row: Row) -> str:
    if not row.conductor_loss_db:
        return ""
    mode = _shown_mode(row)
    return rounded(row.conductor_loss_db[mode] + row.dielectric_loss_db[mode], ESTIMATE)


def _peak_field(row: Row) -> str:
    return si(row.peak_field_v_per_m, "V/m", ESTIMATE) if row.peak_field_v_per_m else "none"


def _warnings(study: Sweep) -> list[str]:
    """Return the first error or warning of each kind, which speaks for the rest."""
    first_of_kind: dict[str, str] = {}
    for row in study.rows:
        for kind, text in _remarks(row):
            if kind not in first_of_kind:
                point = {name: row.parameters[name] for name in study.varied}
                first_of_kind[kind] = f"At {parameter_list(point)}: {text}"
    return list(first_of_kind.values())


def _remarks(row: Row) -> Iterator[tuple[str, str]]:
    """Yield a row's error or its warnings, each after a key that it shares with its like in other rows."""
    if row.error:
        yield _NUMBERS.sub("", row.error), row.error  # Errors have no codes, but like ones differ only in numbers.
        return
    occurrences: Counter[str] = Counter()  # One row can have several warnings with the same code.
    for code, text in zip(row.warning_codes, row.warnings, strict=True):
        occurrences[code] += 1
        yield f"{code} {occurrences[code]}", text
