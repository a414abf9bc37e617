"""Impedance of bent and straight transmission lines, between bounds that hold.

Example:
    >>> import bendz_fem as bz
    >>> round(bz.solve(bz.load("coax_bend")).impedance_ohm, 3)
    46.102

The names in `__all__` are the public interface; the subpackages are not.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from bendz_fem.base import parallel
from bendz_fem.base.constants import VERSION
from bendz_fem.base.errors import CaseError, SolveError
from bendz_fem.base.launch import may_have_company, use_one_thread

if TYPE_CHECKING:
    from bendz_fem.reading.case import Case, load
    from bendz_fem.results.result import Result
    from bendz_fem.studies.catalogue import geometries
    from bendz_fem.studies.convergence import converge
    from bendz_fem.studies.designing.study import design
    from bendz_fem.studies.exporting import export
    from bendz_fem.studies.layering import layers
    from bendz_fem.studies.modes import modes
    from bendz_fem.studies.network import network
    from bendz_fem.studies.note import paper
    from bendz_fem.studies.plotting import plot
    from bendz_fem.studies.reporting import report
    from bendz_fem.studies.rlgc import rlgc
    from bendz_fem.studies.solving import solve
    from bendz_fem.studies.sweeps import sweep
    from bendz_fem.studies.tolerancing.study import tolerance
    from bendz_fem.studies.tuning import tune

__version__ = VERSION
__all__ = [
    "Case",
    "CaseError",
    "Result",
    "SolveError",
    "converge",
    "design",
    "export",
    "geometries",
    "layers",
    "load",
    "modes",
    "network",
    "paper",
    "plot",
    "report",
    "rlgc",
    "solve",
    "sweep",
    "tolerance",
    "tune",
]

# Imported on first use, so that `bendz --help` and a refused case answer at once.
_HOMES = {
    "Case": "reading.case",
    "Result": "results.result",
    "converge": "studies.convergence",
    "design": "studies.designing.study",
    "export": "studies.exporting",
    "geometries": "studies.catalogue",
    "layers": "studies.layering",
    "load": "reading.case",
    "modes": "studies.modes",
    "network": "studies.network",
    "paper": "studies.note",
    "plot": "studies.plotting",
    "report": "studies.reporting",
    "rlgc": "studies.rlgc",
    "solve": "studies.solving",
    "sweep": "studies.sweeps",
    "tolerance": "studies.tolerancing.study",
    "tune": "studies.tuning",
}


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'bendz_fem' has no attribute {name!r}")
        return getattr(importlib.import_module(f"bendz_fem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


if may_have_company():
    use_one_thread()
    parallel.mpi()  # From here on, an error on one rank ends them all.
