"""The drawings and meshes that a case names.

Each is read when the case is loaded, and never again: other parameter values, further solves and worker processes
all use what was read then, whatever has become of the file.
"""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from bendz_fem.base import limits
from bendz_fem.model.mesh import MeshFile
from bendz_fem.reading.drawn_layer import DrawnLayer
from bendz_fem.reading.text import read_bytes

if TYPE_CHECKING:
    from bendz_fem.reading.dxf import Drawing


class Attachments:
    """What has been read of a case's files. `digests` identifies each file's content.

    `advice` holds sentences that are no cause for a warning, but may explain why the shapes do not fit together.
    """

    def __init__(self) -> None:
        self.digests: dict[Path, str] = {}
        self.advice: set[str] = set()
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
            self._layers[path, name] = self._drawing(path).layer(name)
        return self._layers[path, name]

    def close(self) -> None:
        """Let go of the whole drawings, which are large and cannot be pickled. The layers that were used stay."""
        self._open_drawings.clear()

    def whereabouts(self, path: Path) -> Path:
        """Return where a file that a case names is read from. A subclass may keep a case from the rest of the disk."""
        return path

    def _drawing(self, path: Path) -> Drawing:
        if path not in self._open_drawings:
            from bendz_fem.reading.dxf import read_drawing  # Imports ezdxf and SciPy.

            self._open_drawings[path] = read_drawing(self._content(path, limits.DRAWING_BYTES), path.name)
        return self._open_drawings[path]

    def _content(self, path: Path, limit: int) -> bytes:
        content = read_bytes(self.whereabouts(path), limit)
        self.digests[path] = hashlib.sha256(content).hexdigest()
        return content
