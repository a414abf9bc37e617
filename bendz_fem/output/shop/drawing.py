"""The cross-section as a DXF drawing, full size, with each part on a layer of its own and x measured from the axis."""

from __future__ import annotations

import io
import math
import re

import ezdxf
import shapely
from ezdxf.document import Drawing
from ezdxf.enums import TextEntityAlignment
from ezdxf.layouts import Modelspace

from bendz_fem.base.errors import printable
from bendz_fem.geometry.beziers import beziers
from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.shapes import Contour
from bendz_fem.geometry.vectors import Box, cross, pair
from bendz_fem.model.parts import FOIL, Assembly, Part
from bendz_fem.output.shop.cut_list import blank_text, cut_list, shop_scale, shop_units
from bendz_fem.output.shop.dimensions import Dimensioner, is_whole_circle

_BORE = "BORE"
_NOTES = "NOTES"
_UNIT_CODES = {"mm": 4, "in": 1}  # For $INSUNITS.
_COLOURS = (5, 3, 6, 4, 1, 30)  # Of dielectrics, in AutoCAD's index. Metal has the colour of ink.
_INK = 7
_OUTLINE = 50  # In hundredths of a millimetre.
_TEXTS_PER_SIZE = 45
_LONGEST_NAME = 60
_NOT_IN_LAYER_NAMES = r'[<>/\\":;?*|,=`%^]'
_LINE_SPACING = 1.8
_CHARACTER_WIDTH = 0.95  # Over the height. It is generous, as the reader chooses the font.


def dxf_text(assembly: Assembly) -> str:
    """Return the drawing: outlines, part numbers, dimensions, notes and a list of parts."""
    section = assembly.section
    scale = shop_scale(section)
    box = Box(assembly.box.low * scale, assembly.box.high * scale)
    height = max(box.high.real - box.low.real, box.high.imag - box.low.imag) / _TEXTS_PER_SIZE

    document = ezdxf.new("R2010", setup=["linetypes"], units=_UNIT_CODES[shop_units(section)])
    space = document.modelspace()
    document.layers.add(_NOTES, color=_INK)
    drawn = _draw_layer(document, _BORE, _INK, assembly.bore, scale, is_closed=True)
    for number, part in enumerate(assembly.parts, 1):
        colour = _COLOURS[number % len(_COLOURS)] if part.material else _INK
        name = layer_name(number, part)
        drawn += _draw_layer(document, name, colour, part.contours, scale, is_closed=part.kind != FOIL)
        _write(
            space, str(number), _label_place(part, height / scale) * scale, height, TextEntityAlignment.MIDDLE_CENTER
        )

    dimensioner = Dimensioner(document, box, height, is_bent=section.bend is not None)
    dimensioner.add_all(drawn)
    corner = complex(box.low.real, dimensioner.bottom - 2 * height)
    corner = _write_lines(space, [[line] for line in _notes(assembly, dimensioner.left_out)], corner, height)
    corner = _write_lines(space, _parts_list(assembly), corner - 1j * height, height)
    middle = complex(box.center.real, (corner.imag + dimensioner.top) / 2)
    document.set_modelspace_vport(1.1 * (dimensioner.top - corner.imag), (middle.real, middle.imag))

    text = io.StringIO()
    document.write(text)
    return text.getvalue()


def layer_name(number: int, part: Part) -> str:
    """Return a part's number and name, less the characters that a layer's name may not have."""
    name = re.sub(_NOT_IN_LAYER_NAMES, "_", printable(part.name))[:_LONGEST_NAME]
    return f"{number:02} {name}".strip()


def _draw_layer(
    document: Drawing, name: str, colour: int, contours: tuple[Contour, ...], scale: float, *, is_closed: bool
) -> list[Contour]:
    """Draw contours on a new layer, and return them as drawn."""
    document.layers.add(name, color=colour, lineweight=_OUTLINE)
    drawn = []
    for contour in contours:
        curves = [curve.mapped(scale, 0) for curve in contour]
        _draw_contour(document.modelspace(), curves, {"layer": name}, is_closed)
        drawn.append(tuple(curves))
    return drawn


def _draw_contour(space: Modelspace, curves: list[Curve], style: dict[str, str], is_closed: bool) -> None:
    """Draw one circle or one polyline if possible, which is what machines follow best."""
    first = curves[0]
    if isinstance(first, Arc) and is_whole_circle(first):
        space.add_circle(pair(first.center), abs(first.u), dxfattribs=style)
    elif all(map(_fits_polyline, curves)):
        vertices = [(*pair(curve.ends[0]), _bulge(curve)) for curve in curves]
        if not is_closed:
            vertices.append((*pair(curves[-1].ends[1]), 0.0))
        space.add_lwpolyline(vertices, format="xyb", close=is_closed, dxfattribs=style)
    else:
        for curve in curves:
            _draw_curve(space, curve, style)


def _draw_curve(space: Modelspace, curve: Curve, style: dict[str, str]) -> None:
    if _fits_polyline(curve):
        _draw_contour(space, [curve], style, is_closed=False)
        return
    for bezier in beziers(curve):
        points = [pair(point) for point in bezier.points]
        space.add_rational_spline(points, bezier.weights.tolist(), bezier.degree, dxfattribs=style)


def _fits_polyline(curve: Curve) -> bool:
    return isinstance(curve, Line) or (isinstance(curve, Arc) and curve.is_circular)


def _bulge(curve: Curve) -> float:
    """Return the tangent of a quarter of the angle that a side turns through."""
    if not isinstance(curve, Arc):
        return 0.0
    return math.copysign(math.tan(curve.sweep / 4), cross(curve.u, curve.v))


def _label_place(part: Part, height: float) -> complex:
    """Return a place for a part's number, which is `height` tall. In the middle it may lie on a centre line."""
    place = part.roomiest_place
    for shift in ((-1.2 + 1.5j) * height, 1.5j * height):
        if part.kind != FOIL and part.polygon().contains(shapely.Point(pair(place + shift)).buffer(0.6 * height)):
            return place + shift
    return place


def _notes(assembly: Assembly, left_out: int) -> list[str]:
    section = assembly.section
    units = shop_units(section)
    notes = [assembly.title, f"Cross-section, full size. Dimensions in {units}."]
    if section.bend:
        angle = math.degrees(assembly.extent)
        notes.append(f"Sweep every part through {angle:g}° about the bend's axis, the vertical line at R0.")
        notes.append("R values above the view are radii from that axis, and Z values are heights along it.")
    else:
        notes.append(f"Every part is straight, and {assembly.extent * shop_scale(section):g} long.")
    if section.wall_thickness is None:
        notes.append(f"Layer {_BORE} is the inside of the shield, whose wall is not drawn.")
    if section.magnetic:
        notes.append(f"It is open, with no metal, at the {', '.join(sorted(section.magnetic))}.")
    if left_out:
        notes.append(f"{left_out} further features have no dimension; take them from the outlines.")
    notes.append("Sizes are nominal, with no allowance for fit.")
    return notes


def _parts_list(assembly: Assembly) -> list[list[str]]:
    units = shop_units(assembly.section)
    lines = [["PART", "MATERIAL", "EPS_R", "WIDTH", "HEIGHT", "BLANK"]]
    for row in cut_list(assembly, units):
        name = row.name if row.eps_r else f"{row.name} ({'foil' if row.kind == FOIL else 'metal'})"
        eps_r = f"{row.eps_r:.5g}" if isinstance(row.eps_r, float) else row.eps_r or ""
        sizes = [f"{row[f'{key}_{units}']:.6g}" for key in ("width", "height")]
        blank = blank_text(row, units, " x ")
        lines.append([str(row.part), name[:_LONGEST_NAME], eps_r[:_LONGEST_NAME], *sizes, blank])
    return lines


def _write_lines(space: Modelspace, lines: list[list[str]], corner: complex, height: float) -> complex:
    """Write lines of cells in columns, down from a corner, and return where the next line would start."""
    widths = [(max(map(len, column)) + 2) * _CHARACTER_WIDTH * height for column in zip(*lines, strict=True)]
    for line in lines:
        corner -= 1j * _LINE_SPACING * height
        place = corner
        for cell, width in zip(line, widths, strict=True):
            if cell:
                _write(space, cell, place, height, TextEntityAlignment.LEFT)
            place += width
    return corner


def _write(space: Modelspace, text: str, place: complex, height: float, alignment: TextEntityAlignment) -> None:
    """Write one line. In TEXT, "%%" begins a code, "^" a control character, and "\\U+" or "\\M+" another letter."""
    literal = re.sub("%(?=[%<])|(?<=%)%", "%%%", printable(text)).replace("^", "^ ")
    literal = re.sub(r"\\(?=[UuMm]\+)", r"\\ ", literal)
    entity = space.add_text(literal, height=height, dxfattribs={"layer": _NOTES})
    entity.set_placement(pair(place), align=alignment)
