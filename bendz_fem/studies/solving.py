"""`solve`: from a case to its result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PathLike, target
from bendz_fem.base.units import HERTZ, VOLTS_PER_METRE
from bendz_fem.geometry.shapes import place
from bendz_fem.line.losses import skin_warnings
from bendz_fem.reading.case import Case, CaseLike, inputs, label_of, load
from bendz_fem.results.result import Result
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity

if TYPE_CHECKING:
    from bendz_fem.physics.statics.refine import Setting, Solution


@dataclass(frozen=True)
class Request:
    """The checked options of a solve. `tol` is None if the elements are fixed and none was given."""

    tol: float | None
    order: int | None
    mesh_size: float | None
    frequency: float | None
    breakdown: float | None

    @classmethod
    def read(
        cls,
        case: Case,
        tol: Quantity | None = None,
        order: int | None = None,
        mesh_size: Quantity | None = None,
        freq: Quantity | None = None,
        breakdown: Quantity | None = None,
    ) -> Request:
        """Check the options, as `solve` takes them."""
        fixed = order is not None or mesh_size is not None
        return cls(
            None if fixed and tol is None else arguments.tolerance(tol),
            None if order is None else arguments.count("order", order, 1, limits.ORDER),
            None if mesh_size is None else arguments.length("mesh-size", mesh_size, case),
            arguments.positive("freq", freq, HERTZ),
            arguments.positive("breakdown", breakdown, VOLTS_PER_METRE),
        )

    def solution(self, case: Case, setting: Setting) -> Solution:
        """Solve once on fixed elements, or refine to the tolerance."""
        from bendz_fem.physics.statics import refine

        if self.tol is None or self.mesh_size is not None:
            return refine.solve_fixed(case, self.order or 2, self.mesh_size, setting)
        return refine.solve_to(case, self.tol, setting, self.order)


def solve(
    case: CaseLike,
    *,
    tol: Quantity | None = None,
    order: int | None = None,
    mesh_size: Quantity | None = None,
    freq: Quantity | None = None,
    breakdown: Quantity | None = None,
    fields: PathLike | None = None,
    comm: Any = None,
    petsc_options: Mapping[str, object] | None = None,
) -> Result:
    """Return the impedance, C and L of a cross-section, between bounds.

    Args:
        case: A case, a path or a shipped name.
        tol: The relative bound to reach; 1e-6 unless `order` or `mesh_size` fixes the elements.
        order: A fixed polynomial order. With `tol`, only the mesh is refined.
        mesh_size: A fixed mesh, with no cell larger than this in the case's units. The order is then 2 by default.
        freq: The frequency for losses, in Hz or as text such as "1 GHz".
        breakdown: The dielectric's strength in V/m, for `breakdown_v` and `breakdown_w`.
        fields: A `.vtu` file to write for ParaView.
        comm: The MPI communicator that shares a large solve; by default, all ranks.
        petsc_options: Options for PETSc's linear solver, such as {"pc_type": "gamg"}.

    Returns:
        The result. If the limits stopped refinement first, it holds the best bracket and `converged` is False.

    Raises:
        CaseError: If the case or an argument is not valid.
    """
    case = load(case)
    request = Request.read(case, tol, order, mesh_size, freq, breakdown)
    if not isinstance(petsc_options, Mapping | None):
        raise CaseError('petsc_options: give a dict, such as {"pc_type": "gamg"}')
    path = target(fields, (".vtu",), inputs(case))

    from bendz_fem.base.parallel import world
    from bendz_fem.physics.statics.refine import Setting

    setting = Setting(world(comm), petsc_options or {})
    with located(label_of(case._path)):
        solution = request.solution(case, setting)
        result = result_of(case, solution, request.tol, setting.comm.size, request.frequency, request.breakdown)
    if path:
        from bendz_fem.output.paraview import write_fields

        write_fields(solution, path)
    return result


def result_of(
    case: Case,
    solution: Solution,
    tol: float | None,
    ranks: int = 1,
    frequency: float | None = None,
    breakdown: float | None = None,
) -> Result:
    """Wrap a solution's energies, with losses if there is a frequency, and let go of its mesh."""
    from bendz_fem.physics.statics import estimates

    energies = solution.energies
    warnings = [*case._notes, *case._section.warnings, *energies.warnings]
    if tol is not None and energies.error_bound > tol:
        warnings.append(
            f"The limits stopped refinement at {energies.error_bound:.1e}, short of {tol:g}. The bounds still hold."
        )
    if singular := estimates.unbounded_field_at(solution.cells.patches):
        what = "a sharp metal corner or edge. For a breakdown figure, round it with corner_radius."
        if not singular[1]:
            what = "where materials meet at a point. Round it with corner_radius, or have them meet metal squarely."
        if case._section.mesh:
            what = "a corner of the mesh. If that stands for a curve, draw it as one, or as a shape with corner_radius."
        warnings.append(f"The peak field is unbounded at {place(singular[0])} {case.units}, {what}")
    losses = None
    if frequency:
        losses = estimates.losses(case)
        warnings += [*losses.warnings, *skin_warnings(case._section, frequency)]
    return Result(
        case=case,
        ranks=ranks,
        tol=tol,
        frequency_hz=frequency,
        _energies=energies,
        _warnings=tuple(warnings),
        _losses=losses,
        _breakdown=breakdown,
        _unbounded_at=singular[0] if singular else None,
    )
