"""The energy form's matrix for each cell, with the cell's true shape as a coefficient."""

from __future__ import annotations

import functools

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.fem import elements, forms
from bendz_fem.fem.backend import CellAssembler
from bendz_fem.fem.compiling import Recipe
from bendz_fem.fem.lock import exclusive
from bendz_fem.geometry.vectors import dot
from bendz_fem.meshing.maps import Geometry

_BATCH_ENTRIES = 60_000  # A batch of matrices with this many entries stays in the processor's cache.
_LEAST_BATCH = 16


def metric(geometry: Geometry) -> Reals:
    """Return the three distinct entries of det J (JᵀJ)⁻¹, by cell, point and entry."""
    d1 = geometry.d1
    d2 = geometry.d2
    entries = np.empty((*d1.shape, 3))
    entries[..., 0] = dot(d2, d2) / geometry.det
    entries[..., 1] = -dot(d1, d2) / geometry.det
    entries[..., 2] = dot(d1, d1) / geometry.det
    return entries


@exclusive
@functools.cache
def energy_assembler(order: int, tapered: bool) -> CellAssembler:
    """Return the assembler of `forms.energy`, or if `tapered` of `forms.energy_at_axis`, compiling it if need be."""
    degree = elements.assembly_degree(order)
    if tapered:
        recipe = Recipe(forms.energy_at_axis, elements.lagrange_with_lift, order, degree)
    else:
        recipe = Recipe(forms.energy, elements.lagrange, order, degree)
    return CellAssembler(recipe, max(_BATCH_ENTRIES // recipe.element.dim**2, _LEAST_BATCH))
