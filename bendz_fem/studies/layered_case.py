"""Write a design of layers into the case that it was made for, with the materials' losses and names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.route import Feed
from bendz_fem.model.section import Section
from bendz_fem.reading.case import Case
from bendz_fem.reading.keys import Keys
from bendz_fem.reading.materials import KEYS as _OF_FILLING
from bendz_fem.reading.source import Source
from bendz_fem.reading.stock import Stock, StockList
from bendz_fem.reading.uses import without_unused_parameters

_TITLE_CHARACTERS = 900  # Kept of the old title, so that the new one is not too long for a case.
_LOSS_DIGITS = 12  # A mean is rounded to these, so that the mean of equal values is that value.

_DIRECTIONS = ("eps_r_psi", "eps_r_z")  # A design's layers are isotropic.
_OF_MATERIAL = ("mu_r", "measured_at", "conductivity")  # These can stay only if one value serves every new layer.


@dataclass(frozen=True)
class Design:
    """Layers from the inside out, in the case's units.

    `stock` holds each one's material, from the list `source`. Both are None if any eps_r could be had.
    """

    edges: Reals
    eps_r: Reals
    stock: list[Stock] | None = None
    source: StockList | None = None
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Span:
    """The regions to layer, numbered as in `Section.regions`, and the psi that they span."""

    regions: list[int]
    inner: float
    outer: float


def _regions_to_layer(section: Section) -> list[int]:
    """Return the graded or layered regions, or else those with a formula, or else the only drawn one."""
    regions = section.regions
    graded = [i for i, region in enumerate(regions) if region.material.is_graded or region.edges]
    if graded:
        return graded
    with_formula = [i for i, region in enumerate(regions) if region.material.formulas]
    if with_formula:
        return with_formula
    first_drawn = 1 if section.is_open else 0  # An open domain has no shape.
    return [first_drawn] if len(regions) == first_drawn + 1 else []


def span_to_layer(section: Section) -> Span:
    """Return the regions to layer, and how far they reach within the domain."""
    if section.bend is None:
        raise CaseError("layers stand in for a bend's grading; add [bend]")
    regions = section.regions
    chosen = _regions_to_layer(section)
    shapes = [regions[i].shape for i in chosen]
    boxes = [shape.box for shape in shapes if shape is not None]
    if not chosen or len(boxes) < len(chosen):
        raise CaseError('mark the drawn shape that is to be layered with eps_r = "graded"')
    inner = min(lower_left.real for lower_left, _ in boxes)
    outer = max(upper_right.real for _, upper_right in boxes)
    if section.domain.shape is not None:
        lower_left, upper_right = section.domain.shape.box
        inner = max(inner, lower_left.real)
        outer = min(outer, upper_right.real)
    if not 0 < inner < outer:
        raise CaseError("the shape to be layered reaches the axis or lies outside the domain; move it")
    return Span(chosen, inner, outer)


def with_layers(source: Source, chosen: list[int], design: Design, psi_max: float) -> Case:
    """Return the case with the design written into some regions, which are numbered as in `Section.regions`."""
    count = len(design.eps_r)
    noun = "layer" if count == 1 else "layers"
    keys, tables = _keys_to_change(source, chosen, f"as {count} {noun}")
    if design.stock or "psi_max" not in keys["bend"]:
        keys["bend"]["psi_max"] = psi_max
    for i, table in zip(chosen, tables, strict=True):
        _write_layers(table, source.section.regions[i], design)
    return Case(source.with_keys(without_unused_parameters(keys)))


def with_grading(source: Source, chosen: list[int], psi_max: float) -> Case:
    """Return the case with a lossless, true grading in some regions."""
    keys, tables = _keys_to_change(source, chosen, "graded")
    keys["bend"]["psi_max"] = psi_max
    for table in tables:
        table |= dict.fromkeys(_OF_FILLING) | {"eps_r": "graded"}
    return Case(source.with_keys(without_unused_parameters(keys)))


def with_filling(source: Source, chosen: list[int], eps_r: float, loss_tangent: float | None = None) -> Case:
    """Return the case with one plain dielectric in some regions. As one layer, they still take the feed's there."""
    keys, tables = _keys_to_change(source, chosen, "ungraded")
    keys["bend"]["psi_max"] = None
    for table in tables:
        table |= dict.fromkeys(_OF_FILLING) | {"eps_r": eps_r, "loss_tangent": loss_tangent, "layers": 1}
    return Case(source.with_keys(without_unused_parameters(keys)))


def _keys_to_change(source: Source, chosen: list[int], described: str) -> tuple[Keys, list[Keys]]:
    """Return a copy of a case's keys with a new title, and the tables in it of the regions that get a new filling."""
    keys = source.portable_keys()
    keys["title"] = f"{source.title[:_TITLE_CHARACTERS]}, {described}"
    _keep_feed(keys, source.feed, chosen[0])
    tables = [keys["domain"], *keys.get("dielectric", [])]
    return keys, [tables[i] for i in chosen]


def _keep_feed(keys: Keys, feed: Feed | None, chosen: int) -> None:
    """Write into [feed] the plain filling that it has had. Once that region has layers, it would default to another."""
    if feed is None or feed.is_graded:
        return
    material = feed.filled(feed.eps_r).regions[chosen].material
    if not callable(material.eps_r):
        filling = {"eps_r": material.eps_r, "loss_tangent": material.loss_tangent, "measured_at": material.measured_at}
        keys["feed"] = filling | keys["feed"]


def _write_layers(table: Keys, region: Region, design: Design) -> None:
    table["layers"] = design.edges.tolist()
    table["eps_r"] = design.eps_r.tolist()
    _settle_other_keys(table, region, design)

    # One value that still serves every layer stays as it was typed, and so keeps its parameters.
    if isinstance(table.get("loss_tangent"), list) or any(loss is not None for loss in _stated_losses(design)):
        table["loss_tangent"] = loss_tangents(region, design)

    if design.stock or isinstance(table.get("strength"), list):  # It was that of other materials.
        table["strength"] = _strengths(design.stock or [])

    # A name for a grading still describes its layers. The name of one permittivity does not.
    if design.stock:
        table["material"] = [item.name for item in design.stock]
    elif isinstance(table.get("material"), list) or not callable(region.material.eps_r):
        table["material"] = None


def _strengths(stock: list[Stock]) -> list[str] | None:
    """Return each layer's strength as a case gives it, or None if none has one."""
    typed = [f"{item.strength / 1e6:.12g} kV/mm" if item.strength else "" for item in stock]
    return typed if any(typed) else None


def _settle_other_keys(table: Keys, region: Region, design: Design) -> None:
    """Remove the keys that do not describe the new layers, and shorten a list of equal values to one."""
    dropped = _dropped_keys(region, design)
    for key in (*_DIRECTIONS, *_OF_MATERIAL):
        if key in dropped or key in _DIRECTIONS:
            table[key] = None
        elif isinstance(table.get(key), list):
            table[key] = getattr(region.material, key)
    # Old layers without loss have no use for the frequency, and do not keep it. New ones with loss would take it up.
    if design.stock:
        table["measured_at"] = None


def _dropped_keys(region: Region, design: Design) -> list[str]:
    """Return the keys that had an effect on a region, and that its new layers do not take over."""
    dropped = []
    for key in (*_DIRECTIONS, *_OF_MATERIAL):
        values = {getattr(material, key) for material in region.bands or [region.material]}
        has_effect = values != {getattr(Material(), key)}
        if has_effect and (key in _DIRECTIONS or design.stock or len(values) > 1):
            dropped.append(key)
    return dropped


def feed_assumptions(feed: Feed | None, chosen: int) -> Iterator[Notice]:
    """Warn of what [feed] cannot keep of the plain filling that it has had."""
    if feed is None or feed.is_graded:
        return
    material = feed.filled(feed.eps_r).regions[chosen].material
    lost = [key for key in (*_DIRECTIONS, "mu_r", "conductivity") if getattr(material, key) != getattr(Material(), key)]
    if lost:
        text = f"The feed's {material.where} is now a plain dielectric, without its {', '.join(lost)}."
        yield Notice(Code.LAYER_KEYS_DROPPED, text)


def _stated_losses(design: Design) -> list[float | None]:
    if design.stock is None:
        return [None] * len(design.eps_r)
    return [item.loss_tangent for item in design.stock]


def loss_tangents(region: Region, design: Design) -> list[float]:
    """Return each new layer's loss tangent: that of its stock, or else that of what it replaces."""
    pairs = zip(_stated_losses(design), _replaced_losses(region, design.edges), strict=True)
    return [replaced if stated is None else stated for stated, replaced in pairs]


def _replaced_losses(region: Region, edges: Reals) -> list[float]:
    """Return the mean of a region's loss tangent across each of some new layers."""
    if not region.bands:
        return [region.material.loss_tangent] * (len(edges) - 1)
    old_edges = np.array([-np.inf, *region.edges[1:-1], np.inf])  # The end layers fill whatever lies beyond them.
    shared_widths = np.diff(np.clip(old_edges, edges[:-1, None], edges[1:, None]))  # By new layer, then by old.
    means = shared_widths @ [band.loss_tangent for band in region.bands] / np.diff(edges)
    return [float(f"{mean:.{_LOSS_DIGITS}g}") for mean in means]


def assumptions(region: Region, design: Design) -> Iterator[Notice]:
    """Warn of the values in a region's new layers that were not given as such."""
    where = region.material.where
    if dropped := _dropped_keys(region, design):
        text = (
            f"The new layers of the {where} leave out its {', '.join(dropped)}, which described what they replace. "
            "If the new materials have their own, add them to the case."
        )
        yield Notice(Code.LAYER_KEYS_DROPPED, text)

    old_losses = {material.loss_tangent for material in region.bands or [region.material]}
    if design.stock is None or design.source is None:
        if len(old_losses) > 1:
            text = f"Each new layer of the {where} takes the mean loss tangent of the old layers that it covers."
            yield Notice(Code.LAYER_LOSSES, text)
        return

    unstated = [quoted(item.name) for item in design.stock if item.loss_tangent is None]
    lists_losses = any(item.loss_tangent is not None for item in design.source.materials)
    if unstated and (any(old_losses) or lists_losses):
        assumed = f"that of the {where} is kept there" if any(old_losses) else "0 is assumed"
        yield Notice(Code.LAYER_LOSSES, f"The stock gives no loss tangent for {', '.join(unstated)}, so {assumed}.")
    for item in design.stock:
        if any(other.name == item.name and other.eps_r != item.eps_r for other in design.source.materials):
            text = f"The stock lists {quoted(item.name)} with more than one eps_r; {item.eps_r:g} is used."
            yield Notice(Code.STOCK_COLUMNS_UNUSED, text)
        for key, typed in item.loose.items():
            code = Code.LAYER_LOSSES if key == "loss_tangent" else Code.STOCK_COLUMNS_UNUSED
            value = (
                f"{item.strength / 1e6:g} kV/mm" if key == "strength" and item.strength else f"{getattr(item, key):g}"
            )
            yield Notice(code, f"The {key} of {quoted(item.name)} is listed as {quoted(typed)}; {value} is used.")
        if item.strength_fault:
            yield Notice(Code.STRENGTH_MISSING, f"{quoted(item.name)} is given no strength: {item.strength_fault}.")
