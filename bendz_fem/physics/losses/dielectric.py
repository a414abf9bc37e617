"""G and C with complex permittivities, for a whole band from a few real solves.

The fields of a real problem are kept. Wherever they leave a residual in the complex one, the real solver turns that
into further fields. No power of the loss tangent is dropped, so a conducting layer may act as metal.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.base.constants import EPS0
from bendz_fem.fem.algebra import Solver, Sparse, factored
from bendz_fem.fem.leaky import LeakySystem
from bendz_fem.line.brackets import power
from bendz_fem.line.dielectrics import CONDUCTION, Conduction, Law, strengths
from bendz_fem.line.losses import Band, relative_change
from bendz_fem.line.shunt import AS_IF_ZERO, Shunt
from bendz_fem.meshing.build import make_patches
from bendz_fem.meshing.corners import find_corners
from bendz_fem.meshing.patches import Patches
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import Material
from bendz_fem.model.symmetry import smallest_part
from bendz_fem.physics.losses.subspace import Settled, Subspace
from bendz_fem.physics.statics.refine import solve_to
from bendz_fem.physics.statics.solution import Setting, Solution

_MESH_TOL = 1e-5
_MESH_ORDER = 4
_EFFORT = 0.1  # A jump that the mesh does not follow will not settle, so it gets only a short try.
_MOST_UNKNOWNS = 600_000
_LEAST_RESIDUAL = 1e-9  # Its energy, over the field's.
# The lesser of G and ωC must be right too, and so tightens that aim, within limits.
_WEIGHT_OF_LESSER = 1e3
_LEAST_WEIGHT = 1e-6
_SHORTED = 1e-12  # Of the largest elastance.
_MOST_STEPS = 12
_SOLVES_PER_DECADE = 0.7
# σ / ωε. Below the first a dielectric is as good as ideal, and above the second as good as metal.
_WEAKEST_CONDUCTION = 1e-2
_STRONG_CONDUCTION = 1e6
_FAR_BELOW = 1e-9  # A long, thin path relaxes more slowly than its material does, but seldom by a thousandth of this.
_AS_IF_METAL = 1e4  # An eps_r that gives a corner nearly the exponents of metal.
_LEAST_LOSS = 1e-9  # A G below this share of ωC is not held to a relative tolerance.


def in_proportion(layout: Layout, capacitance: Reals) -> Shunt | None:
    """Return what the dielectrics add if all change in the same proportion, so that the field keeps its shape."""
    materials = layout.in_field
    by_law = strengths(materials)
    if CONDUCTION in by_law:
        if any(callable(each.eps_r) or not each.is_isotropic for each in materials):
            return None
        by_law[CONDUCTION] /= np.array([each.eps_r for each in materials])
    if any(np.ptp(by_material) for by_material in by_law.values()):
        return None
    identity = np.eye(len(capacitance))
    return Shunt(power(capacitance, -0.5), {law: by_material[0] * identity for law, by_material in by_law.items()})


def static_solution(source: Layout | Patches) -> Solution:
    """Return the static fields, on cells that also suit the corners of what conducts."""
    layout = smallest_part(source) if isinstance(source, Layout) else source.layout
    if any(material.conductivity for material in layout.materials):
        as_metal = tuple(Material(_AS_IF_METAL) if each.conductivity else each for each in layout.materials)
        pairs = zip(find_corners(layout), find_corners(replace(layout, materials=as_metal)), strict=True)
        corners = [replace(own, terms=own.terms + other.terms) for own, other in pairs]
        source = make_patches(layout, _MESH_ORDER, _MESH_TOL, corners=corners)
    return solve_to(layout if isinstance(source, Layout) else source, _MESH_TOL, Setting(), effort=_EFFORT)


def complex_capacitance(static: Solution, band: Band, tol: float) -> Settled[Shunt]:
    """Return what the dielectrics add within a band. The order rises until it settles."""
    cells = static.cells
    stated = EPS0 * static.energies.electric.middle
    first = min(max(static.energies.order - 1, 1), limits.WAVE_ORDER - 1)
    found: Settled[Shunt] | None = None
    before = None
    checked: Reals | Phasors = band.checked
    for order in range(first, limits.WAVE_ORDER + 1):
        if found and (found.error <= tol or cells.unknowns(order) > _MOST_UNKNOWNS):
            break
        shunt = _reduced(LeakySystem(cells, order), cells.patches.layout, band)
        checked = shunt.nonzero(checked)  # The first order's stand-in for 0 Hz serves them all.
        values = shunt.capacitance(checked)
        if before is not None:
            change = values - before
            whole = stated + values
            in_conductance = relative_change(change.imag, np.abs(values.imag) + _LEAST_LOSS * np.abs(whole))
            in_capacitance = relative_change(change.real, whole.real)
            own_error = relative_change(change, np.abs(values) + _LEAST_LOSS * stated)
            found = Settled(shunt, max(in_conductance, in_capacitance), own_error)
        before = values
    assert found is not None
    # Both orders sample the same formula, so their change does not show what it hides. The bracket's width does.
    return found.no_better_than(static.energies.error_bound) if static.electric.formula else found


def _reduced(system: LeakySystem, layout: Layout, band: Band) -> Shunt:
    """Start with all that conducts as metal, and then set free one grade after another, the poorest first."""
    fields = _Fields(system)
    parts: dict[Law, Sparse] = {law: part for law, part in system.parts.items() if not isinstance(law, Conduction)}
    frequencies = sorted({band.highest, 0.0 if band.reaches_zero else band.lowest})
    _add_fields(fields, system, parts, system.shorted(system.grades), frequencies)
    as_if_zero = AS_IF_ZERO
    for freed, grade in enumerate(system.grades, 1):
        fields.without_current[grade] = fields.count
        parts[grade] = system.parts[grade]
        rates = parts[grade].diagonal() / system.stated.diagonal() / (2 * math.pi * EPS0)  # In Hz.
        rates = rates[rates > 0]
        _add_fields(fields, system, parts, system.shorted(system.grades[freed:]), _where_conduction_tells(rates, band))
        as_if_zero = min(as_if_zero, float(rates.min(initial=math.inf)) * _FAR_BELOW)
    if system.grades:
        with factored(system.stated) as solve:  # The stated capacitance is what all else is measured from.
            fields.extend(solve(system.loads))

    farads = EPS0 * layout.copies * layout.section.unit_of_w
    projected = fields.projected(system.parts)
    return Shunt(projected.ports / math.sqrt(farads), projected.parts, as_if_zero)


def _add_fields(
    fields: _Fields, system: LeakySystem, parts: Mapping[Law, Sparse], within: Sparse, frequencies: Sequence[float]
) -> None:
    """Add what the frequencies need, of the potentials that some columns span."""
    if not within.shape[1]:
        return
    conducting = [part for law, part in parts.items() if isinstance(law, Conduction)]
    for group in [[each] for each in frequencies] if conducting else [frequencies]:
        leak = abs(complex(CONDUCTION.factor(np.array(group[-1]))))
        with factored(within.T @ sum((leak * part for part in conducting), system.stated) @ within) as solve:
            for frequency in group:
                fields.enrich(parts, lambda loads: within @ solve(within.T @ loads), frequency)


class _Fields(Subspace):
    """The fields that are kept. `without_current` says how many of the first drive none in each grade of conduction."""

    def __init__(self, system: LeakySystem) -> None:
        super().__init__(system.stated)
        self._system = system
        self.without_current: dict[Law, int] = {}

    def projected(self, parts: Mapping[Law, Sparse]) -> Shunt:
        """Return the problem on these fields."""
        on_fields = {law: self._for(law).T @ (part @ self._for(law)) for law, part in parts.items()}
        return Shunt(self.vectors.T @ self._system.loads, on_fields)

    def _for(self, law: Law) -> Reals:
        if law not in self.without_current:
            return self.vectors
        return self.vectors * (np.arange(self.count) >= self.without_current[law])

    def enrich(self, parts: Mapping[Law, Sparse], solve: Solver, frequency: float) -> None:
        """Add fields until the complex problem at one frequency has next to no residual."""
        at = np.array([frequency])
        self.extend(solve(self._system.loads))
        for _ in range(_MOST_STEPS if self.count else 0):
            shunt = self.projected(parts)
            per_charge = np.linalg.solve(shunt.permittivity(at)[0], shunt.ports)
            charges = np.linalg.pinv(shunt.ports.T @ per_charge, rcond=_SHORTED)  # For 1 V on each signal.
            amplitudes = per_charge @ charges
            residual = self._system.loads @ charges - self._system.stated @ (self.vectors @ amplitudes)
            for law, part in parts.items():
                residual = residual - law.factor(at) * (part @ (self._for(law) @ amplitudes))
            loads = np.hstack([residual.real, residual.imag])
            corrections = solve(loads)
            energies = np.einsum("ij,ij->j", loads, corrections)
            own = np.diag(charges)
            lesser = np.minimum(np.abs(own.real), np.abs(own.imag))
            scale = np.clip(_WEIGHT_OF_LESSER * lesser, _LEAST_WEIGHT * np.abs(own), np.abs(own))
            is_telling = energies > _LEAST_RESIDUAL * np.tile(scale, 2)
            if not is_telling.any() or not self.extend(corrections[:, is_telling]).size:
                return


def _where_conduction_tells(rates: Reals, band: Band) -> list[float]:
    """Return falling frequencies across the part of a band in which charges that relax at some rates move the field."""
    if not len(rates):
        return []
    floor = rates.min() / _STRONG_CONDUCTION
    lowest = floor if band.reaches_zero else max(band.lowest, floor)
    highest = max(min(band.highest, rates.max() / _WEAKEST_CONDUCTION), lowest)
    top = [band.highest] if band.highest > highest else []
    return [*top, *Band(lowest, highest).spaced(_SOLVES_PER_DECADE)[::-1].tolist()]
