"""The colours, scales and levels in which a field is shown."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.geometry.vectors import cross
from bendz_fem.model.samples import FieldMap, Samples
from bendz_fem.output.pictures.window import Window

FIELD_LINE_COLOUR = "#c0392b"
EQUIPOTENTIAL_COLOUR = "#16324f"
CELL_COLOURS = {"permittivity": "#33404d", "field": "white"}  # Each stands out against that panel's shading.
_PERMITTIVITY_COLOURS = LinearSegmentedColormap.from_list("eps_r", ["#ffffff", "#d3e9e2", "#8cc7cf", "#5b9bd0"])

_LOGARITHMIC_RATIO = 6  # A scale whose top is more than this times its bottom is logarithmic.
_FEW_DECADES = 2.1  # A logarithmic bar that spans fewer has room for three ticks in each, unless it is short.

_UNIFORM_EPS_R = 1e-9  # The relative variation that is taken for round-off.
_EPS_R_OVER_MEDIAN = 1e4  # The top of the scale at most, since the grading is unbounded at the axis.

_VISIBLE_CELL = 3e-4  # The least side, over the window's diagonal, of a triangle that helps to set the field's scale.
_VISIBLE_WIDTH = 1e-5  # Its least width, likewise.
_WEAKEST_PERCENTILE = 2  # The scale starts here, so that the zeros in concave corners do not stretch it.
_FIELD_RANGE = 300  # The largest ratio of its top to its bottom.
_UNIFORM_FIELD = 1.01  # Below this ratio the field is drawn in one colour, on a scale from zero.
_UNIFORM_HEADROOM = 1.3  # The top of that scale, over the field.
_LEAST_FIELD = 1e-300  # A logarithmic scale would leave zeros blank.


class Shading(NamedTuple):
    """A value at each sample, and its scale. If it needs no bar, the label gives the value."""

    values: Reals
    norm: Normalize
    colours: Colormap
    label: str
    has_bar: bool = True


def permittivity_shading(samples: Samples, window: Window) -> Shading:
    """Return the shading by permittivity."""
    in_window = samples.eps_r[_in_view(samples, window)]
    low = float(in_window.min())
    high = float(min(in_window.max(), _EPS_R_OVER_MEDIAN * np.median(in_window)))
    if high < low * (1 + _UNIFORM_EPS_R):
        # On the scale for a uniform filling, vacuum is white and any other dielectric is a pale tint.
        norm = Normalize(min(1, low), 2 * high + 1)
        return Shading(samples.eps_r, norm, _PERMITTIVITY_COLOURS, f"ε_r = {low:g}", has_bar=False)
    return Shading(samples.eps_r, _norm(low, high), _PERMITTIVITY_COLOURS, "ε_r")


def strength_shading(field_map: FieldMap, window: Window) -> Shading:
    """Return the shading by |E| in V/m."""
    samples = field_map.samples
    strength = np.abs(samples.field[0]) / field_map.layout.section.metres
    norm = _strength_norm(samples, strength, window)
    drive = "±1 V" if field_map.voltages.min() < 0 else "1 V"
    return Shading(strength.clip(_LEAST_FIELD), norm, colormaps["viridis"], f"|E| at {drive}, V/m")


def equipotential_volts(voltages: Reals) -> Reals:
    """Return the levels of the equipotentials."""
    steps = np.arange(1, 10) / 10  # A level at a conductor's own voltage would trace the round-off along its surface.
    return np.append(-steps[::-1], steps) if voltages.min() < 0 else steps


def logarithmic_ticks(norm: LogNorm, *, is_short: bool) -> ticker.Locator:
    """Return what places the ticks on a logarithmic bar."""
    assert norm.vmin is not None and norm.vmax is not None
    has_room = math.log10(norm.vmax / norm.vmin) < _FEW_DECADES and not is_short
    return ticker.LogLocator(subs=(1, 2, 5) if has_room else (1, 3))


def _in_view(samples: Samples, window: Window) -> Indices:
    """Return the triangles that reach into a window; or all of them, if it shows only metal."""
    corners = np.ascontiguousarray(samples.triangles.T)  # NumPy is slow to reduce along a last axis of three.
    x = samples.points.real[corners]
    y = samples.points.imag[corners]
    in_width = (x.max(axis=0) >= window.low.real) & (x.min(axis=0) <= window.high.real)
    in_height = (y.max(axis=0) >= window.low.imag) & (y.min(axis=0) <= window.high.imag)
    triangles: Indices = samples.triangles[in_width & in_height]
    return triangles if len(triangles) else samples.triangles


def _strength_norm(samples: Samples, strength: Reals, window: Window) -> Normalize:
    """Scale by the field in triangles that are large enough to see, since a sharp corner's is unbounded."""
    triangles = _in_view(samples, window)
    visible = triangles[_are_visible(samples.points[triangles], window)]
    values = strength[visible] if len(visible) else strength[triangles]
    high = max(float(values.max()), _LEAST_FIELD)
    low = max(float(np.percentile(values, _WEAKEST_PERCENTILE)), high / _FIELD_RANGE)
    if high < _UNIFORM_FIELD * low:
        return Normalize(0, _UNIFORM_HEADROOM * high)
    return _norm(low, high)


def _are_visible(vertices: Points, window: Window) -> Mask:
    """Tell which triangles have the length and the width to be seen. Those in a cusp have only the length."""
    sides = vertices - np.roll(vertices, 1, axis=1)
    longest = np.abs(sides).max(axis=1)
    doubled_areas = np.abs(cross(sides[:, 0], sides[:, 1]))
    are_long = np.abs(sides[:, 1]) > _VISIBLE_CELL * window.diagonal
    are_wide = doubled_areas > _VISIBLE_WIDTH * window.diagonal * longest
    are_visible: Mask = are_long & are_wide
    return are_visible


def _norm(low: float, high: float) -> Normalize:
    return LogNorm(low, high) if high > _LOGARITHMIC_RATIO * low else Normalize(low, high)
