"""The electric field in dielectrics whose permittivity is complex, as a sum of real forms.

A charge on each signal returns on ground. The unknowns are the potentials off the metal, and then that of each other
terminal, which so floats. Lengths are in the case's units.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sparse

from bendz_fem.base.arrays import Indices, Reals
from bendz_fem.fem.algebra import Sparse
from bendz_fem.fem.assembly import metric
from bendz_fem.fem.problems import NO_TERMINAL, Problem, path_length
from bendz_fem.fem.scalars import Scalars
from bendz_fem.geometry.graphs import components
from bendz_fem.line.dielectrics import CONDUCTION, Conduction, Law, strengths
from bendz_fem.meshing.cells import Cells

_DECADES_IN_GRADE = 3


class LeakySystem:
    """`stated` is ∫ w ∇u·ε∇v, and `parts` holds what each law's factor multiplies. `loads` are the unit charges.

    `grades` lists the laws of conduction, the poorest first.
    """

    def __init__(self, cells: Cells, order: int) -> None:
        patches = cells.patches
        problem = Problem(patches, electric=True)
        scalars = Scalars(cells.vertices, order)
        terminal = np.full(scalars.size, NO_TERMINAL)
        by_edge = cells.on_sides(problem.terminal, inside=NO_TERMINAL, cap=NO_TERMINAL)
        terminal[scalars.unknowns_on(by_edge != NO_TERMINAL)] = by_edge[by_edge != NO_TERMINAL][:, None]

        # Each terminal's unknowns share its number, and every other has a negative one of its own.
        number = np.where(terminal == NO_TERMINAL, -1 - np.arange(scalars.size), terminal)
        kept = np.flatnonzero(terminal != problem.ground)
        numbers, columns = np.unique(number[kept], return_inverse=True)
        spread = sparse.csr_array((np.ones(len(kept)), (kept, columns)), shape=(scalars.size, len(numbers)))
        self.loads: Reals = (numbers[:, None] == np.arange(problem.signals)).astype(float)

        unknown = np.full(scalars.size, len(numbers))  # Ground comes last.
        unknown[kept] = columns
        self._unknowns: Indices = unknown[scalars.dofs]

        geometry = cells.geometry(scalars.rule.points)
        plain = metric(geometry)
        stretch = problem.stretch(cells.patch, geometry.x)
        stretched = metric(stretch.geometry(geometry)) if stretch else plain
        weight = problem.weight(cells.patch, geometry.x)

        def form(weight: Reals, shape: Reals) -> Sparse:
            return (spread.T @ scalars.stiffness(weight, shape) @ spread).tocsr()

        self.stated = form(weight, stretched)
        self.parts: dict[Law, Sparse] = {}
        material = patches.material[cells.patch]
        by_law = strengths(patches.layout.materials)
        conductivity = by_law.pop(CONDUCTION, np.zeros(len(patches.layout.materials)))[material]
        for law, by_material in by_law.items():
            self.parts[law] = form(by_material[material, None] * weight, stretched)
        self._grade = _grades(conductivity)
        self.grades = [Conduction(grade) for grade in np.unique(self._grade[conductivity > 0]).tolist()]
        for each in self.grades:
            own = np.where(self._grade == each.grade, conductivity, 0)
            self.parts[each] = form(own[:, None] * path_length(patches, geometry.x), plain)

    def shorted(self, grades: Sequence[Conduction]) -> Sparse:
        """Return columns that span the potentials which drive no current in some grades, as they are constant there."""
        joined = self._unknowns[np.isin(self._grade, [each.grade for each in grades])]
        ground = len(self.loads)
        group = components(ground + 1, joined[:, :1].repeat(joined.shape[1], axis=1).ravel(), joined.ravel())
        free = np.flatnonzero(group != group[ground])
        groups, columns = np.unique(group[free], return_inverse=True)
        return sparse.csr_array((np.ones(len(free)), (free, columns)), shape=(ground, len(groups)))


def _grades(conductivity: Reals) -> Indices:
    """Return zero for the best conductors, and less for poorer ones. What does not conduct gets 1."""
    grades = np.ones(len(conductivity), int)
    conducts = conductivity > 0
    grades[conducts] = np.ceil(np.log10(conductivity[conducts] / conductivity.max()) / _DECADES_IN_GRADE)
    return grades
