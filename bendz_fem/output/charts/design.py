"""The plot of `design`: its step beside those of the bends that it is compared with."""

from __future__ import annotations

import numpy as np

from bendz_fem.line.pulses import unit_step
from bendz_fem.line.residuals import Residual
from bendz_fem.output.figures import Picture, label_chart, new_figure
from bendz_fem.output.sheets import prefix
from bendz_fem.results.designed import Designed, pulses_of

_SHOWN = (-2.5, 6.0)  # In rise times from the middle of the edge.
_HEADROOM = 1.3
_LARGEST_IN_VIEW = 6  # Times the design's distortion. A worse bend runs off the panel, so that the rest can be read.


def design_chart(designed: Designed) -> Picture:
    """Plot each output step about its own middle, and its difference from the incident step."""
    rise = designed.rise_in_s
    unit = prefix(_SHOWN[1] * rise)
    figure = new_figure(designed.title, width=10, height=4)
    steps, differences = figure.subplots(1, 2)
    times = np.linspace(*_SHOWN, 200) * rise
    steps.plot(times / unit.factor, unit_step(times, rise), color="black", ls=":", label="incident", zorder=4)
    in_view = [designed.distortion]
    for index, (name, pulse) in enumerate(pulses_of(designed).items()):
        residual = Residual.of(np.array(pulse.time_s), np.array(pulse.step_out), rise)
        if not name.startswith("one layer"):
            width = 2.2 if index == 0 else 1.2
            label = f"{name}: {residual.distortion:.2%}"
            steps.plot(residual.times / unit.factor, pulse.step_out, lw=width, label=label)
            differences.plot(residual.times / unit.factor, 100 * residual.values, lw=width)
            in_view.append(min(residual.distortion, _LARGEST_IN_VIEW * designed.distortion))
    reach = 100 * _HEADROOM * max(in_view)
    differences.set_ylim(-reach, reach)
    time_label = f"Time from the middle of the edge, {unit.letter}s"
    for axes in (steps, differences):
        axes.set_xlim(times[0] / unit.factor, times[-1] / unit.factor)
    label_chart(steps, time_label, "Step response")
    label_chart(differences, time_label, "Difference from the incident step, %", legend=False)
    return figure
