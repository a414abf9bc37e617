"""The tables of a case file, checked and evaluated."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bendz_fem.base import limits
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.errors import CaseError, choices, located, printable, quoted
from bendz_fem.base.units import METRES, length_unit, whole_number
from bendz_fem.geometry.shapes import Shape
from bendz_fem.model.materials import Region
from bendz_fem.model.mesh import MeshFile
from bendz_fem.model.section import WALLS, Bend, Conductor, Section
from bendz_fem.reading import expressions, materials, metals, shapes, uses
from bendz_fem.reading.dimensions import Dimensions
from bendz_fem.reading.materials import read_region
from bendz_fem.reading.metals import MetalKeys
from bendz_fem.reading.shapes import read_shape
from bendz_fem.reading.spelling import keyword
from bendz_fem.reading.table import Scope, Table, file_path

TOP_LEVEL = ("format", "title", "units", *metals.KEYS, "mesh", "route")
_TABLES = ("parameters", "bend", "feed", "domain", "dielectric", "conductor")
_DOMAIN_KEYS = (*materials.KEYS, *metals.KEYS, "wall_thickness", "magnetic")
_DIELECTRIC_KEYS = ("name", *materials.KEYS, "conductivity")
_CONDUCTOR_KEYS = ("name", "role", "net", *metals.KEYS, "mu_r")

_OPEN_SPACES = ("open", "half-space")
_ROLES = ("signal", "ground", "floating")
_THINNEST_WALL = 1e-7  # Of the domain's size: a hundred times the distance within which points are one.
_DEFAULT_ANGLE = 90.0  # In degrees.
_DEGREES = r"(°|(?<![^\d\s.)])deg(rees)?)$"  # Not the end of a name, such as turn_deg.
_LARGEST_FORMAT = 10**9  # Any whole number up to this is taken for the format of a later bendz.


@dataclass(frozen=True)
class _Context:
    """What the top of a case settles for the tables of its domain, dielectrics and conductors."""

    scope: Scope
    psi_max: float | None
    metal: MetalKeys
    is_bent: bool
    is_meshed: bool


@dataclass(frozen=True)
class _Domain:
    """What [domain] describes. `edge` is the grounded metal around it, and `magnetic` the walls that have none."""

    space: str
    magnetic: frozenset[str]
    region: Region
    edge: Conductor
    wall_thickness: float | None


def read_section(keys: Mapping[str, Any], scope: Scope) -> Section:
    """Check and evaluate the tables of a case. Its units and parameters are put in `scope`."""
    top = Table(keys, scope)
    _check_format(top)  # First, because a later format may have keys that this one does not know.
    top.allow(TOP_LEVEL + _TABLES)
    scope.units = _units(top)
    definitions = _parameters(top)
    scope.parameters = expressions.resolve(definitions, scope.units)
    scope.dimensions = Dimensions(keys, scope.units, definitions, scope.parameters)
    bend = _bend(top)
    context = _Context(
        scope=scope,
        psi_max=bend.psi_max if bend else None,
        metal=MetalKeys().overridden(top),
        is_bent=bend is not None,
        is_meshed="mesh" in top,
    )
    mesh_path = file_path(top, "mesh") if context.is_meshed else None

    domain = _domain(top, context)
    dielectrics = [
        _dielectric(raw, number, context) for number, raw in enumerate(top.tables("dielectric", limits.DIELECTRICS), 1)
    ]
    conductors = [
        _conductor(raw, number, context) for number, raw in enumerate(top.tables("conductor", limits.CONDUCTORS), 1)
    ]
    _check_nets(conductors)
    metals.check_roughness_is_used(top, [*conductors, domain.edge])
    return Section(
        title=top.text("title", ""),
        units=scope.units,
        parameters=scope.parameters,
        bend=bend,
        space=domain.space,
        magnetic=domain.magnetic,
        domain=domain.region,
        dielectrics=tuple(dielectrics),
        conductors=(*conductors, domain.edge),
        mesh=_read_mesh(mesh_path, scope) if mesh_path else None,
        wall_thickness=domain.wall_thickness,
    )


def _check_format(top: Table) -> None:
    with located("format"):
        number = top.number(top.values.get("format", FORMAT))
        version = whole_number(number, 1, _LARGEST_FORMAT)
        if version > FORMAT:
            raise CaseError(f"this is format {version}, and this bendz reads up to {FORMAT}; upgrade bendz")


def _units(top: Table) -> str:
    if "units" not in top:
        raise CaseError(
            f"'units' is missing; add units = \"mm\", or another of {', '.join(METRES)}, above the first [table]"
        )
    units = length_unit(top.text("units"))
    if units is None:
        raise CaseError(f"units: {quoted(top['units'])} is not known; choose from {', '.join(METRES)}")
    return units


def _parameters(top: Table) -> Mapping[str, object]:
    """Return the parameters as they were typed."""
    parameters = top.values.get("parameters", {})
    if not isinstance(parameters, Mapping):
        raise CaseError("parameters: must be a table of names and values under [parameters]")
    # In TOML, a key typed below [parameters] belongs to it. If nothing uses this one, losses would silently be lost.
    for name, value in parameters.items():
        is_route = keyword(name) == "route" and isinstance(value, list)
        if (is_route or keyword(name) in metals.KEYS) and name not in uses.parameters_in_use(top.values, parameters):
            raise CaseError(f"parameters: {quoted(name)} has no effect here; move it above the first [table]")
    return parameters


def _bend(top: Table) -> Bend | None:
    if "bend" not in top:
        return None
    with located("bend"):
        table = Table(top["bend"], top.scope)
        table.allow(("psi_max", "angle"), TOP_LEVEL)
        psi_max = table.positive("psi_max", length=True) if "psi_max" in table else None
        return Bend(psi_max, _angle(table))


def degrees(table: Table, key: str) -> float:
    """Return an angle. It is always in degrees, and may say so."""
    typed = table[key]
    with located(key):
        return table.number(_without_degrees(typed))


def _without_degrees(typed: object) -> object:
    return re.sub(_DEGREES, "", typed.strip()) if isinstance(typed, str) else typed


def _angle(table: Table) -> float:
    """Return the bend's angle."""
    if "angle" not in table:
        return _DEFAULT_ANGLE
    table.values["angle"] = _without_degrees(table["angle"])
    return table.positive("angle")


def _domain(top: Table, context: _Context) -> _Domain:
    if "domain" not in top and not context.is_meshed:
        raise CaseError('[domain] is missing; give it a shape, or shape = "open" or "half-space"')
    with located("domain"):
        table = Table(top.values.get("domain", {}), context.scope)
        space, shape = _space_and_shape(table, context)
        magnetic = _magnetic_walls(table, shape)
        region = read_region(
            table, name="domain", where="domain", shape=shape, psi_max=context.psi_max, may_conduct=False
        )
        if space == "half-space" and "bottom_roughness" in table:
            raise CaseError("bottom_roughness: the ground plane faces up, so its face has `roughness`; use that")
        metal = metals.read_wall(table, context.metal, has_wall=space != "open")
        thickness = _wall_thickness(table, space, shape, magnetic, context)
    edge = Conductor(name="", shape=None, role="ground", net="", metal=metal)
    return _Domain(space, magnetic, region, edge, thickness)


def _wall_thickness(
    table: Table, space: str, shape: Shape | None, magnetic: frozenset[str], context: _Context
) -> float | None:
    if "wall_thickness" not in table:
        return None
    if space == "open":
        raise CaseError("wall_thickness: an open domain has no wall; draw the ground conductor with its own thickness")
    thickness = table.positive("wall_thickness", length=True)
    if shape is None:
        return thickness
    if thickness < _THINNEST_WALL * shape.box.diagonal:
        raise CaseError(f"wall_thickness: {thickness:g} is below the limit of {_THINNEST_WALL:g} of the domain's size")
    if context.is_bent and "left" not in magnetic and 0 < shape.box.low.real <= thickness:
        raise CaseError("wall_thickness: the wall would reach the bend's axis; make it thinner, or move the domain out")
    return thickness


def _space_and_shape(table: Table, context: _Context) -> tuple[str, Shape | None]:
    """Return the kind of space that the domain is, and its shape if it is closed."""
    if context.is_meshed:
        if "shape" in table:
            raise CaseError("a case has either a mesh or shapes; remove `shape` or `mesh`")
        table.allow(materials.KEYS, TOP_LEVEL)
        return "mesh", None
    if "shape" in table:
        kind = table.choice("shape", (*shapes.CLOSED, *_OPEN_SPACES))
        if kind in _OPEN_SPACES:
            table.allow(("shape", *_DOMAIN_KEYS), TOP_LEVEL)
            return kind, None
    return "closed", read_shape(table, shapes.CLOSED, _DOMAIN_KEYS, TOP_LEVEL)


def _magnetic_walls(table: Table, shape: Shape | None) -> frozenset[str]:
    """Return the walls that are named, in a list or in text such as "top, bottom"."""
    typed = table.values.get("magnetic", [])
    names = typed if isinstance(typed, list) else str(typed).split(",")
    walls = [keyword(name) for name in names]
    has_named_walls = shape is not None and shape.kind == "rectangle" and "corner_radius" not in table
    if walls and not has_named_walls:
        raise CaseError("magnetic: only a rectangular domain without corner_radius has named walls; remove it")
    for wall in walls:
        if wall not in WALLS:
            raise CaseError(f"magnetic: {quoted(wall)} is not a wall; {choices(wall, WALLS)}")
    return frozenset(walls)


def _dielectric(raw: object, number: int, context: _Context) -> Region:
    with located(f"dielectric {number}"):
        table = Table(raw, context.scope)
        name = table.text("name", "")
    where = _label("dielectric", name, number)
    with located(where):
        shape = _shape(table, shapes.CLOSED, _DIELECTRIC_KEYS, context)
        return read_region(table, name, where, shape, context.psi_max, may_conduct=True)


def _conductor(raw: object, number: int, context: _Context) -> Conductor:
    with located(f"conductor {number}"):
        table = Table(raw, context.scope)
        name = table.text("name", "")
    with located(_label("conductor", name, number)):
        shape = _shape(table, tuple(shapes.KEYS), _CONDUCTOR_KEYS, context)
        if not name:
            raise CaseError("'name' is missing; add one, such as name = \"inner\"")
        role = table.choice("role", _ROLES, default="signal")
        net = table.text("net", "") or name
        return Conductor(name, shape, role, net, metals.read_conductor(table, context.metal))


def _label(kind: str, name: str, number: int) -> str:
    """Return how messages refer to a table: by its name, or else by its place in the file."""
    return f"{kind} {quoted(name)}" if name else f"{kind} {number}"


def _shape(table: Table, kinds: tuple[str, ...], other_keys: tuple[str, ...], context: _Context) -> Shape | None:
    if not context.is_meshed:
        return read_shape(table, kinds, other_keys, TOP_LEVEL)
    table.allow(other_keys, TOP_LEVEL)
    table.text("name")  # Refused if it is missing: in place of a shape, it names a group of the mesh.
    return None


def _check_nets(conductors: list[Conductor]) -> None:
    names: set[str] = set()
    roles: dict[str, str] = {}
    for conductor in conductors:
        if conductor.name in names:
            raise CaseError(f"{conductor.where}: the name is used twice; rename one, and join pieces with `net`")
        names.add(conductor.name)
        role_of_net = roles.setdefault(conductor.net, conductor.role)
        if conductor.role != role_of_net:
            raise CaseError(
                f"{conductor.where}: it is {conductor.role}, but net {quoted(conductor.net)} is "
                f"{role_of_net}; give the pieces of a net one role"
            )
    if "signal" not in roles.values():
        raise CaseError('there is no signal conductor; add a [[conductor]], or give one role = "signal"')


def _read_mesh(path: Path, scope: Scope) -> MeshFile:
    with located(printable(path.name)):
        return scope.attachments.mesh(path)
