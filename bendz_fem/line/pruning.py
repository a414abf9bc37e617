"""Cut a route's basis down to the fields that an edge really excites.

The route is solved in the whole basis at a few frequencies. The principal directions of E and H along it then serve all
the others. That matters because a frequency's cost goes as the cube of the basis, and a good bend excites few modes.
"""

from __future__ import annotations

import functools
from dataclasses import replace

import numpy as np
import scipy.linalg

from bendz_fem.base.arrays import Phasors, Reals
from bendz_fem.line.cascade import Cascade
from bendz_fem.line.coupled import CoupledLines, Halving, Kinds, Permittivity, Tone, between_ends
from bendz_fem.model.course import FEED, Leg

_STATIC_WEIGHT = 1e3  # The static fields are to be held all but exactly.
_JUNCTION_WEIGHT = 0.1  # That of a leg's end, over all its other planes together. The near fields are there.
_MOST_HALVINGS = 8


def excitation(cascade: Cascade, tone: Tone) -> Reals:
    """Return the mean products of the lines' E and H, summed over the legs and the driven ports."""

    @functools.cache
    def halvings(leg: Leg) -> list[Halving]:
        return list(cascade.guides[leg.image].halvings(tone, leg.extent))[-_MOST_HALVINGS - 1 :]

    products = np.zeros((cascade.size, cascade.size))
    for leg, ends in zip(cascade.legs, cascade.at_ends_of_legs(tone), strict=True):
        electric = between_ends(halvings(leg)[1:], np.array(ends))
        magnetic = _magnetic(cascade.guides[leg.image], halvings(leg)[0], electric)
        # Each plane is scaled to a unit wave, which undoes the damping.
        sizes = np.sqrt((np.abs(electric) ** 2 + np.abs(magnetic) ** 2).sum(axis=1, keepdims=True))
        weights = np.full((len(electric), 1, 1), 1 / len(electric))
        weights[[0, -1]] = _JUNCTION_WEIGHT
        for fields in (electric, magnetic):
            rows = (fields * np.sqrt(weights) / sizes).transpose(0, 2, 1).reshape(-1, cascade.size)
            products += rows.real.T @ rows.real + rows.imag.T @ rows.imag
    return products


def _magnetic(lines: CoupledLines, between_planes: Halving, voltages: Phasors) -> Phasors:
    """Return w H in the basis, scaled to equal E in a TEM wave. Both run over plane, line and driven port."""
    own = between_planes.admittances.own
    mutual = between_planes.admittances.mutual
    onwards = own @ voltages[:-1] + mutual @ voltages[1:]
    last = -(own @ voltages[-1:] + mutual @ voltages[-2:-1])
    slowness = np.sqrt(lines.permittivity.transverse[0, 0] / lines.magnetic[0, 0])
    fields: Phasors = lines.inverse_magnetic @ np.concatenate([onwards, last]) / slowness
    return fields


def pruned(cascade: Cascade, products: Reals, threshold: float) -> Cascade:
    """Return a route with no step in its metal, on the directions in which the fields exceed a threshold."""
    old = cascade.guides[FEED].kinds
    tm = old.tm_lines
    te = slice(old.gradients, None)
    on_tm = products[tm, tm].copy()
    for lines in cascade.guides:
        for form in (lines.magnetic, lines.permittivity.transverse):
            static = _STATIC_WEIGHT * np.linalg.solve(form[tm, tm], form[tm, : old.tem])
            on_tm += static @ static.T
    inverse_tm_squares, tm_vectors = _kept(on_tm, old.cutoffs[tm] ** -2, threshold)
    te_squares, te_vectors = _kept(products[te, te], old.cutoffs[te] ** 2, threshold)
    cutoffs = np.concatenate([np.zeros(old.tem), inverse_tm_squares**-0.5, te_squares**0.5])
    kinds = Kinds(old.tem, len(inverse_tm_squares), cutoffs)
    vectors = scipy.linalg.block_diag(np.eye(old.tem), tm_vectors, te_vectors)

    def permittivity(whole: Permittivity) -> Permittivity:
        return Permittivity(vectors.T @ whole.transverse @ vectors, tm_vectors.T @ whole.axial @ tm_vectors)

    def within(lines: CoupledLines) -> CoupledLines:
        return replace(
            lines,
            kinds=kinds,
            magnetic=vectors.T @ lines.magnetic @ vectors,
            curl=vectors.T @ lines.curl @ vectors,
            permittivity=permittivity(lines.permittivity),
            lossy={law: permittivity(part) for law, part in lines.lossy.items()},
        )

    return replace(cascade, guides=tuple(map(within, cascade.guides)))


def _kept(products: Reals, diagonal_form: Reals, threshold: float) -> tuple[Reals, Reals]:
    """Return the empty guide's modes within the principal directions, of which at least one is kept."""
    squares, directions = np.linalg.eigh(products)
    kept = directions[:, squares >= min(threshold**2, squares[-1])]
    values, mixtures = np.linalg.eigh((kept.T * diagonal_form) @ kept)
    return values, kept @ mixtures
