"""`converge`: how the error and the bracket fall under mesh and order refinement."""

from __future__ import annotations

import math
import time
from typing import Any

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, quoted
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.base.parallel import world
from bendz_fem.reading.case import CaseLike, layout_of, load, source_of
from bendz_fem.results.convergence import Convergence
from bendz_fem.results.record import Row
from bendz_fem.results.result import Result
from bendz_fem.studies import arguments
from bendz_fem.studies.solving import solve

_REFINEMENTS = ("both", "mesh", "order")
_LARGEST = 150_000  # Unknowns, unless `steps` asks for more.


def converge(
    case: CaseLike,
    *,
    refine: str = "both",
    order: int = 2,
    steps: int | None = None,
    output: PathLike | None = None,
    comm: Any = None,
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

    from bendz_fem.fem.assembly import energy_assembler
    from bendz_fem.physics.statics.analysis import findings
    from bendz_fem.physics.statics.refine import Setting, check_size, coarse_cells, solve_on

    setting, rows = Setting(world(comm)), []
    plans = {"mesh": [(order, 2**n) for n in range(steps or 5)], "order": [(n + 1, 1) for n in range(steps or 8)]}
    with located(source.label):
        meshes = {
            name: coarse_cells(layout_of(case), *plan[-1]) for name, plan in plans.items() if refine in ("both", name)
        }
        for name, cells in meshes.items() if steps else ():
            check_size(cells.unknowns(*plans[name][-1]), len(case.conductors), setting.comm)
    reference = solve(case, tol=1e-10 if len(next(iter(meshes.values()))) < 1000 else 1e-8, comm=comm)
    exact = reference.impedance_matrix_ohm[0][0]
    for name, cells in meshes.items():
        before = 0.0
        for number, (p, split) in enumerate(plans[name]):
            if not steps and number > 2 and cells.unknowns(p, split) > _LARGEST:
                break
            for at_axis in {False, bool(cells.patches.on_axis.any())}:  # Compiling is no part of the time.
                energy_assembler(p, at_axis)
            start = time.perf_counter()
            solution = solve_on(cells, p, setting, split)
            seconds, result = (
                time.perf_counter() - start,
                Result(
                    case=case,
                    ranks=1,
                    tol=None,
                    frequency_hz=None,
                    _findings=findings(solution, None, None),
                    _warnings=(),
                ),
            )
            value, floored = result.impedance_matrix_ohm[0][0], result.error_bound < 30 * solution.magnetic.floor
            rate = (
                math.log(before / result.error_bound, 2 if name == "mesh" else 10) if before and not floored else None
            )
            rows.append(
                Row(
                    refinement=name,
                    order=p,
                    split=split,
                    dofs=result.dofs,
                    seconds=seconds,
                    impedance_ohm=value,
                    impedance_bounds_ohm=result.impedance_bounds_ohm,
                    error_bound=result.error_bound,
                    error=abs(value / exact - 1),
                    rate=rate,
                )
            )
            before = result.error_bound
    study = Convergence(case.title, exact, reference.error_bound, tuple(rows))
    if path and setting.comm.rank == 0:
        study.plot(path)
    return study
