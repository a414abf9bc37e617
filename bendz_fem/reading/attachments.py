"""The drawings and meshes that a case names.

Each is read when the case is loaded, and never again: other parameter values, further solves and worker processes
all use what was read then, whatever has become of the file.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bendz_fem.base import limits
from bendz_fem.base.notices import Notice
from bendz_fem.geometry.shapes import Contour
from bendz_fem.model.mesh import MeshFile
from bendz_fem.reading.text import read_bytes

if TYPE_CHECKING:
    from bendz_fem.reading.dxf import Drawing


@dataclass(frozen=True)
class DrawnLayer:
    """The contours on one layer, in a unit of `metres`; that is None if the drawing states none."""

    contours: tuple[Contour, ...]
    metres: float | None
    warnings: tuple[Notice, ...]


class Attachments:
    """What has been read of a case's files. `digests` identifies each file's content."""

    def __init__(self) -> None:
        self.digests: dict[Path, str] = {}
        self._meshes: dict[Path, MeshFile] = {}
        self._layers: dict[tuple[Path, str], DrawnLayer] = {}
        self._open_drawings: dict[Path, Drawing] = {}

    def mesh(self, path: Path) -> MeshFile:
        """Return a Gmsh mesh."""
        if path not in self._meshes:
            from bendz_fem.reading.msh_file import read_mesh  # Imports Gmsh.

            self._meshes[path] = read_mesh(self._content(path, limits.MESH_BYTES), path.name)
        return self._meshes[path]

    def layer(self, path: Path, name: str) -> DrawnLayer:
        """Return one layer of a DXF drawing."""
        if (path, name) not in self._layers:
            drawing = self._drawing(path)
            contours, warnings = drawing.contours(name)
            self._layers[path, name] = DrawnLayer(tuple(contours), drawing.metres, tuple(warnings))
        return self._layers[path, name]

    def close(self) -> None:
        """Let go of the whole drawings, which are large and cannot be pickled. The layers that were used stay."""
        self._open_drawings.clear()

    def _drawing(self, path: Path) -> Drawing:
        if path not in self._open_drawings:
            from bendz_fem.reading.dxf import read_drawing  # Imports ezdxf and SciPy.

            self._open_drawings[path] = read_drawing(self._content(path, limits.DRAWING_BYTES))
        return self._open_drawings[path]

    def _content(self, path: Path, limit: int) -> bytes:
        content = read_bytes(path, limit)
        self.digests[path] = hashlib.sha256(content).hexdigest()
        return content
