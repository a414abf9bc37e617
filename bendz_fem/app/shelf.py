"""The only files that the page's cases can read: copies of what was uploaded, or named on the command line."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path, PurePath

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError
from bendz_fem.base.files import replacing

_BYTES_BY_ENDING = {".csv": limits.CASE_BYTES, ".xlsx": limits.WORKBOOK_BYTES, ".dxf": limits.DRAWING_BYTES}


def size_limit(name: str) -> int:
    """Return the most bytes that are kept of such a file. Whatever reads it later applies its own limit too."""
    return _BYTES_BY_ENDING.get(PurePath(name).suffix.lower(), limits.MESH_BYTES)


class Shelf:
    """Files in a private folder, each known by the digest of its content. None is ever served."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._folder = folder
        self._sizes: dict[str, int] = {}

    def put(self, content: bytes) -> str:
        """Keep a file, and return its digest."""
        digest = hashlib.sha256(content).hexdigest()
        if digest in self._sizes:
            return digest
        if sum(self._sizes.values()) + len(content) > limits.UPLOADED_BYTES:
            raise CaseError(
                f"the uploads have reached the limit of {limits.UPLOADED_BYTES / 1e6:g} MB in all; "
                "save the case, and start `bendz app` again"
            )
        with replacing(self._folder / digest) as scratch:
            scratch.write_bytes(content)
        self._sizes[digest] = len(content)
        return digest

    def paths(self, digests: Mapping[str, str]) -> dict[str, str]:
        """Return where some named files are kept. One with an unknown digest is left out."""
        return {name: str(self._folder / digest) for name, digest in digests.items() if digest in self._sizes}
