"""Cross-sections, drawn to scale."""

from bendz_fem.output.pictures.field import field_figure
from bendz_fem.output.pictures.framing import Zoom
from bendz_fem.output.pictures.geometry import geometry_figure
from bendz_fem.output.pictures.window import Window

__all__ = ["Window", "Zoom", "field_figure", "geometry_figure"]
