"""What is shown of each kind of result."""

from __future__ import annotations

import functools

from bendz_fem.output.sheets import Sheet
from bendz_fem.output.summary.designs import designed_sheet, layered_sheet, tuned_sheet
from bendz_fem.output.summary.listings import catalogue_sheet, convergence_sheet, paper_sheet
from bendz_fem.output.summary.parts import exported_sheet
from bendz_fem.output.summary.rlgc import rlgc_sheet
from bendz_fem.output.summary.solves import result_sheet
from bendz_fem.output.summary.spreads import spread_sheet
from bendz_fem.output.summary.sweeps import sweep_sheet
from bendz_fem.output.summary.waves import modes_sheet, network_sheet
from bendz_fem.results.catalogue import Catalogue
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.designed import Designed
from bendz_fem.results.exported import Exported
from bendz_fem.results.layered import Layered
from bendz_fem.results.modes import Modes
from bendz_fem.results.network import Network
from bendz_fem.results.paper import Paper
from bendz_fem.results.result import Result
from bendz_fem.results.rlgc import Rlgc
from bendz_fem.results.spread import Spread
from bendz_fem.results.sweep import Sweep
from bendz_fem.results.tuned import Tuned


@functools.singledispatch
def summary(record: object) -> Sheet:
    """Return the sheet of any result."""
    raise TypeError(f"no sheet is registered for {type(record).__name__}")


summary.register(Catalogue, catalogue_sheet)
summary.register(Convergence, convergence_sheet)
summary.register(Designed, designed_sheet)
summary.register(Exported, exported_sheet)
summary.register(Layered, layered_sheet)
summary.register(Modes, modes_sheet)
summary.register(Network, network_sheet)
summary.register(Paper, paper_sheet)
summary.register(Result, result_sheet)
summary.register(Rlgc, rlgc_sheet)
summary.register(Spread, spread_sheet)
summary.register(Sweep, sweep_sheet)
summary.register(Tuned, tuned_sheet)
