"""`converge`: how the error and the bracket fall under mesh and order refinement."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.base.parallel import Comm, world
from bendz_fem.line import parameters as line
from bendz_fem.reading.case import CaseLike, layout_of, load, source_of
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.record import Row
from bendz_fem.studies import arguments
from bendz_fem.studies.solving import solve

if TYPE_CHECKING:
    from bendz_fem.physics.statics.sequences import Timed

_REFINEMENTS = ("both", "mesh", "order")
_MESH_STEPS = 5
_ORDER_STEPS = 8
_LARGEST = 150_000  # Unknowns, unless `steps` asks for more.
_REFERENCE_TOL = 1e-10
_LARGE_MESH = 1000  # Cells. From here on that tolerance would take longer than the whole study.
_LARGE_MESH_REFERENCE_TOL = 1e-8
_NEAR_FLOOR = 30  # Within this many times the floor, the bound's fall says nothing of the elements' rate.


def converge(
    case: CaseLike,
    *,
    refine: str = "both",
    order: int = 2,
    steps: int | None = None,
    output: PathLike | None = None,
    comm: Comm | None = None,
) -> Convergence:
    """Solve on a sequence of fixed meshes and orders, and compare each with a tight reference.

    Args:
        case: A case, a path or a shipped name.
        refine: "mesh" halves the cells at a fixed order, "order" raises the order on the coarse mesh, or "both".
        order: The order for mesh refinement.
        steps: The solves in each sequence; by default, 5 meshes or 8 orders, while they stay small.
        output: A plot to write.
        comm: The MPI communicator that shares the large solves.
    """
    case = load(case)
    source = source_of(case)
    if refine not in _REFINEMENTS:
        raise CaseError(f"refine: {quoted(refine)} is not known; {choices(refine, _REFINEMENTS)}")
    order = arguments.count("order", order, 1, limits.ORDER)
    steps = None if steps is None else arguments.count("steps", steps, 2, limits.ORDER)
    path = target(output, PICTURES, source.files)

    plans = {
        "mesh": [(order, 2**halvings) for halvings in range(steps or _MESH_STEPS)],
        "order": [(rising, 1) for rising in range(1, (steps or _ORDER_STEPS) + 1)],
    }
    if refine != "both":
        plans = {refine: plans[refine]}

    from bendz_fem.physics.statics.sequences import Refinement

    comm = world(comm)
    with located(source.label):
        sequences = {name: Refinement(layout_of(case), plan, comm) for name, plan in plans.items()}
        if steps:
            for sequence in sequences.values():
                sequence.check_size()
    is_large = next(iter(sequences.values())).cell_count >= _LARGE_MESH
    reference = solve(case, tol=_LARGE_MESH_REFERENCE_TOL if is_large else _REFERENCE_TOL, comm=comm)
    reference_ohm = reference.impedance_matrix_ohm[0][0]

    rows: list[Row] = []
    for name, sequence in sequences.items():
        rows += _rows(name, sequence.solves(math.inf if steps else _LARGEST), reference_ohm)
    study = Convergence(case.title, reference_ohm, reference.error_bound, tuple(rows))
    if path and comm.rank == 0:
        study.plot(path)
    return study


def _rows(refinement: str, solves: Iterable[Timed], reference_ohm: float) -> Iterator[Row]:
    """Yield a sequence's rows. The rate is in powers of the cell size, which halves, or in digits for each order."""
    base = 2 if refinement == "mesh" else 10
    previous = None
    for step in solves:
        energies = step.energies
        bound = energies.error_bound
        rate = None
        if previous is not None and bound >= _NEAR_FLOOR * step.floor:
            rate = math.log(previous / bound, base)
        previous = bound
        impedance = float(line.impedance_matrix(line.inductance(energies), line.capacitance(energies))[0, 0])
        yield Row(
            refinement=refinement,
            order=energies.order,
            split=step.split,
            dofs=energies.unknowns,
            seconds=step.seconds,
            impedance_ohm=impedance,
            impedance_bounds_ohm=line.impedance_bounds(energies),
            error_bound=bound,
            error=abs(impedance / reference_ohm - 1),
            rate=rate,
        )
