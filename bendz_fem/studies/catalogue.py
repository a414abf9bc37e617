"""`geometries`: the shipped case files."""

from __future__ import annotations

from pathlib import Path
from typing import overload

from bendz_fem.base.errors import CaseError, choices, quoted
from bendz_fem.reading.case import read
from bendz_fem.reading.shipped import shipped
from bendz_fem.results.catalogue import Catalogue
from bendz_fem.results.record import Row


@overload
def geometries(name: None = None) -> Catalogue: ...
@overload
def geometries(name: str) -> str: ...
def geometries(name: str | None = None) -> Catalogue | str:
    """List the shipped geometries, or return the text of one to start from."""
    paths = shipped()
    if name is None:
        return Catalogue(tuple(_row(name, path) for name, path in paths.items()))
    path = paths.get(name.lower().removesuffix(".toml"))
    if path is None:
        raise CaseError(f"there is no shipped geometry {quoted(name)}; {choices(name, paths)}")
    text = path.read_text(encoding="utf-8")
    for drawing in path.parent.glob("*.dxf"):  # The copy must still find its drawing.
        text = text.replace(f'"{drawing.name}"', f"'{drawing}'")
    return text


def _row(name: str, path: Path) -> Row:
    source = read(path)
    return Row(name=name, title=source.title, units=source.section.units, parameters=dict(source.section.parameters))
