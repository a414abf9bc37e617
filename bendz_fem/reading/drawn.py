"""The `dxf` shape of a case file, and what its drawing may have to do with a refusal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, placed, printable, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import METRES, length_unit, whole_number
from bendz_fem.geometry.shapes import Contour
from bendz_fem.reading.drawn_layer import DrawnLayer
from bendz_fem.reading.table import Table, file_path

# The warnings of a shape that may be other than its author thinks, with the likeliest cause of a refusal first.
_CAUSES = (Code.DRAWING_UNITS, Code.NESTED_CONTOURS, Code.POLYLINE_WIDTH, Code.DRAWING_DOUBTFUL, Code.DRAWING_SKIPPED)
_MOST_CAUSES = 3  # In one message.


def drawn_contours(table: Table) -> tuple[Contour, ...]:
    """Return the contours that a `dxf` shape names, in the case's units."""
    path = file_path(table, "file")
    name = table.text("layer")
    offset = table.point("offset") if "offset" in table else 0j
    with located(printable(table.text("file"))), _without_place():
        layer = table.scope.attachments.layer(path, name)
        table.scope.warnings += layer.warnings
        contours = _one_contour(table, layer) if "contour" in table else _whole_layer(table, layer)
        scale = _scale(table, layer)
    return tuple(tuple(curve.mapped(scale, offset) for curve in contour) for contour in contours)


@contextmanager
def _without_place() -> Iterator[None]:
    """Take the point from a refusal of the drawing itself, since the drawing's coordinates are not the case's."""
    try:
        yield
    except CaseError as error:
        placed(error, None)
        raise


def _one_contour(table: Table, layer: DrawnLayer) -> tuple[Contour, ...]:
    with located("contour"):
        number = whole_number(table.number(table["contour"]), 1, limits.CURVES)
        if number > len(layer.contours):
            raise CaseError(f"layer {quoted(layer.name)} has only {len(layer.contours)}: {layer.listing}")
    return (layer.contours[number - 1],)


def _whole_layer(table: Table, layer: DrawnLayer) -> tuple[Contour, ...]:
    with explained(layer.warnings):
        contours, warnings = layer.whole
    table.scope.warnings += warnings
    if len(contours) > 1 and not any(warning.code == Code.NESTED_CONTOURS for warning in warnings):
        advice = f"The shape takes several contours from {layer.where}. {layer.how_to_pick}"
        table.scope.attachments.advice.add(advice)
    return contours


def _scale(table: Table, layer: DrawnLayer) -> float:
    """Return the length of the drawing's unit, in the case's."""
    units = table.scope.units
    if "units" in table:
        own_units = length_unit(table.text("units"))
        if own_units is None:
            raise CaseError(f"units: {quoted(table['units'])} is not known; choose from {', '.join(METRES)}")
        return METRES[own_units] / METRES[units]
    unit = layer.unit
    if unit is None:
        return 1.0
    if unit.metres is None:
        raise CaseError(f'its unit ($INSUNITS = {unit.code}) is not known; add units = "mm", or another, to the shape')
    scale = unit.metres / METRES[units]
    if scale != 1:
        text = (
            f"{layer.file} says that it is in {unit.name} ($INSUNITS), so 1 in it is {scale:g} {units}. "
            f'If that is wrong, add units = "{units}", or another, to its shapes.'
        )
        table.scope.warnings.append(Notice(Code.DRAWING_UNITS, text))
    return scale


@contextmanager
def explained(warnings: Iterable[Notice], advice: Iterable[str] = ()) -> Iterator[None]:
    """Add to any `CaseError` raised inside what was noticed in the drawings, as no result will carry the warnings."""
    try:
        yield
    except CaseError as error:
        noticed = list(dict.fromkeys(warnings))
        causes = [warning.text for code in _CAUSES for warning in noticed if warning.code == code]
        causes += sorted(advice)
        if not causes:
            raise
        raise CaseError(" ".join([str(error).removesuffix(".") + ".", *causes[:_MOST_CAUSES]])) from None
