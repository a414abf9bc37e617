"""The outline within which a drawn cross-section is laid out: its domain, or the near part of open space."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bendz_fem.geometry.curves import Arc, Curve, Line
from bendz_fem.geometry.shapes import Shape
from bendz_fem.geometry.vectors import Box
from bendz_fem.model.layout import AXIS, FAR, WALL
from bendz_fem.model.section import WALLS, Section

# The radius of the circle that cuts off open space, over that of the least one round the shapes' box.
# It leaves room for cells between the shapes and the circle.
_FAR_RADIUS = 1.6


@dataclass(frozen=True)
class Enclosure:
    """A closed shape and the layout's origin. `labels` pairs each side that is not ground with its edges' label."""

    origin: complex
    shape: Shape
    labels: list[tuple[Curve, int]]


def enclosure_of(section: Section, box: Box) -> Enclosure:
    """Return the enclosure of a cross-section whose domain, or else whose shapes, have the given bounding box."""
    domain = section.domain.shape
    if domain is None:
        return near_space(section, box)
    # Only a rectangle has walls by name, so the counts differ only if none is magnetic.
    sides = zip(domain.contours[0], WALLS, strict=False)
    return Enclosure(box.center, domain, [(side, WALL) for side, wall in sides if wall in section.magnetic])


def near_space(section: Section, box: Box) -> Enclosure:
    """Return a disc that holds every shape, less what is behind a bend's axis or below a ground plane."""
    has_ground_plane = section.space == "half-space"
    has_axis = section.bend is not None
    # The axis is psi = 0 and the ground plane z = 0. Centred on them, the disc meets them along its radii.
    center = complex(0 if has_axis else box.center.real, 0 if has_ground_plane else box.center.imag)
    radius = _FAR_RADIUS * _furthest_corner(box, center)
    right = center + radius
    top = center + 1j * radius
    left = center - radius
    bottom = center - 1j * radius

    axis = None
    outline: tuple[Curve, ...]
    if has_ground_plane and has_axis:
        far = Arc.about(center, right, math.pi / 2)
        axis = Line(top, center)
        outline = (far, axis, Line(center, right))
    elif has_ground_plane:
        far = Arc.about(center, right, math.pi)
        outline = (far, Line(left, right))
    elif has_axis:
        far = Arc.about(center, bottom, math.pi)
        axis = Line(top, bottom)
        outline = (axis, far)
    else:
        far = Arc.about(center, right, math.tau)
        outline = (far,)

    labels: list[tuple[Curve, int]] = [(far, FAR)]
    if axis is not None:
        labels.append((axis, AXIS))
    return Enclosure(center, Shape("polygon", (outline,)), labels)


def _furthest_corner(box: Box, center: complex) -> float:
    """Return the distance from a point to the furthest corner of a box."""
    low = box.low - center
    high = box.high - center
    across = max(abs(low.real), abs(high.real))
    up = max(abs(low.imag), abs(high.imag))
    return abs(complex(across, up))
