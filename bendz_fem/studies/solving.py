"""`solve`: from a case to its result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PathLike, target
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import Comm, world
from bendz_fem.base.units import HERTZ, VOLTS, VOLTS_PER_METRE, in_hertz
from bendz_fem.geometry.vectors import box_of
from bendz_fem.line import parameters
from bendz_fem.line.findings import Findings
from bendz_fem.line.losses import Band, check_range, relative_change
from bendz_fem.model.layout import Layout
from bendz_fem.model.section import Section
from bendz_fem.output.paraview import write_fields
from bendz_fem.reading.case import CaseLike, layout_of, load, source_of
from bendz_fem.results.rating import Rating
from bendz_fem.results.result import Result
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity

if TYPE_CHECKING:
    from bendz_fem.meshing.patches import Patches

_TELLING_CHANGE = 0.01


@dataclass(frozen=True)
class Request:
    """The checked options of a solve. `tol` is None if the elements are fixed and none was given."""

    tol: float | None
    order: int | None
    mesh_size: float | None
    frequency: float | None
    rating: Rating

    @property
    def is_fixed(self) -> bool:
        """Whether the user has chosen the order or the mesh."""
        return self.order is not None or self.mesh_size is not None

    @classmethod
    def read(
        cls,
        section: Section,
        tol: Quantity | None = None,
        order: int | None = None,
        mesh_size: Quantity | None = None,
        freq: Quantity | None = None,
        breakdown: Quantity | None = None,
        standoff: Quantity | None = None,
        voltage: Quantity | None = None,
    ) -> Request:
        """Check the options, as `solve` takes them."""
        is_fixed = order is not None or mesh_size is not None
        frequency = arguments.positive("freq", freq, HERTZ)
        if frequency:
            check_range(section, np.array([frequency]))
        return cls(
            tol=None if is_fixed and tol is None else arguments.tolerance(tol),
            order=None if order is None else arguments.count("order", order, 1, limits.ORDER),
            mesh_size=None if mesh_size is None else arguments.length("mesh-size", mesh_size, section),
            frequency=frequency,
            rating=read_rating(section, breakdown, standoff, voltage),
        )


def read_rating(
    section: Section, breakdown: Quantity | None, standoff: Quantity | None, voltage: Quantity | None
) -> Rating:
    """Check the options that bear on breakdown."""
    distance = None if standoff is None else arguments.length("standoff", standoff, section)
    if distance and section.shapes:
        least = limits.SMALLEST_STANDOFF * box_of([shape.box for shape in section.shapes]).diagonal
        if distance < least:
            raise CaseError(
                f"standoff: {distance:g} {section.units} is below the limit of {limits.SMALLEST_STANDOFF:g} of the "
                f"cross-section's size; give at least {least:.2g} {section.units}"
            )
    strength = arguments.positive("breakdown", breakdown, VOLTS_PER_METRE)
    return Rating(strength, distance, arguments.positive("voltage", voltage, VOLTS))


def solve(
    case: CaseLike,
    *,
    tol: Quantity | None = None,
    order: int | None = None,
    mesh_size: Quantity | None = None,
    freq: Quantity | None = None,
    breakdown: Quantity | None = None,
    standoff: Quantity | None = None,
    voltage: Quantity | None = None,
    fields: PathLike | None = None,
    comm: Comm | None = None,
    petsc_options: Mapping[str, object] | None = None,
) -> Result:
    """Return the impedance, C and L of a cross-section, between bounds.

    Args:
        case: A case, a path or a shipped name.
        tol: The relative bound to reach; 1e-6 unless `order` or `mesh_size` fixes the elements.
        order: A fixed polynomial order. With `tol`, only the mesh is refined.
        mesh_size: A fixed mesh, with no cell larger than this in the case's units. The order is then 2 by default.
        freq: The frequency for losses, in Hz or as text such as "1 GHz".
        breakdown: The strength in V/m of dielectrics that have none of their own, for `breakdown_v` and `breakdown_w`.
        standoff: How far the working field keeps from points where the field is unbounded, in the case's units.
        voltage: The working voltage, for `margin`.
        fields: A `.vtu` file to write for ParaView.
        comm: The MPI communicator that shares a large solve; by default, all ranks.
        petsc_options: Options for PETSc's linear solver, such as {"pc_type": "gamg"}.

    Returns:
        The result. If the limits stopped refinement first, it holds the best bracket and `converged` is False.

    Raises:
        CaseError: If the case or an argument is not valid.
    """
    case = load(case)
    source = source_of(case)
    layout = layout_of(case)
    request = Request.read(layout.section, tol, order, mesh_size, freq, breakdown, standoff, voltage)
    if not isinstance(petsc_options, Mapping | None):
        raise CaseError('petsc_options: give a dict, such as {"pc_type": "gamg"}')
    path = target(fields, (".vtu",), source.files)

    # The solver is slow to load, so it waits until the arguments have passed.
    from bendz_fem.physics.statics import analysis, sampling
    from bendz_fem.physics.statics.solution import Setting

    setting = Setting(world(comm), petsc_options or {})
    with located(source.label):
        solution = analysis.solve(layout, request.tol, request.order, request.mesh_size, setting)
        findings = analysis.findings(solution, request.tol, is_fixed=request.is_fixed)
        if request.frequency:
            findings = _with_losses(findings, layout if request.is_fixed else solution.cells.patches, request.frequency)
    if path:
        write_fields(sampling.sample_for_export(solution), layout.section.metres, solution.comm, path)
    return Result(
        case=case,
        ranks=setting.comm.size,
        tol=request.tol,
        frequency_hz=request.frequency,
        _findings=findings,
        _warnings=(*source.warnings, *findings.warnings),
        _rating=request.rating,
    )


def _with_losses(findings: Findings, source: Layout | Patches, frequency: float) -> Findings:
    from bendz_fem.physics.losses.analysis import losses  # It needs SciPy, which a plain solve does without.

    capacitance = parameters.capacitance(findings.energies)
    found = losses(source, Band(frequency, frequency), capacitance)
    warnings = [*findings.warnings, *found.warnings]
    at = np.array([frequency])
    in_inductance = relative_change(found.internal_inductance(at), parameters.inductance(findings.energies))
    in_capacitance = relative_change(found.further_capacitance(at), capacitance)
    if max(in_inductance, in_capacitance) > _TELLING_CHANGE:
        text = (
            f"C, L, delay and impedance are the static ones. At {in_hertz(frequency)}, L differs by "
            f"{in_inductance:.1%} and C by {in_capacitance:.1%}; `rlgc` gives them there."
        )
        warnings.append(Notice(Code.STATIC_VALUES, text))
    return replace(findings, losses=found, warnings=tuple(warnings))
