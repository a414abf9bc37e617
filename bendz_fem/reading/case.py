"""The public `Case`, and finding and loading case files."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.constants import FORMAT
from bendz_fem.base.errors import CaseError, choices, located, printable, quoted
from bendz_fem.model import checks
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.painting import paint
from bendz_fem.model.section import Section
from bendz_fem.reading.schema import read_section
from bendz_fem.reading.shipped import shipped, shipped_folder
from bendz_fem.reading.table import keyword
from bendz_fem.reading.text import decode, parse_toml, read_bytes

type CaseLike = Case | str | os.PathLike[str]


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

    _source: dict[str, Any]
    _folder: Path
    _path: Path | None
    _notes: tuple[str, ...]
    _section: Section

    def __init__(self, **keys: Any) -> None:
        self.__dict__.update(checked(draft(keys, Path.cwd())).__dict__)

    @property
    def title(self) -> str:
        """The title, or else the file's name."""
        return self._section.title or (self._path.stem if self._path else "Cross-section")

    @property
    def units(self) -> str:
        """The unit of every length in the case."""
        return self._section.units

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, in the case's units."""
        return dict(self._section.parameters)

    @property
    def conductors(self) -> list[str]:
        """The signal conductors' names, in the order of the matrices."""
        return list(self._section.signals)

    def with_parameters(self, /, **parameters: float | str) -> Case:
        """Return the same case with other values for some parameters."""
        return checked(varied(self, parameters))

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that build this case: `Case(**case.to_dict())` is a copy."""
        return {"format": FORMAT} | _with_files(_plain(self._source), self._folder, None)

    def to_toml(self) -> str:
        """Return the text of a case file that holds this case."""
        return as_toml(self, self._folder)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.units, *self.conductors))

    def __repr__(self) -> str:
        return f"<Case {self.title!r} in {self.units}, parameters {self.parameters}>"

    def _repr_html_(self) -> str:
        from bendz_fem.output.pages import case_html

        return case_html(self)


def _plain(value: Any, depth: int = 0) -> Any:
    """Copy nested input into dicts, lists and scalars, so that later changes to it cannot reach the case."""
    if depth > 4 * limits.HOLE_DEPTH:
        raise CaseError("lists and tables are nested too deeply; simplify them")
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_files(value: Any, folder: Path, base: Path | None) -> Any:
    """Rewrite the names of drawings and meshes as absolute paths, or relative to `base`."""
    if isinstance(value, list):
        return [_with_files(item, folder, base) for item in value]
    if not isinstance(value, dict):
        return value
    result = {}
    for key, item in value.items():
        if key in ("file", "mesh"):
            path = folder / str(item).strip().replace("\\", "/")
            result[key] = os.path.relpath(path, base) if base else str(path)
        else:
            result[key] = item if key == "parameters" else _with_files(item, folder, base)
    return result


def _standard(value: Any) -> Any:
    """Respell the keys of a case that has been accepted."""
    if isinstance(value, list):
        return [_standard(item) for item in value]
    if not isinstance(value, dict):
        return value
    result = {keyword(k): item if keyword(k) == "parameters" else _standard(item) for k, item in value.items()}
    return result | {key: [result[key]] for key in ("conductor", "dielectric") if isinstance(result.get(key), dict)}


def as_toml(case: Case, folder: Path) -> str:
    """Return the text of a case file that is to be saved in `folder`."""
    import tomli_w

    text = tomli_w.dumps({"format": FORMAT} | _with_files(case._source, case._folder, folder))
    # Put each list on one line. Strings hold no raw newline, so only the layout can match.
    for spread, compact in ((r",\n *\]", "]"), (r"\[\n +", "["), (r",\n +", ", ")):
        text = re.sub(spread, compact, text)
    return text


def draft(source: Mapping[str, Any], folder: Path, path: Path | None = None, notes: tuple[str, ...] = ()) -> Case:
    """Build a case whose values are valid, without asking yet whether its shapes fit together."""
    with located(label_of(path)):
        source = _plain(source)
        section = read_section(source, folder)
    case = object.__new__(Case)
    case.__dict__.update(_source=_standard(source), _folder=folder, _path=path, _notes=notes, _section=section)
    return case


def label_of(path: Path | None) -> str:
    """Return how messages name a case's file."""
    if path is None:
        return ""
    return path.stem if path.parent == shipped_folder() else printable(path)


def varied(case: Case, overrides: Mapping[str, object]) -> Case:
    """Return a draft of a case with other parameter values."""
    with located(label_of(case._path)):
        source = _overridden(case._source, overrides)
    return draft(source, case._folder, case._path, case._notes)


def _overridden(source: dict[str, Any], overrides: Mapping[str, object]) -> dict[str, Any]:
    key = next((key for key in source if keyword(key) == "parameters"), "parameters")
    known = source[key] if isinstance(source.get(key), dict) else {}
    for name in overrides:
        check_parameter(name, known)
    return source | {key: known | dict(overrides)} if overrides else source


def check_parameter(name: str, known: Mapping[str, object]) -> None:
    """Refuse a name that is not one of the parameters."""
    if not isinstance(name, str) or name not in known:
        raise CaseError(f"there is no parameter {quoted(name)} under [parameters]; {choices(name, known)}")


def read(case: CaseLike, overrides: Mapping[str, object] | None = None) -> Case:
    """Return a draft from a path, a shipped name or a case."""
    if isinstance(case, Case):
        return varied(case, overrides) if overrides else case
    if not isinstance(case, str | os.PathLike):
        raise CaseError(f"{quoted(case)} is not a case; give a path, a shipped name or a Case")
    path = Path(os.path.expanduser(case))
    if len(path.parts) == 1 and (not os.path.exists(path) or os.path.isdir(path)):
        names = shipped()
        if os.path.isfile(f"{path}.toml") and path.name not in names:
            path = Path(f"{path}.toml")
        elif path.name.lower() in names:
            path = names[path.name.lower()]
        elif not os.path.exists(path):
            raise CaseError(f"{printable(path)}: no such file or shipped geometry; {choices(path.stem, names)}")
    with located(label_of(path)):
        if path.suffix.lower() in (".dxf", ".msh"):
            raise CaseError("a drawing or mesh needs a case file that names it; see `bendz geometries cad_bend`")
        text, notes = decode(read_bytes(path, limits.CASE_BYTES))
        source = _overridden(parse_toml(text), overrides or {})
    return draft(source, path.absolute().parent, path, tuple(notes))


def checked(case: Case) -> Case:
    """Refuse a draft whose shapes do not fit together."""
    layout_of(case)
    return case


def layout_of(case: Case) -> Layout | None:
    """Return the checked layout of a drawn case, or None if it comes as a mesh."""
    if "_layout" not in case.__dict__:
        with located(label_of(case._path)):
            checks.check_axis(case._section)
            case.__dict__["_layout"] = None if case._section.mesh else checks.checked(paint(case._section))
    return case.__dict__["_layout"]


def straightened(case: Case) -> Case:
    """Return the same conductors as a straight line in vacuum."""
    section = case._section
    vacuum = Region("domain", section.domain.shape, Material())
    line = object.__new__(Case)
    line.__dict__.update({key: value for key, value in case.__dict__.items() if key != "_layout"})
    line.__dict__["_section"] = replace(section, bend=None, domain=vacuum, dielectrics=())
    return line


def inputs(case: Case) -> list[Path]:
    """Return the files that a case was read from."""
    return [*case._section.files, *([case._folder / case._path.name] if case._path else [])]


def load(case: CaseLike, /, **parameters: float | str) -> Case:
    """Read a case file, or a shipped geometry by name, with other values for any of its parameters.

    Raises:
        CaseError: If the case is not valid.
    """
    return checked(read(case, parameters))
