"""One row for each part, with the block that it can be cut from."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, Context

import numpy as np

from bendz_fem.base.units import METRES
from bendz_fem.geometry.vectors import box_of
from bendz_fem.model.parts import Assembly, Part
from bendz_fem.model.section import Section
from bendz_fem.results.record import Row

_DIGITS = 9  # Enough for any shop, and few enough to hide round-off.
_BLANK_DIGITS = 4


def shop_units(section: Section) -> str:
    """Return the unit of the drawing and the cut list: inches if the case is in those or in mils, or else mm."""
    return "in" if section.units in ("in", "mil") else "mm"


def shop_scale(section: Section) -> float:
    """Return what takes the case's lengths to `shop_units`."""
    return section.metres / METRES[shop_units(section)]


def cut_list(assembly: Assembly, units: str = "m") -> list[Row]:
    """Return the rows, with lengths in some units. Each key ends in its unit."""
    return [_row(assembly, number, part, units) for number, part in enumerate(assembly.parts, 1)]


def blank_text(row: Row, units: str, times: str) -> str:
    """Return the three sides of a row's blank, rounded up so that the part still fits."""
    rounding_up = Context(prec=_BLANK_DIGITS, rounding=ROUND_CEILING)
    sides = (row[f"{key}_{units}"] for key in ("blank_length", "blank_width", "height"))
    return times.join(f"{float(rounding_up.create_decimal(repr(float(side)))):g}" for side in sides)


def _row(assembly: Assembly, number: int, part: Part, units: str) -> Row:
    section = assembly.section
    scale = section.metres / METRES[units]
    low, high = part.box
    blank_length, blank_width = _blank(assembly, part)
    across = ("inner_radius", "outer_radius") if section.bend else ("x_from", "x_to")
    lengths = {
        across[0]: low.real,
        across[1]: high.real,
        "width": high.real - low.real,
        "z_from": low.imag,
        "z_to": high.imag,
        "height": high.imag - low.imag,
        "blank_length": blank_length,
        "blank_width": blank_width,
    }
    material = part.material
    decimals = _DIGITS - math.ceil(math.log10(assembly.box.magnitude * scale))
    return Row(
        part=number,
        kind=part.kind,
        name=part.name,
        eps_r=material and (str(material.eps_r) if callable(material.eps_r) else material.eps_r),
        loss_tangent=material and material.loss_tangent,
        strength_v_per_m=material and material.strength,
        angle_deg=round(math.degrees(assembly.extent), _DIGITS) if section.bend else None,
        **{f"{name}_{units}": round(length * scale, decimals) + 0.0 for name, length in lengths.items()},
        **{f"volume_{units}3": float(f"{assembly.volume(part) * scale**3:.{_DIGITS}g}")},
    )


def _blank(assembly: Assembly, part: Part) -> tuple[float, float]:
    """Return the sides of the least rectangle round a part's plan, along its chord and across, with no allowance."""
    low, high = part.box
    if assembly.section.bend is None:
        return assembly.extent, high.real - low.real
    half = assembly.extent / 2
    angles = np.array([0, min(half, math.pi / 2), min(half, math.pi)])
    one_side = np.outer([low.real, high.real], np.exp(1j * angles))
    plan = box_of(one_side)
    return 2 * plan.high.imag, plan.high.real - plan.low.real
