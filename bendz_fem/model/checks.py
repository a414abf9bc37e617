"""Checks on a cross-section as a whole, made before anything is meshed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Points, Reals
from bendz_fem.base.errors import CaseError, placed
from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.shapes import Shape, place
from bendz_fem.model.formulas.bands import Band
from bendz_fem.model.layout import AXIS, FAR, Edge, Layout
from bendz_fem.model.materials import Graded, Material, Region
from bendz_fem.model.section import Section

# The least psi that a shape in a bend may reach, as a fraction of its size. The weight 1/psi is infinite on the axis.
AXIS_CLEARANCE = 1e-7
_TOUCHING_CLEARANCE = -1e-9  # Ground that ends on the axis may overshoot it by round-off.

_LAYER_MISFIT = 1e-6  # The fraction of a shape's width that its layers may leave uncovered without a warning.
_NEARLY_INFINITE = 1e12  # Far beyond the limits on a constant eps_r, as is its reciprocal.
_EPS_R_ROUND_OFF = 1e-9  # A grading that ends at eps_r = 1 may fall below it by round-off.


def check_axis(section: Section) -> None:
    """Refuse a bend whose domain or conductors reach the axis. Only ground in open space may end on it."""
    if section.bend is None:
        return
    if not section.is_open:
        _check_clearance("domain", section.domain.shape, AXIS_CLEARANCE)
        return
    for conductor in section.conductors:
        clearance = _TOUCHING_CLEARANCE if conductor.role == "ground" else AXIS_CLEARANCE
        _check_clearance(conductor.where, conductor.shape, clearance)


def _check_clearance(where: str, shape: Shape | None, clearance: float) -> None:
    if shape is None:
        return
    psi = shape.box.low.real
    if psi / shape.box.diagonal < clearance:
        error = CaseError(
            f"{where} reaches psi = {psi:.6g}, on or across the bend's axis; "
            "move it to larger psi, or remove [bend] for a straight line"
        )
        raise placed(error, complex(psi, shape.box.center.imag))


def checked(layout: Layout) -> Layout:
    """Refuse a layout that has no impedance, and add warnings about one that may not be what was meant."""
    _check_nets_exposed(layout)
    _check_grading_on_axis(layout)
    warnings = [*layout.warnings, *_layer_warnings(layout.section), *_permittivity_warnings(layout)]
    return replace(layout, warnings=tuple(dict.fromkeys(warnings)))


def _check_nets_exposed(layout: Layout) -> None:
    """Refuse a layout in which some net, or ground, has no surface to carry charge."""
    section = layout.section
    exposed = {section.nets[edge.label] for edge in layout.edges if edge.label >= 0}
    for conductor, net in zip(section.conductors, section.nets, strict=True):
        if conductor.role != "ground" and net not in exposed:
            raise CaseError(f"{conductor.where} borders no dielectric; leave space round it inside the domain")
    ground = len(section.signals)
    if ground not in exposed:
        raise CaseError('there is no ground for the current to return in; give a conductor role = "ground"')


def _check_grading_on_axis(layout: Layout) -> None:
    """Refuse an axis that is graded along only a part of its length, or for only one direction of the field."""
    on_axis = [layout.materials[edge.left] for edge in layout.edges if edge.label == AXIS]
    for material in on_axis:
        if material.is_graded and not all(isinstance(each, Graded) for each in material.permittivities.values()):
            raise CaseError(
                f"{material.where}: a grading is infinite on the bend's axis, and must hold there for every direction "
                "or for none; keep the graded shape clear of the axis"
            )
    graded = [material.is_graded for material in on_axis]
    if any(graded) and not all(graded):
        raise CaseError("eps_r: a graded dielectric is infinite on the bend's axis; keep its shape clear of the axis")


def _layer_warnings(section: Section) -> Iterator[Notice]:
    """Warn of layers that do not span the part of their shape that is in the domain."""
    for region in section.regions:
        if not region.edges or region.shape is None:
            continue
        low = region.shape.box.low.real
        high = region.shape.box.high.real
        if section.domain.shape is not None:
            low = max(low, section.domain.shape.box.low.real)
            high = min(high, section.domain.shape.box.high.real)
        uncovered = max(region.edges[0] - low, high - region.edges[-1])
        if uncovered > _LAYER_MISFIT * (high - low):
            yield Notice(
                Code.LAYERS_MISFIT,
                f"The layers of the {region.material.where} run from psi = {region.edges[0]:.6g} to "
                f"{region.edges[-1]:.6g}, but its shape from {low:.6g} to {high:.6g}; the end layers fill the rest.",
            )


def _permittivity_warnings(layout: Layout) -> Iterator[Notice]:
    """Warn of materials in which a permittivity falls below 1."""
    section = layout.section
    regions = section.regions
    # The bands of a formula are one material to the user.
    formulas = {each.material.where: each.material for each in regions if _is_filled_by_formula(each)}
    lowest_in: dict[tuple[Material, str, str], float] = {}
    for index, material in enumerate(layout.materials):
        border = [edge for edge in layout.edges if index in (edge.left, edge.right)]
        for key in material.permittivities if border else ():
            whole = (formulas.get(material.where, material), material.where, key)
            lowest_in[whole] = min(_lowest(material, key, border, layout.origin), lowest_in.get(whole, np.inf))

    for (material, where, key), lowest in lowest_in.items():
        if lowest < 1 - _EPS_R_ROUND_OFF:
            if _may_come_from_grading(material, key, layout.section):
                advice = ", where psi exceeds psi_max; raise psi_max."
            else:
                advice = "; no ordinary material does that."
            yield Notice(Code.EPS_R_BELOW_ONE, f"{key} falls below 1, to {lowest:.4g}, in the {where}{advice}")


def _is_filled_by_formula(region: Region) -> bool:
    return bool(region.material.formulas) and not region.edges


def _lowest(material: Material, key: str, border: list[Edge], origin: complex) -> float:
    """Return the least value of a permittivity on a material's border."""
    permittivity = material.permittivity(key)
    if not callable(permittivity):
        return permittivity
    if isinstance(permittivity, Graded) and any(edge.label == FAR for edge in border):
        return 0.0  # The grading goes on falling beyond the circle that cuts off open space.
    points = np.concatenate([edge.curve.samples for edge in border]) + origin
    values = material.at(points, key)
    if isinstance(permittivity, Band):
        _check_band(material, key, points, values)
    return float(values.min())


def _check_band(material: Material, key: str, points: Points, values: Reals) -> None:
    """Refuse a zero or a pole on a band's side. The band stops within round-off of it, so it is seen only nearly."""
    is_extreme = (values < 1 / _NEARLY_INFINITE) | (values > _NEARLY_INFINITE)
    if is_extreme.any():
        at = points[is_extreme][0]
        error = CaseError(
            f"{material.where}: {key} reaches {values[is_extreme][0]:.1g} at {place(at)}; "
            "it must be positive and finite throughout the region"
        )
        raise placed(error, at)


def _may_come_from_grading(material: Material, key: str, section: Section) -> bool:
    """Return whether a permittivity may be a grading, or that of one of the constant layers that stand for one."""
    if key in material.formulas:
        return False
    regions = section.regions
    return any(isinstance(region.material.permittivity(key), Graded) for region in regions)
