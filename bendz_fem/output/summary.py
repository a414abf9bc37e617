"""What is shown of each kind of result."""

from __future__ import annotations

import cmath
import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from bendz_fem.output.result_summary import parameter_list, result_sheet
from bendz_fem.output.sheets import ESTIMATE, Grid, Sheet, bound, outwards, rounded, si
from bendz_fem.reading.case import layout_of
from bendz_fem.results.catalogue import Catalogue
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.layered import Layered
from bendz_fem.results.modes import Modes
from bendz_fem.results.network import Network
from bendz_fem.results.paper import Paper
from bendz_fem.results.record import Row
from bendz_fem.results.result import Result
from bendz_fem.results.sweep import Sweep
from bendz_fem.results.tuned import Tuned


@functools.singledispatch
def summary(record: object) -> Sheet:
    """Return the sheet of any result."""
    raise TypeError(f"no sheet is registered for {type(record).__name__}")


summary.register(Result, result_sheet)


@summary.register
def _catalogue(record: Catalogue) -> Sheet:
    rows = [(row.name, row.title, row.units, parameter_list(row.parameters)) for row in record.rows]
    notes = ["Solve one with `bendz solve NAME --set a=0.03`, or copy it with `bendz geometries NAME > mine.toml`."]
    return Sheet("Shipped geometries", [Grid(rows, ("Name", "Title", "Units", "Parameters"))], notes)


@summary.register
def _paper(record: Paper) -> Sheet:
    rows = [
        (
            row.name,
            "" if row.printed is None else f"{row.printed:#.4g}" if row.printed > 1 else str(row.printed),
            "" if row.computed is None else rounded(row.computed, max(row.error_bound or 0, 5e-7)),
            "" if row.difference is None else f"{row.difference:+.2%}",
            row.remark,
        )
        for row in record.rows
    ]
    columns = ("Figure", "Printed", "Computed", "Printed is off by", "Remark")
    return Sheet("Sensor and Simulation Note 428, Bigelow and Farr (1998)", [Grid(rows, columns)])


def _optional(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


@summary.register
def _convergence(record: Convergence) -> Sheet:
    grids = []
    for name, caption, rate in (("mesh", "Smaller cells", "Power of h"), ("order", "Higher order", "Digits/order")):
        rows = [
            (
                str(row.order),
                f"1/{row.split}" if row.split > 1 else "1",
                f"{row.dofs:,}",
                f"{row.seconds:.3f}",
                " to ".join(outwards(*row.impedance_bounds_ohm))
                if row.impedance_bounds_ohm
                else rounded(row.impedance_ohm, row.error_bound),
                bound(row.error_bound),
                f"{row.error:.1e}"
                if row.error > record.reference_error_bound
                else f"< {bound(2 * record.reference_error_bound)}",
                _optional(row.rate, ".2f"),
            )
            for row in record.rows
            if row.refinement == name
        ]
        columns = ("Order", "Cell size", "Unknowns", "Seconds", "Impedance, Ω", "Bound", "Error", rate)
        grids += [Grid(rows, columns, caption)] if rows else []
    reference = rounded(record.reference_ohm, record.reference_error_bound)
    note = f"Errors are against {reference} Ω. Rates are the bound's; in theory it falls as h to twice the order."
    return Sheet(record.title, grids, [note])


def headline(rows: Sequence[Row]) -> tuple[str, Callable[[Row], float]]:
    """Return the name of the impedance that sums up a sweep, and how to get it from a row."""
    count = next((len(row.conductors) for row in rows if not row.error), 1)
    if count == 2:
        return "Differential impedance, Ω", lambda row: row.differential_impedance_ohm
    return "Impedance, Ω" if count == 1 else "Z₁₁, Ω", lambda row: row.impedance_matrix_ohm[0][0]


def _remarks(row: Row) -> Iterator[tuple[str, str]]:
    """Yield a row's error or its warnings, each after a key that it shares with its like in other rows."""
    if row.error:
        yield re.sub(r"[-\d.e+]+", "", row.error), row.error
        return
    seen: Counter[str] = Counter()
    for code, text in zip(row.warning_codes, row.warnings, strict=True):
        seen[code] += 1
        yield f"{code} {seen[code]}", text


@summary.register
def _sweep(record: Sweep) -> Sheet:
    label, value_of = headline(record.rows)
    columns: dict[str, Callable[[Row], str]] = {
        label: lambda row: rounded(value_of(row), row.error_bound),
        "Bound": lambda row: bound(row.error_bound),
        "Delay": lambda row: si(row.delay_s[-1], "s/rad" if row.per == "radian" else "s/m", max(row.error_bound, 1e-5)),
    }
    if any(row.get("peak_field_v_per_m") for row in record.rows):
        columns["Peak field at 1 V (estimate)"] = lambda row: (
            si(row.peak_field_v_per_m, "V/m", ESTIMATE) if row.peak_field_v_per_m else "none"
        )
    if any(row.conductor_loss_db for row in record.rows):
        columns["Loss (estimate), dB"] = lambda row: (
            rounded(row.conductor_loss_db[-1] + row.dielectric_loss_db[-1], ESTIMATE) if row.conductor_loss_db else ""
        )
    rows, warnings = [], dict[str, str]()
    for row in record.rows:
        point = {name: row.parameters[name] for name in record.varied}
        cells = ["not valid"] + [""] * (len(columns) - 1) if row.error else [cell(row) for cell in columns.values()]
        rows.append([*(f"{value:.6g}" for value in point.values()), *cells])
        for kind, text in _remarks(row):  # The first of each kind speaks for the rest.
            warnings.setdefault(kind, f"At {parameter_list(point)}: {text}")
    notes = [f"Lengths in {record.units}. CSV and JSON hold every quantity."]
    return Sheet(record.title, [Grid(rows, (*record.varied, *columns))], notes, list(warnings.values()))


@summary.register
def _tuned(record: Tuned) -> Sheet:
    sheet, slopes = result_sheet(record), record.sensitivity_ohm
    value, slope = record.parameters[record.varied], slopes[record.varied]
    uncertainty = (record.tol or 0) * record.target_ohm / abs(slope) if slope else 1e-6 * abs(value)
    found = rounded(value, min(uncertainty / abs(value), 1e-3)) if value else "0"
    which = "" if record.quantity == "single" else f" {record.quantity}"
    title = f"{record.title}: {record.varied} = {found} gives {record.target_ohm:g} Ω{which} ({record.solves} solves)"
    rows = [
        (
            name,
            f"{x:.7g}",
            _optional(slopes[name], ".3g"),
            _optional(None if slopes[name] is None else (slopes[name] or 0) * x / 100, ".3g"),
        )
        for name, x in record.parameters.items()
    ]
    grid = Grid(rows, ("Parameter", "Value", "Ω per unit", "Ω per 1%"), f"Sensitivity (lengths in {record.units})")
    return replace(sheet, title=title, grids=[*sheet.grids, grid])


@summary.register
def _layered(record: Layered) -> Sheet:
    sheet, metres = result_sheet(record), layout_of(record.case).section.metres
    edges = [edge / metres for edge in record.edges_m]
    rows = [
        (
            str(n + 1),
            f"{edges[n]:.5g}",
            f"{edges[n + 1]:.5g}",
            f"{edges[n + 1] - edges[n]:.5g}",
            f"{eps_r:.5g}",
            *(record.materials or [])[n : n + 1],
        )
        for n, eps_r in enumerate(record.eps_r)
    ]
    columns = ("Layer", "From ψ", "To ψ", "Width", "ε_r", *["Material"] * bool(record.materials))
    design = Grid(
        [
            ("Spread of delay", f"±{record.delay_spread:.1%}"),
            ("ψ_max", f"{record.psi_max_m / metres:.5g} {record.units}"),
        ]
    )
    return replace(sheet, grids=[Grid(rows, columns, f"Cut list, {record.units}"), design, *sheet.grids])


def _some(count: int, most: int = 21) -> tuple[list[int], list[str]]:
    """Return which of many frequencies to show, and a note if that is not all."""
    chosen = sorted({round(i * (count - 1) / (most - 1)) for i in range(most)})
    return chosen, [f"{len(chosen)} of {count} frequencies are shown; JSON and files hold them all."] * (count > most)


@summary.register
def _modes(record: Modes) -> Sheet:
    error = max(record.error_estimate, 1e-7)
    rows = [
        (str(n), kind, si(cutoff, "Hz", error))
        for n, (kind, cutoff) in enumerate(zip(record.kinds, record.cutoffs_hz, strict=True), 1)
    ]
    grids, notes = (
        [Grid(rows, ("Higher mode", "Type at cutoff", "Cutoff"))],
        [f"Relative error about {error:.0e} (an estimate)."],
    )
    if record.frequencies_hz and record.phases_rad:
        chosen, note = _some(len(record.frequencies_hz))
        phases = [[rounded(phase, error) for phase in record.phases_rad[i]] for i in chosen]
        rows = [
            (si(record.frequencies_hz[i], "Hz"), row[0], ", ".join(row[1:]))
            for i, row in zip(chosen, phases, strict=True)
        ]
        grids.append(Grid(rows, ("Frequency", "Fundamental", "Other modes"), f"Phase constant, rad per {record.per}"))
        notes += note
    return Sheet(record.title, grids, notes, record.warnings)


@summary.register
def _network(record: Network) -> Sheet:
    facts = [("Model", record.model), ("Reference impedance", f"{record.reference_ohm:.6g} Ω")]
    facts += [("Angle", f"{record.angle_deg:g}°")] if record.angle_deg else [("Length", si(record.length_m or 0, "m"))]
    facts += [("Feed ε_r", f"{record.feed_eps_r:.5g}")] if record.feed_eps_r else []
    facts += [("Feed's first cutoff", si(record.feed_cutoff_hz, "Hz", 2e-4))] if record.feed_cutoff_hz else []
    facts.append(("Error in S (estimate)", f"{record.error_estimate:.0e}"))
    if record.rise_in_s:
        out = si(record.rise_out_s, "s", 3e-3) if record.rise_out_s else "no single edge"
        facts.append(("Rise time, 10 to 90%", f"{si(record.rise_in_s, 's', 3e-3)} in, {out} out"))
    chosen, notes = _some(len(record.frequencies_hz))
    n = record.s.shape[1] // 2
    ports = [0, n, *([1, n + 1] if n > 1 else [])]
    higher = record.higher_mode_power if record.higher_mode_power and any(record.higher_mode_power) else None
    rows = []
    for i in chosen:
        cells = [
            f"{abs(s):.4f} ∠ {math.degrees(cmath.phase(s)):.1f}°" if abs(s) >= 5e-5 else "0.0000"
            for s in record.s[i, ports, 0]
        ]
        rows.append([si(record.frequencies_hz[i], "Hz"), *cells, *([f"{higher[i]:.2%}"] if higher else [])])
    columns = [
        "Frequency",
        *(f"S{port + 1}{',' * (n > 4)}1" for port in ports),
        *["Power in other modes"] * bool(higher),
    ]
    notes += [f"Ports 1 to {n} are the near ends of {', '.join(record.conductors)}; the rest are their far ends."] * (
        n > 1
    )
    return Sheet(record.title, [Grid(facts), Grid(rows, columns)], notes, record.warnings)
