"""The exact map from the reference triangle to each cell, and its derivatives.

A cell is a triangle in one of three charts of its patch:

- FLAT: the patch's barycentric coordinates, blended so that its sides follow their curves.
- RING: (s, eta) in a sector, where the radius is exp(-s), or exp(s) towards infinity, and eta runs along the rim.
  Here a singular term r^a sin(aθ) is an entire function, so a few long rings resolve it.
- TIP: barycentric coordinates in a sector, which is mapped as a cone from its corner.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Array, Indices, Points, Reals
from bendz_fem.geometry.curves import cross
from bendz_fem.geometry.graphs import END, START
from bendz_fem.meshing.patches import DISTANT, Patches

FLAT, RING, TIP = 0, 1, 2
REFERENCE = np.array([0, 1, 1j])
_D_BARYCENTRIC = np.array([[-1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]])


@dataclass(frozen=True)
class Geometry:
    """Positions, and their derivatives along the two reference axes, by cell and point. The latter broadcast."""

    x: Points
    d1: Points
    d2: Points

    @property
    def det(self) -> Reals:
        """The Jacobian determinant."""
        return cross(self.d1, self.d2)


def lattice(n: int) -> Points:
    """Return the points of the reference triangle at multiples of 1/n, row by row."""
    return np.array([complex(i, j) / n for j in range(n + 1) for i in range(n + 1 - j)])


def evaluate(patches: Patches, patch: Indices, chart: Indices, corners: Points, points: Points) -> Geometry:
    """Map reference points, shared or given per cell, into the cells with these corners in their charts."""
    e1, e2 = (corners[:, [k]] - corners[:, :1] for k in (1, 2))
    vertices = patches.points[patch]
    a, b = vertices[:, 1:2] - vertices[:, :1], vertices[:, 2:] - vertices[:, :1]
    d1, d2 = a * e1.real + b * e1.imag, a * e2.real + b * e2.imag
    x = vertices[:, :1] + a * corners[:, :1].real + b * corners[:, :1].imag + d1 * points.real + d2 * points.imag
    blended = np.flatnonzero((chart == FLAT) & patches.curve[patch].any(axis=1))
    conical = np.flatnonzero(chart != FLAT)
    if not len(blended) and not len(conical):
        return Geometry(x, d1, d2)
    d1, d2 = np.repeat(d1, x.shape[1], axis=1), np.repeat(d2, x.shape[1], axis=1)
    for rows in (blended, conical):
        if len(rows):
            p = points if points.ndim == 1 else points[rows]
            w = corners[rows, :1] + e1[rows] * p.real + e2[rows] * p.imag
            if rows is blended:
                x[rows], du, dv = _blend(patches, patch[rows], w.real, w.imag)
            else:
                x[rows], du, dv = _cone(patches, patch[rows], chart[rows], w.real, w.imag)
            d1[rows], d2[rows] = du * e1[rows].real + dv * e1[rows].imag, du * e2[rows].real + dv * e2[rows].imag
    return Geometry(x, d1, d2)


def _q(patches: Patches, curve: Array, tau: Array) -> tuple[Array, Array]:
    """Return the side polynomial of each row, and its derivative."""
    terms = patches.q[curve]
    count = terms.shape[1]
    powers = np.empty((count, *tau.shape))
    powers[0] = 1
    for n in range(1, count):
        np.multiply(powers[n - 1], tau, out=powers[n])
    both = np.zeros((len(curve), count, 2), complex)
    both[:, :, 0], both[:, :-1, 1] = terms, terms[:, 1:] * np.arange(1, count)
    result = (powers.transpose(1, 2, 0) @ both.view(float)).view(complex)
    return result[:, :, 0], result[:, :, 1]


def _blend(patches: Patches, patch: Array, u: Array, v: Array) -> tuple[Array, Array, Array]:
    origin, first, second = patches.points[patch].T[:, :, None]
    du, dv = np.repeat(first - origin, u.shape[1], axis=1), np.repeat(second - origin, u.shape[1], axis=1)
    x = origin + du * u + dv * v
    weights = (1 - u - v, u, v)
    for side, (i, j) in enumerate(zip(START, END, strict=True)):
        rows = np.flatnonzero(patches.curve[patch, side])
        if len(rows):
            wi, wj = weights[i][rows], weights[j][rows]
            q, slope = _q(patches, patches.curve[patch[rows], side], wj - wi)
            product = wi * wj
            x[rows] += product * q
            for derivative, d in zip((du, dv), _D_BARYCENTRIC, strict=True):
                derivative[rows] += (d[i] * wj + d[j] * wi) * q + (d[j] - d[i]) * product * slope
    return x, du, dv


def _cone(patches: Patches, patch: Array, chart: Array, u: Array, v: Array) -> tuple[Array, Array, Array]:
    tip = chart == TIP
    rate = np.where(patches.kind[patch] == DISTANT, 1.0, -1.0)[:, None]
    t, eta = np.exp(rate * u), v.copy()
    t[tip] = u[tip] + v[tip]
    eta[tip] /= np.maximum(t[tip], 1e-300)
    apex, first, second = patches.points[patch].T[:, :, None]
    curve = patches.curve[patch]
    q, slope = _q(patches, curve[:, 0], 2 * eta - 1)
    arch = eta * (1 - eta)
    # The point is apex + t * ray; `across` is the derivative of ray along the rim, and `along` that of the point in t.
    ray = first - apex + (second - first) * eta + arch * q
    across = second - first + (1 - 2 * eta) * q + 2 * arch * slope
    along = ray.copy()
    for side, sign in ((2, 1), (1, -1)):
        rows = np.flatnonzero(curve[:, side])
        if len(rows):
            r, share = t[rows], 1 - eta[rows] if sign > 0 else eta[rows]
            q, slope = _q(patches, curve[rows, side], sign * (2 * r - 1))
            ray[rows] += share * (1 - r) * q
            across[rows] -= sign * (1 - r) * q
            along[rows] += share * ((1 - 2 * r) * q + 2 * sign * r * (1 - r) * slope)
    du, dv = rate * t * along, t * across
    du[tip], dv[tip] = along[tip] - eta[tip] * across[tip], along[tip] + (1 - eta[tip]) * across[tip]
    return apex + t * ray, du, dv
