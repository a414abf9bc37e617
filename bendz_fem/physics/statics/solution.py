"""One solve on given cells: shared over the ranks if it is large, and refused if it cannot fit."""

from __future__ import annotations

import logging
import math
import zlib
from contextlib import closing
from dataclasses import dataclass, field

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError
from bendz_fem.base.memory import usable_memory
from bendz_fem.base.parallel import Comm, alone, mpi, together
from bendz_fem.fem.assembly import energy_assembler
from bendz_fem.fem.galerkin import Galerkin
from bendz_fem.fem.linear import System
from bendz_fem.fem.problems import Problem, energy_ratio
from bendz_fem.fem.solver_options import Options
from bendz_fem.line.brackets import Energies
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.patches import SLIVER
from bendz_fem.meshing.subdivision import share_out, subdivided
from bendz_fem.physics.statics.bounds import Solved, solve_both_sides

log = logging.getLogger("bendz_fem")

_SHARED_FROM = 60_000  # Unknowns. A smaller problem is quicker on each rank alone than shared out.
_MULTIGRID_FROM = 150_000

# Bytes for each unknown, from measured runs.
_BYTES_WITH_MULTIGRID = 1100
_BYTES_WITH_FACTORISATION = 1500
_BYTES_PER_SIGNAL = 140
_FACTORISATION_SHARE = 0.5  # Of the free memory, since a factor grows a little faster than its unknowns.


@dataclass(frozen=True)
class Setting:
    """Where and how to solve. By default, on this rank alone."""

    comm: Comm = field(default_factory=alone)
    options: Options = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    """The problems solved on one mesh. `cells` are this rank's; if `comm` has one rank, they are all of them.

    Where the electric and magnetic problems are the same, `solved` holds the magnetic one alone.
    The cells may cover only a symmetric part of the cross-section, but `energies` are always those of the whole.
    """

    comm: Comm
    cells: Cells
    solved: list[Solved]
    energies: Energies

    @property
    def electric(self) -> Solved:
        """The problem whose potential is the electric one."""
        return self.solved[0]

    @property
    def magnetic(self) -> Solved:
        """The problem whose potential is the magnetic flux function."""
        return self.solved[-1]

    @property
    def floor(self) -> float:
        """The part of the error bound that no refinement removes."""
        return max(solved.floor for solved in self.solved)


def bytes_per_unknown(signals: int, *, multigrid: bool) -> int:
    """Return an estimate of the memory that a solve takes, over all ranks."""
    for_solver = _BYTES_WITH_MULTIGRID if multigrid else _BYTES_WITH_FACTORISATION
    return for_solver + _BYTES_PER_SIGNAL * signals


def check_size(unknowns: float, signals: int, comm: Comm) -> None:
    """Refuse a problem that will not fit in the memory of the machines that share it."""
    needed = unknowns * bytes_per_unknown(signals, multigrid=True)
    usable = _free_memory(comm) if unknowns > _SHARED_FROM else math.inf
    if needed > usable:
        limit = f"{usable / 1e9:.3g} GB of memory is free"
    elif unknowns > limits.UNKNOWNS:
        limit = f"the limit is {limits.UNKNOWNS:.0e}"
    else:
        return
    raise CaseError(
        f"mesh-size: about {unknowns:.2g} unknowns would need {needed / 1e9:.3g} GB, and {limit}; "
        "use larger cells, a lower order or more machines"
    )


def _free_memory(comm: Comm) -> float:
    """Return the bytes that are free over all machines. Ranks on one machine share its memory."""
    if comm.size == 1:
        return usable_memory()
    by_machine: dict[str, float] = dict(comm.allgather((mpi().Get_processor_name(), usable_memory())))
    return sum(by_machine.values())


def compile_for(cells: Cells, order: int) -> None:
    """Compile the forms that a solve will need, so that a timing leaves that out."""
    energy_assembler(order, False)
    if cells.patches.on_axis.any():
        energy_assembler(order, True)


def solve_on(cells: Cells, order: int, setting: Setting, split: int = 1) -> Solution:
    """Solve on some cells, each cut into `split`² parts by the rank that takes it."""
    patches = cells.patches
    unknowns = cells.unknowns(order, split)
    comm = setting.comm if unknowns > _SHARED_FROM else alone()
    check_size(unknowns, len(patches.layout.section.signals), comm)
    if comm.size > 1:
        _check_same_case(cells, unknowns, comm)
    own_cells, shared_vertices = _own_share(cells, split, comm)

    ratio = energy_ratio(patches)
    problems = [Problem(patches, electric=False)]
    if ratio is None:
        problems.insert(0, Problem(patches, electric=True))
    multigrid = _suits_multigrid(cells, split, unknowns, comm)
    log.info("Solving for %s unknowns of order %d", f"{unknowns:,}", order)
    with closing(System(comm, own_cells.vertices, shared_vertices, order, multigrid, setting.options)) as system:
        solved = solve_both_sides(Galerkin(own_cells, system), problems)

    copies = patches.layout.copies
    magnetic = solved[-1].bracket.scaled(copies)
    electric = solved[0].bracket.scaled(copies) if ratio is None else magnetic.scaled(ratio)
    # In a bend the weights hold psi and 1/psi, in the case's unit. In a straight line they have no dimension.
    section = patches.layout.section
    metres = section.unit_of_w
    energies = Energies(electric.scaled(metres), magnetic.scaled(1 / metres), unknowns, order)
    return Solution(comm, own_cells, solved, energies)


def _suits_multigrid(cells: Cells, split: int, unknowns: int, comm: Comm) -> bool:
    """Long, thin cells suit a direct solver. Adaptive meshes have them, and so do narrow gaps."""
    if split == 1 or unknowns <= _MULTIGRID_FROM:
        return False
    if not (cells.patches.kind == SLIVER).any():
        return True
    signals = len(cells.patches.layout.section.signals)
    return unknowns * bytes_per_unknown(signals, multigrid=False) > _FACTORISATION_SHARE * _free_memory(comm)


def _check_same_case(cells: Cells, unknowns: int, comm: Comm) -> None:
    """Ranks that pooled the cells of different cases would give a wrong answer, or hang."""
    layout = cells.patches.layout
    parameters = tuple(layout.section.parameters.values())
    fingerprint = (unknowns, zlib.crc32(cells.vertices.tobytes()), layout.origin, layout.size, parameters)
    if len(set(comm.allgather(fingerprint))) > 1:
        raise CaseError("the ranks are solving different cases; pass comm=MPI.COMM_SELF to solve one on each")


def _own_share(cells: Cells, split: int, comm: Comm) -> tuple[Cells, list[int]]:
    """Return this rank's cells, cut into their parts, and the vertices that it may share with other ranks."""
    if split == 1 and comm.size == 1:
        return cells, []
    with together(comm):
        own_cells, borders = subdivided(cells, split, share_out(cells, comm.size)[comm.rank])
    return own_cells, borders.tolist() if comm.size > 1 else []
