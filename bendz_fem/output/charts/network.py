"""The plot of `network`."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from bendz_fem.base.arrays import Reals
from bendz_fem.output.charts.scales import scale_to
from bendz_fem.output.figures import Picture, label_chart, new_figure
from bendz_fem.output.sheets import prefix, si
from bendz_fem.results.network import Network

_MOST_PORTS = 4  # Curves in a panel.
_MOST_MARKED = 12  # With more frequencies than this, curves have no markers.
_ROUND_OFF_DB = 240  # A weaker wave is lost in the round-off of the one that is fed in, and has no level.
_OFF_SCALE_HEIGHT = 0.02  # Where such waves are marked, as a fraction of the panel's height.
_LOSS_DECIMALS = 8  # Unrounded, the panel of a lossless line would be scaled to its round-off.
_RISE_ERROR = 1e-3  # Sets the digits of a rise time in the legend.


def network_chart(study: Network) -> Picture:
    """Plot return and insertion loss from port 1, and below them any TDR trace and step response."""
    has_pulses = study.time_s is not None
    figure = new_figure(f"{study.title}: {study.model} model", width=10, height=7 if has_pulses else 3.9)
    panels = figure.subplots(2 if has_pulses else 1, 2, squeeze=False)
    lines = len(study.conductors)
    _plot_losses(panels[0, 0], study, "Return loss", ports=range(lines))
    _plot_losses(panels[0, 1], study, "Insertion loss", ports=range(lines, 2 * lines))
    if has_pulses:
        _plot_pulses(panels[1, 0], panels[1, 1], study)
    return figure


def _plot_losses(axes: Axes, study: Network, name: str, ports: range) -> None:
    """Plot the loss from port 1 to the `ports` at one end, which are counted from zero."""
    highest = study.frequencies_hz[-1]
    unit = prefix(highest)
    frequencies = np.array(study.frequencies_hz) / unit.factor
    style = "-" if len(frequencies) > _MOST_MARKED else "o-"
    shown = ports[:_MOST_PORTS]
    amplitudes = np.abs(study.s[:, shown, 0]).T
    is_off_scale = amplitudes < 10 ** (-_ROUND_OFF_DB / 20)
    losses_db = -20 * np.log10(np.where(is_off_scale, np.nan, amplitudes))
    for number, port in enumerate(shown):
        label = f"S{port + 1},1"
        colour = f"C{number}"
        if not is_off_scale[number].all():
            axes.plot(frequencies, losses_db[number].round(_LOSS_DECIMALS), style, color=colour, label=label)
        if is_off_scale[number].any():
            _mark_off_scale(axes, frequencies[is_off_scale[number]], colour, f"{label}: past {_ROUND_OFF_DB} dB")
    if is_off_scale.all():
        axes.set_yticks([])
    scale_to(axes, frequencies)
    if study.feed_cutoff_hz and study.feed_cutoff_hz < highest:
        axes.axvline(study.feed_cutoff_hz / unit.factor, color="grey", ls="--", lw=1, label="feed's first cutoff")
    axes.invert_yaxis()
    if len(ports) > 1:
        name += " and crosstalk"
    label_chart(axes, f"Frequency, {unit.letter}Hz", f"{name}, dB")


def _mark_off_scale(axes: Axes, frequencies: Reals, colour: str, label: str) -> None:
    """Point off the bottom of the panel, since any level in dB would be a wrong one."""
    heights = np.full(len(frequencies), _OFF_SCALE_HEIGHT)
    axes.plot(frequencies, heights, "v", ms=4, color=colour, transform=axes.get_xaxis_transform(), label=label)


def _plot_pulses(tdr_axes: Axes, step_axes: Axes, study: Network) -> None:
    assert study.time_s and study.tdr_ohm and study.step_in and study.step_out
    unit = prefix(study.time_s[-1])
    times = np.array(study.time_s) / unit.factor
    time_label = f"Time, {unit.letter}s"

    tdr_axes.plot(times, study.tdr_ohm)
    tdr_axes.ticklabel_format(axis="y", useOffset=False)
    label_chart(tdr_axes, time_label, "TDR impedance, Ω", legend=False)

    step_axes.plot(times, study.step_in, label=_step_label("in", study.rise_in_s))
    step_axes.plot(times, study.step_out, label=_step_label("out", study.rise_out_s))
    label_chart(step_axes, time_label, "Step response")


def _step_label(name: str, rise_s: float | None) -> str:
    return f"{name}: {si(rise_s, 's', _RISE_ERROR)}" if rise_s else name
