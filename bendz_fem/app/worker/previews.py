"""The jobs that follow the user's edits, and the gallery."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict

import bendz_fem
from bendz_fem.app.messages import Message, as_line, refusal
from bendz_fem.app.worker.confinement import read_case
from bendz_fem.base.errors import CaseError, place_of, printable
from bendz_fem.output.pictures.scene import field_scene, shapes_scene
from bendz_fem.output.summary import summary
from bendz_fem.output.summary.solves import headline
from bendz_fem.reading.case import Case, layout_of
from bendz_fem.reading.source import Source
from bendz_fem.reading.uses import parameters_in_counts
from bendz_fem.results.result import Result
from bendz_fem.studies import previewing
from bendz_fem.studies.plotting import drives

_FIRST_CASE = "coax_bend"


def warm_up() -> None:
    """Load all that a preview needs, by making one."""
    case = {"name": _FIRST_CASE, "text": bendz_fem.geometries(_FIRST_CASE), "files": {}}
    for message in preview({"case": case, "drive": ""}):
        as_line(message)


def gallery(_: Message) -> Iterator[Message]:
    """Yield the shipped geometries, with their shapes."""
    entries = []
    for row in bendz_fem.geometries().rows:
        layout = layout_of(bendz_fem.load(row.name))
        entries.append({"name": row.name, "title": row.title, "scene": shapes_scene(layout.section, layout)})
    yield {"kind": "gallery", "entries": entries}


def preview(job: Message) -> Iterator[Message]:
    """Yield the case's values, its shapes, and then a loose bracket with its field. A refusal may cut this short."""
    source = None
    try:
        source = read_case(job["case"])
        yield _values(source, job)
        case = Case(source)
        yield {"kind": "shapes", "scene": shapes_scene(source.section, layout_of(case))}
        result, field_map = previewing.preview(case, _drive(source, job), is_quick=True)
    except CaseError as error:
        yield refusal(error) | _whereabouts(error, source)
        return
    yield {"kind": "preview", **_impedances(result), "scene": field_scene(field_map)}


def refine(job: Message) -> Iterator[Message]:
    """Yield what `solve` gives, then the finished picture, and last the summary, whose peak field may be slow."""
    source = read_case(job["case"])
    case = Case(source)
    result = bendz_fem.solve(case)
    yield {"kind": "result", **_impedances(result)}
    # `solve` may use one half of a symmetric case, and keeps no field. The picture needs a solve of the whole.
    _, field_map = previewing.preview(case, _drive(source, job), is_quick=False)
    yield {"kind": "picture", "scene": field_scene(field_map)}
    yield {"kind": "sheet", "sheet": asdict(summary(result))}


def _values(source: Source, job: Message) -> Message:
    section = source.section
    return {
        "kind": "values",
        "title": printable(source.title),
        "units": section.units,
        "values": list(section.parameters.items()),
        "counts": sorted(parameters_in_counts(source.keys)),
        "drives": list(drives(section.signals)),
        "drive": _drive(source, job),
    }


def _drive(source: Source, job: Message) -> str:
    """Return the drive that was asked for, unless an edit has taken it away."""
    known = drives(source.section.signals)
    if job["drive"] in known:
        return str(job["drive"])
    return "odd" if "odd" in known else next(iter(known))


def _impedances(result: Result) -> Message:
    return {"headline": [line._asdict() for line in headline(result)], "isConverged": result.converged}


def _whereabouts(error: CaseError, source: Source | None) -> Message:
    """Return the point that a refusal concerns, and the shapes as they were given."""
    at = place_of(error)
    has_shapes = source is not None and source.section.mesh is None
    return {
        "place": None if at is None else [at.real, at.imag],
        "scene": shapes_scene(source.section, None) if source and has_shapes else None,
    }
