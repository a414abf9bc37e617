"""What may be off in a line as it is built, and the case with any of that changed.

Shapes that touch as drawn must still touch, or a trace would lift off its board. So a parameter moves all that uses it,
and a coordinate that is typed as a number moves in every outline that has it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from bendz_fem.base.errors import CaseError, choices, quoted
from bendz_fem.model.materials import Graded, Material, Permittivity, Region
from bendz_fem.reading import expressions, uses
from bendz_fem.reading.case import Case
from bendz_fem.reading.keys import Keys
from bendz_fem.reading.materials import DEFAULTS
from bendz_fem.reading.source import Source
from bendz_fem.studies.tolerancing.allowances import Allowance, Allowances, Gap

GAP = "gap between layers"  # The name of its material.

_SHAPE_TABLES = ("domain", "dielectric", "conductor")
_DIGITS = 12  # Coordinates that agree to so many are one.

type _Path = tuple[str | int, ...]  # The way to a value within the keys.


@dataclass(frozen=True)
class Variable:
    """One thing that may be off by `allowance`. Just one of the other fields says what.

    `paths` lead to numbers in the keys, `edge` is a region and one of its layers' sides, and `filling` is a material.
    """

    name: str
    allowance: Allowance
    is_length: bool
    paths: tuple[_Path, ...] = ()
    edge: tuple[int, int] | None = None
    filling: tuple[str, Material] | None = None


class _Shape(NamedTuple):
    label: str
    path: _Path
    keys: Keys


def variables_of(source: Source, allowances: Allowances) -> list[Variable]:
    """Return the sizes and then the materials that have a tolerance."""
    materials = _materials(source)
    known = [*source.section.parameters, *(material.label for material in materials.values())]
    for name in allowances.named:
        if name not in known:
            raise CaseError(f"within: there is no parameter or material {quoted(name)}; {choices(name, known)}")

    variables = list(_of_parameters(source, allowances))
    if allowances.size:
        size = Allowance(allowances.size)
        variables += [*_of_round_shapes(source, size), *_of_coordinates(source, size), *_of_layers(source, size)]
    for identity, material in materials.items():
        is_named = material.label in allowances.named and material.label not in source.section.parameters
        for_all = allowances.eps_r if material != Material() else None  # Air is what it is.
        if allowance := allowances.named[material.label] if is_named else for_all:
            variables.append(Variable(f"ε_r of {material.label}", allowance, is_length=False, filling=identity))
    return [variable for variable in variables if variable.allowance.size]


def has_fixed_outlines(source: Source) -> bool:
    """Return whether any shape comes from a drawing or a mesh, whose sizes cannot be varied."""
    return bool(source.digests)


def as_built(source: Source, offsets: Mapping[Variable, float], gap: Gap | None = None) -> Case:
    """Return the case with each variable off by a multiple of its allowance, and with any gaps between its layers."""
    keys = source.portable_keys()
    for variable, offset in offsets.items():
        for path in variable.paths:
            _add(keys, path, offset * variable.allowance.size)
    moved = source.with_keys(keys).section  # A count of layers follows its shape.
    tables = [keys.get("domain", {}), *keys.get("dielectric", [])]
    keys["domain"] = tables[0]
    for number, (table, region) in enumerate(zip(tables, source.section.regions, strict=True)):
        _write_permittivities(table, region, offsets)
        if region.edges:
            shifts = {each.edge: offset * each.allowance.size for each, offset in offsets.items()}
            edges = moved.regions[number].edges
            table["layers"] = [edge + shifts.get((number, side), 0.0) for side, edge in enumerate(edges)]
            if gap:
                table["material"] = [material.label for material in region.fillings]  # Their numbers will change.
                _open_gaps(table, gap, is_domain=number == 0)
    return Case(source.with_keys(keys))


def _identity(material: Material) -> tuple[str, Material]:
    """Layers of one name and value are cut from one stock, and so are off together."""
    return material.label, material


def _materials(source: Source) -> dict[tuple[str, Material], Material]:
    return {_identity(material): material for region in source.section.regions for material in region.fillings}


def _of_parameters(source: Source, allowances: Allowances) -> Iterator[Variable]:
    """Yield those that are named, and if sizes have a tolerance, each one in a shape that depends on no other."""
    definitions = source.keys.get("parameters", {})
    of_shapes = {key: source.keys[key] for key in _SHAPE_TABLES if key in source.keys}
    lengths = uses.parameters_in_lengths(of_shapes, definitions)
    for name, value in source.section.parameters.items():
        allowance = allowances.named.get(name)
        if allowance is None and allowances.size and name in lengths and _is_literal(source, definitions[name]):
            allowance = Allowance(allowances.size)
        if allowance:
            yield Variable(name, Allowance(allowance.of(value)), name in lengths, paths=(("parameters", name),))


def _is_literal(source: Source, value: object) -> bool:
    return not (isinstance(value, str) and expressions.names_in(value) & source.section.parameters.keys())


def _shapes(source: Source) -> Iterator[_Shape]:
    """Yield every table that draws a shape, holes included."""

    def with_holes(label: str, path: _Path, keys: Keys) -> Iterator[_Shape]:
        yield _Shape(label, path, keys)
        holes = keys.get("holes", [])
        if isinstance(holes, dict):
            yield from with_holes(f"the hole in {label}", (*path, "holes"), holes)
            return
        for index, hole in enumerate(holes):
            yield from with_holes(f"hole {index + 1} in {label}", (*path, "holes", index), hole)

    yield from with_holes("the domain", ("domain",), source.keys.get("domain", {}))
    for kind in _SHAPE_TABLES[1:]:
        for index, keys in enumerate(source.keys.get(kind, [])):
            yield from with_holes(str(keys.get("name", f"{kind} {index + 1}")), (kind, index), keys)


def _of_round_shapes(source: Source, size: Allowance) -> Iterator[Variable]:
    """Yield the radii that are typed as numbers, and how far each round conductor may be off its centre."""
    axes = ("ψ" if source.section.bend else "x", "z")
    for label, path, keys in _shapes(source):
        if "radius" in keys and _is_literal(source, keys["radius"]):
            yield Variable(f"radius of {label}", size, True, ((*path, "radius"),))
        for axis, radius in enumerate(keys.get("radii", [])):
            if _is_literal(source, radius):
                yield Variable(f"radius of {label} along {axes[axis]}", size, True, ((*path, "radii", axis),))
        if "center" in keys and path[0] == "conductor" and len(path) == 2:
            for axis, letter in enumerate(axes):
                yield Variable(f"centre of {label} along {letter}", size, True, ((*path, "center", axis),))


def _of_coordinates(source: Source, size: Allowance) -> Iterator[Variable]:
    """Yield each coordinate of a corner that is typed as a number, with all that are equal to it."""
    section = source.section
    alike: dict[tuple[int, float], list[_Path]] = {}
    typed_as_number = set()
    for _, path, keys in _shapes(source):
        key = "corners" if "corners" in keys else "points"
        for index, point in enumerate(keys.get(key, [])):
            for axis, typed in enumerate(point[:2]):
                value = float(f"{expressions.evaluate(typed, section.parameters, section.units):.{_DIGITS}g}")
                alike.setdefault((axis, value), []).append((*path, key, index, axis))
                if _is_literal(source, typed):
                    typed_as_number.add((axis, value))
    if section.space == "half-space":
        typed_as_number.discard((1, 0.0))  # That is the ground plane itself.
    axes = ("ψ" if section.bend else "x", "z")
    for axis, value in sorted(typed_as_number):
        yield Variable(f"face at {axes[axis]} = {value:g}", size, True, tuple(alike[axis, value]))


def _of_layers(source: Source, size: Allowance) -> Iterator[Variable]:
    axis = "ψ" if source.section.bend else "x"
    for number, region in enumerate(source.section.regions):
        for side, edge in enumerate(region.edges[1:-1], 1):
            yield Variable(f"layers' edge at {axis} = {edge:.6g}", size, True, edge=(number, side))


def _add(keys: Keys, path: _Path, amount: float) -> None:
    holder: Any = keys
    for step in path[:-1]:
        holder = holder[step]
    old = holder[path[-1]]
    holder[path[-1]] = f"({old}) + ({amount!r})" if isinstance(old, str) else old + amount


def _write_permittivities(table: Keys, region: Region, offsets: Mapping[Variable, float]) -> None:
    """Write those that are off. Layers that follow a formula get their values, as they would not follow their edges."""
    changes = {each.filling: each.allowance.times(offset) for each, offset in offsets.items()}
    fillings = region.fillings
    follows_edges = region.edges and any(map(callable, region.material.permittivities.values()))
    if not follows_edges and not any(_identity(material) in changes for material in fillings):
        return
    for key in {"eps_r", *(key for material in fillings for key in material.permittivities)}:
        values = [_changed(each.permittivity(key), changes.get(_identity(each), Allowance(0.0))) for each in fillings]
        table[key] = values if region.edges else values[0]


def _changed(permittivity: Permittivity, change: Allowance) -> float | str:
    if not callable(permittivity):
        return permittivity + (permittivity * change.size if change.is_relative else change.size)
    formula = f"({permittivity.psi_max!r} / psi)^2" if isinstance(permittivity, Graded) else str(permittivity)
    return f"({formula}) * {1 + change.size!r}" if change.is_relative else f"({formula}) + ({change.size!r})"


def _open_gaps(table: Keys, gap: Gap, *, is_domain: bool) -> None:
    """Put a band of the gap's filling at each inner edge, taking half its width from either side."""
    first, *inner, last = table["layers"]
    edges = [first, *(edge + half for edge in inner for half in (-gap.width / 2, gap.width / 2)), last]
    if any(low >= high for low, high in pairwise(edges)):
        raise CaseError("gap: it is as wide as a layer; give a smaller one")
    filling = DEFAULTS | dict.fromkeys(("eps_r", "eps_r_psi", "eps_r_z"), gap.eps_r)
    filling |= {"material": GAP, "strength": gap.strength or ""}
    if not is_domain:  # The domain's is its wall's.
        filling["conductivity"] = 0.0
    for key, in_gap in filling.items():
        own = table.get(key, DEFAULTS.get(key, 0.0))
        if own is not None:
            by_layer = own if isinstance(own, list) else [own] * (len(inner) + 1)
            table[key] = [value for each in by_layer for value in (each, in_gap)][:-1]
    table["layers"] = edges
