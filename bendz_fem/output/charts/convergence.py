"""The plot of `converge`."""

from __future__ import annotations

import math

from matplotlib import ticker
from matplotlib.axes import Axes

from bendz_fem.output.figures import Picture, label_chart, new_figure
from bendz_fem.results.convergence import Convergence

_COLOURS = {"mesh": "C0", "order": "C1"}


def convergence_chart(study: Convergence) -> Picture:
    """Plot the bound and the error against unknowns, and against time."""
    figure = new_figure(study.title, width=10, height=4.2)
    by_unknowns, by_time = figure.subplots(1, 2, sharey=True)
    _plot_errors(by_unknowns, study, cost="dofs")
    label_chart(by_unknowns, "Unknowns", "Relative error")
    _plot_errors(by_time, study, cost="seconds")
    label_chart(by_time, "Seconds", "", legend=False)
    return figure


def _plot_errors(axes: Axes, study: Convergence, cost: str) -> None:
    """Plot each sequence of solves against the column named `cost`."""
    for refinement, colour in _COLOURS.items():
        rows = [row for row in study.rows if row.refinement == refinement]
        if not rows:
            continue
        name = f"smaller cells of order {rows[0].order}" if refinement == "mesh" else "higher order"
        costs = [row[cost] for row in rows]
        bounds = [row.error_bound for row in rows]
        # An error that is within the reference's own bound is not known, so it is left out.
        errors = [row.error if row.error > study.reference_error_bound else math.nan for row in rows]
        axes.loglog(costs, bounds, "o-", color=colour, label=f"{name}: bound")
        axes.loglog(costs, errors, "x:", color=colour, label=f"{name}: error")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
