"""Array types. They say what an array holds; each docstring names its axes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Reals = NDArray[np.float64]
type Indices = NDArray[np.signedinteger[Any]]
type Mask = NDArray[np.bool_]
type Points = NDArray[np.complex128]  # Places or vectors in the cross-section, as psi + iz.
type Phasors = NDArray[np.complex128]  # Amplitudes of waves, and frequencies off the real axis.

type Rows = Indices | Mask | slice  # A choice along an array's first axis.
