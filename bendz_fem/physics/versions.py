"""The libraries that do the work, for a report to name."""

from __future__ import annotations

import numpy as np

from bendz_fem import fem
from bendz_fem.base.gmsh_model import gmsh


def library_versions() -> dict[str, str]:
    """Return each library's version."""
    return {**fem.VERSIONS, "Gmsh": gmsh.__version__, "NumPy": np.__version__}
