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
    _check_format(content)
    _check_section(content, "Nodes")
    _check_section(content, "Elements")
    # Gmsh runs a script whatever its name, and loads FILE.opt too. So it sees only a checked copy in an empty folder.
    with tempfile.TemporaryDirectory() as folder, scratch_model():
        copy = Path(folder, "case.msh")
        copy.write_bytes(content)
        try:
            gmsh.merge(str(copy))
            return _loaded_mesh(name)
        except CaseError:
            raise
        except Exception as error:  # Gmsh raises the base class.
            reason = str(error).replace(str(copy), name)
            raise CaseError(f"is damaged ({quoted(reason)}); {_SAVE_AGAIN}") from None


def _tidied(content: bytes) -> bytes:
    """Return an ASCII mesh as UTF-8 without padding or blank lines, and a binary mesh as it is."""
    is_binary = re.match(rb"\$MeshFormat\s+\S+ 1 ", content)
    if is_binary:
        return content
    text, _ = decode(content)
    lines = [line.strip() for line in text.split("\n")]
    return "".join(f"{line}\n" for line in lines if line).encode()


def _check_format(content: bytes) -> None:
    header = re.match(rb"\$MeshFormat\s+(?P<version>\S+)", content)
    if header is None:
        raise CaseError(f"is not a Gmsh mesh; {_SAVE_AGAIN}")
    version = header["version"]
    if not version.startswith((b"2", b"4.1")):
        raise CaseError(f"has format {quoted(version.decode(errors='replace'))}; {_SAVE_AGAIN}")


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
    for dimension, group in gmsh.model.getPhysicalGroups():
        name = printable(gmsh.model.getPhysicalName(dimension, group)).strip() or str(group)
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, group)
        # A group may hold nothing, so each is joined onto an empty array.
        if dimension == 2:
            triangles = [triangles_of_surface[surface] for surface in entities]
            mesh.surfaces[name] = np.concatenate([np.empty(0, int), *triangles])
        elif dimension == 1:
            ends = [lines.nodes[:, :2] for curve in entities for lines in _elements(nodes, 1, curve)]
            mesh.lines[name] = np.vstack([np.empty((0, 2), int), *ends])
