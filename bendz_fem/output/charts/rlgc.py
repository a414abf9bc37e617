"""The plot of `rlgc`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from bendz_fem.base.arrays import Reals
from bendz_fem.output.figures import Picture, label_chart, legend_text, new_figure
from bendz_fem.output.sheets import prefix
from bendz_fem.results.rlgc import Rlgc

_MOST_CURVES = 8
_WIDE_RANGE = 30  # Values that span this ratio get a logarithmic axis.
_LEAST_SPAN = 0.01  # Of a linear axis, over its values, so that round-off is not drawn as a trend.
_DASHES = ("-", "--", ":", "-.")  # So that a curve shows through another that lies on it.


class _Panel(NamedTuple):
    """`curves` runs over frequency and curve."""

    label: str
    unit: str
    curves: Reals
    names: Sequence[str]


def rlgc_chart(study: Rlgc) -> Picture:
    """Plot the matrices' entries, and under them each mode's impedance, delay and loss."""
    figure = new_figure(study.title, width=12, height=6.4)
    *used, key = figure.subplots(2, 4).flat
    frequencies = np.array(study.frequencies_hz)
    above_zero = frequencies[frequencies > 0]
    is_logarithmic = len(above_zero) > 1 and np.median(above_zero) < above_zero[-1] / np.sqrt(_WIDE_RANGE)
    shown = frequencies > 0 if is_logarithmic else slice(None)
    for axes, panel in zip(used, _panels(study), strict=True):
        _draw(axes, frequencies[shown], panel._replace(curves=panel.curves[shown]))
        if is_logarithmic:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(ticker.LogLocator(numticks=5))
            axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    key.axis("off")
    if len(study.conductors) > 1:
        upper = key.legend(*used[0].get_legend_handles_labels(), title="Entries, in size", loc="upper left", fontsize=8)
        key.add_artist(upper)
        key.legend(*used[-1].get_legend_handles_labels(), title="Modes", loc="lower left", fontsize=8)
    return figure


def _panels(study: Rlgc) -> list[_Panel]:
    per = "/rad" if study.per == "radian" else "/m"
    signals = study.conductors
    count = len(signals)
    # Each signal's own entry, and then those between neighbours.
    entries = [*((i, i) for i in range(count)), *((i, i + 1) for i in range(count - 1))]
    if len(entries) > _MOST_CURVES:
        entries = entries[: _MOST_CURVES // 2] + entries[count : count + _MOST_CURVES // 2]
    names = [signals[i] if i == j else f"{signals[i]} with {signals[j]}" for i, j in entries]
    rows, columns = np.transpose(entries)
    modes = study.modes[:_MOST_CURVES]

    def of_matrix(label: str, unit: str, values: Sequence[Any]) -> _Panel:
        return _Panel(label, unit + per, np.abs(_filled(values, (count, count))[:, rows, columns]), names)

    def of_modes(label: str, unit: str, values: Sequence[Any]) -> _Panel:
        return _Panel(label, unit, _filled(values, (count,))[:, : len(modes)], modes)

    return [
        of_matrix("R", "Ω", study.resistance_ohm),
        of_matrix("L", "H", study.inductance_h),
        of_matrix("G", "S", study.conductance_s),
        of_matrix("C", "F", study.capacitance_f),
        of_modes("Impedance, real part", "Ω", study.impedance_ohm),
        of_modes("Delay", f"s{per}", study.delay_s),
        of_modes("Loss", f"dB{per}", study.attenuation_db),
    ]


def _filled(values: Sequence[Any], shape: tuple[int, ...]) -> Reals:
    """Return an array with nan, which is not drawn, for what is unbounded."""
    return np.array([np.full(shape, np.nan) if each is None else each for each in values])


def _draw(axes: Axes, frequencies: Reals, panel: _Panel) -> None:
    positive = panel.curves[panel.curves > 0]
    if not len(positive):
        remark = "unbounded" if np.isnan(panel.curves).all() else "zero"
        axes.text(0.5, 0.5, remark, transform=axes.transAxes, ha="center", color="grey")
        axes.set_yticks([])
    is_wide = len(positive) > 0 and positive.max() > _WIDE_RANGE * positive.min()
    is_small = len(positive) > 0 and not is_wide and not panel.unit.startswith("dB")
    factor, letter = prefix(float(positive.max()) if is_small else 1.0)
    curves = np.where(panel.curves > 0, panel.curves, np.nan) / factor
    for number, (curve, name) in enumerate(zip(curves.T, panel.names, strict=True)):
        marker = "." if len(frequencies) < _WIDE_RANGE else ""
        axes.plot(frequencies, curve, ls=_DASHES[number % len(_DASHES)], marker=marker, label=legend_text(name))
    if frequencies[0] < frequencies[-1]:
        axes.set_xlim(frequencies[0], frequencies[-1])
    if is_wide:
        axes.set_yscale("log")
    elif len(positive) and np.ptp(positive) < _LEAST_SPAN * positive.max():
        axes.set_ylim(positive.mean() / factor * (1 + _LEAST_SPAN * np.array([-1, 1])))
    label_chart(axes, "Frequency, Hz", f"{panel.label}, {letter}{panel.unit}", legend=False)
