"""The sheet of `rlgc`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bendz_fem.output.sheets import Grid, Sheet, bound, prefix, rounded, si
from bendz_fem.output.summary.solves import PER_LENGTH
from bendz_fem.output.summary.waves import omission_notes, shown_frequencies
from bendz_fem.results.rlgc import Rlgc
from bendz_fem.results.values import Matrix

_SHOWN_ERROR = 0.1  # Of the estimate. The last digit may then be off, but shows how a value moves with frequency.
_LEAST_ERROR = 2e-5
_MOST_SIGNALS = 3  # With more, only the first row of each matrix is shown.
_MOST_MODES = 4

type _Column = tuple[str, list[str]]


def rlgc_sheet(study: Rlgc) -> Sheet:
    """Return the matrices, and then each mode, against frequency."""
    shown = shown_frequencies(len(study.frequencies_hz))
    error = max(_SHOWN_ERROR * study.error_estimate, _LEAST_ERROR)
    frequency = ("Frequency", [_frequency(study.frequencies_hz[index]) for index in shown])
    signals = len(study.conductors)
    entries = [(i, j) for i in range(signals if signals <= _MOST_SIGNALS else 1) for j in range(i, signals)]
    per = PER_LENGTH[study.per]
    matrices = (
        ("R", "Ω", study.resistance_ohm),
        ("L", "H", study.inductance_h),
        ("G", "S", study.conductance_s),
        ("C", "F", study.capacitance_f),
    )
    by_letter = [
        _entries(letter, unit, per, [values[index] for index in shown], entries, error)
        for letter, unit, values in matrices
    ]
    groups = [[column for columns in by_letter for column in columns]]
    if signals > 1:
        groups = [by_letter[0] + by_letter[1], by_letter[2] + by_letter[3]]
    grids = [_grid([frequency, *columns]) for columns in groups]
    for mode, name in enumerate(study.modes[:_MOST_MODES]):
        grids.append(_grid([frequency, *_of_mode(study, mode, shown, error)], f"Mode: {name}" if signals > 1 else ""))
    return Sheet(study.title, grids, _notes(study), study.warnings)


def _frequency(hertz: float) -> str:
    return si(float(f"{hertz:.4g}"), "Hz")


def _grid(columns: Sequence[_Column], caption: str = "") -> Grid:
    headings, cells = zip(*columns, strict=True)
    return Grid(list(zip(*cells, strict=True)), headings, caption)


def _entries(
    letter: str,
    unit: str,
    per: str,
    matrices: Sequence[Matrix | None],
    entries: Sequence[tuple[int, int]],
    error: float,
) -> list[_Column]:
    """Return a column for each entry. Its error is relative to the root of the two diagonal entries."""
    columns = []
    for i, j in entries:
        heading = letter if len(entries) == 1 else f"{letter}{i + 1},{j + 1}"
        cells = [
            _value(matrix[i][j], math.sqrt(abs(matrix[i][i] * matrix[j][j])), unit, error) if matrix else "unbounded"
            for matrix in matrices
        ]
        columns.append((heading + per, cells))
    return columns


def _value(value: float, scale: float, unit: str, error: float) -> str:
    """Format a value with the SI prefix of its scale, as a column may span many decades."""
    factor, letter = prefix(scale)
    return f"{rounded(value / factor, error, scale / factor)} {letter}{unit}"


def _of_mode(study: Rlgc, mode: int, shown: Sequence[int], error: float) -> list[_Column]:
    per = PER_LENGTH[study.per]
    impedances = []
    delays = []
    for index in shown:
        real = study.impedance_ohm[index]
        imaginary = study.reactance_ohm[index]
        delay = study.delay_s[index]
        impedances.append(_impedance(complex(real[mode], imaginary[mode]), error) if real and imaginary else "")
        delays.append(_value(delay[mode], delay[mode], "s", error) if delay else "")
    losses = [rounded(study.attenuation_db[index][mode], error) for index in shown]
    return [("Impedance, Ω", impedances), (f"Delay{per}", delays), (f"Loss, dB{per}", losses)]


def _impedance(ohms: complex, error: float) -> str:
    real = rounded(ohms.real, error, abs(ohms))
    imaginary = rounded(abs(ohms.imag), error, abs(ohms))
    if not float(imaginary):
        return real
    return f"{real} {'-' if ohms.imag < 0 else '+'} {imaginary}j"


def _notes(study: Rlgc) -> list[str]:
    notes = [f"Relative error in R, L, G and C about {bound(study.error_estimate)} (an estimate)."]
    if len(study.conductors) > 1:
        notes.append(f"Signals are numbered in the order {', '.join(study.conductors)}.")
    if len(study.conductors) > _MOST_SIGNALS:
        modes = f", and {_MOST_MODES} of the modes" if len(study.modes) > _MOST_MODES else ""
        notes.append(f"The first row of each matrix is shown{modes}; JSON and CSV hold all.")
    return notes + omission_notes(len(study.frequencies_hz))
