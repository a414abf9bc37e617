"""The exact map from the reference triangle to each cell, and its derivatives.

A cell is a triangle in one of four charts of its patch. A chart's coordinates (u, v) are held as u + iv.

- FLAT: the patch's barycentric coordinates, blended so that its sides follow their curves.
- RING: (s, eta) in a sector, where the radius is exp(-s), or exp(s) towards infinity, and eta runs along the rim.
  Here a singular term r^a sin(aθ) is an entire function, so a few long rings resolve it.
- TIP: barycentric coordinates in a sector, which is mapped as a cone from its corner.
- RULED: the same map in a sliver. It joins the two long sides by straight lines, so it holds however thin that is.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from bendz_fem.base.arrays import Indices, Points, Reals
from bendz_fem.geometry.graphs import END, START
from bendz_fem.geometry.vectors import cross
from bendz_fem.meshing.patches import DISTANT, FIRST_SPOKE, RIM, SECOND_SPOKE, SECTOR, SLIVER, Patches

FLAT = 0
RING = 1
TIP = 2
RULED = 3

REFERENCE: Points = np.array([0, 1, 1j])  # The vertices of the reference triangle.
CENTROID: Points = np.array([(1 + 1j) / 3])

# Nearer a corner than exp(-this), a cell keeps its shape but stops shrinking, so that its area cannot underflow.
# It is at the corner to far below round-off, and in two dimensions a cell's energy does not depend on its scale.
SMALLEST_SCALE = 100.0

# The derivatives of the barycentric weights (1 - u - v, u, v), along u and along v.
_WEIGHT_SLOPES = np.array([[-1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]])
_INSET = 0.001  # The least barycentric weight in `inset_lattice`.
_LEAST_RADIUS = 1e-300  # Avoids 0/0 at a sector's apex, where eta has no meaning.
_KEPT_TABLES = 16  # Sets of reference points: the rules of several orders.
_MOST_TABULATED = 400  # Points, which keeps each table under a megabyte.

type _Mapped = tuple[Points, Points, Points]  # A position and two derivatives, each by [cell, point].


@dataclass(frozen=True)
class Geometry:
    """Positions, and their derivatives along the two reference axes, by [cell, point].

    If all the cells are straight, the derivatives are [cell, 1] and broadcast.
    """

    x: Points
    d1: Points
    d2: Points

    @functools.cached_property
    def det(self) -> Reals:
        """The Jacobian determinant, by [cell, point]."""
        det: Reals = cross(self.d1, self.d2)
        return det

    def along(self, way: Points | complex) -> Points:
        """Return the derivative of the position along a vector in the reference triangle."""
        derivative: Points = self.d1 * way.real + self.d2 * way.imag
        return derivative

    @property
    def edge_lengths(self) -> Reals:
        """How long each edge would be if the whole cell were stretched as it is at a point: [cell, edge, point]."""
        lengths: Reals = np.abs(np.stack([self.d2 - self.d1, self.d2, self.d1], axis=1))
        return lengths


def whole_chart(kind: Indices) -> Indices:
    """Return the chart in which one cell covers a patch of each kind, unless that is DISTANT."""
    return np.where(kind == SECTOR, TIP, np.where(kind == SLIVER, RULED, FLAT))


def lattice(n: int) -> Points:
    """Return the points of the reference triangle at multiples of 1/n, row by row."""
    return np.array([complex(i, j) / n for j in range(n + 1) for i in range(n + 1 - j)])


def inset_lattice(n: int) -> Points:
    """Return the lattice drawn just inside the triangle, since a sector's map has no derivative at its apex."""
    return (1 - 3 * _INSET) * lattice(n) + _INSET * (1 + 1j)


def evaluate(patches: Patches, patch: Indices, chart: Indices, corners: Points, points: Points) -> Geometry:
    """Map reference points, [point] or [cell, point], into the cells that have these [cell, vertex] in their charts."""
    is_flat = chart == FLAT
    is_straight = is_flat & ~patches.is_curved[patch]
    if is_straight.all():
        return Geometry(*_in_straight(patches, patch, corners, points))

    # Until it is refined, a mesh has one cell for each plain patch, and one table serves them all.
    is_whole = is_flat & (corners == REFERENCE).all(axis=1) & (points.ndim == 1 and len(points) <= _MOST_TABULATED)
    if is_whole.all():
        return Geometry(*_in_whole(patches, patch, points))

    x, d1, d2 = np.empty((3, len(patch), points.shape[-1]), complex)
    if len(rows := is_whole.nonzero()[0]):
        x[rows], d1[rows], d2[rows] = _in_whole(patches, patch[rows], points)
    if len(rows := (is_straight & ~is_whole).nonzero()[0]):
        reference = points if points.ndim == 1 else points[rows]
        x[rows], d1[rows], d2[rows] = _in_straight(patches, patch[rows], corners[rows], reference)
    for is_chosen in (is_flat & ~is_straight & ~is_whole, ~is_flat):
        if len(rows := is_chosen.nonzero()[0]):
            reference = points if points.ndim == 1 else points[rows]
            x[rows], d1[rows], d2[rows] = _in_chart(patches, patch[rows], chart[rows], corners[rows], reference)
    return Geometry(x, d1, d2)


def _in_straight(patches: Patches, patch: Indices, corners: Points, points: Points) -> _Mapped:
    """Map into cells of straight, plain patches. That is affine, so the derivatives are by [cell, 1]."""
    origin = corners[:, :1]
    axis_1 = corners[:, 1:2] - origin
    axis_2 = corners[:, 2:] - origin
    vertices = patches.points[patch]
    du = vertices[:, 1:2] - vertices[:, :1]
    dv = vertices[:, 2:] - vertices[:, :1]
    d1 = du * axis_1.real + dv * axis_1.imag
    d2 = du * axis_2.real + dv * axis_2.imag
    x = vertices[:, :1] + du * origin.real + dv * origin.imag + d1 * points.real + d2 * points.imag
    return x, d1, d2


def _in_whole(patches: Patches, patch: Indices, points: Points) -> _Mapped:
    """Map into whole patches in the FLAT chart, which is linear in their vertices and their sides' terms."""
    vertices = patches.points[patch]
    origin = vertices[:, :1]
    side_terms = patches.q.take(patches.curve[patch], axis=0).reshape(len(patch), -1)
    terms = np.concatenate([vertices[:, 1:] - origin, side_terms], axis=1)
    table = _blend_table(np.asarray(points, complex).tobytes(), patches.q.shape[1])
    from_origin, d1, d2 = terms @ table
    return origin + from_origin, d1, d2


@functools.lru_cache(maxsize=_KEPT_TABLES)
def _blend_table(packed_points: bytes, powers: int) -> Points:
    """Return what multiplies each term of `_blend`, by [x, d/du or d/dv; term; point].

    The terms are the two sides from vertex 0, and then the coefficients of each side's q.
    """
    points = np.frombuffer(packed_points, complex)[:, None]
    u = points.real
    v = points.imag
    one = np.ones(u.shape)
    columns = [np.array([u, one, 0 * one]), np.array([v, 0 * one, one])]
    weights = (1 - u - v, u, v)
    n = np.arange(powers)
    for i, j in zip(START, END, strict=True):
        tau = weights[j] - weights[i]
        product = weights[i] * weights[j]
        q = tau**n
        q_slope = n * tau ** np.maximum(n - 1, 0)
        derivatives = [
            (dw[i] * weights[j] + dw[j] * weights[i]) * q + (dw[j] - dw[i]) * product * q_slope for dw in _WEIGHT_SLOPES
        ]
        columns.append(np.array([product * q, *derivatives]))
    return np.ascontiguousarray(np.concatenate(columns, axis=2).transpose(0, 2, 1), complex)


def _in_chart(patches: Patches, patch: Indices, chart: Indices, corners: Points, points: Points) -> _Mapped:
    """Map into cells that are all FLAT, or none of them. From the reference triangle to the chart, it is affine."""
    origin = corners[:, :1]
    axis_1 = corners[:, 1:2] - origin
    axis_2 = corners[:, 2:] - origin
    u = origin.real + axis_1.real * points.real + axis_2.real * points.imag
    v = origin.imag + axis_1.imag * points.real + axis_2.imag * points.imag
    x, du, dv = _blend(patches, patch, u, v) if chart[0] == FLAT else _cone(patches, patch, chart, u, v)
    return x, du * axis_1.real + dv * axis_1.imag, du * axis_2.real + dv * axis_2.imag


def _side_polynomial(patches: Patches, curve: Indices, tau: Reals) -> tuple[Points, Points]:
    """Return q(tau) of each row's curve, and its derivative, by [row, point]. tau runs from -1 to 1 along a side."""
    terms = patches.q[curve]
    count = terms.shape[1]
    powers = np.empty((count, *tau.shape))
    powers[0] = 1
    for n in range(1, count):
        np.multiply(powers[n - 1], tau, out=powers[n])
    coefficients = np.zeros((len(curve), count, 2), complex)
    coefficients[:, :, 0] = terms
    coefficients[:, :-1, 1] = terms[:, 1:] * np.arange(1, count)
    # The powers are real, so one real product gives both parts of both polynomials.
    values = (powers.transpose(1, 2, 0) @ coefficients.view(float)).view(complex)
    return values[:, :, 0], values[:, :, 1]


def _blend(patches: Patches, patch: Indices, u: Reals, v: Reals) -> _Mapped:
    """Return the position in the FLAT chart, and its derivatives along u and v, by [cell, point].

    A curved side from vertex i to j adds w_i w_j q(w_j - w_i), in the barycentric weights w. On that side this is
    its bulge, and on the other two it vanishes, so neighbours fit.
    """
    origin, first, second = patches.points[patch].T[:, :, None]
    du = np.repeat(first - origin, u.shape[1], axis=1)
    dv = np.repeat(second - origin, u.shape[1], axis=1)
    x = origin + du * u + dv * v
    weights = (1 - u - v, u, v)
    for side, (i, j) in enumerate(zip(START, END, strict=True)):
        rows = np.flatnonzero(patches.curve[patch, side])
        if not len(rows):
            continue
        w_i = weights[i][rows]
        w_j = weights[j][rows]
        q, q_slope = _side_polynomial(patches, patches.curve[patch[rows], side], w_j - w_i)
        product = w_i * w_j
        x[rows] += product * q
        for derivative, dw in zip((du, dv), _WEIGHT_SLOPES, strict=True):
            derivative[rows] += (dw[i] * w_j + dw[j] * w_i) * q + (dw[j] - dw[i]) * product * q_slope
    return x, du, dv


def _cone(patches: Patches, patch: Indices, chart: Indices, u: Reals, v: Reals) -> _Mapped:
    """Return the position in any chart but FLAT, and its derivatives along u and v, by [cell, point]."""
    # In a ring, t = exp(±u) and eta = v. In a tip, t = u + v and eta = v / t.
    tip = chart != RING
    rate = np.where(patches.kind[patch] == DISTANT, 1.0, -1.0)[:, None]
    t = np.exp(rate * np.minimum(u, SMALLEST_SCALE))
    eta = v.copy()
    t[tip] = u[tip] + v[tip]
    eta[tip] /= np.maximum(t[tip], _LEAST_RADIUS)

    x, along, across = _sector(patches, patch, t, eta)
    du = rate * t * along
    dv = t * across
    du[tip] = along[tip] - eta[tip] * across[tip]
    dv[tip] = along[tip] + (1 - eta[tip]) * across[tip]
    return x, du, dv


def _sector(patches: Patches, patch: Indices, t: Reals, eta: Reals) -> _Mapped:
    """Return x = apex + t ray(t, eta), with dx/dt and (dx/deta) / t, by [cell, point]. The rim is at t = 1."""
    apex, first, second = patches.points[patch].T[:, :, None]
    curve = patches.curve[patch]

    # Between straight spokes, the ray runs from the apex to the rim, whatever t is.
    q, q_slope = _side_polynomial(patches, curve[:, RIM], 2 * eta - 1)
    arch = eta * (1 - eta)
    ray = first - apex + (second - first) * eta + arch * q
    across = second - first + (1 - 2 * eta) * q + 2 * arch * q_slope
    along = ray.copy()

    # A curved spoke adds its bulge, t (1 - t) q, in a share that fades to nothing at the other spoke.
    # The first spoke runs away from the apex, and the second towards it.
    for spoke, sign in ((FIRST_SPOKE, 1), (SECOND_SPOKE, -1)):
        rows = np.flatnonzero(curve[:, spoke])
        if not len(rows):
            continue
        r = t[rows]
        share = 1 - eta[rows] if spoke == FIRST_SPOKE else eta[rows]
        q, q_slope = _side_polynomial(patches, curve[rows, spoke], sign * (2 * r - 1))
        ray[rows] += share * (1 - r) * q
        across[rows] -= sign * (1 - r) * q
        along[rows] += share * ((1 - 2 * r) * q + 2 * sign * r * (1 - r) * q_slope)
    return apex + t * ray, along, across
