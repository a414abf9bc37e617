"""The gap between two curves, as seen from points on one of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Mask, Points, Reals
from bendz_fem.geometry.curves import Curve
from bendz_fem.geometry.vectors import cross, dot

NARROW = 1 / 16  # A gap is narrow if it is less than this share of the length of the segments beside it.

_GAP_BULGE = 1.2  # h² may be this times gap × R, so a side bulges by 15% of the gap.
_FACING = 0.7  # The least sine of the angle between a curve and the way across a gap.
_WIDENING = 1.5  # Along one segment, a narrow gap may widen by this times its width.
_TINY = 1e-100  # Keeps lengths finite where the curves are exactly parallel.


class Gap(NamedTuple):
    """The way from some points on a curve to the nearest of another, by [point]."""

    landing: Reals  # The other curve's t.
    width: Reals
    on_left: Mask
    is_abreast: Mask  # Whether the way leads across, and not along the curve to the other's end.


def gap_between(curve: Curve, t: Reals, other: Curve) -> Gap:
    """Measure the gap at some t of the first curve."""
    return gap_from(curve.at(t), curve.direction(t), other)


def gap_from(points: Points, tangents: Points, other: Curve) -> Gap:
    """Do the same, given the first curve's points and unit tangents."""
    landing = other.nearest(points)
    across = other.at(landing) - points
    width = np.abs(across)
    leftward = cross(tangents, across)
    return Gap(landing, width, leftward > 0, np.abs(leftward) > _FACING * width)


def length_beside(width: Reals, radius: Reals) -> Reals:
    """Return how long a side may be beside a gap. It bulges by h²/8R, which must stay a small part of the gap."""
    return np.sqrt(_GAP_BULGE * width * radius)


def length_if_matched(curve: Curve, t: Reals, other: Curve, gap: Gap) -> Reals:
    """Return how long a side may be if the other curve has its nodes in the same places.

    The cells between them then bend with both curves, and only the change in the gap's width limits them.
    """
    along = curve.direction(t)
    others_along = other.direction(gap.landing)
    slope = np.abs(cross(along, others_along))
    sense = np.sign(dot(along, others_along))
    relative_curvature = np.abs(curve.curvature(t) - sense * other.curvature(gap.landing))
    for_curvature = length_beside(gap.width, 1 / np.maximum(relative_curvature, _TINY))
    length: Reals = np.minimum(for_curvature, _WIDENING * gap.width / (slope + _TINY))
    return length
