"""The public `Case`, and `load`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bendz_fem.base import display
from bendz_fem.base.errors import CaseError, located, quoted
from bendz_fem.base.files import PathLike
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.reading.drawn import explained
from bendz_fem.reading.keys import as_toml
from bendz_fem.reading.source import Origin, Source, read_file

type CaseLike = Case | Source | PathLike


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Case:
    """A cross-section. The keywords are the keys of a case file, with a dict for each table.

    Example:
        >>> coax = Case(
        ...     units="mm",
        ...     domain={"shape": "circle", "center": [0, 0], "radius": 5, "eps_r": 2.1},
        ...     conductor=[{"name": "inner", "shape": "circle", "center": [0, 0], "radius": 1.5}],
        ... )
        >>> coax.conductors
        ['inner']
    """

    _source: Source
    _layout: Layout

    def __init__(self, source: Source | None = None, /, **keys: Any) -> None:
        if source is None:
            source = Source.evaluate(keys, Origin(Path.cwd()))
        elif keys or not isinstance(source, Source):
            raise TypeError("Case takes keywords, as in Case(**keys); to read a file, use load")
        with located(source.label), explained(source.warnings, source.origin.attachments.advice):
            layout = lay_out(source.section)
        object.__setattr__(self, "_source", source)  # As the __init__ of any frozen dataclass does.
        object.__setattr__(self, "_layout", layout)

    @property
    def title(self) -> str:
        """The title, or else the file's name."""
        return self._source.title

    @property
    def units(self) -> str:
        """The unit of every length in the case."""
        return self._source.section.units

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, in the case's units."""
        return dict(self._source.section.parameters)

    @property
    def conductors(self) -> list[str]:
        """The signal conductors' names, in the order of the matrices."""
        return list(self._source.section.signals)

    def with_parameters(self, /, **parameters: float | str) -> Case:
        """Return the same case with other values for some parameters."""
        return Case(self._source.with_parameters(parameters))

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that build this case: `Case(**case.to_dict())` is a copy."""
        return self._source.portable_keys()

    def to_toml(self) -> str:
        """Return the text of a case file. It names drawings and meshes in full, so it may be saved in any folder."""
        return as_toml(self.to_dict())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Case):
            return False
        return self.to_dict() == other.to_dict() and self._source.digests == other._source.digests

    def __hash__(self) -> int:
        return hash((self.units, *self.conductors))

    def __repr__(self) -> str:
        return f"<Case {self.title!r} in {self.units}, parameters {self.parameters}>"

    def _repr_html_(self) -> str:
        return display.views().html(self)


# These two are functions because every attribute of a case is public, and must be kept for good.


def layout_of(case: Case) -> Layout:
    """Return a case's checked layout, which holds its cross-section."""
    return case._layout  # noqa: SLF001


def source_of(case: Case) -> Source:
    """Return what was read for a case."""
    return case._source  # noqa: SLF001


def read(case: CaseLike, overrides: Mapping[str, object] | None = None) -> Source:
    """Return the input that a path, a shipped name or a case stands for, without laying out its shapes."""
    if isinstance(case, str | os.PathLike):
        return read_file(case, overrides or {})
    if not isinstance(case, Case | Source):
        raise CaseError(f"{quoted(case)} is not a case; give a path, a shipped name or a Case")
    source = source_of(case) if isinstance(case, Case) else case
    return source.with_parameters(overrides) if overrides else source


def load(case: CaseLike, /, **parameters: float | str) -> Case:
    """Read a case file, or a shipped geometry by name, with other values for any of its parameters.

    Raises:
        CaseError: If the case is not valid.
    """
    if isinstance(case, Case) and not parameters:
        return case
    return Case(read(case, parameters))
