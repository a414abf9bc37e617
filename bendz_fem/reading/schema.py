"""The tables of a case file, checked and evaluated."""

from __future__ import annotations

from collections.abc import Mapping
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
from bendz_fem.reading import expressions, materials, shapes
from bendz_fem.reading.materials import read_region
from bendz_fem.reading.shapes import read_shape
from bendz_fem.reading.table import Scope, Table, file_path, keyword

TOP_LEVEL = ("format", "title", "units", "conductivity", "mesh")
_TABLES = ("parameters", "bend", "domain", "dielectric", "conductor")


def read_section(source: Mapping[str, Any], scope: Scope) -> Section:
    """Check and evaluate the tables of a case."""
    top = Table(source, scope)
    with located("format"):
        version = whole_number(top.number(top.values.get("format", FORMAT)), 1, 10**9)
        if version > FORMAT:
            raise CaseError(f"this is format {version}, and this bendz reads up to {FORMAT}; upgrade bendz")
    top.allow(TOP_LEVEL + _TABLES)
    scope.units = _units(top)
    parameters = top.values.get("parameters", {})
    if not isinstance(parameters, Mapping):
        raise CaseError("parameters: must be a table of names and values under [parameters]")
    if "conductivity" in parameters and "conductivity" not in repr({**source, "parameters": None}):
        raise CaseError("parameters: 'conductivity' has no effect here; move it above the first [table]")
    scope.parameters = expressions.resolve(parameters, scope.units)
    with located("bend"):
        bend = _bend(Table(top["bend"], scope)) if "bend" in top else None
    psi_max = bend.psi_max if bend else None
    conductivity = top.positive("conductivity") if "conductivity" in top else None
    mesh = file_path(top, "mesh") if "mesh" in top else None
    if "domain" not in top and not mesh:
        raise CaseError('[domain] is missing; give it a shape, or shape = "open" or "half-space"')
    with located("domain"):
        table = Table(top.values.get("domain", {}), scope)
        space, shape, magnetic = _domain(table, meshed=bool(mesh))
        domain = read_region(table, "domain", "domain", shape, psi_max)
        shield = Conductor("", None, "ground", "", _conductivity(table, conductivity))
    dielectrics = [
        _dielectric(raw, number, scope, psi_max, meshed=bool(mesh))
        for number, raw in enumerate(top.tables("dielectric", limits.DIELECTRICS), 1)
    ]
    conductors = [
        _conductor(raw, number, scope, conductivity, meshed=bool(mesh))
        for number, raw in enumerate(top.tables("conductor", limits.CONDUCTORS), 1)
    ]
    _check_nets(conductors)
    return Section(
        title=top.text("title", ""),
        units=scope.units,
        parameters=scope.parameters,
        bend=bend,
        space=space,
        magnetic=magnetic,
        domain=domain,
        dielectrics=tuple(dielectrics),
        conductors=(*conductors, shield),
        mesh=_read_mesh(mesh, scope) if mesh else None,
    )


def _units(top: Table) -> str:
    if "units" not in top:
        raise CaseError(
            f"'units' is missing; add units = \"mm\", or another of {', '.join(METRES)}, above the first [table]"
        )
    units = length_unit(top.text("units"))
    if units is None:
        raise CaseError(f"units: {quoted(top['units'])} is not known; choose from {', '.join(METRES)}")
    return units


def _bend(table: Table) -> Bend:
    table.allow(("psi_max", "angle"), TOP_LEVEL)
    if isinstance(angle := table.values.get("angle"), str):
        table.values["angle"] = angle.strip().removesuffix("°").removesuffix("degrees").removesuffix("deg")
    return Bend(
        table.positive("psi_max", length=True) if "psi_max" in table else None,
        table.positive("angle") if "angle" in table else 90.0,
    )


def _conductivity(table: Table, default: float | None) -> float | None:
    return table.positive("conductivity") if "conductivity" in table else default


def _domain(table: Table, *, meshed: bool) -> tuple[str, Shape | None, frozenset[str]]:
    if meshed:
        if "shape" in table:
            raise CaseError("a case has either a mesh or shapes; remove `shape` or `mesh`")
        table.allow(materials.KEYS, TOP_LEVEL)
        return "mesh", None, frozenset()
    keys = (*materials.KEYS, "conductivity", "magnetic")
    kind = table.choice("shape", (*shapes.CLOSED, "open", "half-space")) if "shape" in table else None
    if kind in ("open", "half-space"):
        table.allow(("shape", *keys), TOP_LEVEL)
        space, shape = kind, None
    else:
        space, shape = "closed", read_shape(table, shapes.CLOSED, keys, TOP_LEVEL)
    listed = table.values.get("magnetic", [])
    walls = [keyword(wall) for wall in (listed if isinstance(listed, list) else str(listed).split(","))]
    if walls and (shape is None or kind != "rectangle" or len(shape.contours[0]) != 4 or "corner_radius" in table):
        raise CaseError("magnetic: only a rectangular domain without corner_radius has named walls; remove it")
    for wall in walls:
        if wall not in WALLS:
            raise CaseError(f"magnetic: {quoted(wall)} is not a wall; {choices(wall, WALLS)}")
    return space, shape, frozenset(walls)


def _named(kind: str, raw: object, number: int, scope: Scope) -> tuple[Table, str, str]:
    with located(f"{kind} {number}"):
        table = Table(raw, scope)
        name = table.text("name", "")
    return table, name, f"{kind} {quoted(name) if name else number}"


def _shape(table: Table, kinds: tuple[str, ...], keys: tuple[str, ...], meshed: bool) -> Shape | None:
    if not meshed:
        return read_shape(table, kinds, keys, TOP_LEVEL)
    table.allow(keys, TOP_LEVEL)
    table.text("name")
    return None


def _dielectric(raw: object, number: int, scope: Scope, psi_max: float | None, *, meshed: bool) -> Region:
    table, name, where = _named("dielectric", raw, number, scope)
    with located(where):
        shape = _shape(table, shapes.CLOSED, ("name", *materials.KEYS), meshed)
        return read_region(table, name, where, shape, psi_max)


def _conductor(raw: object, number: int, scope: Scope, conductivity: float | None, *, meshed: bool) -> Conductor:
    table, name, where = _named("conductor", raw, number, scope)
    with located(where):
        shape = _shape(table, tuple(shapes.KEYS), ("name", "role", "net", "conductivity"), meshed)
        if not name:
            raise CaseError("'name' is missing; add one, such as name = \"inner\"")
        role = table.choice("role", ("signal", "ground", "floating"), "signal")
        return Conductor(name, shape, role, table.text("net", "") or name, _conductivity(table, conductivity))


def _check_nets(conductors: list[Conductor]) -> None:
    names: set[str] = set()
    roles: dict[str, str] = {}
    for conductor in conductors:
        if conductor.name in names:
            raise CaseError(f"{conductor.where}: the name is used twice; rename one, and join pieces with `net`")
        names.add(conductor.name)
        if roles.setdefault(conductor.net, conductor.role) != conductor.role:
            raise CaseError(
                f"{conductor.where}: it is {conductor.role}, but net {quoted(conductor.net)} is "
                f"{roles[conductor.net]}; give the pieces of a net one role"
            )
    if "signal" not in roles.values():
        raise CaseError('there is no signal conductor; add a [[conductor]], or give one role = "signal"')


def _read_mesh(path: Path, scope: Scope) -> MeshFile:
    with located(printable(path.name)):
        return scope.attachments.mesh(path)
