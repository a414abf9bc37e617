"""Warn of what R, L, G and C leave out at high frequency: the line's own dispersion, and its higher modes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.constants import C0
from bendz_fem.base.errors import CaseError
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import in_hertz
from bendz_fem.line.sections import LineModel
from bendz_fem.model.layout import Layout

_LARGEST_CHANGE = 2.0  # No entry of a passive S exceeds 1.
_FEWEST_WAVELENGTHS = 0.1  # Across a line. Even a heavily ridged one needs more for a higher mode.


def _sized(layout: Layout, frequency: float) -> float | None:
    """Return the dispersion, or None if the line is too many wavelengths across.

    In a small line whose wave leaks, or that has too much detail, the square of its phase across stands for it.
    """
    from bendz_fem.physics.waves.dispersion import dispersion

    size = dispersion(layout, frequency)
    phase = 2 * math.pi * frequency / C0 * layout.size * layout.section.metres
    return phase**2 if size is None and phase < 1 else size


def table_warnings(layout: Layout, highest: float, error: float) -> Iterator[Notice]:
    """Warn if the dispersion passes an error estimate, and refuse a frequency at which it is beyond sizing."""
    size = _sized(layout, highest)
    if size is None:
        raise CaseError(
            f"freq: at {in_hertz(highest)} the cross-section is too many wavelengths across, or its wave leaks away, "
            "so R, L, G and C do not describe it; use lower frequencies"
        )
    if size > error:
        text = (
            f"The line's own dispersion is left out, also of the error estimate. At {in_hertz(highest)} it changes the "
            f"delay by about {100 * size:.2g}%, and the impedance by the like. It falls about as the square of the "
            f"frequency. {_cure(layout)}"
        )
        yield Notice(Code.DISPERSION, text)


def higher_mode_warnings(layout: Layout, highest: float, delay: float) -> Iterator[Notice]:
    """Warn if a closed line, with this delay per metre or per radian, has further modes."""
    from bendz_fem.physics.waves.guide import first_cutoff

    section = layout.section
    if section.is_open:
        return
    wavelengths = highest * delay * layout.size * (1 / layout.origin.real if section.bend else section.metres)
    if wavelengths > _FEWEST_WAVELENGTHS and highest > (cutoff := first_cutoff(layout)):
        text = f"Above {in_hertz(cutoff)} the line also carries higher modes, which R, L, G and C leave out."
        yield Notice(Code.HIGHER_MODES, text)


def _cure(layout: Layout) -> str:
    section = layout.section
    if section.bend and section.is_open:
        return "A bend in open space also radiates."
    return "The full-wave model has it." if section.bend else "`modes --freq` gives the phase constants with it."


def network_warnings(
    model: LineModel, layouts: Sequence[Layout], frequencies: Reals, error: float, subject: str
) -> Iterator[Notice]:
    """Warn if the phase that dispersion adds along a line model may change S, or a trace, by more than an error."""
    highest = float(frequencies[-1])
    if not highest:
        return
    sizes = [_sized(layout, highest) for layout in layouts]
    left_out = "The line's own dispersion is left out, also of the error estimate."
    if None in sizes:
        text = f"{left_out} At {in_hertz(highest)} it is too strong to be sized, so {subject} may be far off there."
        yield Notice(Code.DISPERSION, text)
        return
    delay = sum((sizes[link.line] or 0.0) * model.lines[link.line].delay * link.length for link in model.links)
    radians = 2 * math.pi * highest * delay
    signals = len(model.lines[0].inductance)
    passed = np.linalg.norm(model.scattering(frequencies)[:, signals:, :signals], ord=2, axis=(1, 2))
    # It grows no faster than the square of the frequency, and towards the top often slower.
    change = float((np.minimum(radians * (frequencies / highest) ** 2, _LARGEST_CHANGE) * passed).max())
    if change > error:
        text = (
            f"{left_out} At {in_hertz(highest)} it adds about {100 * delay / model.delay:.2g}% to the delay, or "
            f"{math.degrees(radians):.2g}° of phase, and may change {subject} by {change:.1g}. {_cure(layouts[0])}"
        )
        yield Notice(Code.DISPERSION, text)
