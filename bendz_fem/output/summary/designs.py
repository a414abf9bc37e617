"""The sheets of `tune` and `layers`, which add the design that was found to the sheet of its solve."""

from __future__ import annotations

from dataclasses import fields, replace

from bendz_fem.output.sheets import Grid, Sheet, optional, rounded
from bendz_fem.output.summary.solves import result_sheet
from bendz_fem.reading.case import layout_of
from bendz_fem.results.layered import Layered
from bendz_fem.results.result import Result
from bendz_fem.results.tuned import Tuned

# Relative errors that set the digits of a tuned value.
_ERROR_WITHOUT_SLOPE = 1e-6
_LARGEST_ERROR = 1e-3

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
    # As a plain result, it shows only the parameters that the layered case still has.
    solved = {field.name: getattr(layered, field.name) for field in fields(Result)}
    sheet = result_sheet(Result(**solved))
    metres = layout_of(layered.case).section.metres
    design = [
        ("Spread of delay", f"±{layered.delay_spread:.1%}"),
        ("ψ_max", f"{layered.psi_max_m / metres:.5g} {layered.units}"),
    ]
    grids = [_cut_list(layered, metres), *_stock_grids(layered), Grid(design), *sheet.grids]
    return replace(sheet, grids=grids)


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
