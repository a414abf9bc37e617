"""The dimensions of a drawing.

Positions are ordinates from one datum, which in a bend is its axis. A part is turned about that axis, so those are the
radii that a machinist sets, and tolerances do not add up along a chain.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
from ezdxf.document import Drawing
from ezdxf.render.arrows import ARROWS

from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.shapes import Contour
from bendz_fem.geometry.vectors import Box, box_of, pair

_LAYER = "DIMENSIONS"
_CENTRES = "CENTRES"
_STYLE = "BENDZ"
_GREY = 8
_INK = 7
_THIN = 13  # In hundredths of a millimetre.
_MOST_ORDINATES = 30  # Along each side.
_MOST_RADII = 8
_DIGITS = 5  # Of the cross-section's size.
_SAME = 1e-7  # Of that size.

# In heights of the text.
_CLEARANCE = 4.0  # From the view to the figures.
_SPACING = 1.7  # Between neighbouring figures.
_FIGURE_LENGTH = 8.0


def is_whole_circle(arc: Arc) -> bool:
    """Return whether an arc is a closed circle."""
    return arc.is_circular and arc.sweep > math.tau - _SAME


class Dimensioner:
    """Adds dimensions round a view, which fills `box`. `left_out` counts the features that found no room."""

    def __init__(self, document: Drawing, box: Box, height: float, *, is_bent: bool) -> None:
        self.left_out = 0
        self._space = document.modelspace()
        self._box = box
        self._height = height
        self._is_bent = is_bent
        self._resolution = _SAME * box.diagonal
        self.top = box.high.imag + (_CLEARANCE + _FIGURE_LENGTH) * height
        self.bottom = box.low.imag - _CLEARANCE * height
        document.layers.add(_LAYER, color=_GREY, lineweight=_THIN)
        document.layers.add(_CENTRES, color=_GREY, linetype="CENTER", lineweight=_THIN)
        sizes = {"dimtxt": height, "dimasz": height, "dimgap": height / 3, "dimexo": height / 3, "dimexe": height / 2}
        decimals = max(_DIGITS - math.floor(math.log10(box.diagonal)), 0)
        figures = {"dimdec": decimals, "dimzin": 8, "dimdsep": ord("."), "dimlfac": 1, "dimtad": 0, "dimcen": 0}
        pens = {"dimclrd": _GREY, "dimclre": _GREY, "dimclrt": _INK, "dimlwd": _THIN, "dimlwe": _THIN}
        style = document.dimstyles.new(_STYLE, dxfattribs=sizes | figures | pens)
        style.set_arrows(blk=ARROWS.closed_filled)

    def add_all(self, contours: list[Contour]) -> None:
        """Give the place of every corner between lines, of every centre, of how far curves reach, and each radius."""
        curves = [curve for contour in contours for curve in contour]
        arcs = [curve for curve in curves if isinstance(curve, Arc) and curve.is_circular]
        circles = self._circles(arcs)
        # A centre line runs right across the view, so its ordinate starts at the edge.
        across = [complex(arc.center.real, self._box.high.imag) for arc in circles]
        up = [complex(self._box.high.real, arc.center.imag) for arc in circles]
        for line in (curve for curve in curves if isinstance(curve, Line)):
            if abs((line.b - line.a).imag) > self._resolution:
                across += line.ends
            if abs((line.b - line.a).real) > self._resolution:
                up += line.ends
        on_circles = {self._circle_key(arc) for arc in circles}
        not_round = [contour for contour in contours if on_circles.isdisjoint(map(self._circle_key, contour))]
        for group in (curves, *not_round):
            left, right, bottom, top = _extremes(group)
            across += [left, right]
            up += [bottom, top]
        self._add_ordinates(across, is_across=True)
        self._add_ordinates(up, is_across=False)
        self._add_centre_lines(circles[:_MOST_ORDINATES])
        self._add_radii(circles, arcs)

    def _circle_key(self, curve: Curve) -> tuple[int, ...]:
        if not isinstance(curve, Arc):
            return ()
        return self._key(curve.center.real), self._key(curve.center.imag), self._key(abs(curve.u))

    def _key(self, length: float) -> int:
        return round(length / self._resolution)

    def _circles(self, arcs: list[Arc]) -> list[Arc]:
        """Return an arc of each circle of which more than half is drawn, as a bore's is and a fillet's is not."""
        pieces: dict[tuple[int, ...], dict[tuple[int, int], Arc]] = {}
        for arc in arcs:
            circle = self._circle_key(arc)
            middle = arc.at(0.5)
            pieces.setdefault(circle, {})[self._key(middle.real), self._key(middle.imag)] = arc  # Neighbours share it.
        drawn = [list(own.values()) for own in pieces.values()]
        return [own[0] for own in drawn if sum(arc.sweep for arc in own) > 1.01 * math.pi]

    def _add_ordinates(self, features: list[complex], *, is_across: bool) -> None:
        """Add one ordinate for each different coordinate, from the feature that is nearest to its figure."""

        def along(point: complex) -> float:
            return point.real if is_across else point.imag

        outermost_last = sorted(features, key=lambda point: point.imag if is_across else point.real)
        chosen = sorted({self._key(along(point)): point for point in outermost_last}.values(), key=along)
        if len(chosen) > _MOST_ORDINATES:
            self.left_out += len(chosen) - 2
            chosen = [chosen[0], chosen[-1]]

        beyond = self._box.high + _CLEARANCE * self._height * (1 + 1j)
        places = _spread([along(point) for point in chosen], _SPACING * self._height)
        prefix = ("R" if self._is_bent else "X") if is_across else "Z"
        add = self._space.add_ordinate_x_dim if is_across else self._space.add_ordinate_y_dim
        for point, place in zip(chosen, places, strict=True):
            offset = (complex(place, beyond.imag) if is_across else complex(beyond.real, place)) - point
            sign = "-" if along(point) < -self._resolution else ""  # An ordinate's own figure has none.
            text = f"{prefix}{sign}<>"
            add(pair(point), pair(offset), text=text, dimstyle=_STYLE, dxfattribs={"layer": _LAYER}).render()

    def _add_centre_lines(self, circles: list[Arc]) -> None:
        low, high = self._box
        style = {"layer": _CENTRES, "ltscale": self._height}
        for centre in {self._circle_key(arc)[:2]: arc.center for arc in circles}.values():
            self._space.add_line((centre.real, low.imag - self._height), (centre.real, high.imag), style)
            self._space.add_line((low.real - self._height, centre.imag), (high.real, centre.imag), style)

    def _add_radii(self, circles: list[Arc], arcs: list[Arc]) -> None:
        """Give each different diameter, below the view, and then each other radius."""
        diameters = {self._key(abs(arc.u)): arc for arc in circles}
        radii = {self._key(abs(arc.u)): arc for arc in sorted(arcs, key=lambda arc: -arc.at(0.5).imag)}
        sized = [*diameters.values(), *(arc for key, arc in radii.items() if key not in diameters)]
        self.left_out += max(len(sized) - _MOST_RADII, 0)
        for index, arc in enumerate(sized[:_MOST_RADII]):
            is_diameter = index < len(diameters)
            if is_diameter:
                direction = cmath.rect(1, math.radians(-125 + 70 * index / max(len(diameters) - 1, 1)))
                reach = (arc.center.imag - self._box.low.imag + 2 * self._height) / -direction.imag
            else:
                direction = (arc.at(0.3) - arc.center) / abs(arc.u)
                reach = abs(arc.u) + _CLEARANCE * self._height
            add = self._space.add_diameter_dim if is_diameter else self._space.add_radius_dim
            add(
                pair(arc.center),
                radius=abs(arc.u),
                location=pair(arc.center + reach * direction),
                dimstyle=_STYLE,
                override={"dimtoh": 1, "dimtofl": 0, "dimtmove": 1, "dimtad": 1},
                dxfattribs={"layer": _LAYER},
            ).render()


def _extremes(curves: Sequence[Curve]) -> tuple[complex, complex, complex, complex]:
    """Return the leftmost, rightmost, lowest and highest points. Only the coordinate that is extreme is exact."""
    points = np.concatenate([curve.samples for curve in curves])
    low, high = box_of([curve.box for curve in curves])
    return (
        complex(low.real, points[points.real.argmin()].imag),
        complex(high.real, points[points.real.argmax()].imag),
        complex(points[points.imag.argmin()].real, low.imag),
        complex(points[points.imag.argmax()].real, high.imag),
    )


def _spread(places: list[float], spacing: float) -> list[float]:
    """Move rising places apart until they are `spacing` from each other: half by pushing up, and half down."""
    pushed_up = places[:1]
    for place in places[1:]:
        pushed_up.append(max(place, pushed_up[-1] + spacing))
    pushed_down = places[-1:]
    for place in reversed(places[:-1]):
        pushed_down.append(min(place, pushed_down[-1] - spacing))
    return [(up + down) / 2 for up, down in zip(pushed_up, reversed(pushed_down), strict=True)]
