"""Warn of a point whose field is so singular that no real part has the drawn shape closely enough."""

from __future__ import annotations

from bendz_fem.base.notices import Code, Notice
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.patches import Patches

_SCALE = 1e-6  # Of the features round a point: about an atom in a millimetre.
_TELLING_SHARE = 1e-3


def point_contact_warnings(patches: Patches, *, is_covered: bool) -> list[Notice]:
    """`is_covered` says whether the result's error includes what the mesh misses at such a point."""
    worst = min(patches.corners_of_whole(), key=lambda corner: corner.lowest, default=None)
    if worst is None:
        return []
    share = _SCALE ** (2 * worst.lowest)  # The energy within r goes as r^(2 exponent).
    if share < _TELLING_SHARE:
        return []
    layout = patches.layout.whole
    text = (
        f"Materials of strong contrast meet at {place(layout.origin + layout.points[worst.vertex])} "
        f"{layout.section.units}, and {100 * share:.2g}% of the energy round that point lies within a millionth of the "
        "way to its neighbours. The result is for an exact contact; draw the real gap, overlap or rounding."
    )
    if not is_covered:
        text += " The error estimate leaves out that innermost part."
    return [Notice(Code.POINT_CONTACT, text)]
