"""The plot of `network`."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.output.charts.scales import scale_to
from bendz_fem.output.figures import Picture, label_chart, legend_text, new_figure
from bendz_fem.output.sheets import prefix, si
from bendz_fem.results.network import Network

_MOST_PORTS = 4  # Curves in a panel.
_MOST_MARKED = 12  # With more frequencies than this, curves have no markers.
_ROUND_OFF_DB = 240  # A weaker wave is lost in the round-off of the one that is fed in, and has no level.
_OFF_SCALE_HEIGHT = 0.02  # Where such waves are marked, as a fraction of the panel's height.
_LOSS_DECIMALS = 8  # Unrounded, the panel of a lossless line would be scaled to its round-off.
_RISE_ERROR = 1e-3  # Sets the digits of a rise time in the legend.


def network_chart(study: Network) -> Picture:
    """Plot return and insertion loss, and below them any TDR trace, step response and crosstalk."""
    lines = len(study.conductors)
    has_pulses = study.time_s is not None
    rows = 1 + has_pulses + (has_pulses and lines > 1)
    figure = new_figure(f"{study.title}: {study.model} model", width=10, height=0.8 + 3.1 * rows)
    panels = figure.subplots(rows, 2, squeeze=False)
    near, far = _waves(study)
    further = " and crosstalk" if lines > 1 else ""
    _plot_losses(panels[0, 0], study, f"Return loss{further}", near)
    _plot_losses(panels[0, 1], study, f"Insertion loss{further}", far)
    if has_pulses:
        _plot_pulses(panels[1, 0], panels[1, 1], study)
    if has_pulses and lines > 1:
        _plot_crosstalk(panels[2, 0], study, "Near", range(1, lines))
        _plot_crosstalk(panels[2, 1], study, "Far", range(lines + 1, 2 * lines))
    return figure


def _waves(study: Network) -> tuple[dict[str, Phasors], dict[str, Phasors]]:
    """Return what leaves the near and the far end, by name: from port 1, and from a pair's differential port."""
    lines = len(study.conductors)
    near, far = (
        {f"S{port + 1},1": study.s[:, port, 0] for port in range(first, first + min(lines, _MOST_PORTS))}
        for first in (0, lines)
    )
    if study.s_mixed is not None:
        near |= {"differential": study.s_mixed[:, 0, 0], "differential to common": study.s_mixed[:, 2, 0]}
        far |= {"differential": study.s_mixed[:, 1, 0], "differential to common": study.s_mixed[:, 3, 0]}
    return near, far


def _plot_losses(axes: Axes, study: Network, name: str, waves: dict[str, Phasors]) -> None:
    highest = study.frequencies_hz[-1]
    unit = prefix(highest)
    frequencies = np.array(study.frequencies_hz) / unit.factor
    style = "-" if len(frequencies) > _MOST_MARKED else "o-"
    amplitudes = np.abs(list(waves.values()))
    is_off_scale = amplitudes < 10 ** (-_ROUND_OFF_DB / 20)
    losses_db = -20 * np.log10(np.where(is_off_scale, np.nan, amplitudes))
    for number, label in enumerate(waves):
        colour = f"C{number}"
        if not is_off_scale[number].all():
            axes.plot(frequencies, losses_db[number].round(_LOSS_DECIMALS), style, color=colour, label=label)
        is_marked = is_off_scale[number] & (frequencies > 0 if len(frequencies) > _MOST_MARKED else True)
        if is_marked.any():
            _mark_off_scale(axes, frequencies[is_marked], colour, f"{label}: past {_ROUND_OFF_DB} dB")
    if is_off_scale.all():
        axes.set_yticks([])
    scale_to(axes, frequencies)
    if study.feed_cutoff_hz and study.feed_cutoff_hz < highest:
        axes.axvline(study.feed_cutoff_hz / unit.factor, color="grey", ls="--", lw=1, label="feed's first cutoff")
    is_rough = np.array(study.s_error_estimates or [0]) > study.error_estimate
    if is_rough.any():
        axes.axvspan(frequencies[is_rough][0], frequencies[-1], color="grey", alpha=0.15, lw=0, label="only rough")
    axes.invert_yaxis()
    label_chart(axes, f"Frequency, {unit.letter}Hz", f"{name}, dB")


def _mark_off_scale(axes: Axes, frequencies: Reals, colour: str, label: str) -> None:
    """Point off the bottom of the panel, since any level in dB would be a wrong one."""
    heights = np.full(len(frequencies), _OFF_SCALE_HEIGHT)
    axes.plot(frequencies, heights, "v", ms=4, color=colour, transform=axes.get_xaxis_transform(), label=label)


def _times(study: Network) -> tuple[Reals, str]:
    """Return the traces' times in a fitting unit, and their axis's label."""
    assert study.time_s
    unit = prefix(study.time_s[-1])
    return np.array(study.time_s) / unit.factor, f"Time, {unit.letter}s"


def _plot_pulses(tdr_axes: Axes, step_axes: Axes, study: Network) -> None:
    assert study.tdr_ohm and study.step_in and study.step_out
    times, time_label = _times(study)
    tdr_axes.plot(times, study.tdr_differential_ohm or study.tdr_ohm)
    tdr_axes.ticklabel_format(axis="y", useOffset=False)
    kind = "Differential TDR" if study.tdr_differential_ohm else "TDR"
    label_chart(tdr_axes, time_label, f"{kind} impedance, Ω", legend=False)

    step_axes.plot(times, study.step_in, label=_step_label("in", study.rise_in_s))
    step_axes.plot(times, study.step_out, label=_step_label("out", study.rise_out_s))
    if study.step_differential and study.step_common:
        step_axes.plot(times, study.step_differential, label="differential out")
        step_axes.plot(times, study.step_common, label="differential to common")
    label_chart(step_axes, time_label, "Step response")


def _plot_crosstalk(axes: Axes, study: Network, end: str, ports: range) -> None:
    """Plot what a step into port 1 brings to the other signals' `ports` at one end, which are counted from zero."""
    assert study.step_at_ports
    times, time_label = _times(study)
    for port in ports[:_MOST_PORTS]:
        name = study.conductors[port % len(study.conductors)]
        axes.plot(times, 100 * np.array(study.step_at_ports[port]), label=legend_text(f"port {port + 1}, {name}"))
    label_chart(axes, time_label, f"{end}-end crosstalk, % of the step")


def _step_label(name: str, rise_s: float | None) -> str:
    return f"{name}: {si(rise_s, 's', _RISE_ERROR)}" if rise_s else name
