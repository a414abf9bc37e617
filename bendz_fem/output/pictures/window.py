"""The part of a cross-section that a picture shows, and panels of that shape."""

from __future__ import annotations

import math
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine

from bendz_fem.base.arrays import Mask, Points
from bendz_fem.geometry.vectors import box_of
from bendz_fem.model.layout import Layout
from bendz_fem.model.section import Section
from bendz_fem.output.figures import Picture, new_figure

# Margins, as fractions of the diagonal. Open space needs a wide one, because its field lies outside the conductors.
_CLOSED_MARGIN = 0.03
_OPEN_MARGIN = 0.6
_GROUND_DEPTH = 0.06  # How much of a ground plane is drawn, over the height above it.
_AXIS_REACH = 0.4  # A bend's axis is brought into the window if it is within this many widths of it.
_AXIS_MARGIN = 0.03  # The room left of the axis, over the largest psi.

# A panel's height over its width. It follows the window's between these limits.
_FLATTEST = 0.1
_TALLEST = 2.0
WIDE_ASPECT = 0.5  # Below this, a window counts as wide.
_STACKED_PAIR_ASPECT = 0.72  # Two panels are stacked up to here, as that draws them larger.

# Sizes in inches.
_WIDE_PANEL = 8.0
_PANEL_SIDE = {1: 5.2, 2: 4.2, 3: 3.1}  # A panel's longer side, by the number of columns.
_LABELS_BESIDE = 1.5  # For each panel's tick labels and colour bar.
_LABELS_BELOW = 0.9
_TITLE_AND_LEGEND = 0.9
_NARROWEST_FIGURE = 6


@dataclass(frozen=True)
class Window:
    """A rectangle in the case's units, by its lower left and upper right corners."""

    low: complex
    high: complex

    @property
    def width(self) -> float:
        """The extent in psi."""
        return self.high.real - self.low.real

    @property
    def height(self) -> float:
        """The extent in z."""
        return self.high.imag - self.low.imag

    @property
    def aspect(self) -> float:
        """The height over the width."""
        return self.height / self.width

    @property
    def diagonal(self) -> float:
        """The distance between opposite corners."""
        return abs(self.high - self.low)

    def widened(self, fraction: float) -> Window:
        """Return the window with a margin all round, given as a fraction of its diagonal."""
        margin = fraction * self.diagonal * (1 + 1j)
        return Window(self.low - margin, self.high + margin)

    def within(self, other: Window) -> Window:
        """Return the part of the window that lies in another."""
        low = complex(max(self.low.real, other.low.real), max(self.low.imag, other.low.imag))
        high = complex(min(self.high.real, other.high.real), min(self.high.imag, other.high.imag))
        return Window(low, high)

    def overlaps(self, other: Window) -> bool:
        """Return whether two windows have any area in common."""
        common = self.within(other)
        return common.width > 0 and common.height > 0

    def contains(self, points: Points) -> Mask:
        """Return which points are in the window."""
        in_width = (points.real >= self.low.real) & (points.real <= self.high.real)
        in_height = (points.imag >= self.low.imag) & (points.imag <= self.high.imag)
        return in_width & in_height


def window_of(section: Section, layout: Layout | None) -> Window:
    """Return the window that shows everything: the domain, or in open space the conductors and their surroundings."""
    window = _around_contents(section, layout)
    if section.space == "half-space":
        bottom = -_GROUND_DEPTH * window.high.imag
        window = Window(complex(window.low.real, bottom), window.high)
    if section.bend and window.low.real < _AXIS_REACH * window.width:
        left = -_AXIS_MARGIN * window.high.real
        # The margin of open space may reach far behind the axis, where there is nothing to show.
        must_show = 0 if section.is_open else window.low.real
        window = Window(complex(min(left, must_show), window.low.imag), window.high)
    return window


def _around_contents(section: Section, layout: Layout | None) -> Window:
    conductor_boxes = [conductor.shape.box for conductor in section.conductors if conductor.shape]
    if section.domain.shape:
        boxes = [section.domain.shape.box]
        if layout is None:  # The shapes have not been fitted together, so metal outside the domain is shown too.
            boxes += conductor_boxes
        return Window(*box_of(boxes)).widened(_CLOSED_MARGIN)
    if section.is_open:
        low, high = box_of(conductor_boxes)
        if section.space == "half-space":
            low = complex(low.real, 0)
        return Window(low, high).widened(_OPEN_MARGIN)
    assert layout is not None  # The section came as a mesh, which has edges but no shapes.
    corners = [corner + layout.origin for edge in layout.edges for corner in edge.curve.box]
    return Window(*box_of(corners)).widened(_CLOSED_MARGIN)


def new_panels(title: str, window: Window, count: int, most_columns: int = 2) -> tuple[Picture, list[Axes]]:
    """Return a figure with panels of the window's shape: side by side, or stacked if it is wide."""
    aspect = min(max(window.aspect, _FLATTEST), _TALLEST)
    if aspect < (_STACKED_PAIR_ASPECT if count == 2 else WIDE_ASPECT):
        columns = 1
        panel_width = _WIDE_PANEL * min(1, WIDE_ASPECT / aspect)
    else:
        columns = min(count, most_columns)
        panel_width = _PANEL_SIDE[columns] / max(aspect, 1)
    rows = math.ceil(count / columns)

    width = max(columns * (panel_width + _LABELS_BESIDE), _NARROWEST_FIGURE)
    height = rows * (panel_width * aspect + _LABELS_BELOW) + _TITLE_AND_LEGEND
    figure = new_figure(title, width, height)
    engine = figure.get_layout_engine()
    assert isinstance(engine, ConstrainedLayoutEngine)
    engine.set(wspace=0.06)
    return figure, [figure.add_subplot(rows, columns, number) for number in range(1, count + 1)]
