"""A result and its field from one solve, for a picture that follows the user's edits."""

from __future__ import annotations

from typing import NamedTuple

from bendz_fem.base.errors import located
from bendz_fem.model.samples import FieldMap
from bendz_fem.reading.case import Case, layout_of, source_of
from bendz_fem.results.rating import Rating
from bendz_fem.results.result import Result
from bendz_fem.studies.arguments import DEFAULT_TOL
from bendz_fem.studies.plotting import drives

_QUICK_TOL = 1e-3


class Preview(NamedTuple):
    """A result with bounds that hold, and the field that it came from."""

    result: Result
    field_map: FieldMap


def preview(case: Case, drive: str, *, is_quick: bool) -> Preview:
    """Solve as `plot` does; or, if it `is_quick`, to a looser bracket. `drive` is one that `plot` takes."""
    # The solver is slow to load.
    from bendz_fem.physics.statics import analysis, sampling
    from bendz_fem.physics.statics.solution import Setting

    source = source_of(case)
    voltages = drives(source.section.signals)[drive]
    tol = _QUICK_TOL if is_quick else DEFAULT_TOL
    with located(source.label):
        solution = analysis.solve_as_given(layout_of(case), tol, None, None, Setting())
        findings = analysis.findings(solution, tol, is_fixed=False)
        field_map = sampling.field_map(solution, voltages, lines=True, mesh=True, is_quick=is_quick)
    result = Result(
        case=case,
        ranks=1,
        tol=tol,
        frequency_hz=None,
        _findings=findings,
        _warnings=(*source.warnings, *findings.warnings),
        _rating=Rating(),
    )
    return Preview(result, field_map)
