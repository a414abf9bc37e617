"""Materials, conductors and the cross-section as frozen values, and the layout that they make."""
