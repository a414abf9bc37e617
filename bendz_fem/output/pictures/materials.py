"""One colour and one label for each material, wherever it lies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from matplotlib import colormaps
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from bendz_fem.base.errors import CaseError
from bendz_fem.model.materials import ALONG_LINE, ALONG_PSI, ALONG_Z, Material, Region
from bendz_fem.model.section import Section
from bendz_fem.output.figures import legend_text
from bendz_fem.output.pictures.frames import INTERFACE_COLOUR

# Pale, and none of them orange or grey, so that metal stands out.
_PALETTE = ("#b3e2cd", "#b8cdee", "#f4cae4", "#fff2ae", "#d9f0a3", "#cdbfe6", "#9fdbe8", "#f7b6b2")
_MANY_COLOURS = "GnBu"  # For more materials than the palette holds, by rising permittivity.
_PALEST = 0.15  # The part of that scale which is used.
_DARKEST = 0.85
_MOST_LISTED = 12  # In a legend.
_SYMBOLS = {ALONG_LINE: "ε_r", ALONG_PSI: "ε_ψ", ALONG_Z: "ε_z"}


def bands_of(region: Region) -> list[Material]:
    """Return what fills each band of a region, or the whole of one that has no layers."""
    with suppress(CaseError):  # A picture must still show the shape whose layers cannot be filled.
        return region.fillings
    return [region.material] * (len(region.edges) - 1)


def materials_of(section: Section) -> Iterator[Material]:
    """Yield what fills each region and band, but for a vacuum that has no name."""
    for region in section.regions:
        yield from (material for material in bands_of(region) if material.name or material != Material())


class Palette:
    """The colours of a cross-section's materials. Two are the same material if their names and values are."""

    def __init__(self, materials: Iterable[Material]) -> None:
        self.materials = list({(material.name, material): material for material in materials}.values())
        colours: list[ColorType] = list(_PALETTE)
        if len(self.materials) > len(colours):
            self.materials.sort(key=lambda material: 0 if callable(material.eps_r) else material.eps_r)
            step = (_DARKEST - _PALEST) / (len(self.materials) - 1)
            colours = [colormaps[_MANY_COLOURS](_PALEST + step * rank) for rank in range(len(self.materials))]
        self._colours = {(each.name, each): colour for each, colour in zip(self.materials, colours, strict=False)}

    def colour(self, material: Material) -> ColorType:
        """Return a material's colour. Vacuum is white."""
        return "white" if material == Material() else self._colours[material.name, material]


def legend_entries(materials: list[Material], colours: list[ColorType]) -> list[Patch]:
    """Return an entry for each material that is listed."""
    return [
        Patch(fc=colours[index], ec=INTERFACE_COLOUR, label=legend_text(label))
        for index, label in listed_labels(materials).items()
    ]


def listed_labels(materials: list[Material]) -> dict[int, str]:
    """Return each material's label by its index; or of too many, an even choice that includes the first and last."""
    counts = Counter(_label(material) for material in materials)
    listed = min(len(materials), _MOST_LISTED)
    labels = {}
    for place in range(listed):
        index = round(place * (len(materials) - 1) / max(listed - 1, 1))
        label = _label(materials[index])
        if counts[label] > 1:
            label += f", tan δ = {materials[index].loss_tangent:g}"
        labels[index] = label
    return labels


def _label(material: Material) -> str:
    return f"{material.name}, {_values_text(material)}" if material.name else _values_text(material)


def _values_text(material: Material) -> str:
    """Return a material's permittivities, and its permeability if it is magnetic."""
    values = {_SYMBOLS[key]: value for key, value in material.permittivities.items()}
    if material.mu_r != 1:
        values["μ_r"] = material.mu_r
    return ", ".join(
        f"{name} = {value}" if callable(value) else f"{name} = {value:.4g}" for name, value in values.items()
    )
