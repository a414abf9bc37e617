"""An edge on its way along a route: a picture of it at several times, and an animation."""

from __future__ import annotations

import io
import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap, Normalize
from PIL import Image

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.base.files import replacing
from bendz_fem.model.samples import Wavefront
from bendz_fem.output.figures import Picture, new_figure
from bendz_fem.output.sheets import prefix, si

_STOPS = [(0.0, "#2166ac"), (1 / 3, "#f7f7f4"), (2 / 3, "#f4a261"), (1.0, "#9d0f22")]  # So that zero is pale.
_RANGE = (-0.5, 1.0)
_LONGER_SIDE = 4.6  # Inches, as below.
_SHORTEST_SIDE = 1.6
_PARTS_OF_DELAY = (2, 4, 6)  # Between the edges that are drawn: for one section, for two, and for more.
_RISES_APART = 2.5  # Closer edges would run into each other.
_LABEL_OFFSET = 0.06  # Of the line's width, as below.
_MOST_LEAN = 1.0
_CLEAR_EDGE = 0.6  # A weaker one, at the side of the line, may be only a ripple.
_ANIMATION_DPI = 80
_FRAME_MILLISECONDS = 70


def wavefront_chart(front: Wavefront) -> Picture:
    """Draw the edge at several times from entering the route to leaving it, each with its time beside it."""
    instants = _instants(front)
    edges = front.edge[instants]
    strongest = np.take_along_axis(edges, np.abs(edges).argmax(axis=0)[None], axis=0)[0]
    figure, axes, _ = _drawn(front, strongest)
    for instant in instants:
        _label(axes, front, int(instant))
    return figure


def write_animation(front: Wavefront, path: Path) -> None:
    """Write a GIF that plays over and over."""
    figure, axes, mesh = _drawn(front, front.edge[0])
    clock = axes.set_title(" ", loc="right", fontsize=10)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # Or the frames would shift as the clock's width changes.
    frames = []
    for time, edge in zip(front.times.tolist(), front.edge, strict=True):
        mesh.set_array(edge)
        clock.set_text(_clock(front, time))
        frames.append(Image.open(io.BytesIO(figure.png(_ANIMATION_DPI))).convert("RGB"))
    with replacing(path) as scratch:
        frames[0].save(scratch, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MILLISECONDS, loop=0)


def _clock(front: Wavefront, time: float) -> str:
    """Return a time to about three digits of the last one, in that one's unit."""
    last = float(front.times[-1])
    unit = prefix(last)
    decimals = max(2 - math.floor(math.log10(last / unit.factor)), 0)
    return f"{time / unit.factor:.{decimals}f} {unit.letter}s"


def _instants(front: Wavefront) -> Indices:
    """Return the frames nearest to evenly spaced times, from zero to the route's delay."""
    sections = len(front.junctions) - 1
    parts = min(_PARTS_OF_DELAY[min(sections, len(_PARTS_OF_DELAY)) - 1], int(front.delay / front.rise / _RISES_APART))
    times = np.linspace(0, front.delay, parts + 1) if parts else np.array([front.delay / 2])
    frames: Indices = np.abs(front.times - times[:, None]).argmin(axis=1)
    return frames


def _drawn(front: Wavefront, edge: Reals) -> tuple[Picture, Axes, QuadMesh]:
    x = front.points.real
    y = front.points.imag
    extents = np.array([np.ptp(x), np.ptp(y)])
    width, height = np.maximum(_LONGER_SIDE * extents / extents.max(), _SHORTEST_SIDE)
    figure = new_figure(front.title, width=max(width, _LONGER_SIDE) + 1.4, height=height + 1)
    axes = figure.subplots()
    axes.set_title(f"An edge of {si(front.rise, 's')}", loc="left", fontsize=10)
    colours = LinearSegmentedColormap.from_list("edge", _STOPS)
    mesh = axes.pcolormesh(x, y, edge, shading="gouraud", cmap=colours, norm=Normalize(*_RANGE), rasterized=True)
    for side in (0, -1):
        axes.plot(x[:, side], y[:, side], color="black", lw=1.2)
    for plane in front.junctions:
        axes.plot(x[plane], y[plane], color="grey", lw=0.6, ls="--")
    flattened = ", with each bend laid flat" if front.is_flattened else ""
    axes.set(aspect="equal", xlabel=f"{front.units}{flattened}", ylabel=front.units)
    axes.use_sticky_edges = False
    axes.margins(0.19)
    figure.colorbar(mesh, label="Rate of rise, over the incident edge's", extend="both")
    return figure, axes, mesh


def _label(axes: Axes, front: Wavefront, frame: int) -> None:
    """Write a frame's time where its edge meets the outer side of the line."""
    points = front.points
    plane = int(np.argmax(np.median(front.edge[frame], axis=1)))
    around = points[max(plane - 2, 0) : plane + 3]
    side = 0 if np.abs(np.diff(around[:, 0])).sum() > 1.001 * np.abs(np.diff(around[:, -1])).sum() else -1
    is_near = np.abs(points[:, side] - points[plane, side]) < _MOST_LEAN * abs(points[plane, 0] - points[plane, -1])
    on_side = np.where(is_near, front.edge[frame, :, side], -np.inf)
    if on_side.max() > _CLEAR_EDGE:
        plane = int(on_side.argmax())
    outwards = points[plane, side] - points[plane, -1 - side]
    place = points[plane, side] + _LABEL_OFFSET * outwards
    direction = outwards / abs(outwards)
    axes.text(
        place.real,
        place.imag,
        _clock(front, float(front.times[frame])),
        ha=("right", "center", "left")[round(direction.real) + 1],
        va=("top", "center", "bottom")[round(direction.imag) + 1],
        fontsize=8,
    )
