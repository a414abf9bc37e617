"""A DXF spline's points, weights and knots as exact spans."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from bendz_fem.base.errors import CaseError
from bendz_fem.geometry.curves import Curve, Line, Spline
from bendz_fem.geometry.vectors import xy

_SAME_POINT = 1e-12  # Fit points this close, relative to the largest coordinate, are one point.
_STRAIGHT = 1e-13  # A span that leaves its chord by less than this fraction of it is a line, but for round-off.


def closed_spline(fit_points: list[complex]) -> list[Curve]:
    """Return the periodic cubic through some points, spaced by their chords."""
    loop = np.array(fit_points + fit_points[:1])
    differs_from_next = np.abs(np.diff(loop)) > _SAME_POINT * np.abs(loop).max()
    loop = loop[np.append(differs_from_next, True)]
    loop[0] = loop[-1]  # The ends must be equal, even if the first point was dropped as a repeat.
    distances = np.append(0, np.cumsum(np.abs(np.diff(loop))))
    spline = make_interp_spline(distances, xy(loop), bc_type="periodic")
    control_points = (spline.c @ [1, 1j]).tolist()
    return spans(control_points, weights=(), knots=spline.t, degree=3)


def spans(control_points: list[complex], weights: Sequence[float], knots: Sequence[float], degree: int) -> list[Curve]:
    """Split a rational B-spline into one ratio of polynomials between each pair of knots. No weights means all 1."""
    w = np.array(weights, float) if len(weights) else np.ones(len(control_points))
    if w.min() <= 0:
        raise CaseError("a SPLINE has a weight that is not positive; redraw it")
    # Measured from a point of its own, a spline far from the origin keeps its digits.
    origin = control_points[0]
    weighted = (np.array(control_points) - origin) * w
    # In the homogeneous coordinates (w x, w y, w), a rational B-spline is an ordinary one.
    homogeneous = BSpline(np.array(knots), np.stack([weighted.real, weighted.imag, w], axis=1), degree)
    breaks = np.unique(knots[degree : len(knots) - degree])
    parts = [_span(homogeneous, low, high).mapped(1, origin) for low, high in pairwise(breaks)]
    return [_line_if_straight(span) for span in parts]


def _span(homogeneous: BSpline, low: float, high: float) -> Spline:
    """Between knots a B-spline is one polynomial, so its Taylor series in t = (s - low) / (high - low) is exact."""
    powers = range(homogeneous.k, -1, -1)
    terms = np.array([homogeneous(low, n) * (high - low) ** n / math.factorial(n) for n in powers])
    wx, wy, w = terms.T
    return Spline(tuple((wx + 1j * wy).tolist()), tuple(w.tolist()))


def _line_if_straight(span: Spline) -> Curve:
    a, b = span.ends
    # Each cross product is a sample's distance from the chord, times the chord's length.
    crosses = ((span.samples - a) * np.conj(b - a)).imag
    if np.abs(crosses).max() < _STRAIGHT * abs(b - a) ** 2:
        return Line(a, b)
    return span
