"""OpenBLAS maps a large buffer when it is first used, and ends the process if `ulimit` does not leave room for that."""

from __future__ import annotations

import functools
import math

import numpy as np
from petsc4py import PETSc

from bendz_fem.base.errors import out_of_memory
from bendz_fem.base.memory import room_under_ulimit
from bendz_fem.base.parallel import alone

_BUFFER_BYTES = 140e6  # 128 MiB, and a little to work with.
_ROWS = 200  # Smaller matrices are multiplied without the buffer.


@functools.cache
def claim_buffer() -> None:
    """Have PETSc's BLAS map its buffer now, or raise an error, before a factorisation takes the room that is left."""
    room = room_under_ulimit()
    if room == math.inf:
        return
    if room < _BUFFER_BYTES:
        raise out_of_memory()
    matrix = PETSc.Mat().createDense((_ROWS, _ROWS), array=np.eye(_ROWS), comm=alone())
    matrix.matMult(matrix).destroy()
    matrix.destroy()
