"""A DXF drawing's layers: which of their entities are the part, and the contours that those form."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ezdxf.document import Drawing as Document
from ezdxf.units import METER_FACTOR, unit_name

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.chains import Outlines, closed_contours
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.shapes import place
from bendz_fem.reading.drawn_layer import DrawnLayer, Unit
from bendz_fem.reading.dxf_curves import curves_of, rounding_step, width_of
from bendz_fem.reading.dxf_entities import PlacedEntity, Stroke, Walk
from bendz_fem.reading.dxf_file import ENDLESS, FILLS, UNREADABLE, damage_to, folded, load_document, misread_as

# By $INSUNITS. ezdxf's own table rounds the inch and lacks the small units.
_UNITS = {
    1: ("inches", 0.0254),
    2: ("feet", 0.3048),
    4: ("millimetres", 1e-3),
    5: ("centimetres", 1e-2),
    6: ("metres", 1.0),
    8: ("microinches", 2.54e-8),
    9: ("mils", 2.54e-5),
    10: ("yards", 0.9144),
    12: ("nanometres", 1e-9),
    13: ("micrometres", 1e-6),
}
_NO_UNIT = 0

_MOST_CURVES = 2 * limits.CURVES  # Repeated curves are dropped later, and the limit itself applies to what is left.
_LAYERS_LISTED = 30  # In a message.
_REASONS_LISTED = 5

type _Layers = dict[str, list[PlacedEntity]]


class _Part(NamedTuple):
    """The entities that are taken for the part, and their outlines. `rings` counts the wide ones that have two."""

    entities: list[PlacedEntity]
    outlines: Outlines
    rings: int


def read_drawing(content: bytes, file: str) -> Drawing:
    """Parse a DXF file, ASCII or binary. `file` is its name, for warnings."""
    with _damage_refused():
        return Drawing(load_document(content), printable(file))


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (CaseError, MemoryError):
        raise
    except Exception as error:  # ezdxf reports damage through many exception classes.
        raise CaseError(f"is damaged and cannot be read ({quoted(error)}); export it again") from None


class Drawing:
    """A drawing whose entities have been found, but not yet looked into."""

    def __init__(self, document: Document, file: str) -> None:
        self._document = document
        self._file = file
        self._walk = Walk(document)
        self._model = self._walk.by_layer(document.modelspace())
        self._unit = _unit(document.header.get("$INSUNITS", _NO_UNIT))

    def layer(self, wanted: str) -> DrawnLayer:
        """Return the contours on a layer, in the drawing's own unit."""
        layers, warnings = self._space_with(wanted)
        name, page = self._spelling(wanted, layers) or (None, None)
        if name is None:
            raise _no_such_layer(wanted, layers)
        entities = layers[name]
        shown = wanted if page else name
        where = f"layer {quoted(shown)} of {self._file}"
        if page not in (None, "utf8"):
            warnings.append(Notice(Code.ENCODING_ASSUMED, f"The name of {where} was read in the code page {page}."))
        state = self._walk.state(name) or (None if self._walk.is_plotted(name) else "not plotted")
        if state:
            warnings.append(Notice(Code.DRAWING_DOUBTFUL, f"The {where} is {state}, but is used as the case names it."))
        with located(f"layer {quoted(shown)}"):
            part = _part_among(entities)
        warnings += _choice_warnings(where, entities, part)
        warnings += _outline_warnings(where, part)
        contours = tuple(part.outlines.contours)
        voids = tuple(part.outlines.voids)
        return DrawnLayer(self._file, shown, self._unit, contours, voids, part.rings, tuple(warnings))

    def _space_with(self, wanted: str) -> tuple[_Layers, list[Notice]]:
        """Return the layers of model space, or of a sheet in paper space if the drawing was made there."""
        if self._spelling(wanted, self._model):
            return self._model, []
        with _damage_refused():
            sheets = [layout for layout in self._document.layouts if not layout.is_modelspace]
            walked = {sheet.name: Walk(self._document).by_layer(sheet) for sheet in sheets}
        holding = [name for name, layers in walked.items() if self._spelling(wanted, layers)]
        if not holding:
            return self._model or {name: [] for layers in walked.values() for name in layers}, []
        # A sheet has its own origin and scale, so nothing can be taken from it beside what is in model space.
        has_model = any(_may_be_outline(placed) for entities in self._model.values() for placed in entities)
        if has_model or len(holding) > 1:
            raise CaseError(
                f"layer {quoted(wanted)} has outlines only in paper space, on {quoted(', '.join(holding))}; "
                f"move the cross-section to model space, which has the layers {_listed(self._model) or 'none'}"
            )
        text = (
            f"{self._file} has no outlines in model space, so those in paper space, on {quoted(holding[0])}, are used. "
            "Check that they are drawn at full size."
        )
        return walked[holding[0]], [Notice(Code.DRAWING_DOUBTFUL, text)]

    def _spelling(self, wanted: str, layers: _Layers) -> tuple[str, str | None] | None:
        """Return a layer's name as it was read, and the code page that it is really in if that is another."""
        for name in layers:
            if folded(name) == folded(wanted):
                return name, None
        return None if wanted.isascii() else misread_as(wanted, layers, self._document.encoding)


def _unit(code: int) -> Unit | None:
    if code == _NO_UNIT:
        return None
    if code in _UNITS:
        return Unit(code, *_UNITS[code])
    per_metre: float | None = METER_FACTOR[code] if 0 <= code < len(METER_FACTOR) else None
    return Unit(code, unit_name(code).lower(), 1 / per_metre) if per_metre else Unit(code, "", None)


def _listed(layers: _Layers) -> str:
    return ", ".join(printable(name) for name in sorted(layers)[:_LAYERS_LISTED])


def _no_such_layer(wanted: str, layers: _Layers) -> CaseError:
    if not layers:
        return CaseError("the drawing is empty: it has no lines, arcs or splines")
    if len(layers) == 1:
        cure = f"all are on layer {quoted(_listed(layers))}, so name that, and pick one with contour = 1, 2, ..."
    else:
        cure = f"the layers that have some are {_listed(layers)}"
    return CaseError(f"there are no outlines on layer {quoted(wanted)}; {cure}")


def _may_be_outline(placed: PlacedEntity) -> bool:
    kind = placed.entity.dxftype()
    return not (placed.is_invisible or kind in FILLS or kind in ENDLESS or kind in UNREADABLE)


def _part_among(entities: list[PlacedEntity]) -> _Part:
    """Take the plainest of a layer's outlines: those in view before those in hidden blocks, and solid before dashed."""
    outlines = [placed for placed in entities if _may_be_outline(placed)]
    if not outlines:
        if all(placed.entity.dxftype() in FILLS for placed in entities):
            raise CaseError("has only hatches and fills; draw their outlines")
        raise CaseError(f"has no outline, only {_reasons(entities)}; draw one with lines, arcs and splines")
    candidates = [placed for placed in outlines if placed.hidden_by is None] or outlines
    plainest = min(placed.stroke for placed in candidates)
    chosen = [placed for placed in candidates if placed.stroke == plainest]
    try:
        return _part_of(chosen)
    except CaseError as error:
        # An outline is dashed where something hides it.
        with_dashed = [placed for placed in candidates if placed.stroke <= Stroke.DASHED]
        if len(with_dashed) > len(chosen):
            with suppress(CaseError):
                return _part_of(with_dashed)
        skipped = _others(outlines, chosen)
        raise CaseError(f"{error} (skipped on this layer: {_reasons(skipped)})" if skipped else str(error)) from None


def _part_of(entities: list[PlacedEntity]) -> _Part:
    paths: list[list[Curve]] = []
    count = 0
    rings = 0
    for placed in entities:
        own_paths = _paths_of(placed)
        count += sum(len(path) for path in own_paths)
        if count > _MOST_CURVES:
            raise CaseError(f"has more than the limit of {limits.CURVES} sides and arcs; simplify the drawing")
        if len(own_paths) > 1:
            rings += 1
        paths += own_paths
    step = rounding_step([(placed.entity, placed.placement) for placed in entities])
    try:
        return _Part(entities, closed_contours(paths, step), rings)
    except CaseError as error:
        if any(width_of(placed.entity) for placed in entities):
            raise CaseError(f"{error}. A polyline with a width is a band, and joins no other line") from None
        raise


def _paths_of(placed: PlacedEntity) -> list[list[Curve]]:
    if placed.fault:
        raise CaseError(placed.fault)
    with _damage_refused():
        if damage := damage_to(placed.entity):
            raise CaseError(f"holds a damaged entity ({quoted(damage, longest=120)}); redraw or delete it")
        return curves_of(placed.entity, placed.placement)


def _others(entities: list[PlacedEntity], chosen: list[PlacedEntity]) -> list[PlacedEntity]:
    identities = {id(placed) for placed in chosen}
    return [placed for placed in entities if id(placed) not in identities]


def _reasons(entities: list[PlacedEntity]) -> str:
    """Return how many entities there are of each kind that is not plainly an outline."""
    counts = Counter(_reason(placed) for placed in entities).most_common()
    listed = [f"{count} {'entity' if count == 1 else 'entities'} {reason}" for reason, count in counts]
    return ", ".join(listed[:_REASONS_LISTED]) + (" and others" if len(listed) > _REASONS_LISTED else "")


def _reason(placed: PlacedEntity) -> str:
    kind = placed.entity.dxftype()
    if placed.is_invisible:
        return "marked invisible"
    if placed.hidden_by is not None:
        return f"in a block on the frozen or switched-off layer {quoted(placed.hidden_by)}"
    if kind in FILLS:
        return "of hatching or fill"
    if kind in ENDLESS:
        return f"for construction ({kind})"
    if kind in UNREADABLE:
        return f"that must be exploded to be read ({kind})"
    return f"in the linetype {quoted(placed.linetype)}"


def _choice_warnings(where: str, entities: list[PlacedEntity], part: _Part) -> Iterator[Notice]:
    """Say what was skipped, and what was used although it might have been skipped."""
    others = _others(entities, part.entities)
    skipped = [placed for placed in others if placed.entity.dxftype() not in FILLS]
    if len(skipped) < len(others):
        yield Notice(Code.FILLS_IGNORED, f"Hatches and fills on {where} are ignored; only outlines count.")
    if skipped:
        text = f"Skipped on {where}: {_reasons(skipped)}. Draw what belongs to the part solid and in view."
        yield Notice(Code.DRAWING_SKIPPED, text)
    if part.outlines.centre_lines:
        text = f"Skipped on {where}: centre lines, which end in the open ({part.outlines.centre_lines})."
        yield Notice(Code.DRAWING_SKIPPED, text)
    doubtful = [placed for placed in part.entities if placed.hidden_by is not None or placed.stroke != Stroke.SOLID]
    if doubtful:
        text = f"Used on {where}, which has no closed outline without them: {_reasons(doubtful)}."
        yield Notice(Code.DRAWING_DOUBTFUL, text)


def _outline_warnings(where: str, part: _Part) -> Iterator[Notice]:
    """Say where the contours are not just the lines that were drawn."""
    distance, point = part.outlines.miss
    if distance:
        text = f"Gaps of up to {distance:.2g} drawing units on {where} were closed, the widest at {place(point)}."
        yield Notice(Code.GAPS_CLOSED, f"{text} The bounds are for the shape as closed.")
    width = max(width_of(placed.entity) for placed in part.entities)
    if width:
        text = f"A polyline on {where} has a width of {width:g}, so the shape is the band that it covers."
        yield Notice(Code.POLYLINE_WIDTH, f"{text} If the line itself is the outline, set its width to 0.")
