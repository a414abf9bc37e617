"""Warnings. Users read the text, which may change; programs read the code, which does not."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum, auto


class Code(StrEnum):
    """What a warning is about. `docs/warnings.md` explains each."""

    ENCODING_ASSUMED = auto()
    FILLS_IGNORED = auto()
    DRAWING_SKIPPED = auto()
    DRAWING_DOUBTFUL = auto()
    DRAWING_UNITS = auto()
    GAPS_CLOSED = auto()
    NESTED_CONTOURS = auto()
    POLYLINE_WIDTH = auto()
    OUTSIDE_DOMAIN = auto()
    LAYERS_MISFIT = auto()
    EPS_R_BELOW_ONE = auto()
    MESH_SHAPE = auto()
    MESH_WALL = auto()
    MESH_GROUPS = auto()
    NOT_CONVERGED = auto()
    PEAK_UNBOUNDED = auto()
    POINT_CONTACT = auto()
    PEAK_UNSETTLED = auto()
    STRENGTH_MISSING = auto()
    WITHIN_STANDOFF = auto()
    BREAKS_DOWN = auto()
    RESISTANCE_UNBOUNDED = auto()
    LOSSES_UNSETTLED = auto()
    SKIN_DEPTH = auto()
    FEWER_LAYERS = auto()
    IMPEDANCE_MOVED = auto()
    STOCK_COLUMNS_UNUSED = auto()
    LAYER_LOSSES = auto()
    LAYER_KEYS_DROPPED = auto()
    FEED_ASSUMED = auto()
    INTERRUPTED = auto()
    TOLERANCE_LEFT_OUT = auto()
    EXTENT_ASSUMED = auto()
    NO_SOLID = auto()
    SEPARATE_METAL = auto()
    MORE_MODES = auto()
    LEAKY_MODE = auto()
    MIXED_MODE = auto()
    CONDUCTION_LEFT_OUT = auto()
    HIGHER_MODES = auto()
    ROUGH_BAND = auto()
    WALL_LOSS = auto()
    DISPERSIVE_FEED = auto()
    FEED_FILLING = auto()
    LINE_MODEL = auto()
    SPICE_FIT = auto()
    SPICE_BAND = auto()
    CONDUCTOR_LOSS_LEFT_OUT = auto()
    WALL_CONDUCTIVITY = auto()
    NOT_CAUSAL = auto()
    DISPERSION = auto()
    SUBSTRATE_CURRENT = auto()
    ROUGH_PLATING = auto()
    STATIC_VALUES = auto()


@dataclass(frozen=True)
class Notice:
    """One warning."""

    code: Code
    text: str


def texts(notices: Iterable[Notice]) -> list[str]:
    """Return a result's `warnings`."""
    return [notice.text for notice in notices]


def codes(notices: Iterable[Notice]) -> list[str]:
    """Return a result's `warning_codes`."""
    return [notice.code.value for notice in notices]
