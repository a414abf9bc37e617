"""A cross-section's losses over a band, with what is to be said of them."""

from __future__ import annotations

from dataclasses import replace

from bendz_fem.base.arrays import Reals
from bendz_fem.base.notices import Code, Notice
from bendz_fem.line.dielectrics import strengths
from bendz_fem.line.losses import LOSS_TOL, Band, Errors, Losses, relative_change
from bendz_fem.line.rlgc import Line
from bendz_fem.line.series import InternalImpedance
from bendz_fem.meshing.patches import Patches
from bendz_fem.model.layout import Layout
from bendz_fem.model.metal_layout import Pieces
from bendz_fem.physics.losses import caveats, dielectric
from bendz_fem.physics.losses.metal import internal_impedance
from bendz_fem.physics.losses.subspace import Settled
from bendz_fem.physics.losses.surfaces import surface_shares

_TIGHTEST_TOL = 2e-6  # The highest order comes no closer.


def with_losses(line: Line, layout: Layout, band: Band, tol: float) -> Line:
    """Return a layout's line with its losses."""
    return replace(line, losses=losses(layout, band, line.capacitance, tol))


def losses(source: Layout | Patches, band: Band, capacitance: Reals, tol: float = LOSS_TOL) -> Losses:
    """Return what a layout's materials add to its L and its `capacitance`. Its coarse mesh may stand for it."""
    layout = (source if isinstance(source, Layout) else source.layout).whole
    aim = max(tol, _TIGHTEST_TOL)
    found = _with_dielectrics(_of_metal(source, layout, band, aim), source, layout, band, capacitance, aim)
    if found.errors.reported <= tol:
        return found
    text = f"R, L, G and C settled only to {found.errors.reported:.1e}, which is more than {tol:g}."
    return replace(found, warnings=(*found.warnings, Notice(Code.LOSSES_UNSETTLED, text)))


def _of_metal(source: Layout | Patches, layout: Layout, band: Band, tol: float) -> Losses:
    signals = len(layout.section.signals)
    metals = [metal for metal in Pieces.of(layout).metals if metal]
    if not metals:
        return Losses(signals)
    if unbounded := caveats.unbounded_resistance(layout):
        return Losses(signals, is_unbounded=True, warnings=(unbounded,))
    smooth = internal_impedance(layout, band, tol)
    is_rough = any(metal.is_rough for metal in metals)
    found = _roughened(smooth, source, band) if is_rough else smooth
    warnings = caveats.bodiless_metal(layout, band) if found.value.is_endless else []
    warnings += caveats.rough_plating(layout)
    return Losses(signals, found.value, errors=Errors(found.error, found.own_error), warnings=tuple(warnings))


def _roughened(smooth: Settled[InternalImpedance], source: Layout | Patches, band: Band) -> Settled[InternalImpedance]:
    """Each of the two parts has its own error, and counts by its share of the whole."""
    surfaces = surface_shares(source)
    rough = replace(smooth.value, surfaces=surfaces.value)
    checked = band.spaced(per_decade=1)
    whole = rough.at(checked).real
    share = relative_change(whole - smooth.value.at(checked).real, whole)
    error = max(smooth.error, share * surfaces.mismatch + (1 - share) * smooth.error)
    return Settled(rough, error, max(smooth.own_error, error))


def _with_dielectrics(
    found: Losses, source: Layout | Patches, layout: Layout, band: Band, capacitance: Reals, tol: float
) -> Losses:
    if not strengths(layout.in_field):
        return found
    shunt = dielectric.in_proportion(layout, capacitance)
    if shunt is None:
        static = dielectric.static_solution(source)
        shunt, error, own_error = dielectric.complex_capacitance(static, band, tol)
        found = replace(found, errors=Errors(max(found.errors.reported, error), found.errors.series, own_error))
        said = [*caveats.conducting_contacts(layout), *caveats.substrate_currents(static, found, band)]
        found = replace(found, warnings=(*found.warnings, *said))
    return replace(found, shunt=shunt, warnings=(*found.warnings, *caveats.faster_than_light(layout, band)))
