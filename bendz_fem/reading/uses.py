"""Which of its parameters a case uses."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from bendz_fem.reading.expressions import names_in
from bendz_fem.reading.spelling import keyword

_TEXT_KEYS = ("title", "units", "mesh", "name", "net", "role", "shape", "magnetic", "material", "file", "layer")
_PURE_NUMBER_KEYS = tuple(
    """format eps_r eps_r_psi eps_r_z mu_r loss_tangent measured_at conductivity area_ratio strength angle roll
    contour""".split()
)


def parameters_in_use(keys: Mapping[str, Any], parameters: Mapping[str, object]) -> set[str]:
    """Return the parameters that any value of a case depends on."""
    return reached(_formulas(keys, lengths_only=False), parameters)


def parameters_in_lengths(keys: Mapping[str, Any], parameters: Mapping[str, object]) -> set[str]:
    """Return the parameters that a position or a size depends on."""
    return reached(_formulas(keys, lengths_only=True), parameters)


def parameters_in_counts(keys: Mapping[str, Any]) -> set[str]:
    """Return the parameters that a number of layers depends on, in standard keys."""
    regions = [keys.get("domain", {}), *keys.get("dielectric", [])]
    counts = [region["layers"] for region in regions if isinstance(region.get("layers"), str)]
    return reached(counts, keys.get("parameters", {}))


def reached(formulas: Iterable[str], parameters: Mapping[str, object]) -> set[str]:
    """Return the parameters that formulas name, directly or through other parameters."""
    found: set[str] = set()
    waiting = list(formulas)
    while waiting:
        for name in names_in(waiting.pop()) - found:
            if name not in parameters:
                continue
            found.add(name)
            definition = parameters[name]
            if isinstance(definition, str):
                waiting.append(definition)
    return found


def without_unused_parameters(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return standard keys with only the parameters that have an effect."""
    parameters = keys.get("parameters", {})
    in_use = parameters_in_use(keys, parameters)
    kept = {name: value for name, value in parameters.items() if name in in_use}
    return {**keys, "parameters": kept or None}


def _formulas(value: object, lengths_only: bool, key: str = "") -> Iterator[str]:
    """Yield the formulas within the value of a key. It need not have been checked yet."""
    if key == "parameters" or key in _TEXT_KEYS:
        return
    if lengths_only and _is_pure_number(key, value):
        return
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        if key == "feed" and not lengths_only:
            yield from _in_overrides(value)
        for inner_key, inner in value.items():
            yield from _formulas(inner, lengths_only, keyword(inner_key))
    elif isinstance(value, list):
        items: Collection[object] = value
        if lengths_only and key == "points":
            items = [point[:2] for point in value if isinstance(point, list)]  # A third number is a bulge.
        for item in items:
            yield from _formulas(item, lengths_only)


def _in_overrides(feed: Mapping[str, object]) -> Iterator[str]:
    """Yield the names that a feed overrides, which must stay defined, and the formulas that it gives them."""
    for key, overrides in feed.items():
        if keyword(key) == "parameters" and isinstance(overrides, Mapping):
            yield from (text for text in (*overrides, *overrides.values()) if isinstance(text, str))


def _is_pure_number(key: str, value: object) -> bool:
    is_count = key == "layers" and not isinstance(value, list)
    is_turn = key == "bend" and not isinstance(value, Mapping)
    return is_count or is_turn or key in _PURE_NUMBER_KEYS
