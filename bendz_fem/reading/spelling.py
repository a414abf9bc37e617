"""The ways in which a key or keyword of a case may be spelt."""

from __future__ import annotations

from bendz_fem.base.units import plain

_SPELLINGS = {
    "centre": "center",
    "unit": "units",
    "conductors": "conductor",
    "dielectrics": "dielectric",
    "parameter": "parameters",
    "epsilon_r": "eps_r",
    "eps_r_x": "eps_r_psi",
    "eps_r_y": "eps_r_z",
    "roughness_bottom": "bottom_roughness",
}


def keyword(word: object) -> str:
    """Return a key or keyword in its standard spelling."""
    word = plain(str(word)).lower().replace("-", "_").replace(" ", "_")
    return _SPELLINGS.get(word, word)
