"""`modes`: cutoffs and phase constants of a closed cross-section, and the guided modes of a straight open line."""

from __future__ import annotations

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.base.notices import codes, texts
from bendz_fem.model.section import Section
from bendz_fem.reading.case import CaseLike, layout_of, load, source_of
from bendz_fem.results.modes import Modes
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series


def modes(
    case: CaseLike,
    *,
    count: int = 3,
    freq: Series | None = None,
    tol: Quantity | None = None,
    output: PathLike | None = None,
) -> Modes:
    """Find where a closed cross-section stops being single-mode, and how its modes disperse.

    A straight open line has no cutoffs. With `freq`, the result holds the phase constants of its guided modes.

    Args:
        case: A case, a path or a shipped name.
        count: The number of higher modes.
        freq: Frequencies for the phase constants: a number, a list, or text such as "1MHz:200MHz:40".
        tol: The relative change between orders at which to stop; 1e-6 by default.
        output: A picture to write: dispersion curves if there are several frequencies, or else the modes.
    """
    case = load(case)
    count = arguments.count("count", count, 1, limits.MODES)
    wanted = arguments.tolerance(tol)
    frequencies = None if freq is None else arguments.frequencies(freq)
    if frequencies and len(frequencies) > limits.MODE_FREQUENCIES:
        raise CaseError(f"freq: each frequency takes an eigensolve, and the limit is {limits.MODE_FREQUENCIES}")
    source = source_of(case)
    path = target(output, PICTURES, source.files)
    with located(source.label):
        if source.section.is_open:
            _check_open(source.section, frequencies)

        # The solver is slow to load, so it waits until the arguments have passed.
        from bendz_fem.physics.waves.modes import find_modes
        from bendz_fem.physics.waves.open_modes import find_open_modes

        if source.section.is_open and frequencies:
            found = find_open_modes(layout_of(case), frequencies, wanted)
        else:
            found = find_modes(layout_of(case), count, frequencies, wanted)
    warnings = [*source.warnings, *found.warnings]
    study = Modes(
        case=case,
        cutoffs_hz=found.cutoffs_hz,
        kinds=found.kinds,
        frequencies_hz=frequencies,
        phases_rad=found.phases,
        modes=found.names,
        error_estimate=found.error,
        converged=found.error <= wanted,
        warnings=texts(warnings),
        warning_codes=codes(warnings),
        _patterns=found.patterns,
    )
    if path:
        study.plot(path)
    return study


def _check_open(section: Section, frequencies: list[float] | None) -> None:
    """Refuse what an open domain has no answer to."""
    if section.bend:
        raise CaseError("domain: a bend in an open domain radiates, and has no guided modes; draw a shield")
    if not frequencies or not frequencies[-1]:
        raise CaseError(
            "domain: an open domain has no cutoffs; give --freq, above 0 Hz, for the phase constants of its guided "
            "modes, or draw a shield"
        )
    if section.domain.material.formulas or section.domain.material.is_graded:
        raise CaseError(
            "domain: a formula that fills an open domain may carry waves away to infinity; put it on a [[dielectric]] "
            "with a shape, or draw a shield"
        )
