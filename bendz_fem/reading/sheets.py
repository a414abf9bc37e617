"""Tell a drawing sheet's border and title block from the part that is drawn on it."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from bendz_fem.base.units import METRES
from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.nesting import contour_box, polygon_of
from bendz_fem.geometry.shapes import Contour

# By the length of the drawing's unit: the sizes of paper, and how much smaller a frame on it is in each direction.
_PAPERS = {
    METRES["mm"]: ((297, 210), (420, 297), (594, 420), (841, 594), (1189, 841)),  # ISO A4 to A0.
    METRES["in"]: ((11, 8.5), (17, 11), (22, 17), (34, 22), (44, 34)),  # ANSI A to E.
}
_MARGINS = {
    METRES["mm"]: ((0, 0), (10, 10), (20, 20), (25, 10), (30, 20), (40, 40)),  # Unequal ones leave room for filing.
    METRES["in"]: ((0, 0), (0.5, 0.5), (1, 1)),
}
_MISFIT = 1e-4  # Of the border's size: for its own size, for what is upright, and for what touches it.
_LARGEST_SHARE = 0.5  # Of the border's area. A contour that fills more is rather the inner face of a wall.


def sheet_contours(contours: Sequence[Contour], metres: float | None) -> list[Contour]:
    """Return the contours that are a border of a standard size round all the others, and the boxes attached to it.

    `metres` is the drawing's unit. Without one, a sheet would be in millimetres.
    """
    borders = [contour for contour in contours if _is_border(contour, metres or METRES["mm"])]
    if not borders:
        return []
    outermost = polygon_of(borders[0]).envelope
    reach = _MISFIT * contour_box(borders[0]).diagonal
    sheet = list(borders)
    boxes = [contour for contour in contours if contour not in borders and _is_upright(contour)]
    edges = shapely.STRtree([polygon_of(box).exterior for box in boxes])
    attached: set[int] = set()
    for contour in sheet:  # It grows as boxes are found that touch it.
        touching = set(edges.query(polygon_of(contour).exterior, predicate="dwithin", distance=reach).tolist())
        sheet += [boxes[number] for number in touching - attached]
        attached |= touching
    part = [polygon_of(contour) for contour in contours if contour not in sheet]
    is_on_sheet = [outermost.contains(polygon) and polygon.area < _LARGEST_SHARE * outermost.area for polygon in part]
    return sheet if part and all(is_on_sheet) else []


def _is_border(contour: Contour, metres: float) -> bool:
    box = contour_box(contour)
    size = box.high - box.low
    sizes = [
        complex(width - across, height - up)
        for long, short in _PAPERS.get(metres, ())
        for width, height in ((long, short), (short, long))
        for across, up in _MARGINS[metres]
    ]
    return any(abs(size - standard) < _MISFIT * box.diagonal for standard in sizes) and _is_upright(contour)


def _is_upright(contour: Contour) -> bool:
    """Return whether a contour has only horizontal and vertical lines."""
    if not all(isinstance(curve, Line) for curve in contour):
        return False
    directions = [curve.direction(0.0) for curve in contour]
    return all(abs(direction.real * direction.imag) < _MISFIT for direction in directions)
