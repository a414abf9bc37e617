"""From a cross-section to its checked layout, which is what meshing and physics take."""

from __future__ import annotations

from bendz_fem.model.checks import check_axis, checked
from bendz_fem.model.formulas.guides import guides_for
from bendz_fem.model.layout import Layout
from bendz_fem.model.mesh_painting import paint_mesh
from bendz_fem.model.painting import SNAP, paint
from bendz_fem.model.section import Section


def lay_out(section: Section) -> Layout:
    """Return the layout of a drawn or meshed cross-section, or refuse one whose shapes do not fit together."""
    check_axis(section)
    if section.mesh is None:
        return checked(paint(section))
    layout = paint_mesh(section, section.mesh)
    return checked(guides_for(layout, SNAP * layout.size).confined(layout))
