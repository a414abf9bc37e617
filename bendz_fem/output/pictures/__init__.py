"""Cross-sections, drawn to scale."""

from bendz_fem.output.pictures.field import field_figure
from bendz_fem.output.pictures.geometry import geometry_figure

__all__ = ["field_figure", "geometry_figure"]
