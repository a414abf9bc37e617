"""`rlgc`: a line's R, L, G and C against frequency, and how each mode travels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Mask, Reals
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.base.notices import Code, Notice, codes, texts
from bendz_fem.base.parallel import alone
from bendz_fem.line.dielectrics import NOT_CAUSAL, has_constant_loss
from bendz_fem.line.losses import LOSS_TOL, Band, check_range
from bendz_fem.line.mode_names import mode_names, patterns
from bendz_fem.line.rlgc import Line
from bendz_fem.output.spreadsheet import as_csv
from bendz_fem.output.w_element import w_element
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.results.result import line_of, warnings_of
from bendz_fem.results.rlgc import Rlgc
from bendz_fem.results.values import as_list, as_matrix
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series
from bendz_fem.studies.dispersion import higher_mode_warnings, table_warnings
from bendz_fem.studies.solving import solve

_W_ELEMENT = ".rlgc"
_STATIC_SHARE = 0.01  # Of the tolerance, for the static L and C.
_LOOSEST_STATIC_TOL = 1e-4
_BESIDE_THE_POINT = (Code.PEAK_UNBOUNDED, Code.NOT_CONVERGED)


def rlgc(
    case: CaseLike,
    freq: Series,
    *,
    tol: Quantity | None = None,
    csv: PathLike | None = None,
    output: PathLike | None = None,
) -> Rlgc:
    """Return R, L, G and C at each frequency, with the current inside the metal, and each mode's loss and delay.

    Args:
        case: A case, a path or a shipped name.
        freq: A frequency, a list, or text such as "1kHz:10GHz:50:log". Zero is allowed.
        tol: The estimated relative error at which to stop; 1e-3 by default.
        csv: A table to write.
        output: A plot to write, or with the ending .rlgc a table for HSPICE's W element.
    """
    case = load(case)
    source = source_of(case)
    wanted = arguments.tolerance(tol, default=LOSS_TOL)
    frequencies = np.array(arguments.frequencies(freq))
    check_range(source.section, frequencies)
    if len(frequencies) * 4 * len(case.conductors) ** 2 > limits.S_ENTRIES:
        raise CaseError(f"freq: {len(frequencies)} frequencies would pass the limit of {limits.S_ENTRIES:.0e} entries")
    table = target(csv, (".csv",), source.files)
    written = target(output, (*PICTURES, _W_ELEMENT), source.files)
    is_w_element = written is not None and written.suffix.lower() == _W_ELEMENT

    with located(source.label):
        line, warnings = _solved(case, frequencies, wanted, needs_zero=is_w_element)
        if is_w_element and line.losses.is_unbounded:
            raise CaseError(f"output: a W element needs R. {line.losses.warnings[0].text}")
    study = _study(case, line, frequencies, wanted, warnings)
    if written and is_w_element:
        from_zero = _study(case, line, np.union1d([0.0], frequencies), wanted, warnings)
        write_text(written, w_element(from_zero, written.stem))
    elif written:
        study.plot(written)
    if table:
        write_text(table, as_csv(study.rows))
    return study


def _solved(case: Case, frequencies: Reals, tol: float, *, needs_zero: bool) -> tuple[Line, list[Notice]]:
    """Return the line with its losses, and what is to be said of it."""
    # The solver is slow to load, so it waits until the arguments have passed.
    from bendz_fem.physics.losses.analysis import with_losses

    layout = layout_of(case)
    static_tol = min(max(_STATIC_SHARE * tol, limits.TIGHTEST_TOL), _LOOSEST_STATIC_TOL)
    static = solve(case, tol=static_tol, comm=alone())
    band = Band.of(np.append(frequencies, 0.0) if needs_zero else frequencies)
    line = with_losses(line_of(static), layout, band, (1 - _STATIC_SHARE) * tol)
    warnings = [warning for warning in warnings_of(static) if warning.code not in _BESIDE_THE_POINT]
    warnings += line.losses.warnings
    if static.error_bound > tol:
        warnings += [warning for warning in warnings_of(static) if warning.code == Code.NOT_CONVERGED]
    if line.losses.is_unbounded:
        warnings.append(Notice(Code.CONDUCTOR_LOSS_LEFT_OUT, "L and the modes are those of perfect metal."))
    if has_constant_loss(layout):
        warnings.append(NOT_CAUSAL)
    warnings += table_warnings(layout, float(frequencies[-1]), line.error_estimate)
    warnings += higher_mode_warnings(layout, float(frequencies[-1]), line.delay)
    return line, warnings


def _study(case: Case, line: Line, frequencies: Reals, tol: float, warnings: Sequence[Notice]) -> Rlgc:
    matrices = line.matrices(frequencies)
    named = line.modes(float(frequencies[-1]))
    travel = line.travel(frequencies, named)
    series = line.losses.series
    has_inductance = (frequencies > 0) | (series is None or not series.is_endless)
    travels = np.isfinite(travel.delays).all(axis=1)
    return Rlgc(
        case=case,
        frequencies_hz=as_list(frequencies),
        resistance_ohm=_where(np.full(len(frequencies), not line.losses.is_unbounded), matrices.resistance),
        inductance_h=_where(has_inductance, matrices.inductance),
        conductance_s=matrices.conductance.tolist(),
        capacitance_f=matrices.capacitance.tolist(),
        modes=mode_names(named.voltages, case.conductors),
        mode_voltages=as_matrix(patterns(named.voltages)),
        attenuation_db=as_matrix(travel.attenuation_db),
        delay_s=_where(travels, travel.delays),
        impedance_ohm=_where(travels, travel.impedances.real),
        reactance_ohm=_where(travels, travel.impedances.imag + 0.0),
        error_estimate=line.error_estimate,
        converged=line.error_estimate <= tol,
        warnings=texts(warnings),
        warning_codes=codes(warnings),
    )


def _where[Row](is_bounded: Mask, values: Reals) -> list[Row | None]:
    """Return the rows of an array as lists, with None for those that are unbounded."""
    return [row if has_value else None for row, has_value in zip(values.tolist(), is_bounded, strict=True)]
