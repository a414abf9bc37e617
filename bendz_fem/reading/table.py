"""One table of a case file: keys in any letter case, typed values, and errors that name the key."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.notices import Notice
from bendz_fem.reading import expressions
from bendz_fem.reading.attachments import Attachments
from bendz_fem.reading.dimensions import Dimensions
from bendz_fem.reading.spelling import keyword
from bendz_fem.reading.text import named_file

_LONGEST_TEXT = 1000  # In characters.
_ROUND_OFF_LENGTH = 1e-16 * limits.SMALLEST_LENGTH  # Lost in the least length allowed, and its square may underflow.


def trimmed_text(value: object) -> str:
    """Return a value that must be text."""
    is_text = isinstance(value, str | int | Path) and not isinstance(value, bool)  # A layer may be named 0.
    if not is_text or len(str(value)) > _LONGEST_TEXT:
        raise CaseError(f"must be text in quotes, of at most {_LONGEST_TEXT} characters")
    return str(value).strip()


class Vertex(NamedTuple):
    """A point as psi + iz, and the bulge of the side that follows it: tan(angle / 4), so 0 if that is straight."""

    point: complex
    bulge: float


@dataclass
class Scope:
    """What the values of a case may refer to, and what reading them has turned up."""

    units: str = "m"
    folder: Path = Path()
    parameters: Mapping[str, float] = field(default_factory=dict)
    attachments: Attachments = field(default_factory=Attachments)
    warnings: list[Notice] = field(default_factory=list)
    dimensions: Dimensions = field(default_factory=Dimensions)

    def units_of_ratio(self, text: str) -> str | None:
        """Return the units in which to read a pure number. It takes none, but for a ratio such as "w/(2 mm)"."""
        return self.units if expressions.has_unit(text) else None


class Table:
    """Reads typed values from a mapping."""

    def __init__(self, raw: object, scope: Scope) -> None:
        if not isinstance(raw, Mapping):
            raise CaseError(f"must be a table of keys and values, not {quoted(raw)}")
        self.scope = scope
        self.values: dict[str, Any] = {}
        for key, value in raw.items():
            name = keyword(key)
            if name in self.values:
                raise CaseError(f"{quoted(key)} is given twice, in different spellings; remove one")
            if value is not None:
                self.values[name] = value

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __getitem__(self, key: str) -> Any:
        if key not in self.values:
            raise CaseError(f"'{key}' is missing; add it")
        return self.values[key]

    def allow(self, keys: Collection[str], top_level: Collection[str] = ()) -> None:
        """Refuse any other key. One in `top_level` was probably typed below a table's heading by mistake."""
        for key in self.values:
            if key not in keys:
                cure = "move it above the first [table]" if key in top_level else choices(key, keys)
                raise CaseError(f"unknown key {quoted(key)}; {cure}")

    def text(self, key: str, default: str | None = None) -> str:
        """Return text, trimmed."""
        if default is not None and key not in self:
            return default
        value = self[key]
        with located(key):
            return trimmed_text(value)

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        """Return one of some keywords, however its words are joined."""
        word = self.text(key, default)
        letters = keyword(word).replace("_", "")
        for option in options:
            if keyword(option).replace("_", "") == letters:
                return option
        raise CaseError(f"{key}: {quoted(word)} is not known; {choices(word, options)}")

    def number(self, value: object, *, length: bool = False) -> float:
        """Evaluate a value. A length may carry a unit; in any other, units must cancel."""
        if not length and isinstance(value, str):
            number = expressions.evaluate(value, self.scope.parameters, self.scope.units_of_ratio(value))
            self.scope.dimensions.check_pure(value)
            return number
        number = expressions.evaluate(value, self.scope.parameters, self.scope.units)
        if length and abs(number) > limits.LARGEST_LENGTH:
            raise CaseError(f"{number:g} is beyond the limit of {limits.LARGEST_LENGTH:g}; check it and the units")
        if length and abs(number) < _ROUND_OFF_LENGTH:
            return 0.0
        return number

    def positive(self, key: str, *, length: bool = False, or_zero: bool = False) -> float:
        """Return a number that must be above zero."""
        value = self[key]
        with located(key):
            number = self.number(value, length=length)
            if length and or_zero and abs(number) < limits.SMALLEST_LENGTH:  # As round-off leaves of "0.3 - 3*0.1".
                return 0.0
            if number < 0 or (number == 0 and not or_zero):
                origin = f" (from {quoted(value)})" if isinstance(value, str) else ""
                allowed = "zero or positive" if or_zero else "positive"
                raise CaseError(f"must be {allowed}, but is {number:g}{origin}")
            return number

    def point(self, key: str) -> complex:
        """Return [psi, z] as psi + iz."""
        value = self[key]
        with located(key):
            return self._vertex(value, bulge=False).point

    def vertices(self, key: str, *, bulge: bool) -> list[Vertex]:
        """Return a list of points. With `bulge`, each may be [psi, z, bulge]."""
        value = self[key]
        with located(key):
            if not isinstance(value, list):
                raise CaseError("must be a list of points, such as [[0, 0], [2, 1]]")
            if len(value) > limits.CURVES:
                raise CaseError(f"has more than the limit of {limits.CURVES} points; use arcs or fewer points")
            return [self._vertex(item, bulge=bulge) for item in value]

    def _vertex(self, value: object, *, bulge: bool) -> Vertex:
        sizes = (2, 3) if bulge else (2,)
        if not isinstance(value, list) or len(value) not in sizes:
            raise CaseError(f"a point is [psi, z], not {quoted(value)}; write decimals with a point, not a comma")
        psi = self.number(value[0], length=True)
        z = self.number(value[1], length=True)
        with located("bulge"):
            side_bulge = self.number(value[2]) if len(value) == 3 else 0.0
        return Vertex(complex(psi, z), side_bulge)

    def tables(self, key: str, limit: int) -> list[object]:
        """Return a list of tables; a lone table counts as a list of one."""
        value = self.values.get(key, [])
        items = value if isinstance(value, list) else [value]
        if len(items) > limit:
            raise CaseError(f"{key}: there are {len(items)}, and the limit is {limit}")
        return items


def file_path(table: Table, key: str) -> Path:
    """Return the file that a key names."""
    return named_file(table.scope.folder, table.text(key))
