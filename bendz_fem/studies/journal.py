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

type Document = dict[str, Any]  # A row, as JSON.


class Journal:
    """JSON lines: a header that identifies the case and settings, then one row for each point.

    Rows of another case, drawing, setting or version are never reused. With no output, rows are kept only in memory.
    """

    def __init__(self, output: Path | None, source: Source, settings: object) -> None:
        self.path = output.with_name(f"{output.name}.resume") if output else None
        self._header = _header(source, settings)
        self._file: IO[str] | None = None
        self.rows: dict[str, Document] = {}
        if self.path and self.path.is_file():
            self.rows = _solved_rows(self.path, self._header)

    def __enter__(self) -> Journal:
        if self.path:
            # Starting afresh drops another sweep's rows, and any half line that new rows would be joined to.
            lines = [self._header, *(json.dumps([key, row]) for key, row in self.rows.items())]
            write_text(self.path, "\n".join(lines) + "\n")
            self._file = self.path.open("a", encoding="utf-8")
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()

    def add(self, key: str, row: Document) -> None:
        """Keep a row."""
        self.rows[key] = row
        if self._file:
            print(json.dumps([key, row]), file=self._file, flush=True)

    def discard(self) -> None:
        """Remove the file."""
        if self.path:
            self.path.unlink(missing_ok=True)


def _header(source: Source, settings: object) -> str:
    """Return a line that changes with anything that a row depends on, apart from its point."""
    identity = repr((VERSION, source.portable_keys(), source.digests, settings))
    return json.dumps({"format": FORMAT, "sweep": hashlib.sha256(identity.encode()).hexdigest()})


def _solved_rows(path: Path, header: str) -> dict[str, Document]:
    """Return the rows of a journal that has this header. Points that failed are left out, to be tried again."""
    first_line, *lines = path.read_text(encoding="utf-8", errors="replace").split("\n")
    if first_line != header:
        return {}
    rows = {}
    for line in lines:
        with suppress(ValueError):  # A kill can cut the last line short.
            key, row = json.loads(line)
            if row["error"] is None:
                rows[key] = row
    return rows
