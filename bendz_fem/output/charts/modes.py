"""The plots of `modes`."""

from __future__ import annotations

import numpy as np
from matplotlib.tri import Triangulation

from bendz_fem.output.figures import Picture, label_chart, new_figure
from bendz_fem.output.pictures.frames import draw_frame
from bendz_fem.output.pictures.window import new_panels, window_of
from bendz_fem.output.sheets import FOUR_DIGITS, prefix, si
from bendz_fem.reading.case import layout_of
from bendz_fem.results.modes import Modes, patterns_of

_COLOUR_LIMIT = 1.15  # Patterns peak at 1. This leaves out the darkest colours, against which contours would be lost.
_CONTOURS = np.linspace(-0.9, 0.9, 10)
_MOST_NAMED = 8  # Modes in the legend.


def modes_chart(study: Modes) -> Picture:
    """Plot dispersion curves if there are several frequencies, or else the modes' patterns."""
    if study.frequencies_hz and len(study.frequencies_hz) > 1:
        assert study.phases_rad
        return _dispersion_chart(study, study.frequencies_hz, study.phases_rad)
    return _pattern_chart(study)


def _pattern_chart(study: Modes) -> Picture:
    layout = layout_of(study.case)
    patterns = patterns_of(study)
    window = window_of(layout.section, layout)
    figure, panels = new_panels(f"{study.title}: modes at cutoff", window, len(patterns.values), most_columns=3)
    grid = Triangulation(patterns.points.real, patterns.points.imag, patterns.triangles)
    # There may be fewer patterns than modes.
    for axes, pattern, kind, cutoff in zip(panels, patterns.values, study.kinds, study.cutoffs_hz, strict=False):
        peak = pattern[np.abs(pattern).argmax()]
        scaled = pattern / peak
        axes.tripcolor(
            grid, scaled, shading="gouraud", cmap="RdBu_r", vmin=-_COLOUR_LIMIT, vmax=_COLOUR_LIMIT, rasterized=True
        )
        # At cutoff, the contours of the axial H are lines of E, and those of the axial E are lines of H.
        axes.tricontour(grid, scaled, _CONTOURS, colors="black", linewidths=0.5, linestyles="solid")
        transverse = "E" if kind == "TE" else "H"
        axes.set_title(f"{kind}, {si(cutoff, 'Hz', FOUR_DIGITS)}; lines of {transverse}", fontsize=10)
        draw_frame(axes, layout.section, window, layout, names=False)
    return figure


def _dispersion_chart(study: Modes, frequencies: list[float], phases: list[list[float]]) -> Picture:
    """Plot `phases`, which runs over frequency and then over the modes that propagate there."""
    figure = new_figure(f"{study.title}: dispersion", width=7, height=4.4)
    axes = figure.subplots()
    unit = prefix(frequencies[-1])
    mode_count = max(len(row) for row in phases)
    cutoffs = [cutoff for cutoff in study.cutoffs_hz if cutoff < frequencies[-1]]
    first_higher = mode_count - len(cutoffs)  # The modes that have no cutoff come first.
    for mode in range(mode_count):
        curve = [(frequency, row[mode]) for frequency, row in zip(frequencies, phases, strict=True) if mode < len(row)]
        if mode >= first_higher:
            cutoff = cutoffs[mode - first_higher]
            first_propagating, _ = curve[0]
            if frequencies[0] < cutoff < first_propagating:
                curve.insert(0, (cutoff, 0.0))  # The phase constant rises from zero at cutoff.
        hertz, radians = np.transpose(curve)
        axes.plot(hertz / unit.factor, radians, ".-", ms=4, label=_mode_name(mode))
    label_chart(axes, f"Frequency, {unit.letter}Hz", f"Phase constant, rad per {study.per}")
    return figure


def _mode_name(mode: int) -> str | None:
    if mode == 0:
        return "fundamental"
    return f"mode {mode + 1}" if mode < _MOST_NAMED else None
