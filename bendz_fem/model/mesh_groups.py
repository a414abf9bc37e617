"""Which of a mesh's physical groups a name stands for.

Gmsh numbers and names its groups in each dimension separately, so curve 1 beside surface 1 is ordinary.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from bendz_fem.base.arrays import Indices
from bendz_fem.base.errors import CaseError, choices, quoted
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.graphs import END, START
from bendz_fem.model.materials import Region
from bendz_fem.model.mesh import MeshFile
from bendz_fem.model.section import Conductor, Section

# A name may begin with one of these, to say which dimension is meant.
_CURVE = "curve "
_SURFACE = "surface "


@dataclass(frozen=True)
class Metal:
    """What a conductor takes of a mesh: `lines` by line and end, and `rows` of the mesh's triangles."""

    lines: Indices = field(default_factory=lambda: np.empty((0, 2), int))
    rows: Indices = field(default_factory=lambda: np.empty(0, int))
    warnings: tuple[Notice, ...] = ()


def dielectric_rows(mesh: MeshFile, region: Region) -> Indices:
    """Return the rows of the mesh's triangles that a dielectric fills."""
    return mesh.surfaces[_dielectric_group(mesh, region)]


def metals(section: Section, mesh: MeshFile) -> list[Metal]:
    """Return what each conductor takes, but for the last, which is the edge of a drawn domain."""
    conductors = section.conductors[:-1]
    filled = {_dielectric_group(mesh, region) for region in section.dielectrics}
    named = [_named_metal(mesh, conductor, filled) for conductor in conductors]
    settled = []
    for conductor, net, metal in zip(conductors, section.nets, named, strict=False):
        if len(metal.lines) and len(metal.rows):
            foreign = [other for other, other_net in zip(named, section.nets, strict=False) if other_net != net]
            metal = _settled(mesh, conductor, metal, foreign)
        settled.append(metal)
    return settled


def _dielectric_group(mesh: MeshFile, region: Region) -> str:
    where = region.material.where
    group = _found(region.name, mesh.surfaces) or _found_after(_SURFACE, region.name, mesh.surfaces)
    if group is not None:
        return group
    if _found(region.name, mesh.lines):
        raise CaseError(f"{where}: that group holds curves, not surfaces; {choices(region.name, mesh.surfaces)}")
    raise CaseError(f"{where}: the mesh has no such physical group; {choices(region.name, mesh.surfaces)}")


def _named_metal(mesh: MeshFile, conductor: Conductor, filled: Collection[str]) -> Metal:
    """Return all that bears a conductor's name, less a surface that the case fills with a dielectric."""
    name = conductor.name
    groups = mesh.lines | mesh.surfaces
    if group := _found(name, groups):
        if group not in mesh.lines:
            return Metal(rows=mesh.surfaces[group])
        if group not in mesh.surfaces or group in filled:
            return Metal(lines=mesh.lines[group])
        return Metal(mesh.lines[group], mesh.surfaces[group])
    if group := _found_after(_CURVE, name, mesh.lines):
        return Metal(lines=mesh.lines[group])
    if group := _found_after(_SURFACE, name, mesh.surfaces):
        return Metal(rows=mesh.surfaces[group])
    raise CaseError(f"{conductor.where}: the mesh has no such physical group; {choices(name, groups)}")


def _found(name: str, groups: Collection[str]) -> str | None:
    """Return the group of that name, or else the only one that differs from it just in case."""
    if name in groups:
        return name
    matches = [group for group in groups if group.casefold() == name.casefold()]
    return matches[0] if len(matches) == 1 else None


def _found_after(prefix: str, name: str, groups: Collection[str]) -> str | None:
    if not name.casefold().startswith(prefix):
        return None
    return _found(name[len(prefix) :].strip(), groups)


def _settled(mesh: MeshFile, conductor: Conductor, metal: Metal, foreign: list[Metal]) -> Metal:
    """Decide on a name that a curve and a surface share. `foreign` is what the conductors of other nets name."""
    triangles = mesh.triangles[metal.rows]
    clash = f"{quoted(conductor.name)} is both a curve and a surface of the mesh"
    as_curve = quoted(_CURVE + conductor.name)
    as_surface = quoted(_SURFACE + conductor.name)
    if any(np.isin(_certain_nodes(mesh, other), triangles).any() for other in foreign):
        text = f"{clash}. As metal, the surface would touch another conductor, so only the curve is taken."
        return Metal(lines=metal.lines, warnings=(Notice(Code.MESH_GROUPS, f"{text} Name {as_curve} to say so."),))
    if _outline(triangles) == {frozenset(line) for line in metal.lines.tolist()}:
        return metal  # A closed shell and its filling are the same conductor.
    cure = f"{as_curve} or {as_surface}"
    if conductor.name.isdecimal():  # A shared number is chance, but a shared name was given on purpose.
        raise CaseError(f"{conductor.where}: {clash}; name it {cure}")
    text = f"{clash}, and both are taken as metal. Name {cure} to take one alone."
    return replace(metal, warnings=(Notice(Code.MESH_GROUPS, text),))


def _certain_nodes(mesh: MeshFile, metal: Metal) -> Indices:
    """Return a conductor's nodes, without those of a surface that may only share its curve's name."""
    return metal.lines if len(metal.lines) else mesh.triangles[metal.rows]


def _outline(triangles: Indices) -> set[frozenset[int]]:
    """Return the sides that belong to just one of some triangles, each as its two nodes."""
    distinct = np.unique(np.sort(triangles, axis=1), axis=0)
    sides = np.column_stack([distinct[:, START].ravel(), distinct[:, END].ravel()])
    pairs, counts = np.unique(np.sort(sides, axis=1), axis=0, return_counts=True)
    return {frozenset(pair) for pair in pairs[counts == 1].tolist()}
