"""R, L, G and C as a tabular model for HSPICE's W element."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bendz_fem.output.netlists import comment, identifier
from bendz_fem.output.sheets import bound
from bendz_fem.results.rlgc import Rlgc
from bendz_fem.results.values import Matrix

_VALUES_ON_A_LINE = 4


def w_element(study: Rlgc, file_stem: str) -> str:
    """Return the text of a file that holds one model, named after the file. The study starts at 0 Hz."""
    name = identifier(file_stem)
    signals = len(study.conductors)
    tables: dict[str, Sequence[Matrix | None]] = {
        "r": study.resistance_ohm,
        "l": study.inductance_h,
        "g": study.conductance_s,
        "c": study.capacitance_f,
    }
    lines = [line for text in _header(study, name) for line in comment(text)]
    lines.append(f".MODEL {name} W MODELTYPE=TABLE N={signals}")
    lines += [f"+ {letter.upper()}MODEL={name}_{letter}" for letter in tables]
    for letter, matrices in tables.items():
        lines.append(f".MODEL {name}_{letter} SP N={signals} SPACING=NONUNIFORM VALTYPE=REAL")
        lines += _data(study.frequencies_hz, matrices)
    return "\n".join(lines) + "\n"


def _header(study: Rlgc, name: str) -> Iterator[str]:
    numbers = range(1, len(study.conductors) + 1)
    near, far = (" ".join(f"{end}{number}" for number in numbers) for end in ("near", "far"))
    length = "length in metres" if study.per == "metre" else "angle in radians"
    yield f"bendz, table for a W element: {study.title}"
    yield "This file's format has not been run in HSPICE."
    yield f"Use: W1 {near} 0 {far} 0 N={len(numbers)} L=<{length}> TABLEMODEL={name}"
    for number, conductor in zip(numbers, study.conductors, strict=True):
        yield f"Signal {number} is {conductor}."
    yield f"Values are per {study.per}: each matrix's lower triangle, row by row."
    yield f"Their estimated relative error is {bound(study.error_estimate)}."
    if study.inductance_h[0] is None:
        yield "L is unbounded at 0 Hz, where it has no effect. That row holds the next one's."
    for warning in study.warnings:
        yield f"Warning: {warning}"


def _data(frequencies: Sequence[float], matrices: Sequence[Matrix | None]) -> Iterator[str]:
    """Yield a table. A matrix that is unbounded at 0 Hz takes the next one's place."""
    bounded = [matrix for matrix in matrices if matrix is not None]
    yield f"+ DATA=( {len(frequencies)}"
    for frequency, matrix in zip(frequencies, matrices, strict=True):
        lower = [value for number, row in enumerate(matrix or bounded[0], 1) for value in row[:number]]
        values = [f"{value:.9e}" for value in (frequency, *lower)]
        for start in range(0, len(values), _VALUES_ON_A_LINE):
            yield "+ " + " ".join(values[start : start + _VALUES_ON_A_LINE])
    yield "+ )"
