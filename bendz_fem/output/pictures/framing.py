"""Where a picture looks: at the field, at everything, closer at one point, or into a box."""

from __future__ import annotations

from typing import Literal

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.shapes import place, polyline
from bendz_fem.geometry.vectors import Box, box_of, cross
from bendz_fem.model.layout import Layout
from bendz_fem.model.samples import FieldMap
from bendz_fem.model.section import Section
from bendz_fem.output.pictures.window import Window, window_of

type Zoom = float | Window | Literal["all"]  # A number magnifies what would be shown anyway.

_ENERGY_LEFT_OUT = (
    0.04  # The share of the field's energy that may lie beyond each side of its frame, before the margin.
)
_FRAME_MARGIN = 0.15  # Of the frame's diagonal.
_SMALL_NEIGHBOUR = 0.4  # Of the same. Metal of this size is shown whole, if at all.
_FLATTEST_FRAME = 0.4  # Its height over its width, and the reverse.
# The frame is used if its diagonal is less than this share of the whole's. A shield is worth seeing, and space is not.
_WORTH_FRAMING_CLOSED = 0.3
_WORTH_FRAMING_OPEN = 0.7


def field_window(field_map: FieldMap, zoom: Zoom) -> Window:
    """Return the window of a solved cross-section. Magnified, it closes in on the strongest field."""
    layout = field_map.layout
    whole = window_of(layout.section, layout)
    if isinstance(zoom, Window | str):
        return _asked(zoom, whole)

    samples = field_map.samples
    frame = _frame(field_map).within(whole)
    worth = _WORTH_FRAMING_OPEN if layout.section.is_open else _WORTH_FRAMING_CLOSED
    window = frame if frame.diagonal < worth * whole.diagonal else whole
    strongest = field_map.singular_point
    if strongest is None:
        strongest = complex(samples.points[np.abs(samples.field[0]).argmax()])
    return _magnified(window, zoom, strongest)


def geometry_window(section: Section, layout: Layout | None, zoom: Zoom) -> Window:
    """Return the window of the shapes alone. Magnified, it closes in on the first signal."""
    whole = window_of(section, layout)
    if isinstance(zoom, Window | str):
        return _asked(zoom, whole)
    if layout:
        return _magnified(whole, zoom, box_of(_surface_points(layout, [0])).center)
    shapes = [conductor.shape for conductor, net in zip(section.conductors, section.nets, strict=True) if net == 0]
    return _magnified(whole, zoom, box_of([shape.box for shape in shapes if shape]).center)


def _asked(zoom: Window | Literal["all"], whole: Window) -> Window:
    if not isinstance(zoom, Window):
        return whole
    if not zoom.overlaps(whole):
        raise CaseError(
            f"zoom: the box misses the cross-section; keep it within {place(whole.low)} to {place(whole.high)}"
        )
    return zoom


def _magnified(window: Window, factor: float, focus: complex) -> Window:
    """Return a smaller window, as nearly centred on `focus` as the larger allows, and fuller if that is very flat."""
    if factor == 1:
        return window
    half = (window.high - window.low) / (2 * factor)
    half = _filled_out(half)
    half = complex(min(half.real, window.width / 2), min(half.imag, window.height / 2))
    least = window.low + half
    most = window.high - half
    center = complex(min(max(focus.real, least.real), most.real), min(max(focus.imag, least.imag), most.imag))
    return Window(center - half, center + half)


def _filled_out(extent: complex) -> complex:
    return complex(max(extent.real, _FLATTEST_FRAME * extent.imag), max(extent.imag, _FLATTEST_FRAME * extent.real))


def _frame(field_map: FieldMap) -> Window:
    """Return a window round most of the field's energy, the metal that matters, and any singular point."""
    samples = field_map.samples
    corners = samples.points[samples.triangles]
    areas = np.abs(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    # The least of a triangle's three densities, since one of them may be at a point where the field is unbounded.
    densities = (samples.eps_r * np.abs(samples.field[0]) ** 2)[samples.triangles].min(axis=1)
    centres = corners.mean(axis=1)
    across = _bulk(centres.real, areas * densities)
    up = _bulk(centres.imag, areas * densities)

    voltages = field_map.voltages
    nets = [0, 1] if len(voltages) == 2 else np.flatnonzero(voltages).tolist()
    layout = field_map.layout
    shown = [across + 1j * up, _surface_points(layout, nets)]
    if field_map.singular_point is not None:
        shown.append(np.array([field_map.singular_point]))
    core = Window(*box_of(np.concatenate(shown)))
    box = box_of([(core.low, core.high), *_small_neighbours(layout.section, core)])
    half = _filled_out((box.high - box.low) / 2)
    return Window(box.center - half, box.center + half).widened(_FRAME_MARGIN)


def _small_neighbours(section: Section, core: Window) -> list[Box]:
    """Return the boxes of the wires that a frame would cut through. Planes and shields have to be cut."""
    boxes = [conductor.shape.box for conductor in section.conductors if conductor.shape]
    small = [box for box in boxes if box.diagonal < _SMALL_NEIGHBOUR * core.diagonal]
    return [box for box in small if core.widened(_FRAME_MARGIN).contains(np.array(box)).any()]


def _bulk(positions: Reals, energies: Reals) -> Reals:
    """Return the least and greatest position of all but the fringes of the energy."""
    shares = [_ENERGY_LEFT_OUT, 1 - _ENERGY_LEFT_OUT]
    ends: Reals = np.quantile(positions, shares, weights=energies, method="inverted_cdf")
    return ends


def _surface_points(layout: Layout, nets: list[int]) -> Points:
    edges = [edge for edge in layout.edges if edge.label >= 0 and layout.section.nets[edge.label] in nets]
    return np.concatenate([polyline((edge.curve,)) for edge in edges]) + layout.origin
