"""The sheets of `tune`, `layers` and `design`, which add the design that was found to the sheet of its solve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

from bendz_fem.base.notices import Code
from bendz_fem.output.sheets import ESTIMATE, Grid, Sheet, filled_grid, optional, rounded, si
from bendz_fem.output.summary.breakdown import field_facts, stress_grids
from bendz_fem.output.summary.solves import result_sheet
from bendz_fem.output.summary.spreads import spread_sheet
from bendz_fem.reading.case import layout_of
from bendz_fem.results.designed import Designed
from bendz_fem.results.layered import Layered
from bendz_fem.results.result import Result
from bendz_fem.results.tuned import Tuned

# Relative errors that set the digits of a tuned value.
_ERROR_WITHOUT_SLOPE = 1e-6
_LARGEST_ERROR = 1e-3

_BEST_FOUND = "One layer more or fewer is the best that a shorter search found. The true grading has no loss."
_STOCK_LABELS = {"name": "Material", "eps_r": "ε_r", "loss_tangent": "tan δ", "strength": "Strength"}


def tuned_sheet(tuned: Tuned) -> Sheet:
    """Return the sheet of the solve, with the tuned value in its title and each parameter's sensitivity below."""
    sheet = result_sheet(tuned)
    target = f"{tuned.target_ohm:g} Ω"
    if tuned.quantity != "single":
        target += f" {tuned.quantity}"
    title = f"{tuned.title}: {tuned.varied} = {_tuned_value(tuned)} gives {target} ({tuned.solves} solves)"
    return replace(sheet, title=title, grids=[*sheet.grids, _sensitivity_grid(tuned)])


def _tuned_value(tuned: Tuned) -> str:
    """Format the value to the digits that the tolerance on the impedance settles."""
    value = tuned.parameters[tuned.varied]
    if value == 0:
        return "0"
    slope = tuned.sensitivity_ohm[tuned.varied]
    if slope:
        tolerance_ohm = (tuned.tol or 0) * tuned.target_ohm
        uncertainty = tolerance_ohm / abs(slope)
    else:
        uncertainty = _ERROR_WITHOUT_SLOPE * abs(value)
    return rounded(value, min(uncertainty / abs(value), _LARGEST_ERROR))


def _sensitivity_grid(tuned: Tuned) -> Grid:
    rows = []
    for name, value in tuned.parameters.items():
        slope = tuned.sensitivity_ohm[name]
        per_percent = None if slope is None else slope * value / 100
        rows.append((name, f"{value:.7g}", optional(slope, ".3g"), optional(per_percent, ".3g")))
    return Grid(rows, ("Parameter", "Value", "Ω per unit", "Ω per 1%"), f"Sensitivity (lengths in {tuned.units})")


def layered_sheet(layered: Layered) -> Sheet:
    """Return the cut list, and then the sheet of the layered case's solve."""
    sheet = _line_sheet(layered)
    metres = layout_of(layered.case).section.metres
    design = [
        ("Spread of delay", f"±{layered.delay_spread:.1%}"),
        ("ψ_max", f"{layered.psi_max_m / metres:.5g} {layered.units}"),
    ]
    grids = [_cut_list(layered, metres), *_stock_grids(layered), Grid(design), *sheet.grids]
    return replace(sheet, grids=grids)


def _line_sheet(layered: Layered) -> Sheet:
    """As a plain result, it shows only the parameters that the layered case still has."""
    return result_sheet(Result(**{field.name: getattr(layered, field.name) for field in fields(Result)}))


class DesignSheets(NamedTuple):
    """What is shown of a design: the layers and how they meet the requirement, its rivals, and its solve."""

    design: Sheet
    comparisons: Sheet
    line: Sheet


def design_sheets(designed: Designed) -> DesignSheets:
    """Return the parts of a design's sheet. The warnings go with the first."""
    line = _line_sheet(designed)
    metres = layout_of(designed.case).section.metres
    grids = [Grid(list(_design_facts(designed))), _cut_list(designed, metres), *_stock_grids(designed)]
    notes = []
    if designed.breakdown_v:
        notes.append("The breakdown figure is for the bend's cross-section. It leaves out the feeds and the junctions.")
    comparisons = [_comparison_grid(designed)] if designed.comparisons else []
    return DesignSheets(
        Sheet(designed.title, grids, notes, line.warnings),
        Sheet(designed.title, comparisons, [_BEST_FOUND] if comparisons else []),
        replace(line, warnings=()),
    )


def designed_sheet(designed: Designed) -> Sheet:
    """Return a design's layers, its rivals, its materials' margins and any spread."""
    design, comparisons, _ = design_sheets(designed)
    spread = spread_sheet(designed.tolerances) if designed.tolerances else Sheet("", [])
    facts, cut_list, *_ = design.grids
    grids = [facts, cut_list, *comparisons.grids, *stress_grids(designed)[:1], *spread.grids]
    # The standoff is among the facts, so the warning of an unbounded field would add nothing.
    said = zip(designed.warning_codes, designed.warnings, strict=True)
    warnings = [text for code, text in said if code != Code.PEAK_UNBOUNDED]
    return Sheet(
        designed.title, grids, [*comparisons.notes, *design.notes, *spread.notes], [*warnings, *spread.warnings]
    )


def _design_facts(designed: Designed) -> Iterator[tuple[str, str]]:
    assert designed.impedance_ohm is not None
    yield "Impedance", f"{rounded(designed.impedance_ohm, max(designed.error_bound, 1e-5))} Ω"
    if designed.varied:
        yield designed.varied, f"{designed.parameters[designed.varied]:.7g}"
    error = f", to within about {designed.step_error_estimate:.2%}" if designed.step_error_estimate else ""
    yield "Distortion (estimate)", f"{designed.distortion:.2%} of the step{error}"
    if designed.rise_out_s:
        yield "Rise time, 10 to 90%", f"{si(designed.rise_in_s, 's')} in, {si(designed.rise_out_s, 's', ESTIMATE)} out"
    if designed.feed_eps_r:
        yield "Feed ε_r", f"{designed.feed_eps_r:.5g}"
    yield from field_facts(designed)


def _comparison_grid(designed: Designed) -> Grid:
    rows = designed.comparisons
    columns = {
        "Bend": [row.name for row in rows],
        "Layers": [str(len(row.materials)) if row.materials else "" for row in rows],
        f"Size {designed.varied}": [optional(row.varied_value, ".5g") for row in rows],
        "Ω": [optional(row.impedance_ohm, ".2f") for row in rows],
        "Distortion": [optional(row.distortion, ".2%") or "none found" for row in rows],
        "Rise out": [si(row.rise_out_s, "s", ESTIMATE) if row.rise_out_s else "" for row in rows],
        "Breaks at": [si(row.breakdown_v, "V", ESTIMATE) if row.breakdown_v else "" for row in rows],
        "Margin": [optional(row.margin, ".2f") for row in rows],
    }
    return filled_grid(columns, "Beside other bends (estimates)")


def _stock_grids(layered: Layered) -> list[Grid]:
    """Return the columns of the stock list that were used, if there was one. A warning names the others."""
    if layered.stock_columns is None:
        return []
    rows = [(label, layered.stock_columns.get(key, "none")) for key, label in _STOCK_LABELS.items()]
    return [Grid(rows, caption="Columns of the stock list")]


def _cut_list(layered: Layered, metres: float) -> Grid:
    columns = ["Layer", "From ψ", "To ψ", "Width", "ε_r"]
    losses = layered.loss_tangent or []
    if any(losses):
        columns.append("tan δ")
    if layered.materials:
        columns.append("Material")
    rows = []
    for index, eps_r in enumerate(layered.eps_r):
        inner = layered.edges_m[index] / metres
        outer = layered.edges_m[index + 1] / metres
        row = [str(index + 1), f"{inner:.5g}", f"{outer:.5g}", f"{outer - inner:.5g}", f"{eps_r:.5g}"]
        if any(losses):
            row.append(f"{losses[index]:.3g}")
        if layered.materials:
            row.append(layered.materials[index])
        rows.append(row)
    return Grid(rows, columns, f"Cut list, {layered.units}")
