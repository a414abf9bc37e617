"""S-parameters of feed + bend + feed, at rising levels of detail until they settle."""

from __future__ import annotations

import logging
import math

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.notices import Code, Notice
from bendz_fem.line.pulses import Step
from bendz_fem.line.response import Response
from bendz_fem.model.layout import Layout
from bendz_fem.physics.point_contacts import point_contact_warnings
from bendz_fem.physics.waves.junctions import Assembly

log = logging.getLogger("bendz_fem")

_LEVELS = 5
_LEAST_ERROR = 1e-6  # Covers what two levels share: the feed's impedance, and interpolation between frequencies.


def full_wave_response(
    layout: Layout, feed_eps_r: float, angle: float, wall_loss: float, frequencies: Reals, step: Step | None, tol: float
) -> Response:
    """Return the response of a closed bend with one signal, through `angle` radians.

    The error estimate is the largest change between the last two levels, in S or in a step's two traces.
    `wall_loss` is the line's R / ωL at 1 Hz.
    """
    top = max(frequencies[-1], step.frequencies[-1].real if step else 0)
    previous = None
    for level in range(1, _LEVELS + 1):
        log.info("Solving the junctions at level %d", level)
        assembly = Assembly(layout, feed_eps_r, angle, top, wall_loss, level)
        s, higher_mode_power = assembly.scattering(frequencies)
        watched = s.ravel()
        for_step = None
        if step:
            for_step, _ = assembly.scattering(step.frequencies, step.bandwidth)
            watched = np.concatenate([watched, step.response(for_step[:, 0, 0]), step.response(for_step[:, 1, 0])])
        change = math.inf if previous is None else float(np.abs(watched - previous).max())
        previous = watched
        if change <= tol:
            break

    warnings = point_contact_warnings(assembly.patches, is_covered=False)
    if change > tol:
        text = f"The last two levels of detail differ by {change:.1e}, which is more than {tol:g}."
        warnings.append(Notice(Code.NOT_CONVERGED, text))
    if frequencies[-1] > assembly.feed_cutoff:
        text = (
            f"Above the feed's first cutoff, {assembly.feed_cutoff / 1e6:.4g} MHz, up to {higher_mode_power.max():.2%} "
            "of the power leaves in higher modes, which these two ports do not carry."
        )
        warnings.append(Notice(Code.HIGHER_MODES, text))
    elif top > assembly.feed_cutoff:
        text = "The edge reaches past the feed's first cutoff; the traces show the TEM wave alone."
        warnings.append(Notice(Code.HIGHER_MODES, text))
    if assembly.basis.tem > 1:
        text = "Separate pieces of metal carry further TEM modes; their power is counted with the higher modes."
        warnings.append(Notice(Code.SEPARATE_METAL, text))

    return Response(
        s=s,
        for_step=for_step,
        error_estimate=change + _LEAST_ERROR,
        warnings=warnings,
        converged=change <= tol,
        feed_cutoff_hz=assembly.feed_cutoff,
        higher_mode_power=higher_mode_power.tolist(),
    )
