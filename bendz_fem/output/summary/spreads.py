"""The sheet of `tolerance`."""

from __future__ import annotations

from bendz_fem.base.units import METRES
from bendz_fem.output.sheets import ESTIMATE, Grid, Sheet, optional, rounded, si
from bendz_fem.results.record import Row
from bendz_fem.results.spread import Spread

_MOST_LISTED = 12  # Of the largest parts in the impedance, and as many in the distortion.


def spread_sheet(spread: Spread) -> Sheet:
    """Return the spreads, the largest contributors, and what any gaps do."""
    label = "Differential impedance, Ω" if spread.quantity == "differential" else "Impedance, Ω"
    ranges = (spread.impedance_likely_ohm, spread.impedance_worst_ohm)
    rows = [[label, f"{spread.impedance_ohm:.5g}", *(f"{low:.5g} to {high:.5g}" for low, high in ranges)]]
    if spread.distortion is not None:
        limits = (spread.distortion_likely, spread.distortion_worst)
        rows.append(["Distortion (estimate)", f"{spread.distortion:.2%}", *(f"up to {each:.2%}" for each in limits)])
    grids = [Grid(rows, ("", "Nominal", "99.73% of lines", "Worst case"))]
    if spread.rows:
        grids.append(_contributors(spread))
    notes = ["For the statistics, errors are independent and normal, and each tolerance is three standard deviations."]
    if spread.with_gaps:
        grids.append(_gap_grid(spread, spread.with_gaps))
        notes.append("The worst case includes the gaps; the statistics do not.")
    return Sheet(spread.title, grids, notes, spread.warnings)


def _contributors(spread: Spread) -> Grid:
    by_distortion = sorted((row for row in spread.rows if row.distortion), key=lambda row: -row.distortion)
    largest = [*spread.rows[:_MOST_LISTED], *by_distortion[: _MOST_LISTED // 2]]
    listed = [row for row in spread.rows if row in largest]
    columns = ["What varies", "By", "Ω at each limit", "Of the variance"]
    has_pulse = spread.distortion is not None
    rows = []
    for row in listed:
        below, above = row.impedance_change_ohm
        cells = [row.name, _tolerance(row, spread.units), f"{below:+z.3f}, {above:+z.3f}", f"{row.variance_share:.1%}"]
        rows.append([*cells, f"{row.distortion:.2%}"] if has_pulse else cells)
    more = f", of {len(spread.rows)}" if len(listed) < len(spread.rows) else ""
    return Grid(rows, [*columns, "Distortion"] if has_pulse else columns, f"Largest contributors{more}")


def _tolerance(row: Row, units: str) -> str:
    if row.tolerance_m:
        return f"±{row.tolerance_m / METRES[units]:.4g} {units}"
    return f"±{100 * row.tolerance:.4g}%" if row.is_relative else f"±{row.tolerance:.4g}"


def _gap_grid(spread: Spread, gaps: Row) -> Grid:
    def field(value: float | None) -> str:
        return si(value, "V/m", ESTIMATE) if value else ""

    metres = METRES[spread.units]
    facts = {
        "Impedance": f"{gaps.impedance_ohm:.5g} Ω",
        "Distortion (estimate)": optional(gaps.distortion, ".2%"),
        "Standoff from singular points": f"{gaps.standoff_m / metres:.6g} {spread.units}" if gaps.standoff_m else "",
        "Field in the gaps at 1 V (estimate)": field(gaps.field_in_gaps_v_per_m),
        "Largest field without gaps": field(gaps.field_without_gaps_v_per_m),
        "Breakdown (estimate)": si(gaps.breakdown_v, "V", ESTIMATE) if gaps.breakdown_v else "",
        "Margin": rounded(gaps.margin, ESTIMATE) if gaps.margin else "",
    }
    caption = f"With gaps of {gaps.gap_m / metres:.4g} {spread.units} and ε_r = {gaps.eps_r:g} between the layers"
    return Grid([(label, value) for label, value in facts.items() if value], caption=caption)
