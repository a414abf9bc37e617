"""Warnings of what the losses, or their error estimate, leave out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from bendz_fem.base.constants import MU0
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import in_hertz
from bendz_fem.fem import elements
from bendz_fem.fem.problems import path_length
from bendz_fem.geometry.shapes import Shape, place
from bendz_fem.line.dielectrics import real_scale
from bendz_fem.line.losses import LOSS_TOL, Band, Losses
from bendz_fem.meshing.corners import Ray, find_corners
from bendz_fem.model.layout import INTERFACE, NO_FIELD, Layout
from bendz_fem.model.mesh_groups import metals
from bendz_fem.model.metals import Metal
from bendz_fem.model.section import Conductor
from bendz_fem.physics.statics.solution import Solution

_SKIN_DEPTHS = 5  # The current has fallen to under 1% this far into the metal.
_SAME_DIRECTION = 1e-6
_NEAR = 1e-3  # Of a shape's size: more than its polygon strays from it.
_LEAST_EPS_R = 0.99


def unbounded_resistance(layout: Layout) -> Notice | None:
    """Return a warning if metal that resists has an edge of zero thickness, where the squared current goes as 1/r."""
    conductors = layout.section.conductors
    resisting = [edge for edge in layout.edges if edge.label >= 0 and conductors[edge.label].metal]
    suspects = {vertex for edge in resisting for vertex in (edge.start, edge.end)}
    for corner in reversed(find_corners(layout, only=suspects)):
        rays = [ray for ray in corner.rays if ray.label != INTERFACE]
        if len(rays) == 1 or _ends_on_mirror(layout, rays):
            edge = place(layout.origin + layout.points[corner.vertex])
            text = (
                f"R is unbounded: current crowds without limit on the edge of a strip of zero thickness, at {edge}. "
                "Give the metal its real thickness to get R and the conductor loss."
            )
            return Notice(Code.RESISTANCE_UNBOUNDED, text)
    return None


def _ends_on_mirror(layout: Layout, rays: list[Ray]) -> bool:
    """Return whether metal with no body runs straight on into a magnetic wall, and so is half of a strip."""
    on_metal = [ray for ray in rays if ray.label >= 0]
    if len(rays) != 2 or len(on_metal) != 1 or abs(rays[0].tangent + rays[1].tangent) > _SAME_DIRECTION:
        return False
    shape = layout.section.conductors[on_metal[0].label].shape
    return shape is None or shape.kind == "strip"


def bodiless_metal(layout: Layout, band: Band) -> list[Notice]:
    """Warn of metal that has no stated thickness, and so is taken to have no end, where that may matter."""
    section = layout.section
    *drawn, wall = section.conductors
    if section.mesh is not None:
        groups = zip(drawn, metals(section, section.mesh), strict=True)
        bare = [conductor for conductor, group in groups if conductor.metal and not len(group.rows)]
        return [Notice(Code.SKIN_DEPTH, _of_surface(bare[0].where, "mesh its inside too"))] if bare else []

    warnings = []
    strips = [each for each in drawn if each.metal and each.shape and each.shape.kind == "strip"]
    if strips:
        warnings.append(Notice(Code.SKIN_DEPTH, _of_surface(strips[0].where, "draw its real thickness")))
    shapes = [each.shape for each in drawn if each.shape and each.shape.kind != "strip"]
    thinnest = min(map(_mean_thickness, shapes), default=layout.size) * section.metres
    if wall.metal and section.wall_thickness is None and any(edge.label == len(drawn) for edge in layout.edges):
        warnings += _of_wall(wall.metal, band, thinnest)
    return warnings


def _of_surface(where: str, cure: str) -> str:
    return (
        f"The {where} is only a surface, so it is taken as flat, and many skin depths thick. The error estimate leaves "
        f"out its thickness and its curvature; {cure} to have them."
    )


def _of_wall(metal: Metal, band: Band, thinnest: float) -> Iterator[Notice]:
    """A real wall is seldom much thicker than the conductors within it."""
    depth = metal.skin_depth(band.lowest)
    cure = "If it is thinner, R is too low; give the domain's wall_thickness."
    if band.reaches_zero:
        yield Notice(Code.SKIN_DEPTH, f"The wall is taken to have no end, so at 0 Hz it has no resistance. {cure}")
    elif _SKIN_DEPTHS * depth > thinnest:
        size = f"at {in_hertz(band.lowest)} one is {depth * 1e3:.3g} mm"
        yield Notice(Code.SKIN_DEPTH, f"The wall is taken to be many skin depths thick, and {size}. {cure}")


def _mean_thickness(shape: Shape) -> float:
    """Return a wire's radius, or a plate's thickness."""
    outline = shape.polygon()
    return float(2 * outline.area / outline.length)


def rough_plating(layout: Layout) -> Iterator[Notice]:
    """Warn if a rough conductor touches another metal of its net, since roughness knows only the metal that is bare."""
    section = layout.section
    solids = [(each, net) for each, net in zip(section.conductors, section.nets, strict=True) if each.metal]
    for (one, net), (other, other_net) in itertools.combinations(solids, 2):
        assert one.metal and other.metal
        is_unlike = (one.metal.conductivity, one.metal.mu_r) != (other.metal.conductivity, other.metal.mu_r)
        if net == other_net and is_unlike and (one.metal.is_rough or other.metal.is_rough) and _may_touch(one, other):
            text = (
                f"Only bare surfaces are rough, and as if their own metal were several skin depths thick. Where "
                f"{one.where} and {other.where} lie on one another, the error estimate leaves out the difference."
            )
            yield Notice(Code.ROUGH_PLATING, text)
            return


def _may_touch(one: Conductor, other: Conductor) -> bool:
    if one.shape is None or other.shape is None:
        return one.shape is other.shape and bool(other.name)  # Both are groups of a mesh.
    return bool(one.shape.polygon().distance(other.shape.polygon()) < _NEAR * one.shape.box.diagonal)


def conducting_contacts(layout: Layout) -> Iterator[Notice]:
    """Warn if a dielectric that conducts meets other conducting matter in a point, whose resistance has no value."""
    conducts = [material.conductivity > 0 for material in layout.materials]
    if not any(conducts):
        return
    for corner in find_corners(layout):
        round_it = []  # Whether each metal, wall and wedge conducts, in turn.
        for ray in corner.rays:
            if ray.label != INTERFACE:
                round_it.append(ray.label >= 0)
            if ray.material != NO_FIELD:
                round_it.append(conducts[ray.material])
        pieces = sum(this and not before for before, this in itertools.pairwise([round_it[-1], *round_it]))
        if pieces > 1 and any(ray.material != NO_FIELD and conducts[ray.material] for ray in corner.rays):
            text = (
                f"A dielectric that conducts makes contact in a single point, at "
                f"{place(layout.origin + layout.points[corner.vertex])} {layout.section.units}. The error estimate "
                "leaves out the current there; draw the real gap or overlap."
            )
            yield Notice(Code.POINT_CONTACT, text)
            return


def faster_than_light(layout: Layout, band: Band) -> Iterator[Notice]:
    """Warn if a dielectric's dispersion takes its permittivity well below that of vacuum within the band."""
    for material in layout.in_field:
        if not callable(material.eps_r) and material.eps_r >= 1:
            lowest = material.eps_r * real_scale(material, band.highest)
            if lowest < _LEAST_EPS_R:
                text = (
                    f"With measured_at, eps_r falls to {lowest:.3g} at {in_hertz(band.highest)} in the "
                    f"{material.where}; no real material keeps so large a loss tangent over so wide a band."
                )
                yield Notice(Code.EPS_R_BELOW_ONE, text)


def substrate_currents(static: Solution, losses: Losses, band: Band) -> Iterator[Notice]:
    """Warn if the magnetic field may drive a telling current along a dielectric. It adds up to ω² ∫ σ a² / w to R."""
    cells = static.cells
    layout = cells.patches.layout
    section = layout.section
    conductivity = np.array([each.conductivity for each in layout.materials])[cells.patches.material[cells.patch]]
    rows = np.flatnonzero(conductivity)
    if not len(rows):
        return
    rule = elements.rule(elements.assembly_degree(static.energies.order))
    geometry = cells.geometry(rule.points, rows)
    magnetic = static.magnetic
    potential = magnetic.potential.values(rows, rule.points, geometry) - magnetic.ground_potential[:, None, None]
    weights = conductivity[rows, None] * geometry.det * rule.weights / path_length(cells.patches, geometry.x)
    eddy = (potential**2 * weights).sum(axis=(1, 2)) / np.diag(magnetic.bracket.middle)
    share = 2 * math.pi * band.highest * MU0 * section.metres**2 * float(eddy.max())  # Of ωL.

    reactance = 2 * math.pi * band.highest * MU0 * np.diag(np.linalg.inv(static.energies.magnetic.middle))
    resistance = np.diag(losses.impedance(np.array([band.highest]))[0].real)
    if share > LOSS_TOL or (resistance.all() and share * (reactance / resistance).max() > LOSS_TOL):
        per = "rad" if section.bend else "m"
        text = (
            "Current along the line in a dielectric that conducts is left out, also of the error estimate. At "
            f"{in_hertz(band.highest)} it may add up to {share * reactance.max():.2g} Ω/{per} to R, which is "
            f"{100 * share:.2g}% of ωL."
        )
        yield Notice(Code.SUBSTRATE_CURRENT, text)
