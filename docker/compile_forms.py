"""Compile every form that bendz can need, so that no container has to."""

from bendz_fem.base import limits
from bendz_fem.fem.assembly import energy_assembler
from bendz_fem.fem.wave_spaces import compile_forms

for order in range(1, limits.ORDER + 1):
    for tapered in (False, True):
        energy_assembler(order, tapered)
for order in range(3, limits.WAVE_ORDER + 1):
    compile_forms(order)
