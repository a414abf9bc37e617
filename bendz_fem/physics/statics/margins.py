"""The margin for a misplaced boundary, which two quadrature rules cannot tell."""

from __future__ import annotations

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.meshing.cells import Cells
from bendz_fem.meshing.patches import DISTANT


def shape_margin(cells: Cells) -> Reals:
    """Return the fraction of each cell's energy that the error in the boundary's place may change.

    Moving a boundary by d changes the energy by about d times the energy density along it. Over a triangle of height
    h that is 2d/h of its energy. The sectors that reach to infinity have no drawn boundary to misplace.
    """
    patches = cells.patches
    height = np.where(patches.kind == DISTANT, np.inf, patches.width)
    return 2 * patches.shape_error / height[cells.patch]
