"""Keep apart materials that the fields cannot tell from each other, where their names or strengths matter."""

from __future__ import annotations

from dataclasses import replace

from bendz_fem.model.laying_out import lay_out
from bendz_fem.model.layout import Layout
from bendz_fem.model.materials import Material, Region
from bendz_fem.model.section import Section


def given_materials(section: Section) -> list[Material]:
    """Return what fills the domain and each dielectric, band by band, whether or not it is covered."""
    return [material for region in section.regions for material in region.fillings]


def numbered(section: Section, numbers: list[int]) -> Section:
    """Return a cross-section in which each of `given_materials` has one of `numbers` as its `part`."""
    remaining = iter(numbers)

    def with_parts(region: Region) -> Region:
        fillings = tuple(replace(material, part=next(remaining)) for material in region.fillings)
        return replace(region, material=fillings[0], bands=fillings if region.edges else ())

    domain, *dielectrics = map(with_parts, section.regions)
    return replace(section, domain=domain, dielectrics=tuple(dielectrics))


def told_apart(layout: Layout) -> Layout:
    """Return a layout that has an interface wherever the name or the strength changes. It may be the same one."""
    materials = given_materials(layout.section)
    identities = [(material, material.name, material.strength) for material in materials]
    distinct = list(dict.fromkeys(identities))
    has_formula = any(material.formulas for material in materials)  # Its bands may equal another region's filling.
    if len(distinct) == 1 or (len(distinct) == len(set(materials)) and not has_formula):
        return layout
    return lay_out(numbered(layout.section, [distinct.index(identity) for identity in identities]))
