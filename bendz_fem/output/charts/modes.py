"""The plots of `modes`."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.tri import Triangulation

from bendz_fem.base.constants import C0
from bendz_fem.line.mode_names import higher_mode
from bendz_fem.model.samples import ModePatterns
from bendz_fem.output.charts.scales import scale_to
from bendz_fem.output.figures import Picture, label_chart, legend_text, new_figure
from bendz_fem.output.pictures.frames import draw_frame
from bendz_fem.output.pictures.window import new_panels, window_of
from bendz_fem.output.sheets import FOUR_DIGITS, prefix, si
from bendz_fem.reading.case import layout_of
from bendz_fem.results.modes import Modes, patterns_of, phases_by_mode

_COLOUR_LIMIT = 1.15  # Patterns peak at 1. This leaves out the darkest colours, against which contours would be lost.
_CONTOURS = np.linspace(-0.9, 0.9, 10)
_LEAST_RANGE = 0.005  # Of an effective permittivity, on either side of it.
_MOST_NAMED = 12  # Modes in the legend.
_COLOURS = 10  # The length of Matplotlib's cycle.
_DASHES = ("-", "--", ":")  # So that a curve shows through another that lies on it.


def modes_chart(study: Modes) -> Picture:
    """Plot dispersion curves if there are several frequencies or no cutoffs, or else the modes' patterns."""
    patterns = patterns_of(study)
    frequencies = study.frequencies_hz or []
    if patterns is None or len(frequencies) > 1:
        return _dispersion_chart(study, frequencies)
    return _pattern_chart(study, patterns)


def _pattern_chart(study: Modes, patterns: ModePatterns) -> Picture:
    layout = layout_of(study.case)
    window = window_of(layout.section, layout)
    figure, panels = new_panels(f"{study.title}: modes at cutoff", window, len(patterns.values), most_columns=3)
    grid = Triangulation(patterns.points.real, patterns.points.imag, patterns.triangles)
    # There may be fewer patterns than modes.
    pictured = zip(panels, patterns.values, study.kinds, study.cutoffs_hz, strict=False)
    for number, (axes, pattern, kind, cutoff) in enumerate(pictured, start=1):
        peak = pattern[np.abs(pattern).argmax()]
        scaled = pattern / peak
        axes.tripcolor(
            grid, scaled, shading="gouraud", cmap="RdBu_r", vmin=-_COLOUR_LIMIT, vmax=_COLOUR_LIMIT, rasterized=True
        )
        # At cutoff, the contours of the axial H are lines of E, and those of the axial E are lines of H.
        axes.tricontour(grid, scaled, _CONTOURS, colors="black", linewidths=0.5, linestyles="solid")
        transverse = "E" if kind == "TE" else "H"
        title = f"{higher_mode(number)}: {kind}, {si(cutoff, 'Hz', FOUR_DIGITS)}; lines of {transverse}"
        axes.set_title(title, fontsize=9)
        draw_frame(axes, layout.section, window, layout, names=False)
    return figure


def _dispersion_chart(study: Modes, frequencies: list[float]) -> Picture:
    """Without cutoffs the phase constants are all but straight lines, so their effective permittivities are shown."""
    is_open = not study.cutoffs_hz
    figure = new_figure(f"{study.title}: dispersion", width=7, height=4.4)
    axes = figure.subplots()
    unit = prefix(frequencies[-1])
    scale_to(axes, [frequency / unit.factor for frequency in frequencies])
    cutoffs = {higher_mode(number): cutoff for number, cutoff in enumerate(study.cutoffs_hz, start=1)}
    for number, (name, curve) in enumerate(phases_by_mode(study).items()):
        cutoff = cutoffs.get(name, 0.0)
        if frequencies[0] <= cutoff < min(curve):
            curve[cutoff] = 0.0  # The phase constant rises from zero there.
        hertz, values = np.transpose(sorted(curve.items()))
        if is_open:
            values = (values[hertz > 0] * C0 / (math.tau * hertz[hertz > 0])) ** 2
            hertz = hertz[hertz > 0]
        colour = f"C{number % _COLOURS}"
        dashes = _DASHES[number % len(_DASHES)]
        label = legend_text(name) if number < _MOST_NAMED else None
        axes.plot(hertz / unit.factor, values, marker=".", ms=4, color=colour, ls=dashes, label=label)
    if is_open:  # A TEM line's curve is level, and would otherwise show its round-off.
        middle = float(np.mean(axes.get_ylim()))
        axes.update_datalim([(frequencies[-1] / unit.factor, middle * (1 + side * _LEAST_RANGE)) for side in (-1, 1)])
        axes.autoscale_view()
    quantity = "Effective permittivity, (βc/ω)²" if is_open else f"Phase constant, rad per {study.per}"
    label_chart(axes, f"Frequency, {unit.letter}Hz", quantity)
    return figure
