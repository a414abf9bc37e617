"""Studies built on `solve`."""
