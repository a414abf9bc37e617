"""Checks on a cross-section as a whole, made before anything is meshed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bendz_fem.base.errors import CaseError
from bendz_fem.base.notices import Code, Notice
from bendz_fem.model.layout import AXIS, FAR, Layout
from bendz_fem.model.materials import Formula, Graded
from bendz_fem.model.section import Section


def check_axis(section: Section) -> None:
    """Refuse a bend whose domain or conductors reach the axis. Only ground in open space may end on it."""
    if section.bend is None:
        return
    items = [("domain", section.domain.shape, False)]
    if section.is_open:
        items = [(c.where, c.shape, c.role == "ground") for c in section.conductors]
    for where, shape, may_touch in items:
        if shape:
            low, high = shape.box
            clearance = low.real / abs(high - low)
            if clearance < (-1e-9 if may_touch else 1e-7):
                raise CaseError(
                    f"{where} reaches psi = {low.real:.6g}, on or across the bend's axis; "
                    "move it to larger psi, or remove [bend] for a straight line"
                )


def checked(layout: Layout) -> Layout:
    """Refuse a layout that has no impedance, and add warnings about one that may not be what was meant."""
    section = layout.section
    exposed = {section.nets[edge.label] for edge in layout.edges if edge.label >= 0}
    for conductor, net in zip(section.conductors, section.nets, strict=True):
        if conductor.role != "ground" and net not in exposed:
            raise CaseError(f"{conductor.where} borders no dielectric; leave space round it inside the domain")
    if len(section.signals) not in exposed:
        raise CaseError('there is no ground for the current to return in; give a conductor role = "ground"')
    warnings = list(layout.warnings)
    for region in (section.domain, *section.dielectrics):
        if region.edges and region.shape:
            low, high = (
                f(s.box[k].real for s in (region.shape, section.domain.shape) if s) for k, f in enumerate((max, min))
            )
            if max(region.edges[0] - low, high - region.edges[-1]) > 1e-6 * (high - low):
                warnings.append(
                    Notice(
                        Code.LAYERS_MISFIT,
                        f"The layers of the {region.material.where} run from psi = {region.edges[0]:.6g} to "
                        f"{region.edges[-1]:.6g}, but its shape from {low:.6g} to {high:.6g}; "
                        "the end layers fill the rest.",
                    )
                )
    on_axis = [layout.materials[edge.left] for edge in layout.edges if edge.label == AXIS]
    if len({isinstance(material.eps_r, Graded) for material in on_axis}) > 1:
        raise CaseError("eps_r: a graded dielectric is infinite on the bend's axis; keep its shape clear of the axis")
    for index, material in enumerate(layout.materials):
        border = [edge for edge in layout.edges if index in (edge.left, edge.right)]
        if not border:
            continue
        lowest = material.eps_r
        if callable(lowest):
            points = np.concatenate([edge.curve.samples for edge in border]) + layout.origin
            lowest = float(material.at(points).min())
            if isinstance(material.eps_r, Graded) and any(edge.label == FAR for edge in border):
                lowest = 0.0
        if lowest < 1 - 1e-9:
            kinds = [region.material.eps_r for region in (section.domain, *section.dielectrics)]
            graded = any(isinstance(kind, Graded) for kind in kinds) and not isinstance(material.eps_r, Formula)
            warnings.append(
                Notice(
                    Code.EPS_R_BELOW_ONE,
                    f"eps_r falls below 1, to {lowest:.4g}, in the {material.where}"
                    + (
                        ", where psi exceeds psi_max; raise psi_max." if graded else "; no ordinary material does that."
                    ),
                )
            )
    return replace(layout, warnings=tuple(dict.fromkeys(warnings)))
