"""From a cross-section to its checked layout, which is what meshing and physics take."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.model.checks import check_axis, checked
from bendz_fem.model.formulas.bands import with_terms
from bendz_fem.model.formulas.guides import guides_for
from bendz_fem.model.formulas.terms import parsed
from bendz_fem.model.layout import Layout
from bendz_fem.model.mesh_painting import paint_mesh
from bendz_fem.model.painting import SNAP, paint
from bendz_fem.model.section import Section

_ENLARGED = 1.5  # Curves that need more room at all more than double the radius at which open space is cut off.


def lay_out(section: Section) -> Layout:
    """Return the layout of a drawn or meshed cross-section, or refuse one whose shapes do not fit together."""
    check_axis(section)
    if section.mesh is None:
        return checked(paint(section))
    layout = paint_mesh(section, section.mesh)
    return checked(guides_for(layout, SNAP * layout.size).confined(layout))


def compact(layout: Layout) -> Layout:
    """Return a layout that even cells can fill: without the curves that follow a formula far into open space."""
    section = layout.section
    material = section.domain.material
    if not section.is_open or not material.formulas:
        return layout
    undivided = with_terms(material, {key: parsed(formula) for key, formula in material.formulas.items()})
    plain = paint(replace(section, domain=replace(section.domain, material=undivided)))
    is_enlarged = np.abs(layout.points).max() > _ENLARGED * np.abs(plain.points).max()
    return replace(plain, section=section, warnings=layout.warnings) if is_enlarged else layout
