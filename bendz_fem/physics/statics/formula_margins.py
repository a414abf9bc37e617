"""What a formula for eps_r may do between the quadrature points, bounded over the whole of each cell.

On the square that `collapsed` maps to a cell, eps_r is within δ of a polynomial, which `square_rule` integrates along
with the field. What is left can change the integral by δ times the field's energy without eps_r, and the rule's sum by
as much. Nor can the energy exceed that with the greatest eps_r throughout. The flux has 1 / eps_r in the same place.

With two permittivities across the line, each multiplies its own part of that energy, so the worse of them bounds both.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bendz_fem.base.arrays import Indices, Mask, Points, Reals
from bendz_fem.base.errors import CaseError, placed
from bendz_fem.fem import elements
from bendz_fem.fem.cell_matrices import BATCH_POINTS
from bendz_fem.geometry.shapes import place
from bendz_fem.meshing.cells import Cells
from bendz_fem.model.formulas import models
from bendz_fem.model.formulas.bands import term_of
from bendz_fem.model.formulas.chebyshev import Grid, grid
from bendz_fem.model.formulas.intervals import Interval
from bendz_fem.model.formulas.terms import PSI, Term, Z
from bendz_fem.model.materials import Material
from bendz_fem.model.section import Section

_FIRST_DEGREES = (3, 7)  # Most small cells need no more.
_FEW_POINTS = 20_000  # With fewer at the highest degree, trying lower ones costs more than it saves.
_SEARCH_DEGREE = 4
_NEGLIGIBLE = 1e-14  # A cell's margin, over the whole energy. Nor does one matter
_SHARE_OF_GAP = 0.02  # if it is this share of the cell's other error.
_FIELD_UNCERTAINTY = 1e-4  # But the peak field needs eps_r to this fraction, however little energy a cell holds.
_UNRESOLVED = 0.01  # With a larger relative error, a polynomial has not begun to follow eps_r.
_RULE_SURPLUS = 2  # Points along each side, beyond those that a straight cell needs.

# The search of a cell in which eps_r has not been shown to be positive and finite.
_MOST_HALVINGS = 45  # About as many as a float allows.
_MOST_BOXES = 6_000


class Side(NamedTuple):
    """By cell: how far eps_r, or its reciprocal, may be from a polynomial, and its greatest value."""

    error: Reals
    greatest: Reals

    def margin(self, energy: Reals, bare_energy: Reals) -> Reals:
        """Return what may be missing from some energies, given the same integrals without eps_r."""
        return np.minimum(2 * self.error * bare_energy, np.maximum(self.greatest * bare_energy - energy, 0))


@dataclass(frozen=True)
class Enclosed:
    """The weights of the potential and of the flux, in each cell. Errors are zero where eps_r is no formula.

    `is_unresolved` marks the cells in which no polynomial follows eps_r at all, as across a jump.
    """

    upper: Side
    lower: Side
    is_unresolved: Mask

    @property
    def uncertainty(self) -> Reals:
        """The fraction by which a flux's field may exceed what a polynomial for 1 / eps_r shows."""
        return 2 * self.lower.error * self.upper.greatest

    @classmethod
    def exact(cls, count: int) -> Enclosed:
        """Return so many cells without a formula."""
        upper = Side(np.zeros(count), np.ones(count))
        lower = Side(np.zeros(count), np.ones(count))
        return cls(upper, lower, np.zeros(count, bool))

    def widen(self, rows: Indices, other: Enclosed) -> None:
        """Make some cells' enclosure hold another permittivity too."""
        for own, others in zip((*self.upper, *self.lower), (*other.upper, *other.lower), strict=True):
            own[rows] = np.maximum(own[rows], others[rows])
        self.is_unresolved[rows] |= other.is_unresolved[rows]


def has_formula(cells: Cells) -> bool:
    """Return whether any of the field, on any rank, is filled by a formula."""
    materials = cells.patches.layout.materials
    return any(_is_formula_across(materials[index]) for index in set(cells.patches.material.tolist()))


def _is_formula_across(material: Material) -> bool:
    return any(key in material.formulas for key in material.keys_across)


def _degree(order: int) -> int:
    """The energy's error is the square of the field's, so eps_r needs twice the degree to keep up."""
    return 2 * order + (4 if order > 2 else 2)


def collapsed(along: Reals, across: Reals) -> Points:
    """Map the square from -1 to 1 onto the reference triangle. One side goes to vertex 0, as in a sector's tip."""
    return np.asarray((1 + along) * ((1 - across) + 1j * (1 + across)) / 4, complex)


@functools.cache
def square_rule(order: int) -> elements.Rule:
    """Return Gauss's rule on the square, exact for the squared gradient times any polynomial that encloses eps_r."""
    count = order + _degree(order) // 2 + _RULE_SURPLUS
    nodes, weights = np.polynomial.legendre.leggauss(count)
    areas = np.outer(weights * (1 + nodes) / 8, weights)
    return elements.Rule(2 * count - 2, collapsed(nodes[:, None], nodes).ravel(), areas.ravel())


def enclosed(cells: Cells, order: int, energy: Reals, gap: Reals) -> Enclosed:
    """Enclose eps_r, as closely as each cell's share of the energy and of the gap between the bounds calls for.

    Raises:
        CaseError: If it is not positive and finite throughout.
    """
    found = Enclosed.exact(len(cells))
    material_of_cell = cells.patches.material[cells.patch]
    for index, material in enumerate(cells.patches.layout.materials):
        if not _is_formula_across(material):
            continue
        rows = np.flatnonzero(material_of_cell == index)
        for number, key in enumerate(material.keys_across):
            own = Enclosed.exact(len(cells)) if number else found
            _enclose_closely(own, cells, rows, term_of(material.permittivity(key)), order, energy, gap)
            is_bounded = np.isfinite(own.upper.greatest[rows]) & np.isfinite(own.lower.greatest[rows])
            _search(own, cells, rows[~is_bounded], material, key)
            if own is not found:
                found.widen(rows, own)
    return found


def _enclose_closely(
    found: Enclosed, cells: Cells, rows: Indices, term: Term, order: int, energy: Reals, gap: Reals
) -> None:
    """Raise the degree in each of some cells until it is enough."""
    highest = _degree(order)
    pending = rows
    for degree in _FIRST_DEGREES:
        if degree < highest and len(pending) * (2 * highest) ** 2 > _FEW_POINTS:
            _enclose(found, cells, pending, term, degree)
            pending = pending[~_is_close_enough(found, pending, energy, gap)]
    _enclose(found, cells, pending, term, highest)


def _is_close_enough(found: Enclosed, rows: Indices, energy: Reals, gap: Reals) -> Mask:
    upper = found.upper
    lower = found.lower
    with np.errstate(all="ignore"):
        uncertainty = np.maximum(upper.error[rows] * lower.greatest[rows], lower.error[rows] * upper.greatest[rows])
        is_negligible = uncertainty * energy[rows] <= _NEGLIGIBLE + _SHARE_OF_GAP * gap[rows]
    is_enough: Mask = is_negligible & (uncertainty < _FIELD_UNCERTAINTY)
    return is_enough


def _enclose(found: Enclosed, cells: Cells, rows: Indices, term: Term, degree: int) -> None:
    points = grid(degree, degree)
    reference = collapsed(*points.nodes)
    at_once = BATCH_POINTS // reference.size
    for start in range(0, len(rows), at_once):
        batch = rows[start : start + at_once]
        x = cells.geometry(reference.ravel(), batch).x.reshape(-1, *reference.shape)
        model = _model(term, points, x + cells.patches.layout.origin, cells.patches.layout.section)
        for side, each in ((found.upper, model), (found.lower, models.reciprocal(model))):
            side.error[batch] = each.error
            side.greatest[batch] = np.where(model.extent.low > 0, each.extent.high, np.inf)
        found.is_unresolved[batch] = models.relative_error(model) > _UNRESOLVED


def _model(term: Term, points: Grid, x: Points, section: Section) -> models.Model:
    """A cell's map is a polynomial of low degree, or an exponential, so nothing hides between its own samples."""
    # The bounds on a cell overshoot it a little, and far out that would be a long way past the ground or the axis.
    unbounded = np.full(len(x), np.inf)
    anywhere = Interval(-unbounded, unbounded)
    positive = anywhere.within(0, np.inf)
    psi = models.sampled(points, x.real, positive if section.bend else anywhere)
    z = models.sampled(points, x.imag, positive if section.space == "half-space" else anywhere)
    return models.modelled(term, {PSI: psi, Z: z})


def _search(found: Enclosed, cells: Cells, rows: Indices, material: Material, key: str) -> None:
    """Quarter the squares of some cells until eps_r is bounded on every part, or a point shows that it is not."""
    if not len(rows):
        return
    term = term_of(material.permittivity(key))
    low = np.full(len(cells), np.inf)
    high = np.zeros(len(cells))
    points = grid(_SEARCH_DEGREE, _SEARCH_DEGREE)
    cell = rows
    middle = np.zeros(len(rows), complex)
    for halvings in range(1, _MOST_HALVINGS):
        half = 0.5**halvings
        cell = np.repeat(cell, 4)
        middle = (middle[:, None] + half * np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])).ravel()
        centres = middle[:, None, None]
        reference = collapsed(centres.real + half * points.nodes[0], centres.imag + half * points.nodes[1])
        x = cells.geometry(reference.reshape(len(cell), -1), cell).x.reshape(reference.shape)
        x = x + cells.patches.layout.origin
        material.at(x[:, 1:-1, 1:-1], key)  # This refuses a bad value. The sides may belong to a neighbour.

        extent = _model(term, points, x, cells.patches.layout.section).extent
        is_bounded = (extent.low > 0) & (extent.high < np.inf)
        np.minimum.at(low, cell[is_bounded], extent.low[is_bounded])
        np.maximum.at(high, cell[is_bounded], extent.high[is_bounded])
        if is_bounded.all():
            _record(found, rows, Interval(low[rows], high[rows]))
            return
        cell = cell[~is_bounded]
        middle = middle[~is_bounded]
        if len(cell) > max(_MOST_BOXES, len(rows)):
            break
    at = x[~is_bounded][0, 1, 1]
    error = CaseError(
        f"{material.where}: {key} may be zero, negative or infinite near {place(at)}; "
        "it must be positive and finite throughout the region. If it is, say so with max(least, min(greatest, ...))"
    )
    raise placed(error, at)


def _record(found: Enclosed, rows: Indices, interval: Interval) -> None:
    low, high = interval
    found.upper.error[rows] = np.fmin(found.upper.error[rows], (high - low) / 2)
    found.upper.greatest[rows] = high
    found.lower.error[rows] = np.fmin(found.lower.error[rows], (1 / low - 1 / high) / 2)
    found.lower.greatest[rows] = 1 / low
