"""Read a Gmsh `.msh` file with named physical groups."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError, printable, quoted
from bendz_fem.base.gmsh_model import gmsh, scratch_model
from bendz_fem.model.mesh import MeshFile
from bendz_fem.reading.text import decode

_AGAIN = "save it again from Gmsh, in format 2.2 or 4.1"


def read_mesh(content: bytes, name: str) -> MeshFile:
    """Read a flat mesh of triangles or quadrangles, of any order."""
    content = _vetted(content)
    # Gmsh runs a script whatever its name, and loads FILE.opt too. So it sees only a vetted copy in an empty folder.
    with tempfile.TemporaryDirectory() as folder, scratch_model():
        copy = Path(folder, "case.msh")
        copy.write_bytes(content)
        try:
            gmsh.merge(str(copy))
            return _contents(name)
        except CaseError:
            raise
        except Exception as error:  # Gmsh raises the base class.
            raise CaseError(f"is damaged ({quoted(str(error).replace(str(copy), name))}); {_AGAIN}") from None


def _vetted(content: bytes) -> bytes:
    if not re.match(rb"\$MeshFormat\s+\S+ 1 ", content):
        lines = (line.strip() for line in decode(content)[0].split("\n"))
        content = "".join(f"{line}\n" for line in lines if line).encode()
    header = re.match(rb"\$MeshFormat\s+(\S+)", content)
    if header is None:
        raise CaseError(f"is not a Gmsh mesh; {_AGAIN}")
    if not header[1].startswith((b"2", b"4.1")):
        raise CaseError(f"has format {quoted(header[1].decode(errors='replace'))}; {_AGAIN}")
    for name in (b"Nodes", b"Elements"):
        start = re.search(rb"\$(?:Parametric)?%s\s+([\d ]*)" % name, content)
        if start is None or not re.search(rb"\$End(?:Parametric)?%s" % name, content):
            raise CaseError(f"is cut short or empty: it has no complete ${name.decode()} section; {_AGAIN}")
        if any(len(count) > 9 or int(count) > len(content) for count in start[1].split()[:2]):
            raise CaseError(f"is damaged: ${name.decode()} promises more than the file holds; {_AGAIN}")
    return content


def _contents(file_name: str) -> MeshFile:
    model = gmsh.model
    if len(model.mesh.getElementTypes(3)):
        raise CaseError("is a three-dimensional mesh; mesh the cross-section alone, in the XY plane")
    tags, xyz, _ = model.mesh.getNodes()
    if not len(model.mesh.getElementTypes(2)):
        raise CaseError("has no triangles; mesh it in 2-D, and put its surfaces in a physical group before saving")
    xyz, order = xyz.reshape(-1, 3), np.argsort(tags)
    if not np.isfinite(xyz).all() or np.ptp(xyz[:, 2]) > 1e-9 * np.ptp(xyz[:, :2], axis=0).max():
        raise CaseError("is three-dimensional, or has coordinates that are not numbers; mesh it flat in the XY plane")
    mesh = MeshFile(file_name, (xyz[:, 0] + 1j * xyz[:, 1])[order])

    def elements(dim: int, entity: int) -> list[tuple[Array, int, int]]:
        found = []
        for kind, _, nodes in zip(*model.mesh.getElements(dim, entity), strict=True):
            _, _, degree, count, _, corners = model.mesh.getElementProperties(kind)
            found.append((np.searchsorted(tags[order], nodes).reshape(-1, count), degree, corners))
        return found

    rows: dict[int, Array] = {}
    for _, entity in model.getEntities(2):
        before = len(mesh.triangles)
        for nodes, degree, corners in elements(2, entity):
            if len(mesh.triangles) + len(nodes) * (corners - 2) > limits.MESH_CELLS:
                raise CaseError(f"has more than {limits.MESH_CELLS} cells; mesh it coarsely, as bendz refines it")
            mesh.triangles = np.vstack([mesh.triangles, *_triangles(mesh.points, nodes[:, :corners])])
            for k in range(corners if degree > 1 else 0):
                inner = range(corners + k * (degree - 1), corners + (k + 1) * (degree - 1))
                for side in nodes[:, [k, *inner, (k + 1) % corners]]:
                    mesh.curved[int(side[0]), int(side[-1])] = mesh.points[side]
        rows[entity] = np.arange(before, len(mesh.triangles))
    for dim, group in model.getPhysicalGroups():
        name = printable(model.getPhysicalName(dim, group)).strip() or str(group)
        entities = model.getEntitiesForPhysicalGroup(dim, group)
        if dim == 2:
            mesh.surfaces[name] = np.concatenate([np.empty(0, int), *(rows[entity] for entity in entities)])
        elif dim == 1:
            pairs = (nodes[:, :2] for entity in entities for nodes, _, _ in elements(1, entity))
            mesh.lines[name] = np.vstack([np.empty((0, 2), int), *pairs])
    return mesh


def _triangles(points: Array, corners: Array) -> list[Array]:
    """Split quadrangles along the diagonal that leaves the more even areas."""
    if corners.shape[1] == 3:
        return [corners]
    sides = np.roll(points[corners], -1, axis=1) - points[corners]
    turn = (np.conj(np.roll(sides, 1, axis=1)) * sides).imag
    turn *= np.sign(turn.sum(axis=1, keepdims=True))
    corners = np.where((turn.argmin(axis=1) % 2 == 1)[:, None], np.roll(corners, 1, axis=1), corners)
    return [corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]]
