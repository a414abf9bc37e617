"""Find the poles of sampled S-parameters, by scikit-rf's vector fitting, and keep the library quiet."""

from __future__ import annotations

import logging
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bendz_fem.base.arrays import Phasors, Reals

_RELOCATIONS = 8  # The poles of a smooth response settle in fewer. Spare ones never settle, and need not.
_MOST_PORTS = 3  # Of the stand-in network. Its nine responses hold all the poles that matter, at a fixed cost.
_STAND_IN_SIZE = 10.0  # scikit-rf tests a fit's passivity only if the data are passive, and that test is not wanted.

_QUIET = threading.Lock()  # `catch_warnings` swaps the whole process's filters.


def relocated_poles(frequencies: Reals, s: Phasors, count: int) -> Phasors:
    """Return poles in jf, with one of each pair, for an even `count`. S is by frequency, row and column."""
    with _quiet():
        import skrf  # It is slow to import.
        from skrf.vectorFitting import VectorFitting

        network = skrf.Network(frequency=skrf.Frequency.from_f(frequencies, unit="Hz"), s=_stand_in(s))
        fitting = VectorFitting(network)
        fitting.max_iterations = _RELOCATIONS
        fitting.poles = 2 * math.pi * _first_poles(frequencies, count)
        fitting.vector_fit(init_pole_spacing="custom")
    return np.asarray(fitting.poles / (2 * math.pi), complex)


def _first_poles(frequencies: Reals, count: int) -> Phasors:
    """Return evenly spaced and equally damped pairs, like a line's own, and two real poles for its losses."""
    pairs = count // 2 - 1
    spacing = (frequencies[-1] - frequencies[0]) / pairs
    heights = frequencies[0] + spacing * (np.arange(pairs) + 0.5)
    return np.concatenate([[-frequencies[1] / 2, -frequencies[-1]], -spacing / 2 + 1j * heights])


def _stand_in(s: Phasors) -> Phasors:
    """Return the principal components of the entries of S. They are real mixtures of those, so have the same poles."""
    entries = s.reshape(len(s), -1)
    ports = min(s.shape[-1], _MOST_PORTS)
    _, _, mixtures = np.linalg.svd(np.vstack([entries.real, entries.imag]), full_matrices=False)
    components = entries @ mixtures[: ports**2].T
    stand_in: Phasors = _STAND_IN_SIZE * components.reshape(-1, ports, ports) / np.abs(components).max()
    return stand_in


@contextmanager
def _quiet() -> Iterator[None]:
    """Drop scikit-rf's warnings and log. They are about a fit that is not the one written, which is checked itself."""
    log = logging.getLogger("skrf.vectorFitting")
    with _QUIET, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        log.addFilter(_drop)
        try:
            yield
        finally:
            log.removeFilter(_drop)


def _drop(record: logging.LogRecord) -> bool:
    return False
