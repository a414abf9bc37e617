"""The sheet of `export`: the cut list."""

from __future__ import annotations

import math

from bendz_fem.output.sheets import Grid, Sheet
from bendz_fem.output.shop.cut_list import blank_text, cut_list, shop_units
from bendz_fem.results.exported import Exported, assembly_in


def exported_sheet(exported: Exported) -> Sheet:
    """Return a row for each part, in the units of the drawing."""
    assembly = assembly_in(exported)
    is_bent = assembly.section.bend is not None
    units = shop_units(assembly.section)
    across = ("inner_radius", "outer_radius") if is_bent else ("x_from", "x_to")
    rows = []
    for row in cut_list(assembly, units):
        eps_r = f"{row.eps_r:.5g}" if isinstance(row.eps_r, float) else row.eps_r or row.kind
        sizes = [f"{row[f'{key}_{units}']:.6g}" for key in (*across, "z_from", "z_to")]
        blank = blank_text(row, units, " × ")
        rows.append([str(row.part), row.name, eps_r, *sizes, blank])
    letter = "ψ" if is_bent else "x"
    columns = ["Part", "Name", "ε_r", f"From {letter}", f"To {letter}", "From z", "To z", "Blank"]
    swept = f", swept through {math.degrees(assembly.extent):g}°" if is_bent else ""
    notes = ["A blank is the least block that holds its part, with no allowance."]
    return Sheet(exported.title, [Grid(rows, columns, f"Parts, {units}{swept}")], notes, exported.warnings)
