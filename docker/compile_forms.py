"""Compile every form that bendz can need, so that no container has to."""

from bendz_fem.base import limits
from bendz_fem.fem.assembly import cell_matrices
from bendz_fem.fem.wave_spaces import compile_forms

for order in range(1, limits.ORDER + 1):
    for at_axis in (False, True):
        cell_matrices(order, at_axis)
for order in range(3, limits.WAVE_ORDER + 1):
    compile_forms(order)
