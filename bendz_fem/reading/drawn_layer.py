"""The contours on one layer of a drawing, and the shape that they make together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.nesting import contour_box, nesting
from bendz_fem.geometry.shapes import Contour, place
from bendz_fem.reading.sheets import sheet_contours

_CONTOURS_LISTED = 4  # In a message.
_ROUND_OFF = 1e-9  # Of a contour's size. Its centre is shown as zero if it is closer than this.


class Unit(NamedTuple):
    """A value of $INSUNITS, its name, and its length if that is known."""

    code: int
    name: str
    metres: float | None


@dataclass(frozen=True)
class DrawnLayer:
    """A layer's contours by falling area, in the drawing's own unit; `unit` is None if the drawing states none.

    `voids` are the contours that others enclose by sharing their edges. `rings` counts the closed polylines whose
    width gave a pair of contours. `warnings` hold whichever of the contours are used.
    """

    file: str
    name: str
    unit: Unit | None
    contours: tuple[Contour, ...]
    voids: tuple[Contour, ...]
    rings: int
    warnings: tuple[Notice, ...]

    @property
    def where(self) -> str:
        """How warnings refer to it."""
        return f"layer {quoted(self.name)} of {self.file}"

    @property
    def listing(self) -> str:
        """The number, size and place of the first few contours."""
        described = [_described(number, contour) for number, contour in enumerate(self.contours[:_CONTOURS_LISTED], 1)]
        if len(self.contours) > _CONTOURS_LISTED:
            described.append(f"and so on to {len(self.contours)}")
        return ", ".join(described)

    @property
    def how_to_pick(self) -> str:
        """A sentence on the key `contour`."""
        return f"To take one alone, add `contour` to the shape: {self.listing}."

    @cached_property
    def whole(self) -> tuple[tuple[Contour, ...], tuple[Notice, ...]]:
        """The contours of a shape that takes the whole layer, and the further warnings that go with that."""
        warnings = []
        sheet = sheet_contours(self.contours, self.unit.metres if self.unit else None)
        if sheet:
            text = f"A sheet's border on {self.where} is skipped, with any title block. {self.how_to_pick}"
            warnings.append(Notice(Code.DRAWING_SKIPPED, text))
        part = [contour for contour in self.contours if contour not in sheet]
        filled = [contour for contour in part if contour not in self.voids]
        nested_pairs, crossing = nesting(filled)
        if crossing is not None:
            raise CaseError(
                f"layer {quoted(self.name)}: contours cross near {place(crossing)} in the drawing; "
                f"trim them, or put them on separate layers. {self.how_to_pick}"
            )
        if nested_pairs > self.rings or len(filled) < len(part):
            text = f"Contours on {self.where} are nested, so the inner ones are holes and islands in turn."
            warnings.append(Notice(Code.NESTED_CONTOURS, f"{text} {self.how_to_pick}"))
        return tuple(filled), tuple(warnings)


def _described(number: int, contour: Contour) -> str:
    box = contour_box(contour)
    size = box.high - box.low
    centre = box.center if abs(box.center) > _ROUND_OFF * box.diagonal else 0j
    return f"{number} is {size.real:.4g} × {size.imag:.4g} at {place(centre)}"
