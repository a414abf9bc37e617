"""A case as the page holds it. The server keeps none: each request brings its own."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from bendz_fem.app.editing import with_values
from bendz_fem.app.messages import Message
from bendz_fem.app.shelf import Shelf, size_limit
from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located, printable
from bendz_fem.reading.keys import Keys, files_named, parameters_in
from bendz_fem.reading.source import read_text
from bendz_fem.reading.text import check_size, named_file, parse_toml, read_bytes


@dataclass(frozen=True)
class Draft:
    """`name` is what a command calls the case as it was `opened`, and `files` holds the digests of its drawings."""

    name: str
    opened: str
    text: str
    files: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_disk(cls, name: str, shelf: Shelf) -> Draft:
        """Read a case, and put the files that it names on the shelf. The page will tell of any fault in them."""
        text, origin = read_text(name)
        files = {}
        for file in _files_in(text):
            with suppress(CaseError):
                files[file] = shelf.put(read_bytes(named_file(origin.folder, file), size_limit(file)))
        return cls(origin.label, text, text, files, [warning.text for warning in origin.warnings])

    @classmethod
    def from_page(cls, sent: Message) -> Draft:
        """Check what the page sent."""
        draft = cls(sent["name"], sent["opened"], sent["text"], texts(sent["files"]))
        texts({"name": draft.name, "opened": draft.opened, "text": draft.text})
        with located(draft.label):
            for text in (draft.opened, draft.text):
                check_size(len(text.encode(errors="replace")), limits.CASE_BYTES)
        return draft

    @property
    def label(self) -> str:
        """How messages name the case."""
        return printable(self.name)

    @property
    def saved_name(self) -> str:
        """The name under which the text is downloaded. Once edited, it is not that of the user's own file."""
        stem = PurePath(self.label).stem or "case"
        return f"{stem}.toml" if self.text == self.opened else f"{stem}_edited.toml"

    def with_values(self, typed: Mapping[str, str]) -> Draft:
        """Return the draft with other values for some parameters."""
        with located(self.label):
            return replace(self, text=with_values(self.text, typed))

    def for_worker(self, shelf: Shelf) -> Message:
        """Return what a worker needs to read the case."""
        return {"name": self.label, "text": self.text, "files": shelf.paths(self.files)}

    def describe(self) -> Message:
        """Return the text, its parameters as written (None if it is not TOML), and how a command names it."""
        now = _keys(self.text)
        before = _keys(self.opened)
        overrides = {} if self.text == self.opened else _overrides(before, now)
        if overrides is None:
            words = [as_argument(self.saved_name)]
        else:
            settings = [word for name, value in overrides.items() for word in ("--set", f"{name}={value}")]
            words = [as_argument(self.label), *settings]
        return {
            "text": self.text,
            "parameters": None if now is None else _rows(now, before or {}),
            "case": printable(shlex.join(words)),
            "savedName": self.saved_name,
            "needsSaving": overrides is None,
        }


def texts(sent: object) -> dict[str, str]:
    """Return a table of texts that the page sent."""
    if not isinstance(sent, dict) or not all(isinstance(value, str) for value in sent.values()):
        raise TypeError("a table of texts is needed")
    return sent


def as_argument(name: str) -> str:
    """Return a file's name so that a command cannot take it for an option."""
    return f"./{name}" if name.startswith("-") else name


def _keys(text: str) -> Keys | None:
    with suppress(CaseError):
        return parse_toml(text)
    return None


def _files_in(text: str) -> list[str]:
    with suppress(CaseError):
        return files_named(parse_toml(text))
    return []


def _rows(now: Keys, before: Keys) -> list[Message]:
    _, current = parameters_in(now)
    _, original = parameters_in(before)
    listed = list(current.items())[: limits.PARAMETERS]
    return [{"name": name, "given": str(value), "opened": str(original.get(name, value))} for name, value in listed]


def _overrides(before: Keys | None, now: Keys | None) -> Keys | None:
    """Return the parameters that turn one case into the other, or None if it takes more than `--set`."""
    if before is None or now is None:
        return None
    spelling, current = parameters_in(now)
    _, original = parameters_in(before)
    if now | {spelling: None} != before | {spelling: None} or current.keys() != original.keys():
        return None
    return {name: value for name, value in current.items() if value != original[name]}
