"""The result of `export`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from bendz_fem.model.parts import Assembly
from bendz_fem.results.record import Charted, Row, Rows


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Exported(Charted, Rows):
    """The cut list, with a row for each part. Its plot is a view of the assembly."""

    title: str
    rows: tuple[Row, ...]
    warnings: list[str]
    warning_codes: list[str]
    _assembly: Assembly
    _KEYS: ClassVar[tuple[str, ...]] = ("title", "rows", "warnings", "warning_codes")


def assembly_in(exported: Exported) -> Assembly:
    """Return the parts themselves, for what draws them."""
    return exported._assembly  # noqa: SLF001
