"""The keys of a case as nested dicts and lists: copied, respelt, overridden and written as TOML."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, quoted
from bendz_fem.base.units import within_floats
from bendz_fem.reading.spelling import keyword

type Keys = dict[str, Any]

_FILE_KEYS = ("file", "mesh")
_TABLE_LISTS = ("conductor", "dielectric", "route")
_DEEPEST = 4 * limits.HOLE_DEPTH  # Each hole is a table in a list, so this leaves every allowed case room.

# Strings hold no raw newline in TOML as it is written here, so these can only match the layout of a list.
_LISTS_ON_ONE_LINE = ((r",\n *\]", "]"), (r"\[\n +", "["), (r",\n +", ", "))


def copied(keys: Mapping[str, Any], depth: int = 0) -> Keys:
    """Copy input into plain dicts, lists and scalars, so that later changes to it cannot reach the case."""
    return {key: _copied_value(value, depth + 1) for key, value in keys.items() if value is not None}


def _copied_value(value: object, depth: int) -> object:
    if depth > _DEEPEST:
        raise CaseError("lists and tables are nested too deeply; simplify them")
    if isinstance(value, Mapping):
        return copied(value, depth)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_copied_value(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return within_floats(value)


def respelt(keys: Keys) -> Keys:
    """Return the keys of an accepted case in their standard spelling, with a lone table as a list of one."""
    result: Keys = {}
    for key, value in keys.items():
        name = keyword(key)
        if name in _TABLE_LISTS and isinstance(value, dict):
            value = [value]
        result[name] = _in_tables(name, value, respelt)
    return result


def with_files_renamed(keys: Keys, rename: Callable[[str], str]) -> Keys:
    """Return standard keys with another name for each drawing and mesh."""
    result: Keys = {}
    for key, value in keys.items():
        if key in _FILE_KEYS:
            result[key] = rename(str(value))
        else:
            result[key] = _in_tables(key, value, lambda table: with_files_renamed(table, rename))
    return result


def files_named(keys: Keys) -> list[str]:
    """Return the names of the drawings and meshes, in keys that need not have been checked."""
    names = []

    def note(name: str) -> str:
        names.append(name)
        return name

    with_files_renamed(respelt(copied(keys)), note)
    return list(dict.fromkeys(names))


def _in_tables(key: str, value: object, change: Callable[[Keys], Keys]) -> object:
    """Change the tables within a value. The names of parameters are the user's own, and stay as they are."""
    if isinstance(value, list):
        return [_in_tables(key, item, change) for item in value]
    if isinstance(value, dict) and key != "parameters":
        return change(value)
    return value


def overridden(keys: Keys, overrides: Mapping[str, object]) -> Keys:
    """Return the keys with other values for some of their parameters."""
    if not overrides:
        return keys
    spelling, parameters = parameters_in(keys)
    for name in overrides:
        check_parameter(name, parameters)
    return keys | {spelling: parameters | dict(overrides)}


def parameters_in(keys: Keys) -> tuple[str, Keys]:
    """Return how the table of parameters is spelt, and what it holds, in keys that need not have been checked."""
    spelling = next((key for key in keys if keyword(key) == "parameters"), "parameters")
    return spelling, keys[spelling] if isinstance(keys.get(spelling), dict) else {}


def check_parameter(name: str, known: Mapping[str, object]) -> None:
    """Refuse a name that is not one of the parameters."""
    if not isinstance(name, str) or name not in known:
        raise CaseError(f"there is no parameter {quoted(name)} under [parameters]; {choices(name, known)}")


def as_toml(keys: Keys) -> str:
    """Return the text of a case file."""
    import tomli_w

    text = tomli_w.dumps(keys)
    for spread, compact in _LISTS_ON_ONE_LINE:
        text = re.sub(spread, compact, text)
    return text
