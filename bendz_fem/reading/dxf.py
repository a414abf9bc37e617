"""A DXF drawing's entities, found by layer through any blocks."""

from __future__ import annotations

import codecs
import io
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ezdxf import recover
from ezdxf.document import Drawing as Document
from ezdxf.entities import DXFGraphic
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.math import Matrix44
from ezdxf.units import METER_FACTOR

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.chains import closed_contours
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.shapes import Contour
from bendz_fem.reading.dxf_curves import OUTLINES, SOLIDS, curves_of
from bendz_fem.reading.text import SAMPLE_BYTES, decode

_FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}  # DXF's SOLID is a flat, filled quadrangle.
# Text, dimensions and the like are passed over in silence. Fills and solids are kept, to be warned of or refused.
_GEOMETRY = OUTLINES | _FILLS | SOLIDS | {"INSERT"}

# $INSUNITS in metres. ezdxf's own table rounds the inch and lacks the small units.
_UNITS = {1: 0.0254, 2: 0.3048, 4: 1e-3, 5: 1e-2, 6: 1.0, 8: 2.54e-8, 9: 2.54e-5, 10: 0.9144, 12: 1e-9, 13: 1e-6}
_NO_UNIT = 0

_DEEPEST_BLOCK = 32  # Deeper nesting is taken for a block that holds itself.
_MOST_CURVES = 2 * limits.CURVES  # Repeated curves are dropped later, and the limit itself applies to what is left.
_LAYERS_LISTED = 30  # In a message.

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # Or its remarks on a file would reach the terminal.


class PlacedEntity(NamedTuple):
    """An entity, the layer that it appears on, and the map from its block's coordinates to the drawing's."""

    entity: DXFGraphic
    layer: str
    placement: Matrix44


@dataclass(frozen=True)
class Drawing:
    """A drawing's unit in metres, if it states one, and each layer's entities."""

    metres: float | None
    layers: dict[str, list[PlacedEntity]]

    def contours(self, wanted: str) -> tuple[list[Contour], list[Notice]]:
        """Return the contours on a layer, in the drawing's own unit, and any warnings."""
        name = self._layer_named(wanted)
        everything = self.layers[name]
        outlines = [placed for placed in everything if placed.entity.dxftype() not in _FILLS]
        warnings = []
        if len(outlines) < len(everything):
            text = f"Hatches and fills on layer {quoted(name)} are ignored; only outlines count."
            warnings.append(Notice(Code.FILLS_IGNORED, text))
        with located(f"layer {quoted(name)}"):
            if not outlines:
                raise CaseError("has only hatches and fills; draw their outlines")
            return closed_contours(_curves_by_entity(outlines)), warnings

    def _layer_named(self, wanted: str) -> str:
        """Return a layer's name as the drawing spells it."""
        for name in self.layers:
            if name.casefold() == wanted.casefold():
                return name
        listed = ", ".join(printable(name) for name in sorted(self.layers)[:_LAYERS_LISTED])
        raise CaseError(f"there are no outlines on layer {quoted(wanted)}; the layers that have some are {listed}")


def _curves_by_entity(outlines: list[PlacedEntity]) -> list[list[Curve]]:
    by_entity = []
    count = 0
    for placed in outlines:
        curves = curves_of(placed.entity, placed.placement)
        count += len(curves)
        if count > _MOST_CURVES:
            raise CaseError(f"has more than the limit of {limits.CURVES} sides and arcs; simplify the drawing")
        by_entity.append(curves)
    return by_entity


def read_drawing(content: bytes) -> Drawing:
    """Parse a DXF file, ASCII or binary."""
    if content.startswith(b"AC10"):
        raise CaseError("is a DWG file; export it as DXF")
    is_binary = content.startswith(b"AutoCAD Binary DXF")
    if not is_binary:
        content = _tidied(content)
    if b"EOF" not in content[-SAMPLE_BYTES:]:
        raise CaseError("is cut short or is not a DXF file; export it again")
    try:
        document = Document.load(binary_tags_loader(content)) if is_binary else _recovered(content + b"\n")
        # ezdxf fills in a missing header with its own defaults, so only a unit that is in the file counts.
        unit = document.header.get("$INSUNITS", _NO_UNIT) if b"$INSUNITS" in content else _NO_UNIT
        layers = _by_layer(_BlockWalk().entities(document.modelspace(), Matrix44()))
    except CaseError:
        raise
    except Exception as error:  # ezdxf reports damage through many exception classes.
        raise CaseError(f"is damaged and cannot be read ({quoted(error)}); export it again") from None
    if not layers:
        raise CaseError("the drawing is empty: it has no lines, arcs or splines in model space")
    return Drawing(_metres(unit), layers)


def _tidied(content: bytes) -> bytes:
    """Undo what an editor may have done to an ASCII drawing: a wide encoding, marks at its ends, and padding."""
    if b"\0" in content[:SAMPLE_BYTES]:  # UTF-16 or UTF-32.
        text, _ = decode(content)
        content = text.encode()
    content = content.removeprefix(codecs.BOM_UTF8).strip(b"\r\n\x1a")
    return b"\n".join(line.strip() for line in content.splitlines())


def _recovered(content: bytes) -> Document:
    """Read with ezdxf's tolerant loader, unless its repairs would take away part of an outline."""
    document, auditor = recover.read(io.BytesIO(content))
    for fix in auditor.fixes:
        if re.search(r"(Removed|Deleted|Destroyed).*\b(SPLINE|ELLIPSE|INSERT|POLYLINE)\b", fix.message):
            raise CaseError(f"holds a damaged entity ({quoted(fix.message, longest=120)}); redraw or delete it")
    return document


def _metres(unit: int) -> float | None:
    """Return the length that a value of $INSUNITS stands for."""
    if unit == _NO_UNIT:
        return None
    if unit in _UNITS:
        return _UNITS[unit]
    per_metre: float | None = METER_FACTOR[unit] if 0 <= unit < len(METER_FACTOR) else None
    if not per_metre:
        raise CaseError(f"its unit ($INSUNITS = {unit}) is not known; export it in millimetres or inches")
    return 1 / per_metre


def _by_layer(entities: Iterable[PlacedEntity]) -> dict[str, list[PlacedEntity]]:
    """Group entities under the first spelling of their layer, since DXF ignores letter case in its names."""
    layers: dict[str, list[PlacedEntity]] = {}
    spellings: dict[str, str] = {}
    for placed in entities:
        name = spellings.setdefault(placed.layer.casefold(), placed.layer)
        layers.setdefault(name, []).append(placed)
    return layers


class _BlockWalk:
    """A walk through nested blocks. It counts as it goes, because a small file can insert blocks without end."""

    def __init__(self) -> None:
        self._visited = 0

    def entities(
        self, block: Iterable[DXFGraphic], placement: Matrix44, inherited_layer: str = "0", depth: int = 0
    ) -> Iterator[PlacedEntity]:
        """Yield the visible geometry. What a block draws on layer 0 takes the layer of its insertion."""
        for entity in block:
            kind = entity.dxftype()
            if kind not in _GEOMETRY or entity.dxf.invisible:
                continue
            layer = inherited_layer if entity.dxf.layer == "0" else entity.dxf.layer
            if kind == "INSERT":
                yield from self._inserted(entity, placement, layer, depth)
            else:
                self._count(depth)
                yield PlacedEntity(entity, layer, placement)

    def _inserted(self, insert: DXFGraphic, placement: Matrix44, layer: str, depth: int) -> Iterator[PlacedEntity]:
        """Yield what an INSERT draws: one copy of its block, or a grid of them."""
        copies = insert.multi_insert() if insert.mcount > 1 else [insert]
        for copy in copies:
            self._count(depth)
            block = copy.block()
            if block is None or block.block_record.is_xref:
                yield PlacedEntity(insert, layer, placement)  # It is refused only if its layer is used.
            else:
                yield from self.entities(block, copy.matrix44() * placement, layer, depth + 1)

    def _count(self, depth: int) -> None:
        self._visited += 1
        if self._visited > limits.DRAWING_ENTITIES or depth > _DEEPEST_BLOCK:
            raise CaseError(f"has more than {limits.DRAWING_ENTITIES} entities, or a block inside itself")
