"""A drawing's entities as they appear: through any blocks, each with its layer and linetype, and what hides it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from ezdxf.document import Drawing as Document
from ezdxf.entities import DXFGraphic
from ezdxf.math import Matrix44

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.reading.dxf_file import GEOMETRY, damage_to, folded, unescaped

_DEEPEST_BLOCK = 32  # Deeper nesting is taken for a block that holds itself.
_DASH_LENGTH = 49  # The group code of each element of a linetype's pattern. A gap's length is negative.

# Exports often name a linetype and leave out its pattern. These are the usual names in the languages of CAD programs.
_CHAIN_NAMES = re.compile(
    r"cent(er|re|ro)|dash.?dot|phantom|divide|chain|constr|mitte|strichpunkt|^axe|^eje|^asse|fant[oôa][ms]|"
    r"iso(0[4-689]|1[0-5])w|осев|штрихпунктир|中心|鎖線|点[划画]线"
)
_DASHED_NAMES = re.compile(
    r"dash|hidden|^dot|verdeckt|strichlinie|gestrichelt|^cach[eé]|interrompu|tiret|pointill|ocult|trazo|tracej|"
    r"nascost|tratteg|iso0[237]w|штрих|пунктир|невидим|破線|点線|隠線|虚线"
)


class Stroke(IntEnum):
    """What a linetype stands for, with the likeliest to be an edge of the part first."""

    SOLID = 0
    DASHED = 1  # Hidden edges.
    CHAIN = 2  # Centre lines, pitch circles and neighbouring parts.


class PlacedEntity(NamedTuple):
    """An entity, the layer that it appears on, and the map from its block's coordinates to the drawing's.

    `hidden_by` names the frozen or switched-off layer, other than its own, on which its block is inserted.
    `fault` says why a block could not be opened. It matters only if the layer is used.
    """

    entity: DXFGraphic
    layer: str
    placement: Matrix44
    linetype: str
    stroke: Stroke
    is_invisible: bool
    hidden_by: str | None
    fault: str | None = None


@dataclass(frozen=True)
class _Insertion:
    """What the entities of a block take from the INSERTs that lead to them."""

    placement: Matrix44
    layer: str = "0"
    linetype: str = "Continuous"
    is_invisible: bool = False
    hiding_layers: tuple[str, ...] = ()
    blocks: tuple[str, ...] = ()


class Walk:
    """A walk through nested blocks. It counts as it goes, because a small file can insert blocks without end."""

    def __init__(self, document: Document) -> None:
        self._layers = {folded(layer.dxf.name): layer for layer in document.layers}
        self._patterns = {folded(linetype.dxf.name): linetype.pattern_tags.tags for linetype in document.linetypes}
        self._strokes: dict[str, Stroke] = {}
        self._visited = 0

    def by_layer(self, space: Iterable[DXFGraphic]) -> dict[str, list[PlacedEntity]]:
        """Return the geometry of model space or of a sheet, under the first spelling of each layer."""
        layers: dict[str, list[PlacedEntity]] = {}
        spellings: dict[str, str] = {}
        for placed in self._entities(space, _Insertion(Matrix44())):
            name = spellings.setdefault(folded(placed.layer), placed.layer)
            layers.setdefault(name, []).append(placed)
        return layers

    def state(self, name: str) -> str | None:
        """Return why a layer is not shown, if it is not."""
        layer = self._layers.get(folded(name))
        if layer is None:
            return None
        if layer.is_frozen():
            return "frozen"
        return "switched off" if layer.is_off() else None

    def is_plotted(self, name: str) -> bool:
        """Return whether a layer is printed. Defpoints never is."""
        layer = self._layers.get(folded(name))
        return folded(name) != "defpoints" and (layer is None or bool(layer.dxf.plot))

    def _entities(self, block: Iterable[DXFGraphic], insertion: _Insertion) -> Iterator[PlacedEntity]:
        for entity in block:
            if entity.dxftype() not in GEOMETRY:
                continue
            placed = self._placed(entity, insertion)
            if entity.dxftype() == "INSERT":
                yield from self._inserted(placed, insertion)
            else:
                self._count()
                yield placed

    def _placed(self, entity: DXFGraphic, insertion: _Insertion) -> PlacedEntity:
        """What a block draws on layer 0 takes the layer of its insertion, and a linetype may be inherited too."""
        layer = insertion.layer if entity.dxf.layer == "0" else unescaped(entity.dxf.layer)
        linetype = entity.dxf.linetype
        if linetype.upper() == "BYBLOCK":
            linetype = insertion.linetype
        elif linetype.upper() == "BYLAYER":
            record = self._layers.get(folded(layer))
            linetype = "Continuous" if record is None else record.dxf.linetype
        return PlacedEntity(
            entity=entity,
            layer=layer,
            placement=insertion.placement,
            linetype=unescaped(linetype),
            stroke=self._stroke(linetype),
            is_invisible=insertion.is_invisible or bool(entity.dxf.invisible),
            hidden_by=next((name for name in insertion.hiding_layers if folded(name) != folded(layer)), None),
        )

    def _inserted(self, placed: PlacedEntity, outer: _Insertion) -> Iterator[PlacedEntity]:
        """Yield what an INSERT draws: one copy of its block, or a grid of them."""
        insert = placed.entity
        self._count()
        if fault := _fault_of(insert, outer.blocks):
            yield placed._replace(fault=fault)
            return
        inner = _Insertion(
            placement=outer.placement,
            layer=placed.layer,
            linetype=placed.linetype,
            is_invisible=placed.is_invisible,
            # AutoCAD still shows what such a block has on other layers if this one is only off. Most programs do not.
            hiding_layers=(*outer.hiding_layers, placed.layer) if self.state(placed.layer) else outer.hiding_layers,
            blocks=(*outer.blocks, folded(insert.dxf.name)),
        )
        if insert.mcount == 1:
            yield from self._entities(insert.block(), replace(inner, placement=insert.matrix44() * outer.placement))
            return
        for copy in insert.multi_insert():
            self._count()
            yield from self._entities(insert.block(), replace(inner, placement=copy.matrix44() * outer.placement))

    def _stroke(self, linetype: str) -> Stroke:
        if linetype not in self._strokes:
            name = folded(linetype)
            lengths = [tag.value for tag in self._patterns.get(name, ()) if tag.code == _DASH_LENGTH]
            self._strokes[linetype] = _stroke_of(name, lengths)
        return self._strokes[linetype]

    def _count(self) -> None:
        self._visited += 1
        if self._visited > limits.DRAWING_ENTITIES:
            raise CaseError(f"has more than {limits.DRAWING_ENTITIES} entities; export the cross-section alone")


def _fault_of(insert: DXFGraphic, outer_blocks: tuple[str, ...]) -> str | None:
    """Return why an INSERT cannot be followed, if it cannot."""
    name = insert.dxf.get("name", "")
    if damage_to(insert) or insert.block().block_record.is_xref:
        return f"block {quoted(unescaped(name))} is missing or lies in another file; bind it into the drawing"
    if folded(name) in outer_blocks or len(outer_blocks) >= _DEEPEST_BLOCK:
        return f"{quoted(unescaped(name))} is a block inside itself, or is nested too deeply; explode or delete it"
    return None


def _stroke_of(name: str, lengths: list[float]) -> Stroke:
    """Classify a linetype by the lengths of its dashes, dots and gaps, or by its name if it has no gaps."""
    if any(length < 0 for length in lengths):
        dashes = {length for length in lengths if length >= 0}
        return Stroke.CHAIN if len(dashes) > 1 else Stroke.DASHED
    if _CHAIN_NAMES.search(name):
        return Stroke.CHAIN
    return Stroke.DASHED if _DASHED_NAMES.search(name) else Stroke.SOLID
