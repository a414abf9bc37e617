"""`geometries`: the shipped case files."""

from __future__ import annotations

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
        cases = {name: read(path) for name, path in paths.items()}
        return Catalogue(
            tuple(
                Row(name=n, title=c.title, units=c.section.units, parameters=dict(c.section.parameters))
                for n, c in cases.items()
            )
        )
    path = paths.get(name.lower().removesuffix(".toml"))
    if path is None:
        raise CaseError(f"there is no shipped geometry {quoted(name)}; {choices(name, paths)}")
    text = path.read_text(encoding="utf-8")
    for drawing in path.parent.glob("*.dxf"):  # The copy must still find its drawing.
        text = text.replace(f'"{drawing.name}"', f"'{drawing}'")
    return text
