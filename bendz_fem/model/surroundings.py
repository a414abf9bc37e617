"""What lies beyond a domain whose wall resists: the wall's metal, and then vacuum."""

from __future__ import annotations

from dataclasses import dataclass

from bendz_fem.geometry.curves import Line
from bendz_fem.geometry.offsets import Wall, wall_round
from bendz_fem.geometry.shapes import Shape, rectangle
from bendz_fem.geometry.vectors import Box, box_of
from bendz_fem.model.enclosure import Enclosure, enclosure_of, near_space
from bendz_fem.model.layout import WALL
from bendz_fem.model.section import WALLS, Section

# In sizes of the domain.
_LEAST_MARGIN = 0.2  # A thinner one would only cost cells.
_BEYOND_WALL = 100.0  # A field that leaks through a wall has a ten-thousandth of its energy further out.
_LONGEST_CHANNEL = 1e5
_ON_SIDE = 1e-9

_SHORT_OF_AXIS = 0.9  # The share of the way to a bend's axis that a box may take.


@dataclass(frozen=True)
class Surroundings:
    """`wall` is None if the metal beyond the domain, if there is any, fills the enclosure.

    `box` holds every shape, and sets the layout's size.
    """

    enclosure: Enclosure
    box: Box
    wall: Wall | None = None


def surroundings_of(section: Section, reach: float) -> Surroundings:
    """Return the room for a field that enters the wall as far as `reach`. A ground plane is not laid out."""
    domain = section.domain.shape
    if domain is None or section.conductors[-1].metal is None:
        box = domain.box if domain else box_of([shape.box for shape in section.shapes])
        return Surroundings(enclosure_of(section, box), box)

    box = domain.box
    thickness = section.wall_thickness
    if thickness is None or thickness > reach:
        margin = max(reach, _LEAST_MARGIN * box.diagonal)
        is_near = margin <= box.diagonal and (section.bend is None or reach < _SHORT_OF_AXIS * box.low.real)
        if section.magnetic or is_near:
            return Surroundings(_box_round(section, box, min(margin, _LONGEST_CHANNEL * box.diagonal)), box)
        return Surroundings(near_space(section, box), box)

    wall = wall_round(domain, thickness)
    with_wall = Box(box.low - thickness * (1 + 1j), box.high + thickness * (1 + 1j))
    if section.magnetic:
        return Surroundings(_box_round(section, box, thickness + _BEYOND_WALL * box.diagonal), with_wall, wall)
    return Surroundings(near_space(section, with_wall), with_wall, wall)


def _box_round(section: Section, box: Box, margin: float) -> Enclosure:
    """Return a box that stands off from the domain's grounded sides. Magnetic walls run straight on."""
    bottom, right, top, left = (
        margin if _is_grounded(section, name, side) else 0.0
        for name, side in zip(WALLS, rectangle(*box), strict=True)
        if isinstance(side, Line)
    )
    if section.bend:
        thickness = section.wall_thickness or 0.0
        thickness = thickness if thickness < left else 0.0
        left = min(left, thickness + _SHORT_OF_AXIS * (box.low.real - thickness))
    sides = rectangle(box.low - complex(left, bottom), box.high + complex(right, top))
    return Enclosure(box.center, Shape("polygon", (sides,)), [(side, WALL) for side in sides])


def _is_grounded(section: Section, name: str, side: Line) -> bool:
    """Return whether a side of the domain's box is neither magnetic, nor replaced by a strip that is not ground."""
    if not section.magnetic:
        return True
    if name in section.magnetic:
        return False
    for conductor in section.conductors:
        if conductor.shape and conductor.shape.kind == "strip" and conductor.role != "ground":
            for curve in conductor.shape.contours[0]:
                nearest = side.at(side.nearest(curve.samples))
                if (abs(nearest - curve.samples) < _ON_SIDE * side.length).sum() > 1:
                    return False
    return True
