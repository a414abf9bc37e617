"""How far from a point of unbounded field to look, if the user does not say."""

from __future__ import annotations

import math

import shapely

from bendz_fem.geometry.shapes import polyline
from bendz_fem.geometry.vectors import box_of, xy
from bendz_fem.model.layout import Edge, Layout

_STANDOFFS_PER_SIZE = 20  # So the discs that are left out cover little of the gap, or of the conductor's surface.
_ROUND_NUMBERS = (5, 2, 1)
_ROUND_OFF = 1 + 1e-3  # The gap is measured between polygons, which may make it a little short.


def default_standoff(layout: Layout) -> float:
    """Return a twentieth of the first signal's width, or of its gap to other metal if that is less.

    It is rounded down to 1, 2 or 5 times a power of ten in metres, and given in the case's units.
    """
    section = layout.section
    on_metal = [edge for edge in layout.edges if edge.label >= 0]
    signal = [edge for edge in on_metal if section.nets[edge.label] == 0]
    others = [edge for edge in on_metal if section.nets[edge.label] != 0]
    low, high = box_of([edge.curve.box for edge in signal])
    size = max(high.real - low.real, high.imag - low.imag)
    if others:
        size = min(size, _outline(signal).distance(_outline(others))) or size

    metres = _ROUND_OFF * size * section.metres / _STANDOFFS_PER_SIZE
    decade = 10.0 ** math.floor(math.log10(metres))
    multiple = next((number for number in _ROUND_NUMBERS if number * decade <= metres), 1)
    return multiple * decade / section.metres


def _outline(edges: list[Edge]) -> shapely.MultiLineString:
    return shapely.MultiLineString([xy(polyline((edge.curve,))) for edge in edges])
