"""A cross-section and its field as plain data, for a page to draw. It has the colours and scales of the figures.

An array is base64 of its little-endian bytes. Points are 64-bit x and y in turn, in the case's units.
"""

from __future__ import annotations

import base64
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib import ticker
from matplotlib.colors import LogNorm, to_hex
from numpy.typing import ArrayLike

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.geometry.shapes import polyline
from bendz_fem.model.layout import Layout
from bendz_fem.model.samples import FieldMap
from bendz_fem.model.section import Section
from bendz_fem.output.pictures import frames, shading
from bendz_fem.output.pictures.frames import LineStyle, MetalLook
from bendz_fem.output.pictures.framing import field_window
from bendz_fem.output.pictures.geometry import pieces_of, styled_domain_edge
from bendz_fem.output.pictures.materials import Palette, listed_labels, materials_of
from bendz_fem.output.pictures.window import Window, window_of

type Scene = dict[str, Any]

_COLOURS_IN_SCALE = 256
_LINEAR_TICKS = 5


def shapes_scene(section: Section, layout: Layout | None, voltages: Reals | None = None) -> Scene:
    """Return the materials, the metal and the edges. Without a layout they are as given, even if they overlap."""
    palette = Palette(materials_of(section))
    looks = frames.metal_looks(section, voltages)
    edges = frames.styled_edges(layout, looks) if layout else styled_domain_edge(section)
    material_key = [
        {"label": label, "colour": to_hex(palette.colour(palette.materials[index]))}
        for index, label in listed_labels(palette.materials).items()
    ]
    metal_key = [{"label": label, "colour": colour} for label, colour in {x.label: x.colour for x in looks}.items()]
    if section.magnetic:
        metal_key.append({"label": "magnetic wall", "colour": frames.WALL_STYLE["color"]})
    return {
        "window": _corners(window_of(section, layout)),
        "labels": frames.axis_labels(section),
        "isBent": section.bend is not None,
        "space": to_hex(palette.colour(section.domain.material)) if section.is_open else None,
        "groundPlane": frames.GROUND_STYLE["color"] if section.space == "half-space" else None,
        "materials": list(_materials(section, layout, palette)),
        "edges": [_line(points, style) for points, style in edges],
        "metal": list(_metal(section, layout, looks)),
        "materialKey": material_key,
        "metalKey": metal_key,
    }


def field_scene(field_map: FieldMap) -> Scene:
    """Return the shapes with the field: its samples, two shadings, its lines and the cells."""
    layout = field_map.layout
    samples = field_map.samples
    window = field_window(field_map, 1.0)
    singular = field_map.singular_point
    assert field_map.cell_outlines is not None
    field = {
        "points": _packed(samples.points, "<c16"),
        "triangles": _packed(samples.triangles, "<u4"),
        "potential": _packed(samples.potential[0], "<f4"),
        "volts": shading.equipotential_volts(field_map.voltages).tolist(),
        "permittivity": _shading(shading.permittivity_shading(samples, window)),
        "strength": _shading(shading.strength_shading(field_map, window)),
        "lines": _paths(field_map.field_lines),
        "cells": _paths(field_map.cell_outlines),
        "singular": None if singular is None else [singular.real, singular.imag],
        "colours": {
            "lines": shading.FIELD_LINE_COLOUR,
            "equipotentials": shading.EQUIPOTENTIAL_COLOUR,
            "cells": shading.CELL_COLOURS["permittivity"],
        },
    }
    return shapes_scene(layout.section, layout, field_map.voltages) | {"window": _corners(window), "field": field}


def _materials(section: Section, layout: Layout | None, palette: Palette) -> Iterator[Scene]:
    if layout and layout.triangles is not None:  # A mesh has cells, and no shapes.
        corners = layout.points[layout.triangles[:, :3]] + layout.origin
        for index, material in enumerate(layout.materials):
            own = corners[layout.triangles[:, 3] == index]
            yield {"paths": _paths(own), "colour": to_hex(palette.colour(material))}
        return
    for region in section.regions:
        for outline, material in pieces_of(region):
            yield {"paths": _paths(_rings(outline)), "colour": to_hex(palette.colour(material))}


def _metal(section: Section, layout: Layout | None, looks: list[MetalLook]) -> Iterator[Scene]:
    drawn = [(each, look) for each, look in zip(section.conductors, looks, strict=True) if each.shape]
    for conductor, look in drawn:
        shape = conductor.shape
        assert shape is not None
        outline = frames.metal_outline(shape, layout)
        if outline.is_empty:
            continue
        is_strip = shape.kind == "strip"
        is_named = len(drawn) <= frames.MOST_NAMED or look.is_driven
        left, _, right, top = outline.bounds
        yield {
            "paths": _paths([polyline(shape.contours[0])] if is_strip else _rings(outline)),
            "colour": look.colour,
            "isStrip": is_strip,
            "name": conductor.name if is_named else "",
            "top": [(left + right) / 2, top],
        }


def _line(points: Points, style: LineStyle) -> Scene:
    return {"paths": _paths([points]), "colour": style["color"], "width": style["lw"], "isDashed": "ls" in style}


def _shading(shaded: shading.Shading) -> Scene:
    """Return each sample's level on a scale from 0 to 1, that scale's RGBA colours, and its ticks."""
    norm = shaded.norm
    assert norm.vmin is not None and norm.vmax is not None
    if isinstance(norm, LogNorm):
        locator = shading.logarithmic_ticks(norm, is_short=False)
    else:
        locator = ticker.MaxNLocator(_LINEAR_TICKS)
    values = [value for value in locator.tick_values(norm.vmin, norm.vmax) if norm.vmin <= value <= norm.vmax]
    return {
        "levels": _packed(np.ma.filled(norm(shaded.values), 0).clip(-1, 2), "<f4"),
        "colours": _packed(shaded.colours(np.linspace(0, 1, _COLOURS_IN_SCALE), bytes=True), "u1"),
        "ticks": [[float(norm(value)), f"{value:g}"] for value in values] if shaded.has_bar else None,
        "label": shaded.label,
    }


def _rings(outline: shapely.Geometry) -> list[Points]:
    rings = shapely.get_rings(shapely.get_parts(outline))
    return [shapely.get_coordinates(ring) @ np.array([1, 1j]) for ring in rings]


def _paths(lines: Iterable[Points]) -> Scene:
    """Return the points of some lines in one array, and the index at which each line ends."""
    listed = list(lines)
    points = np.concatenate(listed) if listed else np.empty(0, complex)
    return {"points": _packed(points, "<c16"), "ends": list(itertools.accumulate(map(len, listed)))}


def _corners(window: Window) -> list[float]:
    return [window.low.real, window.low.imag, window.high.real, window.high.imag]


def _packed(values: ArrayLike, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, kind)).decode()
