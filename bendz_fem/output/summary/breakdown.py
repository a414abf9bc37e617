"""What is shown of a solve's largest fields, and of how near they are to breakdown."""

from __future__ import annotations

from collections.abc import Iterator

from bendz_fem.base.notices import Code
from bendz_fem.geometry.shapes import place
from bendz_fem.output.sheets import ESTIMATE, Grid, filled_grid, optional, rounded, si
from bendz_fem.reading.case import layout_of
from bendz_fem.results.record import Row
from bendz_fem.results.result import Result

_PLACE_ERROR = 1e-3  # Sets the digits of a field's place, relative to its distance from the origin.
_LEAST_DISTANCE = 1e-300  # Keeps that distance positive.
_MOST_POINTS = 12  # Singular points that are listed.
_KV_PER_MM = 1e6


def field_facts(result: Result) -> Iterator[tuple[str, str]]:
    """Yield the peak field, the working field and the breakdown figure, as labels and values."""
    if result.peak_field_v_per_m is None:
        state = "unbounded" if Code.PEAK_UNBOUNDED in result.warning_codes else "did not settle"
        yield "Peak field", f"{state}, at {place(_in_units(result, result.peak_field_at_m))} {result.units}"
    else:
        yield "Peak field at 1 V (estimate)", _field_at(result, result.peak_field_v_per_m, result.peak_field_at_m)

    if result.standoff_m:
        yield "Standoff from singular points", f"{result.standoff_m / _metres(result):.6g} {result.units}"
        if result.working_field_v_per_m and result.working_field_at_m:
            field = _field_at(result, result.working_field_v_per_m, result.working_field_at_m)
            yield "Working field at 1 V (estimate)", field
    if result.breakdown_v and result.breakdown_w:
        voltage = si(result.breakdown_v, "V", ESTIMATE)
        power = si(result.breakdown_w, "W", 2 * ESTIMATE)  # It goes as the voltage squared.
        yield "Breakdown (estimate)", f"{voltage}, {power}"
    if result.margin and result.voltage_v:
        yield f"Margin at {si(result.voltage_v, 'V')}", rounded(result.margin, ESTIMATE)


def stress_grids(result: Result) -> list[Grid]:
    """Return each material's field and the singular points, if they say more than the facts do."""
    grids = []
    materials = result.material_fields or []
    if len(materials) > 1 or (materials and result.standoff_m):
        grids.append(_material_grid(result, materials))
    if points := result.singular_points:
        rows = [(place(_in_units(result, each.at_m)), f"{each.exponent:.4f}") for each in points[:_MOST_POINTS]]
        if len(points) > _MOST_POINTS:
            rows.append((f"{len(points) - _MOST_POINTS} more, in JSON", f"≥ {points[_MOST_POINTS].exponent:.4f}"))
        grids.append(Grid(rows, (f"Place, {result.units}", "Exponent ν"), "Singular points, where |E| ∝ r^(ν − 1)"))
    return grids


def _material_grid(result: Result, materials: list[Row]) -> Grid:
    """Give the fields at the working voltage if there is one, and leave out the columns that are empty."""
    voltage = result.voltage_v
    heading = f"Field at {si(voltage, 'V')}, kV/mm" if voltage else "Field at 1 V, V/m"
    scale = voltage / _KV_PER_MM if voltage else 1.0
    columns = {
        "Material": [row.material for row in materials],
        "ε_r": [optional(row.eps_r, ".5g") for row in materials],
        heading: [_estimate(row.field_v_per_m, scale) for row in materials],
        f"At, {result.units}": [_rough_place(result, row.at_m) if row.at_m else "" for row in materials],
        "Strength, kV/mm": [
            f"{row.strength_v_per_m / _KV_PER_MM:.4g}" if row.strength_v_per_m else "" for row in materials
        ],
        "Breaks at": [si(row.breakdown_v, "V", ESTIMATE) if row.breakdown_v else "" for row in materials],
        "Margin": [_estimate(row.margin) for row in materials],
    }
    return filled_grid(columns, "Largest field in each material (estimates)")


def _estimate(value: float | None, scale: float = 1.0) -> str:
    return "" if value is None else rounded(value * scale, ESTIMATE)


def _field_at(result: Result, field: float, at_m: list[float]) -> str:
    return f"{si(field, 'V/m', ESTIMATE)}, at {_rough_place(result, at_m)} {result.units}"


def _rough_place(result: Result, at_m: list[float]) -> str:
    at = _in_units(result, at_m)
    distance = abs(at) + _LEAST_DISTANCE
    return f"({rounded(at.real, _PLACE_ERROR, distance)}, {rounded(at.imag, _PLACE_ERROR, distance)})"


def _in_units(result: Result, at_m: list[float]) -> complex:
    return complex(*at_m) / _metres(result)


def _metres(result: Result) -> float:
    return layout_of(result.case).section.metres
