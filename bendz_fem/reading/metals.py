"""The keys of metal. Those at the top of a case hold for all of it, and the wall and each conductor may have others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import METRES
from bendz_fem.model.metals import Metal, Nodules, Ridges, Roughness
from bendz_fem.model.section import Conductor
from bendz_fem.reading.materials import read_permeability
from bendz_fem.reading.table import Table

_ROUGHNESS_KEYS = ("roughness", "bottom_roughness")
KEYS = ("conductivity", *_ROUGHNESS_KEYS)

_AS_IF_PERFECT = 1e20  # In S/m. More is typed to mean that, and has under a millionth of copper's loss.
_POOREST_WALL = 100.0  # In S/m. Sea water has 5, and graphite a thousand times that.


@dataclass(frozen=True)
class MetalKeys:
    """What has been said of some metal so far."""

    conductivity: float | None = None
    roughness: Roughness | None = None
    bottom_roughness: Roughness | None = None

    def overridden(self, table: Table) -> MetalKeys:
        """Return these with a table's own. Its `roughness` holds for its bottom too, unless it says otherwise."""
        keys = self
        if "conductivity" in table:
            keys = replace(keys, conductivity=_conductivity(table))
        if "roughness" in table:
            roughness = _roughness(table, "roughness")
            keys = replace(keys, roughness=roughness, bottom_roughness=roughness)
        if "bottom_roughness" in table:
            keys = replace(keys, bottom_roughness=_roughness(table, "bottom_roughness"))
        return keys


def read_conductor(table: Table, defaults: MetalKeys) -> Metal | None:
    """Return a conductor's metal, or None if it is perfect."""
    metal = _metal(table, defaults)
    mu_r = read_permeability(table, table.values.get("mu_r", 1.0))
    if metal is None and mu_r != 1:
        raise CaseError("mu_r: no field enters perfect metal; give its conductivity too")
    return None if metal is None else replace(metal, mu_r=mu_r)


def read_wall(table: Table, defaults: MetalKeys, *, has_wall: bool) -> Metal | None:
    """Return the metal of the domain's wall. Warn if its conductivity looks like that of a filling."""
    filling = "For a filling that conducts, draw a [[dielectric]] with that conductivity."
    if isinstance(table.values.get("conductivity"), list):
        raise CaseError(f"conductivity: on the domain it is the wall's, which has one value. {filling}")
    metal = _metal(table, defaults)
    if metal and "conductivity" in table and not has_wall:
        text = f"The domain's conductivity is its wall's, and an open domain has none, so it has no effect. {filling}"
        table.scope.warnings.append(Notice(Code.WALL_CONDUCTIVITY, text))
    elif metal and "conductivity" in table and metal.conductivity < _POOREST_WALL:
        text = f"The domain's conductivity, {metal.conductivity:g} S/m, is taken as its wall's. {filling}"
        table.scope.warnings.append(Notice(Code.WALL_CONDUCTIVITY, text))
    return metal if has_wall else None


def check_roughness_is_used(top: Table, conductors: Sequence[Conductor]) -> None:
    """Refuse a roughness for all metal if all metal is perfect, since its loss would silently be lost."""
    if not any(conductor.metal for conductor in conductors):
        _refuse_roughness(top)


def _metal(table: Table, defaults: MetalKeys) -> Metal | None:
    keys = defaults.overridden(table)
    if keys.conductivity is None:
        _refuse_roughness(table)
        return None
    if keys.conductivity > _AS_IF_PERFECT:
        return None
    return Metal(keys.conductivity, roughness=keys.roughness, bottom_roughness=keys.bottom_roughness)


def _refuse_roughness(table: Table) -> None:
    for key in _ROUGHNESS_KEYS:
        if key in table and _roughness(table, key) is not None:
            raise CaseError(f"{key}: perfect metal has no loss for it to raise; add conductivity, as 5.8e7 for copper")


def _conductivity(table: Table) -> float:
    with located("conductivity"):
        if isinstance(table["conductivity"], list):
            raise CaseError("metal has one value; for plating, draw a second [[conductor]] with the same `net`")
        conductivity = table.number(table["conductivity"])
        if conductivity < 0:
            raise CaseError(f"must be positive, but is {conductivity:g}, which would give gain")
    return table.positive("conductivity")


def _roughness(table: Table, key: str) -> Roughness | None:
    """Return an RMS height or nodules, or None for a size of zero."""
    if isinstance(table[key], list):
        raise CaseError(f"{key}: give one RMS height, or {{ radius, area_ratio }}; the bottom has bottom_roughness")
    if not isinstance(table[key], Mapping):
        rms = _small_length(table, key)
        return Ridges(rms) if rms else None
    with located(key):
        nodules = Table(table[key], table.scope)
        nodules.allow(("radius", "area_ratio"))
        radius = _small_length(nodules, "radius")
        area_ratio = nodules.positive("area_ratio", or_zero=True)
        if area_ratio > limits.AREA_RATIO:
            raise CaseError(f"area_ratio: {area_ratio:g} is beyond the limit of {limits.AREA_RATIO}")
    return Nodules(radius, area_ratio) if radius and area_ratio else None


def _small_length(table: Table, key: str) -> float:
    """Return a length in metres."""
    units = table.scope.units
    length = table.positive(key, length=True, or_zero=True)
    if length * METRES[units] > limits.ROUGHNESS:
        raise CaseError(
            f'{key}: {length:g} {units} is beyond the limit of {limits.ROUGHNESS * 1e6:g} um; give its unit, as "1 um"'
        )
    return length * METRES[units]
