"""The plot of each study."""

from __future__ import annotations

import functools
from pathlib import Path

from bendz_fem.model.samples import Wavefront
from bendz_fem.output.charts.assembly import assembly_chart
from bendz_fem.output.charts.convergence import convergence_chart
from bendz_fem.output.charts.design import design_chart
from bendz_fem.output.charts.modes import modes_chart
from bendz_fem.output.charts.network import network_chart
from bendz_fem.output.charts.rlgc import rlgc_chart
from bendz_fem.output.charts.sweep import sweep_chart
from bendz_fem.output.charts.wavefront import wavefront_chart, write_animation
from bendz_fem.output.figures import Picture, save
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.designed import Designed
from bendz_fem.results.exported import Exported
from bendz_fem.results.modes import Modes
from bendz_fem.results.network import Network
from bendz_fem.results.rlgc import Rlgc
from bendz_fem.results.sweep import Sweep


def write_chart(study: object, path: Path | None) -> Picture:
    """Return the plot of a study's result, and write it if there is a path."""
    if isinstance(study, Wavefront) and path and path.suffix.lower() == ".gif":
        write_animation(study, path)
        return wavefront_chart(study)
    return save(_chart(study), path)


@functools.singledispatch
def _chart(study: object) -> Picture:
    raise TypeError(f"no chart is registered for {type(study).__name__}")


_chart.register(Convergence, convergence_chart)
_chart.register(Designed, design_chart)
_chart.register(Exported, assembly_chart)
_chart.register(Modes, modes_chart)
_chart.register(Network, network_chart)
_chart.register(Rlgc, rlgc_chart)
_chart.register(Sweep, sweep_chart)
_chart.register(Wavefront, wavefront_chart)
