"""`plot`: a cross-section and its field, to scale."""

from __future__ import annotations

from functools import partial

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.base.units import quantity
from bendz_fem.geometry.vectors import box_of
from bendz_fem.model.section import Section
from bendz_fem.output import pictures
from bendz_fem.output.figures import Picture, save
from bendz_fem.reading import expressions
from bendz_fem.reading.case import Case, CaseLike, layout_of, read
from bendz_fem.studies.arguments import Quantity, Series, series
from bendz_fem.studies.solving import Request

_SHOWN = ("both", "permittivity", "field")
_PAIR_DRIVES = {"odd": (1.0, -1.0), "even": (1.0, 1.0), "differential": (1.0, -1.0), "common": (1.0, 1.0)}

_ZOOM_FORMS = "Give a magnification such as 4, two opposite corners as X0,Y0,X1,Y1, or all"
_MOST_ZOOM = 10_000  # Much closer than this, the cells at a corner show through the field.
_THINNEST_BOX = 1e-3  # Its shorter side over its diagonal. Less would be under a pixel.
_FINEST_BOX = 1e-12  # Its shorter side over its distance from zero. Less would be lost in round-off.


def plot(
    case: CaseLike,
    output: PathLike | None = None,
    *,
    show: str = "both",
    drive: str | None = None,
    zoom: Series | None = None,
    mesh: bool = False,
    geometry: bool = False,
    order: int | None = None,
    mesh_size: Quantity | None = None,
) -> Picture:
    """Draw a cross-section and its field to scale, and return the Matplotlib figure.

    Args:
        case: A case, a path or a shipped name.
        output: A PNG, SVG or PDF file to write.
        show: "permittivity", with equipotentials and field lines; "field", for its strength; or "both".
        drive: The signal that is at 1 V, by default the first; or for a pair "odd" (1 V and -1 V) or "even".
        zoom: A magnification about the strongest field; a box (x0, y0, x1, y1) in the case's units; or "all", for
            the whole cross-section even if the field fills little of it.
        mesh: Draw the curved cells too.
        geometry: Draw the shapes alone, without solving. This works even if they overlap.
        order, mesh_size: As for `solve`.
    """
    source = read(case)
    if show not in _SHOWN:
        raise CaseError(f"show: {quoted(show)} is not known; {choices(show, _SHOWN)}")
    voltages = _voltages(drive, source.section.signals)
    view = _zoom(zoom, source.section)
    if geometry and drive is not None:
        raise CaseError("drive: --geometry draws no field; leave out one of the two")
    request = Request.read(source.section, order=order, mesh_size=mesh_size)
    path = target(output, PICTURES, source.files)
    if geometry:
        with located(source.label):
            figure = pictures.geometry_figure(source.title, source.section, view)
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
        solution = analysis.solve_as_given(layout, request.tol, request.order, request.mesh_size, Setting())
        field_map = sampling.field_map(solution, voltages, lines=with_lines, mesh=mesh)
        figure = pictures.field_figure(source.title, field_map, show, view)
    return save(figure, path)


def drives(signals: tuple[str, ...]) -> dict[str, Reals]:
    """Return the voltage on each signal, for each drive. A signal's own name comes before the words for a pair."""
    known: dict[str, Reals] = dict(zip(signals, np.eye(len(signals)), strict=True))
    if len(signals) == 2:
        known |= {word: np.array(pair) for word, pair in _PAIR_DRIVES.items() if word not in known}
    return known


def _voltages(drive: object, signals: tuple[str, ...]) -> Reals:
    known = drives(signals)
    if drive is None:
        return known[signals[0]]
    if isinstance(drive, str) and drive in known:
        return known[drive]
    if isinstance(drive, str) and drive in _PAIR_DRIVES:
        reason = f"is for a pair of signals, and this case has {len(signals)}"
    else:
        reason = "is not a signal"
    raise CaseError(f"drive: {quoted(drive)} {reason}; {choices(drive, known)}")


def _zoom(zoom: Series | None, section: Section) -> pictures.Zoom:
    """Read a magnification, the corners of a box, or "all"."""
    if zoom is None:
        return 1.0
    if isinstance(zoom, str) and zoom == "all":
        return "all"
    read_value = partial(expressions.evaluate, parameters=section.parameters, units=section.units)
    try:
        values = series("zoom", zoom, read_value, most=4)
    except CaseError as error:
        raise CaseError(f"{error}. {_ZOOM_FORMS}") from None
    if len(values) == 4:
        return _box(values, section)
    if len(values) != 1:
        raise CaseError(f"zoom: {len(values)} numbers are neither a magnification nor a box. {_ZOOM_FORMS}")
    (factor,) = series("zoom", zoom, quantity, most=1)  # This time with no unit, as "2mm" is no magnification.
    if not 1 <= factor <= _MOST_ZOOM:
        raise CaseError(f"zoom: a magnification must be from 1 to {_MOST_ZOOM:,}, but is {factor:g}. {_ZOOM_FORMS}")
    return factor


def _box(values: list[float], section: Section) -> pictures.Window:
    x0, y0, x1, y1 = values
    box = box_of([complex(x0, y0), complex(x1, y1)])
    window = pictures.Window(*box)
    shorter = min(window.width, window.height)
    if shorter <= max(_THINNEST_BOX * box.diagonal, _FINEST_BOX * box.magnitude, limits.SMALLEST_LENGTH):
        size = f"{window.width:g} by {window.height:g} {section.units}"
        raise CaseError(f"zoom: the box is {size}, which is too thin to draw. {_ZOOM_FORMS}")
    if box.magnitude > limits.LARGEST_LENGTH:
        raise CaseError(
            f"zoom: the box reaches past the limit of {limits.LARGEST_LENGTH:g} on lengths; use a smaller one"
        )
    return window
