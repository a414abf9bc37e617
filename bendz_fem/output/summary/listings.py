"""The sheets of `geometries`, `paper` and `converge`, which list their rows as they are."""

from __future__ import annotations

from bendz_fem.output.sheets import Grid, Sheet, bound, optional, outwards, parameter_list, rounded
from bendz_fem.results.catalogue import Catalogue
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.paper import Paper
from bendz_fem.results.record import Row

_LEAST_PAPER_ERROR = 5e-7  # Shows at most six or seven digits of ours beside the note's few.


def catalogue_sheet(catalogue: Catalogue) -> Sheet:
    """Return the list of shipped geometries."""
    rows = [(row.name, row.title, row.units, parameter_list(row.parameters)) for row in catalogue.rows]
    notes = ["Solve one with `bendz solve NAME --set a=0.03`, or copy it with `bendz geometries NAME > mine.toml`."]
    return Sheet("Shipped geometries", [Grid(rows, ("Name", "Title", "Units", "Parameters"))], notes)


def paper_sheet(paper: Paper) -> Sheet:
    """Return the note's figures beside ours."""
    rows = [
        (row.name, _as_printed(row.printed), _as_computed(row), optional(row.difference, "+.2%"), row.remark)
        for row in paper.rows
    ]
    columns = ("Figure", "Printed", "Computed", "Printed is off by", "Remark")
    return Sheet("Sensor and Simulation Note 428, Bigelow and Farr (1998)", [Grid(rows, columns)])


def _as_printed(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:#.4g}" if value > 1 else str(value)  # "#" keeps trailing zeros.


def _as_computed(row: Row) -> str:
    if row.computed is None:
        return ""
    return rounded(row.computed, max(row.error_bound or 0, _LEAST_PAPER_ERROR))


def convergence_sheet(study: Convergence) -> Sheet:
    """Return a table for each kind of refinement that was run."""
    grids = [
        _refinement_grid(study, "mesh", caption="Smaller cells", rate="Power of h"),
        _refinement_grid(study, "order", caption="Higher order", rate="Digits/order"),
    ]
    reference = rounded(study.reference_ohm, study.reference_error_bound)
    note = f"Errors are against {reference} Ω. Rates are the bound's; in theory it falls as h to twice the order."
    return Sheet(study.title, [grid for grid in grids if grid.rows], [note])


def _refinement_grid(study: Convergence, refinement: str, caption: str, rate: str) -> Grid:
    rows = [_refinement_cells(row, study.reference_error_bound) for row in study.rows if row.refinement == refinement]
    columns = ("Order", "Cell size", "Unknowns", "Seconds", "Impedance, Ω", "Bound", "Error", rate)
    return Grid(rows, columns, caption)


def _refinement_cells(row: Row, reference_bound: float) -> list[str]:
    cell_size = f"1/{row.split}" if row.split > 1 else "1"
    if row.impedance_bounds_ohm:
        impedance = " to ".join(outwards(*row.impedance_bounds_ohm))
    else:
        impedance = rounded(row.impedance_ohm, row.error_bound)
    # A value that is within the reference's bound of the reference is within twice that of the truth.
    error = f"{row.error:.1e}" if row.error > reference_bound else f"< {bound(2 * reference_bound)}"
    return [
        str(row.order),
        cell_size,
        f"{row.dofs:,}",
        f"{row.seconds:.3f}",
        impedance,
        bound(row.error_bound),
        error,
        optional(row.rate, ".2f"),
    ]
