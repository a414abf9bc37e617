"""Everything that was read for a case: its keys, its files, and the cross-section that they describe."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bendz_fem.base import limits
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.errors import CaseError, choices, located, printable
from bendz_fem.base.files import PathLike
from bendz_fem.base.notices import Notice
from bendz_fem.model.route import Feed, Route
from bendz_fem.model.section import Section
from bendz_fem.reading.attachments import Attachments
from bendz_fem.reading.keys import Keys, copied, overridden, respelt, with_files_renamed
from bendz_fem.reading.routes import read_feed, read_route
from bendz_fem.reading.schema import read_section
from bendz_fem.reading.shipped import shipped, shipped_folder
from bendz_fem.reading.table import Scope
from bendz_fem.reading.text import decode, named_file, parse_toml, read_bytes


@dataclass(frozen=True)
class Origin:
    """Where keys came from. `path` is the case file as the user named it, and `folder` is absolute."""

    folder: Path
    path: Path | None = None
    warnings: tuple[Notice, ...] = ()
    attachments: Attachments = field(default_factory=Attachments)

    @property
    def label(self) -> str:
        """How messages name the case's file; empty if it has none."""
        if self.path is None:
            return ""
        if self.path.parent == shipped_folder():
            return self.path.stem
        return printable(self.path)


@dataclass(frozen=True)
class Source:
    """Input whose every value is valid. Whether its shapes fit together is not yet asked: a `Case` adds that.

    So shapes that overlap can still be drawn, and a sweep may start from parameters that are not possible.
    """

    keys: Keys
    origin: Origin
    section: Section
    warnings: tuple[Notice, ...]
    route: Route | None = None
    feed: Feed | None = None

    @classmethod
    def evaluate(cls, keys: Mapping[str, Any], origin: Origin) -> Source:
        """Check and evaluate keys, reading any drawing or mesh that `origin` does not hold yet."""
        scope = Scope(folder=origin.folder, attachments=origin.attachments)
        with located(origin.label), closing(origin.attachments):
            own_keys = copied(keys)
            section = read_section(own_keys, scope)
            route = read_route(own_keys, section, scope)
            feed = read_feed(own_keys, section, scope)
        warnings = dict.fromkeys((*origin.warnings, *scope.warnings))  # Shapes that share a drawing repeat them.
        return cls(respelt(own_keys), origin, section, tuple(warnings), route, feed)

    @property
    def label(self) -> str:
        """How messages name the case's file; empty if it has none."""
        return self.origin.label

    @property
    def title(self) -> str:
        """The title, or else the file's name."""
        if self.section.title:
            return self.section.title
        return self.origin.path.stem if self.origin.path else "Cross-section"

    @property
    def files(self) -> list[Path]:
        """The files that were read, which no output may replace."""
        files = list(self.origin.attachments.digests)
        if self.origin.path:
            files.append(self.origin.folder / self.origin.path.name)
        return files

    @property
    def digests(self) -> list[str]:
        """What the drawings and meshes held when they were read."""
        return sorted(self.origin.attachments.digests.values())

    def with_parameters(self, overrides: Mapping[str, object]) -> Source:
        """Return the same input with other values for some parameters."""
        with located(self.label):
            keys = overridden(self.keys, overrides)
        return Source.evaluate(keys, self.origin)

    def with_keys(self, keys: Mapping[str, Any]) -> Source:
        """Return other keys, from no file, that use the same drawings and meshes."""
        return Source.evaluate(keys, replace(self.origin, path=None, warnings=()))

    def portable_keys(self, saved_in: Path | None = None) -> Keys:
        """Return a copy of the keys that names files by absolute paths, or relative to the folder `saved_in`."""

        def rename(name: str) -> str:
            path = named_file(self.origin.folder, name)
            if saved_in is None:
                return str(path)
            # Links are followed first, because ".." leads out of the real folder.
            return os.path.relpath(path.parent.resolve() / path.name, saved_in.resolve())

        return {"format": FORMAT} | with_files_renamed(copied(self.keys), rename)


def read_file(name: PathLike, overrides: Mapping[str, object]) -> Source:
    """Read a case file or a shipped geometry, with other values for some of its parameters."""
    text, origin = read_text(name)
    with located(origin.label):
        keys = overridden(parse_toml(text), overrides)
    return Source.evaluate(keys, origin)


def read_text(name: PathLike) -> tuple[str, Origin]:
    """Return the text of a case file or a shipped geometry, and where it came from."""
    path = _find(Path(os.path.expanduser(name)))
    origin = Origin(path.absolute().parent, path)
    with located(origin.label):
        if path.suffix.lower() in (".dxf", ".msh"):
            raise CaseError("a drawing or mesh needs a case file that names it; see `bendz geometries cad_bend`")
        text, warnings = decode(read_bytes(path, limits.CASE_BYTES))
    return text, replace(origin, warnings=tuple(warnings))


def _find(path: Path) -> Path:
    """Return the file meant. A bare name that is no file is a shipped geometry, or lacks its ending."""
    is_bare = len(path.parts) == 1
    if not is_bare or (os.path.exists(path) and not os.path.isdir(path)):
        return path
    names = shipped()
    if os.path.isfile(f"{path}.toml") and path.name not in names:
        return Path(f"{path}.toml")
    if path.name.lower() in names:
        return names[path.name.lower()]
    if not os.path.exists(path):
        raise CaseError(f"{printable(path)}: no such file or shipped geometry; {choices(path.stem, names)}")
    return path
