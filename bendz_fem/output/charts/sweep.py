"""The plot of `sweep`."""

from __future__ import annotations

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from bendz_fem.output.charts.scales import scale_to
from bendz_fem.output.figures import Picture, label_chart, legend_text, literal, new_figure
from bendz_fem.output.summary.sweeps import Headline, headline_of
from bendz_fem.results.sweep import Sweep

type _Curve = list[tuple[float, float]]  # Pairs of a parameter's value and the impedance.

_DISTINCT_COLOURS = 10  # The length of Matplotlib's cycle. The legend also names no more curves than this.
_FAILURE_HEIGHT = 0.02  # Where points without a result are marked, as a fraction of the panel's height.


def sweep_chart(study: Sweep) -> Picture:
    """Plot the impedance against the parameter with the most values, with a curve for each setting of the others."""
    figure = new_figure(study.title, width=7, height=4.4)
    axes = figure.subplots()
    headline = headline_of(study.rows)
    abscissa = max(study.varied, key=lambda name: len(_values_of(study, name)))

    curves = _curves(study, abscissa, headline)
    _plot_curves(axes, curves)
    failed = [row.parameters[abscissa] for row in study.rows if row.error]
    if failed:
        heights = [_FAILURE_HEIGHT] * len(failed)
        axes.plot(failed, heights, "x", color="C3", transform=axes.get_xaxis_transform(), label="not valid")

    scale_to(axes, _values_of(study, abscissa))
    xlabel = f"{literal(abscissa)} (lengths in {study.units})"
    label_chart(axes, xlabel, headline.label, legend=len(curves) > 1 or bool(failed))
    return figure


def _values_of(study: Sweep, parameter: str) -> list[float]:
    """Return a parameter's distinct values, ascending."""
    return sorted({row.parameters[parameter] for row in study.rows})


def _curves(study: Sweep, abscissa: str, headline: Headline) -> dict[str, _Curve]:
    """Group the points into curves, each named by the values of the other parameters."""
    others = [name for name in study.varied if name != abscissa]
    curves: dict[str, _Curve] = {}
    for row in study.rows:
        name = ", ".join(f"{other} = {row.parameters[other]:.4g}" for other in others)
        impedance = math.nan if row.error else headline.value(row)  # NaN breaks the line.
        curves.setdefault(name, []).append((row.parameters[abscissa], impedance))
    return curves


def _plot_curves(axes: Axes, curves: dict[str, _Curve]) -> None:
    count = len(curves)
    legend_stride = count // _DISTINCT_COLOURS + 1
    for number, (name, curve) in enumerate(curves.items()):
        colour = f"C{number}" if count <= _DISTINCT_COLOURS else colormaps["viridis"](number / count)
        label = legend_text(name) if name and number % legend_stride == 0 else None
        values, impedances = np.transpose(sorted(curve))
        axes.plot(values, impedances, "o-", ms=3, color=colour, label=label)
