"""`plot`: a cross-section and its field, to scale."""

from __future__ import annotations

from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.output import pictures
from bendz_fem.output.figures import Picture, save
from bendz_fem.reading.case import Case, CaseLike, layout_of, read
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.solving import Request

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
    source = read(case)
    if show not in _SHOWN:
        raise CaseError(f"show: {quoted(show)} is not known; {choices(show, _SHOWN)}")
    request = Request.read(source.section, order=order, mesh_size=mesh_size)
    path = target(output, PICTURES, source.files)
    if geometry:
        with located(source.label):
            figure = pictures.geometry_figure(source.title, source.section)
        return save(figure, path)
    try:
        layout = layout_of(case if isinstance(case, Case) else Case(source))
    except CaseError as error:
        raise CaseError(f"{error}. To see the shapes as they are, add --geometry") from None

    # The solver is slow to load, so it waits until the arguments have passed.
    from bendz_fem.physics.statics import analysis, sampling
    from bendz_fem.physics.statics.solution import Setting

    with_lines = show != "field" and not mesh
    with located(source.label):
        solution = analysis.solve(layout, request.tol, request.order, request.mesh_size, Setting())
        field_map = sampling.field_map(solution, lines=with_lines, mesh=mesh)
    return save(pictures.field_figure(source.title, field_map, show), path)
