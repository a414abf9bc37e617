"""What the studies ask of the static fields."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.shapes import place
from bendz_fem.line.findings import Findings, Peak
from bendz_fem.meshing.patches import Patches
from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.section import Section
from bendz_fem.model.symmetry import smallest_part
from bendz_fem.physics.point_contacts import point_contact_warnings
from bendz_fem.physics.statics.fixed import solve_fixed
from bendz_fem.physics.statics.peak import Singularity, peak_field, worst_singularity
from bendz_fem.physics.statics.refine import solve_to
from bendz_fem.physics.statics.solution import Setting, Solution
from bendz_fem.physics.statics.working_field import working_fields

_FIXED_ORDER = 2


def solve(layout: Layout, tol: float | None, order: int | None, mesh_size: float | None, setting: Setting) -> Solution:
    """Solve as little of a cross-section as its symmetry allows, unless the user has chosen the elements."""
    if order is None and mesh_size is None:
        layout = smallest_part(layout)
    return solve_as_given(layout, tol, order, mesh_size, setting)


def solve_as_given(
    layout: Layout, tol: float | None, order: int | None, mesh_size: float | None, setting: Setting
) -> Solution:
    """Refine to the tolerance, or solve once if there is none or the mesh is fixed."""
    if tol is None or mesh_size is not None:
        return solve_fixed(layout, order or _FIXED_ORDER, mesh_size, setting)
    return solve_to(layout, tol, setting, order)


def findings(solution: Solution, tol: float | None, *, is_fixed: bool) -> Findings:
    """Sum up a solution, and let go of its cells and fields.

    The further solves start from its coarse mesh, unless that `is_fixed` by the user's choice of elements.
    """
    patches = solution.cells.patches
    layout = patches.layout
    source = layout if is_fixed else patches
    section = layout.section
    warnings = [*layout.warnings, *point_contact_warnings(patches, is_covered=True)]

    reached = solution.energies.error_bound
    if tol is not None and reached > tol:
        text = f"The limits stopped refinement at {reached:.1e}, short of {tol:g}. The bounds still hold."
        warnings.append(Notice(Code.NOT_CONVERGED, text))

    unbounded_peak = None
    if singularity := worst_singularity(patches):
        unbounded_peak = Peak(None, singularity.at * section.metres, unbounded=True)
        warnings.append(_unbounded_warning(section, singularity))

    return Findings(
        energies=solution.energies,
        warnings=tuple(warnings),
        unbounded_peak=unbounded_peak,
        solve_peak=partial(peak_field, source),
        solve_stress=partial(working_fields, layout.whole),
        solve_vacuum=partial(_vacuum_energy, source),
    )


def _unbounded_warning(section: Section, singularity: Singularity) -> Notice:
    if section.mesh:
        cause = "a corner of the mesh. If that stands for a curve, draw it as one."
    elif singularity.at_metal_corner:
        cause = "a sharp metal corner or edge. If the real one is rounded, draw it so, as with corner_radius."
    else:
        cause = "where materials meet at a point."
    text = (
        f"The peak field is unbounded at {place(singularity.at)} {section.units}, {cause} "
        "A breakdown figure holds only at a distance from such points, which --standoff sets."
    )
    return Notice(Code.PEAK_UNBOUNDED, text)


def _vacuum_energy(source: Layout | Patches, tol: float) -> float:
    solution = solve_to(_straightened(source), tol, Setting())
    return float(solution.energies.magnetic.middle[0, 0])


def _straightened(source: Layout | Patches) -> Layout | Patches:
    """Return the same conductors as a straight line in vacuum. One filling in a closed domain leaves the same mesh."""
    layout = source if isinstance(source, Layout) else source.layout
    straight = layout.section.straightened()
    if isinstance(source, Layout) or straight.is_open or len(layout.materials) > 1:
        return smallest_part(lay_out(straight))
    return replace(source, layout=replace(layout, section=straight, materials=(straight.domain.material,)))
