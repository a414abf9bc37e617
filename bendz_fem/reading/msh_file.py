"""Read a Gmsh `.msh` file with named physical groups."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Indices, Points
from bendz_fem.base.errors import CaseError, printable, quoted
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.model.mesh import MeshFile
from bendz_fem.reading.text import decode

_SAVE_AGAIN = "save it again from Gmsh, in format 2.2 or 4.1"
_LONGEST_COUNT = 9  # In digits. A longer count is too large for any allowed file, and is not even converted.
_THICKEST = 1e-9  # The extent out of the plane, relative to that in it, of a mesh that counts as flat.


class _Nodes(NamedTuple):
    """Gmsh's tags in increasing order, and their points. A node's number is its place in both."""

    tags: Indices
    points: Points


class _Elements(NamedTuple):
    """Elements of one type. `nodes` is (element, node): the corners, then each side's inner nodes, then the rest."""

    nodes: Indices
    degree: int
    corner_count: int


def read_mesh(content: bytes, name: str) -> MeshFile:
    """Read a flat mesh of triangles or quadrangles, of any order."""
    content = _tidied(content)
    version = _checked_version(content)
    is_format_2 = version.startswith(b"2")
    _check_section(content, "Nodes")
    _check_section(content, "Elements")
    if is_format_2 and not _is_binary(content):
        content = _with_an_entity_for_each_group(content)
    # Gmsh runs a script whatever its name, and loads FILE.opt too. So it sees only a checked copy in an empty folder.
    with tempfile.TemporaryDirectory() as folder, scratch_model():
        copy = Path(folder, "case.msh")
        copy.write_bytes(content)
        try:
            gmsh.merge(str(copy))
            mesh = _loaded_mesh(name)
            _check_groups(mesh, is_format_2=is_format_2)
            return mesh
        except CaseError:
            raise
        except Exception as error:  # Gmsh raises the base class.
            reason = str(error).replace(str(copy), name)
            raise CaseError(f"is damaged ({quoted(reason)}); {_SAVE_AGAIN}") from None


def _is_binary(content: bytes) -> bool:
    return re.match(rb"\$MeshFormat\s+\S+ 1 ", content) is not None


def _tidied(content: bytes) -> bytes:
    """Return an ASCII mesh as UTF-8 without padding or blank lines, and a binary mesh as it is."""
    if _is_binary(content):
        return content
    text, _ = decode(content)
    lines = [line.strip() for line in text.split("\n")]
    return "".join(f"{line}\n" for line in lines if line).encode()


def _checked_version(content: bytes) -> bytes:
    header = re.match(rb"\$MeshFormat\s+(?P<version>\S+)", content)
    if header is None:
        raise CaseError(f"is not a Gmsh mesh; {_SAVE_AGAIN}")
    version = header["version"]
    if not version.startswith((b"2", b"4.1")):
        raise CaseError(f"has format {quoted(version.decode(errors='replace'))}; {_SAVE_AGAIN}")
    return version


def _check_section(content: bytes, name: str) -> None:
    """Refuse a section that is unfinished, or whose counts exceed the file's bytes, before Gmsh allocates for them."""
    start = re.search(rb"\$(?:Parametric)?%s\s+(?P<counts>[\d ]*)" % name.encode(), content)
    end = re.search(rb"\$End(?:Parametric)?%s" % name.encode(), content)
    if start is None or end is None:
        raise CaseError(f"is cut short or empty: it has no complete ${name} section; {_SAVE_AGAIN}")
    # Format 2 states one count. Format 4.1 states two, and then a range of tags.
    for count in start["counts"].split()[:2]:
        if len(count) > _LONGEST_COUNT or int(count) > len(content):
            raise CaseError(f"is damaged: ${name} promises more than the file holds; {_SAVE_AGAIN}")


def _with_an_entity_for_each_group(content: bytes) -> bytes:
    """Number the curves and surfaces of an ASCII mesh of format 2 after their groups.

    The file gives each element its group, but Gmsh gives a group the whole of any entity that has such an element.
    Other programs often put all their elements in one entity, and each group would then hold everything.
    """
    if b"$ParametricNodes" in content:  # These refer to the entities, and only Gmsh writes them.
        return content
    before, heading, rest = content.partition(b"$Elements")
    elements, ending, after = rest.partition(b"$EndElements")
    # An element begins with its number, its type and a count of tags. The first two tags are its group and entity.
    start = rb"(?m)^(\d+[ \t]+\d+[ \t]+[2-9][ \t]+(\d+))[ \t]+\d+"
    return before + heading + re.sub(start, rb"\1 \2", elements) + ending + after


def _check_groups(mesh: MeshFile, *, is_format_2: bool) -> None:
    """Refuse a mesh whose groups were never made, or were lost on the way."""
    if not any(len(group) for group in (*mesh.lines.values(), *mesh.surfaces.values())):
        cure = "define them for the conductors and dielectrics in Gmsh, and save it again"
        if is_format_2:
            cure = f"format 2.2 loses them if Mesh.SaveAll is on, so turn that off or use format 4.1; or else {cure}"
        raise CaseError(f"no element is in a physical group; {cure}")
    if is_format_2:
        # This format repeats an element for each of its groups, so fewer copies mean that groups have run together.
        rows = np.concatenate([np.empty(0, int), *mesh.surfaces.values()])
        corners = np.sort(mesh.triangles, axis=1)
        _, cell_of_row, copies = np.unique(corners, axis=0, return_inverse=True, return_counts=True)
        if (np.bincount(rows, minlength=len(corners)) > copies[cell_of_row]).any():
            raise CaseError("its physical groups share one surface and cannot be told apart; save it as ASCII")


def _loaded_mesh(file_name: str) -> MeshFile:
    """Return the mesh that Gmsh's current model holds."""
    if len(gmsh.model.mesh.getElementTypes(dim=3)):
        raise CaseError("is a three-dimensional mesh; mesh the cross-section alone, in the XY plane")
    if not len(gmsh.model.mesh.getElementTypes(dim=2)):
        raise CaseError("has no triangles; mesh it in 2-D, and put its surfaces in a physical group before saving")
    nodes = _flat_nodes()
    mesh = MeshFile(file_name, nodes.points)
    triangles_of_surface: dict[int, Indices] = {}
    for _, surface in gmsh.model.getEntities(dim=2):
        first = len(mesh.triangles)
        for elements in _elements(nodes, 2, surface):
            _add_cells(mesh, elements)
        triangles_of_surface[surface] = np.arange(first, len(mesh.triangles))
    _add_groups(mesh, nodes, triangles_of_surface)
    return mesh


def _flat_nodes() -> _Nodes:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    xyz = coordinates.reshape(-1, 3)
    x, y, z = xyz.T
    if not np.isfinite(xyz).all() or np.ptp(z) > _THICKEST * max(np.ptp(x), np.ptp(y)):
        raise CaseError("is three-dimensional, or has coordinates that are not numbers; mesh it flat in the XY plane")
    order = np.argsort(tags)
    return _Nodes(tags[order], (x + 1j * y)[order])


def _elements(nodes: _Nodes, dimension: int, entity: int) -> Iterator[_Elements]:
    """Yield the elements of one of Gmsh's curves or surfaces, a type at a time."""
    types, _, node_tags = gmsh.model.mesh.getElements(dimension, entity)
    for element_type, tags in zip(types, node_tags, strict=True):
        _, _, degree, node_count, _, corner_count = gmsh.model.mesh.getElementProperties(element_type)
        numbers = np.searchsorted(nodes.tags, tags)
        yield _Elements(numbers.reshape(-1, node_count), degree, corner_count)


def _add_cells(mesh: MeshFile, elements: _Elements) -> None:
    triangle_count = len(elements.nodes) * (elements.corner_count - 2)
    if len(mesh.triangles) + triangle_count > limits.MESH_CELLS:
        raise CaseError(f"has more than {limits.MESH_CELLS} cells; mesh it coarsely, as bendz refines it")
    corners = elements.nodes[:, : elements.corner_count]
    triangles = corners if elements.corner_count == 3 else _split_quadrangles(mesh.points, corners)
    mesh.triangles = np.vstack([mesh.triangles, triangles])
    if elements.degree > 1:
        for side in _sides(elements):
            mesh.curved[int(side[0]), int(side[-1])] = mesh.points[side]


def _sides(elements: _Elements) -> Iterator[Indices]:
    """Yield the nodes along each side of each element, in order from one corner to the next."""
    inner_count = elements.degree - 1
    for corner in range(elements.corner_count):
        next_corner = (corner + 1) % elements.corner_count
        first_inner = elements.corner_count + corner * inner_count
        inner = range(first_inner, first_inner + inner_count)
        yield from elements.nodes[:, [corner, *inner, next_corner]]


def _split_quadrangles(points: Points, corners: Indices) -> Indices:
    """Split (quadrangle, 4) into (triangle, 3), along the diagonal that leaves the more even areas."""
    outgoing = np.roll(points[corners], -1, axis=1) - points[corners]
    incoming = np.roll(outgoing, 1, axis=1)
    # Twice the area of the triangle that each corner makes with its neighbours; negative at a reflex corner.
    areas = (np.conj(incoming) * outgoing).imag
    areas *= np.sign(areas.sum(axis=1, keepdims=True))
    # A diagonal through the corner with the least area does not cut that triangle off. Make it corner 0 or 2.
    least_is_odd = areas.argmin(axis=1) % 2 == 1
    corners = np.where(least_is_odd[:, None], np.roll(corners, 1, axis=1), corners)
    return np.vstack([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])


def _add_groups(mesh: MeshFile, nodes: _Nodes, triangles_of_surface: dict[int, Indices]) -> None:
    """Add the physical groups of surfaces and of curves. One without a name goes by its number."""
    groups = gmsh.model.getPhysicalGroups()
    given = [printable(gmsh.model.getPhysicalName(dimension, group)).strip() for dimension, group in groups]
    taken = {(dimension, name) for (dimension, _), name in zip(groups, given, strict=True)}
    for (dimension, group), given_name in zip(groups, given, strict=True):
        name = given_name or str(group)
        if not given_name and (dimension, name) in taken:  # Another group was given this number as its name.
            name = f"unnamed {group}"
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, group)
        # A group may hold nothing, or have the name of an earlier one, so each is joined onto what there is.
        if dimension == 2:
            triangles = [triangles_of_surface[surface] for surface in entities]
            mesh.surfaces[name] = np.concatenate([mesh.surfaces.get(name, np.empty(0, int)), *triangles])
        elif dimension == 1:
            ends = [lines.nodes[:, :2] for curve in entities for lines in _elements(nodes, 1, curve)]
            mesh.lines[name] = np.vstack([mesh.lines.get(name, np.empty((0, 2), int)), *ends])
