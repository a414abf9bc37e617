"""Find conductors of different nets that share a vertex, and so are shorted together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices
from bendz_fem.model.section import Conductor, Section

_UNCLAIMED = -1


class Contact(NamedTuple):
    """A vertex, and the conductor that claimed it earlier."""

    vertex: int
    conductor: Conductor


class Claims:
    """Which conductor holds each vertex so far."""

    def __init__(self, section: Section, vertex_count: int) -> None:
        self._section = section
        self._holder = np.full(vertex_count, _UNCLAIMED)

    def claim(self, conductor: int, vertices: Indices) -> Contact | None:
        """Give vertices to a conductor, or return the first of them that another net holds."""
        nets = self._section.nets
        for vertex in vertices[self._holder[vertices] != _UNCLAIMED].tolist():
            holder = self._holder[vertex]
            if nets[holder] != nets[conductor]:
                return Contact(vertex, self._section.conductors[holder])
        self._holder[vertices] = conductor
        return None
