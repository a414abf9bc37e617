"""R and L with the current inside the metal, for a whole band from a few real solves.

1. Solve with perfect metal, and take that field away. The rest is what the metal adds, and the mesh's error in the
   external inductance cancels.
2. At a few real s across the band, solve K + sM, and again for the eddy currents of each answer (rational Krylov).
3. Project onto those fields, and diagonalise. That gives Foster's form.
4. Raise the order until the result settles.
"""

from __future__ import annotations

import logging
import math

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.constants import MU0
from bendz_fem.base.errors import CaseError
from bendz_fem.fem.algebra import factored
from bendz_fem.fem.eddy import EddySystem
from bendz_fem.line.losses import Band, relative_change
from bendz_fem.line.series import InternalImpedance
from bendz_fem.meshing.metal_mesh import MetalMesh, metal_mesh
from bendz_fem.model.layout import Layout
from bendz_fem.physics.losses.subspace import Settled, Subspace, independent

log = logging.getLogger("bendz_fem")

_ORDERS = range(3, 9)
_MOST_UNKNOWNS = 1_200_000
_MOST_ENTRIES = 4e8  # In the fields that are kept: some gigabytes.
_SOLVES_PER_DECADE = 0.42  # With fewer, the further steps would cost more than the factorisations that they save.
_SPARE_STEPS = 3  # Solves at each s, beyond the order. Each leaves a sixth of the error, and so shows in the estimate.
_LEAST_CONSTANT = 1e-9  # A term with less is round-off in a field that has no energy.


def internal_impedance(layout: Layout, band: Band, tol: float) -> Settled[InternalImpedance]:
    """Return what a cross-section's smooth metal adds within a band. Some of it must resist."""
    mesh = metal_mesh(layout, band, tol)
    checked = band.checked
    found: Settled[InternalImpedance] | None = None
    before = None
    for order in _orders(mesh, band):
        system = EddySystem(mesh, order)
        log.info("Solving inside the metal, for %s unknowns of order %d", f"{system.stiffness.shape[0]:,}", order)
        impedance, external = _reduced(system, mesh.layout, band, order + _SPARE_STEPS)
        if before is not None:
            found = _compared(impedance, before, external, checked[checked > 0] if system.is_endless else checked)
            if found.error <= tol:
                break
        before = impedance
    assert found is not None
    return found.no_better_than(mesh.tol)


def _compared(
    fine: InternalImpedance, coarse: InternalImpedance, external: Reals, frequencies: Reals
) -> Settled[InternalImpedance]:
    impedance = fine.at(frequencies)
    change = impedance - coarse.at(frequencies)
    internal = fine.inductance(frequencies).real
    in_resistance = relative_change(change.real, impedance.real)
    in_inductance = relative_change(internal - coarse.inductance(frequencies).real, external + internal)
    return Settled(fine, max(in_resistance, in_inductance), relative_change(change, impedance))


def _orders(mesh: MetalMesh, band: Band) -> range:
    """Return the orders that are within the limits, of which there are at least two."""
    shifts = len(band.spaced(_SOLVES_PER_DECADE))
    signals = len(mesh.layout.section.signals)
    for stop in range(_ORDERS.stop, 2, -1):
        unknowns = len(mesh.vertices) * (stop - 1) ** 2 / 2
        if unknowns <= _MOST_UNKNOWNS and unknowns * signals * shifts * (stop + _SPARE_STEPS) <= _MOST_ENTRIES:
            return range(min(_ORDERS.start, stop - 2), stop)
    raise CaseError(
        "the metal has too much detail for the current in it to be solved; simplify it, narrow the band of "
        "frequencies, or leave out conductivity"
    )


def _reduced(system: EddySystem, layout: Layout, band: Band, steps: int) -> tuple[InternalImpedance, Reals]:
    """Return what the metal adds, and the external inductance on this mesh."""
    section = layout.section
    loads = system.loads
    outside = system.outside
    perfect = np.zeros(loads.shape)
    with factored(system.stiffness[outside][:, outside]) as solve:
        perfect[outside] = solve(loads[outside])
    rest = loads - system.stiffness @ perfect
    rest[outside] = 0

    seconds = MU0 * section.metres**2  # The unit of M over K.
    shifts = _shifts(system, band, seconds)
    # The fields that stay nearest the surface come first, and so are never left as the difference of deeper ones.
    subspace = Subspace(system.stiffness + shifts[-1] * system.mass)
    for shift in shifts:
        subspace.extend(_eddy_fields(system, shift, rest, steps))
    fields = subspace.vectors
    times, mixtures = _graded_eigenpairs(fields.T @ (system.mass @ fields))

    # A symmetric part carries its share of each current.
    per_length = section.unit_of_w / layout.copies
    root_henries = math.sqrt(MU0 * per_length)
    impedance = InternalImpedance(
        direct=system.direct_resistance * per_length / section.metres**2,
        weights=root_henries * mixtures.T @ (fields.T @ rest),
        constants=np.maximum(1 - shifts[-1] * times, _LEAST_CONSTANT),
        times=times * seconds,
        is_endless=system.is_endless,
    )
    return impedance, root_henries**2 * loads.T @ perfect


def _eddy_fields(system: EddySystem, shift: float, loads: Reals, steps: int) -> Reals:
    """Return the field of some loads at a real s, that of its eddy currents, and so on."""
    fields: list[Reals] = []
    currents: list[Reals] = []
    with factored(system.stiffness + shift * system.mass) as solve:
        for _ in range(steps):
            field = solve(currents[-1] if currents else loads)
            current = system.mass @ field
            sizes = np.sqrt(np.einsum("ij,ij->j", field, current).clip(0))
            # As in Lanczos's method, all but the last two are orthogonal to it already.
            for known, its_current in zip(fields[-2:], currents[-2:], strict=True):
                shared = known.T @ current
                field -= known @ shared
                current -= its_current @ shared
            mixtures = independent(field.T @ current, sizes)
            if not mixtures.size:
                break
            fields.append(field @ mixtures)
            currents.append(current @ mixtures)
    return np.hstack([loads[:, :0], *fields])


def _shifts(system: EddySystem, band: Band, seconds: float) -> Reals:
    """Return falling real s. Below that of the slowest eddy current, nothing new happens."""
    lowest = 2 * math.pi * band.lowest * seconds
    highest = 2 * math.pi * band.highest * seconds
    if not system.is_endless:
        slowest = 1 / system.settling
        lowest = slowest if band.reaches_zero else max(lowest, slowest)
    return Band(lowest, max(highest, lowest)).spaced(_SOLVES_PER_DECADE)[::-1]


def _graded_eigenpairs(matrix: Reals) -> tuple[Reals, Reals]:
    """Return the eigenvalues and vectors of a positive matrix whose rows differ in size by more than round-off spans.

    The singular values of its root span only half as many decades.
    """
    scale = np.sqrt(np.diag(matrix))
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    root = np.sqrt(values.clip(0))[:, None] * vectors.T * scale
    _, singular, rows = np.linalg.svd(root)
    return singular**2, rows.T
