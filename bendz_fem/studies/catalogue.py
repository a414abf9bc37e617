"""`geometries`: the shipped case files."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, overload

from bendz_fem.base.errors import CaseError, choices, quoted
from bendz_fem.reading.case import read, shipped
from bendz_fem.results.record import Row, Rows


@dataclass(frozen=True, repr=False)
class Catalogue(Rows):
    """Each shipped geometry's `name`, `title`, `units` and `parameters`."""

    rows: tuple[Row, ...]
    _KEYS: ClassVar[tuple[str, ...]] = ("rows",)


@overload
def geometries(name: None = None) -> Catalogue: ...
@overload
def geometries(name: str) -> str: ...
def geometries(name: str | None = None) -> Catalogue | str:
    """List the shipped geometries, or return the text of one to start from."""
    paths = shipped()
    if name is None:
        cases = {name: read(path) for name, path in paths.items()}
        return Catalogue(
            tuple(Row(name=n, title=c.title, units=c.units, parameters=c.parameters) for n, c in cases.items())
        )
    path = paths.get(name.lower().removesuffix(".toml"))
    if path is None:
        raise CaseError(f"there is no shipped geometry {quoted(name)}; {choices(name, paths)}")
    text = path.read_text(encoding="utf-8")
    for drawing in path.parent.glob("*.dxf"):  # The copy must still find its drawing.
        text = text.replace(f'"{drawing.name}"', f"'{drawing}'")
    return text
