"""Read a case from the page so that its `file` and `mesh` keys can reach nothing but the files that came with it."""

from __future__ import annotations

import functools
from collections import Counter
from pathlib import Path

from bendz_fem.app.messages import Message
from bendz_fem.base.errors import CaseError, located
from bendz_fem.reading.attachments import Attachments
from bendz_fem.reading.keys import files_named
from bendz_fem.reading.source import Origin, Source
from bendz_fem.reading.text import named_file, parse_toml

_HERE = Path()


class _Uploads(Attachments):
    """Maps each name in the case to its copy on the shelf, and refuses any other."""

    def __init__(self, copies: dict[Path, Path]) -> None:
        super().__init__()
        self._copies = copies

    def whereabouts(self, path: Path) -> Path:
        if path not in self._copies:
            raise CaseError("has not been uploaded, and the page reads no other file; choose it with Open")
        return self._copies[path]


def read_case(case: Message) -> Source:
    """Evaluate a case's `text`. Its `files` are the paths of the copies, by the names under which they came."""
    with located(case["name"]):
        keys = parse_toml(case["text"])
        copies = _matched(files_named(keys), case["files"])
    uploads = _uploads(tuple(copies.items()))
    uploads.advice.clear()
    return Source.evaluate(keys, Origin(_HERE, Path(case["name"]), attachments=uploads))


def _matched(names: list[str], files: dict[str, str]) -> dict[Path, Path]:
    """Pair the names in a case with files. A browser gives no folder, so the last part of a name may have to do."""
    exact = {named_file(_HERE, name): Path(copy) for name, copy in files.items()}
    by_last_part = {path.name.casefold(): copy for path, copy in exact.items()}
    wanted = dict.fromkeys(named_file(_HERE, name) for name in names)
    uses = Counter(path.name.casefold() for path in wanted)
    copies = {}
    for path in wanted:
        last_part = path.name.casefold()
        if path in exact:
            copies[path] = exact[path]
        elif uses[last_part] > 1:
            raise CaseError(f"two files are called {path.name}, and an upload has no folder; give each its own name")
        elif last_part in by_last_part:
            copies[path] = by_last_part[last_part]
    return copies


@functools.lru_cache(maxsize=1)
def _uploads(copies: tuple[tuple[Path, Path], ...]) -> _Uploads:
    """A drawing is then read once, and not at every move of a slider."""
    return _Uploads(dict(copies))
