"""Warnings of what a full-wave result, or its error estimate, leaves out."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.units import in_hertz
from bendz_fem.line import pulses
from bendz_fem.physics.waves.request import Outcome, Request

TELLING_LOSS = 0.2  # Of the tolerance.
_LEAST_PURITY = 0.97
_TELLING_STRENGTH = 0.2  # Of an edge's spectrum.


def rough_band_warnings(frequencies: Reals, errors: Reals, claimed: float) -> Iterator[Notice]:
    """Warn if S, at frequencies that came only with an edge, is less accurate than the error that is claimed."""
    is_rough = errors > claimed
    if is_rough.any():
        text = (
            f"S was solved only as closely as the edge needs. From {in_hertz(frequencies[is_rough][0])} up its "
            f"error may reach {errors.max():.1g}, which the error estimate leaves out; give --freq to have it in full."
        )
        yield Notice(Code.ROUGH_BAND, text)


def higher_mode_warnings(request: Request, cutoff: float, power: Reals, has_idle_metal: bool) -> Iterator[Notice]:
    """Warn of waves in the feeds that the ports do not carry."""
    if request.s_tol and request.frequencies[-1] > cutoff:
        text = (
            f"Above the feed's first cutoff, {in_hertz(cutoff)}, up to {power.max():.2%} "
            "of the power leaves in higher modes, which the ports do not carry."
        )
        yield Notice(Code.HIGHER_MODES, text)
    elif request.step and pulses.REACH / request.step.rise > cutoff:
        text = "The edge reaches past the feed's first cutoff; the traces show the TEM wave alone."
        yield Notice(Code.HIGHER_MODES, text)
    if has_idle_metal:
        text = (
            "Separate pieces of metal are not tied together along the line, and carry further TEM modes. "
            "Their power is counted with the higher modes."
        )
        yield Notice(Code.SEPARATE_METAL, text)


def junction_loss_warning(frequencies: Reals, changes: Reals) -> Notice:
    """Return the warning that the junctions' own loss in the metal is only a guess."""
    text = (
        "The fields at the junctions are taken to lose as a signal does in the metal. The error estimate leaves out "
        f"the difference, which may be {changes.max():.1g} in S at {in_hertz(frequencies[changes.argmax()])}."
    )
    return Notice(Code.WALL_LOSS, text)


def model_warnings(request: Request, last: Outcome, cutoff: float, has_idle_metal: bool) -> Iterator[Notice]:
    """Warn of what the model itself leaves out, where that may matter."""
    highest = max(request.frequencies[-1] if request.s_tol else 0.0, request.step.bandwidth if request.step else 0.0)
    nepers = float(last.wall_nepers(np.array([highest]))[0]) / math.sqrt(2)  # The rest is phase.
    if (highest > cutoff or has_idle_metal) and nepers > TELLING_LOSS * request.tol:
        text = (
            "The metal is taken to damp other modes in the same proportion as a signal's, which loses about "
            f"{-math.expm1(-nepers):.2%} at {in_hertz(highest)}. The error estimate leaves out the difference."
        )
        yield Notice(Code.WALL_LOSS, text)
    impure = request.frequencies[last.spectrum.purity < _LEAST_PURITY]
    if request.step and last.for_step:
        of_edge = request.step.frequencies.real
        is_telling = request.step.strength(of_edge) > _TELLING_STRENGTH
        impure = np.concatenate([impure, of_edge[is_telling & (last.for_step.purity < _LEAST_PURITY)]])
    if len(impure):
        text = (
            f"From {in_hertz(impure.min())} the feed's dielectrics take its wave far from "
            "TEM. S is for that wave, and traces are for one that starts with the static magnetic field. The error "
            "estimate leaves out how a real source would launch it."
        )
        yield Notice(Code.DISPERSIVE_FEED, text)
