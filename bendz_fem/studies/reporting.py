"""`report`: one page with the results, pictures and studies of a case."""

from __future__ import annotations

import math

from bendz_fem.base.constants import C0
from bendz_fem.base.errors import CaseError, SolveError
from bendz_fem.base.files import PathLike, target, write_text
from bendz_fem.base.parallel import alone
from bendz_fem.base.units import SECONDS
from bendz_fem.line.dielectrics import strengths
from bendz_fem.output.charts import write_chart
from bendz_fem.output.figures import Picture
from bendz_fem.output.pages import Chapter, report_html
from bendz_fem.output.summary import summary
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.results.result import Result
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.convergence import converge
from bendz_fem.studies.exporting import export
from bendz_fem.studies.modes import modes
from bendz_fem.studies.network import network
from bendz_fem.studies.plotting import plot
from bendz_fem.studies.rlgc import rlgc
from bendz_fem.studies.solving import Request, solve

_JUNCTION_BAND = 0.86  # Of the first cutoff. The junctions are shown up to there, where the bend is still single-mode.
_JUNCTION_FREQUENCIES = 40
_LOSS_DECADES = 5
_HIGHEST_LOSS_FREQUENCY = 1e10


def report(
    case: CaseLike,
    output: PathLike,
    *,
    tol: Quantity | None = None,
    freq: Quantity | None = None,
    breakdown: Quantity | None = None,
    standoff: Quantity | None = None,
    voltage: Quantity | None = None,
    rise: Quantity | None = None,
) -> Result:
    """Write one HTML page that needs nothing else, and return the result that it presents.

    Args:
        case: A case, a path or a shipped name.
        output: The HTML file.
        tol, freq, breakdown, standoff, voltage: As for `solve`.
        rise: The rise time of an edge, for a chapter on a bend's pulse.
    """
    case = load(case)
    source = source_of(case)
    Request.read(source.section, tol=tol, freq=freq, breakdown=breakdown, standoff=standoff, voltage=voltage)
    rise_time = arguments.positive("rise", rise, SECONDS)
    if rise_time and source.section.bend is None:
        raise CaseError("rise: the report's pulse is through a bend; for a straight line use `network` with --length")
    path = target(output, (".html", ".htm"), source.files)
    assert path is not None

    # The solver is slow to load, so it waits until the arguments have passed.
    from bendz_fem.physics.versions import library_versions

    result = solve(case, tol=tol, freq=freq, breakdown=breakdown, standoff=standoff, voltage=voltage, comm=alone())
    study = converge(case, comm=alone())
    chapters = [
        Chapter("Results", summary(result)),
        Chapter("Fields and mesh", figures=_pictures(case)),
        Chapter("Convergence", summary(study), [write_chart(study, None)]),
    ]
    if rise_time:
        pulse = network(case, rise=rise_time)
        chapters.insert(1, Chapter("The pulse", summary(pulse), [write_chart(pulse, None)]))
    if _has_parts(case):
        chapters.append(_parts_chapter(case))
    if _is_lossy(case):
        chapters.append(_loss_chapter(case, result.frequency_hz))
    if source.section.bend and not source.section.is_open:
        chapters += _wave_chapters(case)
    write_text(path, report_html(case, chapters, library_versions()))
    return result


def _pictures(case: Case) -> list[Picture]:
    """Return the first signal's field, a pair's odd and even fields, and the whole mesh."""
    drives = [None, "odd", "even"] if len(case.conductors) == 2 else [None]
    fields = [plot(case, drive=drive) for drive in drives]
    return [*fields, plot(case, show="permittivity", mesh=True, zoom="all")]


def _has_parts(case: Case) -> bool:
    """Return whether a case is a closed bend that is built of layers or of named materials."""
    section = layout_of(case).section
    is_built = any(region.edges or region.material.name for region in section.regions)
    return section.bend is not None and not section.is_open and is_built


def _parts_chapter(case: Case) -> Chapter:
    try:
        parts = export(case)
    except CaseError as error:
        return Chapter("Parts", remark=f"Not listed: {error}")
    return Chapter("Parts", summary(parts), [write_chart(parts, None)])


def _is_lossy(case: Case) -> bool:
    layout = layout_of(case)
    return bool(strengths(layout.in_field)) or any(conductor.metal for conductor in layout.section.conductors)


def _loss_chapter(case: Case, frequency: float | None) -> Chapter:
    """Return R, L, G and C up to a frequency, or else to the power of ten at which the line is still small."""
    layout = layout_of(case)
    half_wave = C0 / (2 * layout.size * layout.section.metres)
    highest = frequency or min(10.0 ** math.floor(math.log10(half_wave)), _HIGHEST_LOSS_FREQUENCY)
    heading = "Against frequency"
    try:
        study = rlgc(case, f"{highest / 10**_LOSS_DECADES}:{highest}:{3 * _LOSS_DECADES + 1}:log")
    except (CaseError, SolveError) as error:
        return Chapter(heading, remark=f"Not computed: {error}")
    return Chapter(heading, summary(study), [write_chart(study, None)])


def _wave_chapters(case: Case) -> list[Chapter]:
    """Return the chapters on a closed bend's modes and junctions. If one fails, say why and keep the rest."""
    chapters = []
    try:
        cutoffs = modes(case)
        chapters.append(Chapter("Higher modes", summary(cutoffs), [write_chart(cutoffs, None)]))
        if len(case.conductors) <= 2:
            highest = float(f"{_JUNCTION_BAND * cutoffs.cutoffs_hz[0]:.2g}")  # Two digits give round frequencies.
            lowest = highest / _JUNCTION_FREQUENCIES
            junctions = network(case, freq=f"{lowest}:{highest}:{_JUNCTION_FREQUENCIES}")
            chart = write_chart(junctions, None)
            chapters.append(Chapter("Junctions with straight line", summary(junctions), [chart]))
    except (CaseError, SolveError) as error:
        chapters.append(Chapter("Above low frequency", remark=f"Not computed: {error}"))
    return chapters
