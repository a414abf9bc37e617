"""`plot` and `report`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bendz_fem.base.errors import CaseError, SolveError, choices, located, quoted
from bendz_fem.base.files import PICTURES, PathLike, target, write_text
from bendz_fem.reading.case import CaseLike, checked, inputs, label_of, load, read
from bendz_fem.results.result import Result
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.solving import Request, solve

if TYPE_CHECKING:
    from bendz_fem.output.figures import Picture

_SHOWN = ("both", "permittivity", "field")


def plot(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    show: str = "both",
    mesh: bool = False,
    geometry: bool = False,
    order: int | None = None,
    mesh_size: Quantity | None = None,
) -> Picture:
    """Draw a cross-section to scale, with 1 V on its first signal conductor, and return the Matplotlib figure.

    Args:
        case: A case, a path or a shipped name.
        output: A PNG, SVG or PDF file to write.
        show: "permittivity", with equipotentials and field lines; "field", for its strength; or "both".
        mesh: Draw the curved cells too.
        geometry: Draw the shapes alone, without solving. This works even if they overlap.
        order, mesh_size: As for `solve`.
    """
    case = read(case)
    if show not in _SHOWN:
        raise CaseError(f"show: {quoted(show)} is not known; {choices(show, _SHOWN)}")
    request = Request.read(case, order=order, mesh_size=mesh_size)
    path = target(output, PICTURES, inputs(case))
    if not geometry:
        try:
            checked(case)
        except CaseError as error:
            raise CaseError(f"{error}. To see the shapes as they are, add --geometry") from None

    from bendz_fem.output import pictures
    from bendz_fem.output.figures import save

    with located(label_of(case._path)):
        if geometry:
            figure = pictures.geometry_figure(case)
        else:
            from bendz_fem.physics.statics.refine import Setting

            figure = pictures.field_figure(case, request.solution(case, Setting()), show, mesh)
    return save(figure, path)


def report(
    case: CaseLike,
    output: PathLike,
    *,
    tol: Quantity | None = None,
    freq: Quantity | None = None,
    breakdown: Quantity | None = None,
) -> Result:
    """Write one HTML page that needs nothing else, and return the result that it presents.

    Args:
        case: A case, a path or a shipped name.
        output: The HTML file.
        tol, freq, breakdown: As for `solve`.
    """
    case = load(case)
    Request.read(case, tol=tol, freq=freq, breakdown=breakdown)
    path = target(output, (".html", ".htm"), inputs(case))
    assert path is not None

    from bendz_fem.base.parallel import SELF
    from bendz_fem.output.pages import Chapter, report_html
    from bendz_fem.output.summary import summary
    from bendz_fem.studies.convergence import converge
    from bendz_fem.studies.modes import modes
    from bendz_fem.studies.network import network

    result = solve(case, tol=tol, freq=freq, breakdown=breakdown, comm=SELF)
    study = converge(case, comm=SELF)
    chapters = [
        Chapter("Results", summary(result)),
        Chapter("Fields and mesh", figures=[plot(case), plot(case, show="permittivity", mesh=True)]),
        Chapter("Convergence", summary(study), [study.plot()]),
    ]
    if case._section.bend and not case._section.is_open:
        try:
            cutoffs = modes(case)
            chapters.append(Chapter("Higher modes", summary(cutoffs), [cutoffs.plot()]))
            if len(case.conductors) == 1:
                top = float(f"{0.86 * cutoffs.cutoffs_hz[0]:.2g}")
                junctions = network(case, freq=f"{top / 40}:{top}:40")
                chapters.append(Chapter("Junctions with straight line", summary(junctions), [junctions.plot()]))
        except (CaseError, SolveError) as error:
            chapters.append(Chapter("Above low frequency", remark=f"Not computed: {error}"))
    write_text(path, report_html(case, chapters))
    return result
