"""A small real basis for the transverse fields of both the feed and the bend.

Its vectors are modes of the feed (TEM, then TM, then TE), found within the span of the two guides' lowest modes and
of the fields that their mismatch leaves near a junction. Every field's gradient part is in the span on its own, which
keeps spurious modes out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sparse

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.algebra import Sparse, factored
from bendz_fem.physics.waves.guide import Guide


@dataclass(frozen=True)
class Basis:
    """Columns that are orthonormal over the straight cross-section. The first is the port's own TEM field."""

    vectors: Reals
    tem: int
    tm: int
    cutoffs: Reals


def _spanning(snapshots: list[Reals], product: Sparse) -> Reals:
    """Return orthonormal columns that span the snapshots, leaving out what they nearly repeat."""
    columns = np.hstack(snapshots)
    gram = columns.T @ (product @ columns)
    norms = np.sqrt(np.maximum(np.diag(gram), 0))
    keep = norms > 1e-9 * norms.max()
    values, vectors = np.linalg.eigh((gram / np.outer(norms + 1e-300, norms + 1e-300).clip(1e-300))[np.ix_(keep, keep)])
    span: Reals = columns[:, keep] / norms[keep] @ (vectors[:, values > 1e-8] / np.sqrt(values[values > 1e-8]))
    return span


def _least_energy(product: Sparse, free: int, rest: Reals) -> Reals:
    """Return the fields of least energy whose unknowns, after the first `free`, are given."""
    with factored(product[:free, :free]) as solve:
        return np.vstack([-solve(product[:free, free:] @ rest), rest])


def _port_voltages(feed: Guide, energies: Reals) -> Reals:
    """Return the potentials of the pieces of metal, for 1 V on the signal and no charge on floating nets."""
    (_, net, part), lifted = feed.spaces.pieces, feed.spaces.lifted
    by_net = (net[:, None] == np.setdiff1d(net, [1])).astype(float)  # With one signal, net 1 is ground.
    relative = (by_net - by_net[[np.flatnonzero(part == value)[0] for value in part]])[lifted]
    voltages: Reals = relative @ np.linalg.solve(relative.T @ energies @ relative, np.eye(by_net.shape[1])[0])
    return voltages


def make_basis(feed: Guide, bend: Guide, count: int, decay_rates: Reals) -> Basis:
    """Build the basis from `count` modes of each kind in each guide, and near fields that die away at these rates."""
    spaces, product = feed.spaces, feed.magnetic
    n, potentials, size = len(spaces.off_metal), spaces.potentials, product.shape[0]
    on_pieces = np.eye(size - n, potentials - n)
    tem = _least_energy(product, n, on_pieces)
    energies = tem.T @ (product @ tem)
    voltages = _port_voltages(feed, energies)
    root = np.linalg.cholesky(energies).T
    rotation = scipy.linalg.qr((root @ voltages)[:, None])[0]
    tem = tem @ np.linalg.solve(root, rotation)

    statics = [_least_energy(matrix, n, on_pieces) for matrix in (bend.electric, bend.magnetic)]
    fields, scalars = list(statics), []
    driven = np.column_stack([tem[:, 0], *(static @ voltages for static in statics)])
    loads = np.hstack([matrix @ driven for matrix in (product, bend.electric, bend.magnetic)])
    for guide in (feed, bend):
        scalars.append(guide.cutoffs("TM", count)[1][spaces.off_metal])
        with factored(guide.curl) as solve:
            rotational = solve(spaces.curl_load @ guide.cutoffs("TE", count)[1])
        fields.append(_least_energy(guide.electric, potentials, rotational))
        curl = sparse.block_diag([sparse.csr_array((potentials, potentials)), guide.curl])
        mean_eps_r = float(np.exp(np.log(guide.eps_r).mean()))
        for rate in decay_rates:
            with factored(curl + rate**2 / mean_eps_r * guide.electric) as solve:
                fields.append(solve(loads[:, [3, 5, 6, 7]]))
            with factored(guide.magnetic[:n, :n] + rate**2 / mean_eps_r * guide.axial) as solve:
                scalars.append(solve(loads[:n, [1, 2, 3, 6]]))

    def normalised(columns: Reals, matrix: Sparse) -> Reals:
        norms: Reals = np.sqrt((columns * (matrix @ columns)).sum(axis=0) + 1e-300)
        return columns / norms

    snapshots = normalised(np.hstack(fields), product)
    gradients = snapshots[:n] - _least_energy(product, n, snapshots[n:])[:n]
    e = _spanning([gradients, normalised(np.hstack(scalars), product[:n, :n])], product[:n, :n])
    tm, rotation = scipy.linalg.eigh(e.T @ (product[:n, :n] @ e), e.T @ (feed.axial @ e) / feed.eps_r.flat[0])
    e = e @ rotation / np.sqrt(tm)
    c = _least_energy(product, potentials, _spanning([snapshots[potentials:]], feed.curl))
    inverse_te, rotation = scipy.linalg.eigh(c.T @ (product @ c), c[potentials:].T @ (feed.curl @ c[potentials:]))
    keep = inverse_te > 1e-12 * inverse_te.max()
    c = c @ rotation[:, keep] / np.sqrt(inverse_te[keep])
    vectors = np.hstack([tem, np.vstack([e, np.zeros((size - n, e.shape[1]))]), c])
    return Basis(
        vectors, tem.shape[1], e.shape[1], np.sqrt(np.concatenate([np.zeros(tem.shape[1]), tm, 1 / inverse_te[keep]]))
    )
