"""A sweep's finished rows, kept beside its output until the sweep is complete."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from bendz_fem.base.constants import FORMAT, VERSION
from bendz_fem.base.files import write_text
from bendz_fem.reading.source import Source


class Journal:
    """JSON lines: a header that identifies the case and settings, then one row for each point.

    Rows of another case, drawing, setting or version are never reused.
    """

    def __init__(self, output: Path | None, source: Source, settings: object) -> None:
        self.path = output.with_name(f"{output.name}.resume") if output else None
        self.rows: dict[str, dict[str, Any]] = {}
        self._file: IO[str] | None = None
        digest = hashlib.sha256(repr((VERSION, source.portable_keys(), source.digests, settings)).encode())
        self._header = json.dumps({"format": FORMAT, "sweep": digest.hexdigest()})
        if self.path and self.path.is_file():
            header, *lines = self.path.read_text(encoding="utf-8", errors="replace").split("\n")
            for line in lines if header == self._header else ():
                with suppress(ValueError):  # A kill can cut the last line short.
                    key, row = json.loads(line)
                    if row["error"] is None:
                        self.rows[key] = row

    def __enter__(self) -> Journal:
        if self.path:
            write_text(self.path, "".join(f"{line}\n" for line in (self._header, *map(json.dumps, self.rows.items()))))
            self._file = self.path.open("a", encoding="utf-8")
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def add(self, key: str, row: dict[str, Any]) -> None:
        """Keep a row."""
        self.rows[key] = row
        if self._file:
            print(json.dumps([key, row]), file=self._file, flush=True)

    def discard(self) -> None:
        """Remove the file."""
        if self.path:
            self.path.unlink(missing_ok=True)
