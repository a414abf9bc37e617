"""The plot of each study."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.tri import Triangulation

from bendz_fem.output import pictures
from bendz_fem.output.figures import Picture, literal, new_figure, save
from bendz_fem.output.sheets import prefix, si
from bendz_fem.output.summary.sweeps import headline_of
from bendz_fem.reading.case import layout_of
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.modes import Modes, patterns_of
from bendz_fem.results.network import Network
from bendz_fem.results.sweep import Sweep


def _finish(axes: Any, xlabel: str, ylabel: str, *, legend: bool = True) -> None:
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(fontsize=8)


def write_chart(study: object, path: Path | None) -> Picture:
    """Return the plot of a study's result, and write it if there is a path."""
    return save(_chart(study), path)


@functools.singledispatch
def _chart(study: object) -> Picture:
    raise TypeError(f"no chart is registered for {type(study).__name__}")


@_chart.register
def _convergence(study: Convergence) -> Picture:
    figure = new_figure(study.title, 10, 4.2)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, key, label in zip(panels, ("dofs", "seconds"), ("Unknowns", "Seconds"), strict=True):
        for name, colour in (("mesh", "C0"), ("order", "C1")):
            if rows := [row for row in study.rows if row.refinement == name]:
                what = f"smaller cells of order {rows[0].order}" if name == "mesh" else "higher order"
                x = [row[key] for row in rows]
                axes.loglog(x, [row.error_bound for row in rows], "o-", color=colour, label=f"{what}: bound")
                known = [row.error if row.error > study.reference_error_bound else np.nan for row in rows]
                axes.loglog(x, known, "x:", color=colour, label=f"{what}: error")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        _finish(axes, label, "Relative error" * (key == "dofs"), legend=key == "dofs")
    return figure


@_chart.register
def _sweep(study: Sweep) -> Picture:
    figure = new_figure(study.title, 7, 4.4)
    axes = figure.subplots()
    label, value_of = headline_of(study.rows)
    along = max(study.varied, key=lambda name: len({row.parameters[name] for row in study.rows}))
    curves: dict[str, list[tuple[float, float]]] = {}
    for row in study.rows:
        name = ", ".join(f"{key} = {row.parameters[key]:.4g}" for key in study.varied if key != along)
        curves.setdefault(name, []).append((row.parameters[along], np.nan if row.error else value_of(row)))
    for number, (name, points) in enumerate(curves.items()):
        named = name and number % (len(curves) // 10 + 1) == 0
        colour = f"C{number}" if len(curves) <= 10 else pictures.colormaps["viridis"](number / len(curves))
        axes.plot(*np.transpose(sorted(points)), "o-", ms=3, color=colour, label=f" {literal(name)}" if named else None)
    if failed := [row.parameters[along] for row in study.rows if row.error]:
        axes.plot(
            failed, [0.02] * len(failed), "x", color="C3", transform=axes.get_xaxis_transform(), label="not valid"
        )
    steps = np.diff(sorted({row.parameters[along] for row in study.rows}))
    if len(steps) > 2 and steps[-1] > 8 * steps[0] and min(row.parameters[along] for row in study.rows) > 0:
        axes.set_xscale("log")
    _finish(axes, f"{literal(along)} (lengths in {study.units})", label, legend=len(curves) > 1 or bool(failed))
    return figure


@_chart.register
def _modes(study: Modes) -> Picture:
    if study.frequencies_hz and len(study.frequencies_hz) > 1:
        return _dispersion(study)
    layout = layout_of(study.case)
    section = layout.section
    patterns = patterns_of(study)
    view = pictures.view_of(section, layout)
    shown = patterns.values
    figure, panels = pictures.panels(f"{study.title}: modes at cutoff", view, len(shown), columns=3)
    grid = Triangulation(patterns.points.real, patterns.points.imag, patterns.triangles)
    for axes, pattern, kind, cutoff in zip(panels, shown, study.kinds, study.cutoffs_hz, strict=False):
        values = pattern / pattern[np.abs(pattern).argmax()]
        axes.tripcolor(grid, values, shading="gouraud", cmap="RdBu_r", vmin=-1.15, vmax=1.15, rasterized=True)
        axes.tricontour(grid, values, np.linspace(-0.9, 0.9, 10), colors="black", linewidths=0.5, linestyles="solid")
        axes.set_title(f"{kind}, {si(cutoff, 'Hz', 2e-4)}; lines of {'E' if kind == 'TE' else 'H'}", fontsize=10)
        pictures.frame(axes, section, view, layout, names=False)
    return figure


def _dispersion(study: Modes) -> Picture:
    assert study.frequencies_hz and study.phases_rad
    figure = new_figure(f"{study.title}: dispersion", 7, 4.4)
    axes, (factor, letter) = figure.subplots(), prefix(study.frequencies_hz[-1])
    most = max(map(len, study.phases_rad))
    cutoffs = [cutoff for cutoff in study.cutoffs_hz if cutoff < study.frequencies_hz[-1]]
    for mode in range(most):
        points = [
            (f, row[mode]) for f, row in zip(study.frequencies_hz, study.phases_rad, strict=True) if mode < len(row)
        ]
        higher = mode - (most - len(cutoffs))
        if higher >= 0 and study.frequencies_hz[0] < cutoffs[higher] < points[0][0]:
            points.insert(0, (cutoffs[higher], 0.0))
        x, y = np.transpose(points)
        axes.plot(
            x / factor, y, ".-", ms=4, label="fundamental" if mode == 0 else f"mode {mode + 1}" if mode < 8 else None
        )
    _finish(axes, f"Frequency, {letter}Hz", f"Phase constant, rad per {study.per}")
    return figure


@_chart.register
def _network(study: Network) -> Picture:
    pulsed = study.time_s is not None
    figure = new_figure(f"{study.title}: {study.model} model", 10, 7 if pulsed else 3.9)
    panels = figure.subplots(1 + pulsed, 2, squeeze=False)
    factor, letter = prefix(study.frequencies_hz[-1])
    x, n = np.array(study.frequencies_hz) / factor, study.s.shape[1] // 2
    loss = -20 * np.log10(np.maximum(np.abs(study.s[:, :, 0]), 1e-12))
    for axes, first, label in ((panels[0, 0], 0, "Return loss"), (panels[0, 1], n, "Insertion loss")):
        for port in range(first, first + min(n, 4)):
            axes.plot(x, loss[:, port].round(8).clip(max=100), "-" if len(x) > 12 else "o-", label=f"S{port + 1},1")
        if study.feed_cutoff_hz and study.feed_cutoff_hz < study.frequencies_hz[-1]:
            axes.axvline(study.feed_cutoff_hz / factor, color="grey", ls="--", lw=1, label="feed's first cutoff")
        axes.invert_yaxis()
        _finish(axes, f"Frequency, {letter}Hz", f"{label}{' and crosstalk' * (n > 1)}, dB")
    if study.time_s is not None:
        factor, letter = prefix(study.time_s[-1])
        t = np.array(study.time_s) / factor
        panels[1, 0].plot(t, study.tdr_ohm)
        panels[1, 0].ticklabel_format(axis="y", useOffset=False)
        _finish(panels[1, 0], f"Time, {letter}s", "TDR impedance, Ω", legend=False)
        for trace, rise, name in ((study.step_in, study.rise_in_s, "in"), (study.step_out, study.rise_out_s, "out")):
            panels[1, 1].plot(t, trace, label=f"{name}: {si(rise, 's', 1e-3)}" if rise else name)
        _finish(panels[1, 1], f"Time, {letter}s", "Step response")
    return figure
