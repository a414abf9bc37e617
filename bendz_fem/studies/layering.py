"""`layers`: the layers of uniform dielectric that best stand in for the grading.

A ray at radius psi in a layer of index n takes n psi / c per radian. The grading makes that the same everywhere.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Reals
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PathLike, target, write_text
from bendz_fem.base.launch import launched_ranks
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import alone
from bendz_fem.line.layers import choose_stock, delay_range, ratio_for_spread, shortest_chain
from bendz_fem.model.materials import Region
from bendz_fem.model.section import Section
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.reading.keys import as_toml
from bendz_fem.reading.stock import Materials, Stock, StockList, read_materials, stock_files
from bendz_fem.results.layered import Layered
from bendz_fem.results.result import Result, fields_of, leading_impedance, warnings_of
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.layered_case import (
    Design,
    Span,
    assumptions,
    feed_assumptions,
    loss_tangents,
    span_to_layer,
    with_layers,
)
from bendz_fem.studies.solving import solve

DEFAULT_COUNT = 5
_TELLING_CHANGE = 0.002  # In the impedance: a tenth of an ohm in 50.
_COMPARING_TOL = 1e-4
_SPREAD_SLACK = 1 + 1e-9  # Well above the search's own allowance for round-off, so that its answer is not refused.


def layers(
    case: CaseLike,
    *,
    count: int | None = None,
    spread: Quantity | None = None,
    materials: Materials | None = None,
    tol: Quantity | None = None,
    output: PathLike | None = None,
) -> Layered:
    """Replace a bend's graded dielectric by the layers with the least spread of delay, and solve the outcome.

    Args:
        case: A case, a path or a shipped name.
        count: The number of layers; 5 if there is no `spread`.
        spread: Instead, the spread to reach with the fewest layers, as 0.1 or "10%".
        materials: Stock to choose from: a CSV or .xlsx list, or a dict of names and eps_r. psi_max is then free.
        tol: As for `solve`.
        output: A case file to write.
    """
    case = load(case)
    source = source_of(case)
    section = layout_of(case).section
    if count is not None and spread is not None:
        raise CaseError("give count or spread, not both")
    count = arguments.count("count", DEFAULT_COUNT if count is None else count, 1, limits.LAYERS)
    allowed_spread = arguments.positive("spread", spread, {"%": 0.01})
    if allowed_spread is not None and allowed_spread >= 1:
        raise CaseError("spread: must be below 1; write ten per cent as 0.1 or 10%")
    arguments.tolerance(tol)
    path = target(output, (".toml",), [*source.files, *stock_files(materials)])
    with located(source.label):
        span = span_to_layer(section)

    if materials is None:
        design = _design_freely(section, span, count, allowed_spread)
    else:
        design = design_from_stock(read_materials(materials), span, count, allowed_spread)
    delays = delay_range(design.edges, design.eps_r)
    if allowed_spread is not None and delays.ratio > ratio_for_spread(allowed_spread) * _SPREAD_SLACK:
        raise CaseError(f"spread: this stock gets no lower than {delays.spread:.4g}; allow that, or add materials")
    layered = with_layers(source, span.regions, design, delays.psi_max)
    result = solve(layered, tol=tol, comm=alone())
    if path:
        write_text(path, as_toml(source_of(layered).portable_keys(saved_in=path.parent)))
    return Layered(**layered_fields(case, design, result, _moved_impedance(case, result)))


def layered_fields(given: Case, design: Design, result: Result, warnings: Iterable[Notice]) -> dict[str, Any]:
    """Return the keywords of a `Layered`, from the solve of a design that was made for the case `given`."""
    source = source_of(given)
    section = source.section
    regions = span_to_layer(section).regions
    replaced = [section.regions[i] for i in regions]
    assumed = dict.fromkeys(notice for region in replaced for notice in assumptions(region, design))
    assumed |= dict.fromkeys(feed_assumptions(source.feed, regions[0]))
    delays = delay_range(design.edges, design.eps_r)
    _, ranks = launched_ranks()
    return fields_of(result, _warnings=(*warnings, *warnings_of(result), *design.warnings, *assumed), ranks=ranks) | {
        "edges_m": (design.edges * section.metres).tolist(),
        "eps_r": design.eps_r.tolist(),
        "loss_tangent": _shared_losses(replaced, design),
        "materials": [item.name for item in design.stock] if design.stock else None,
        "psi_max_m": delays.psi_max * section.metres,
        "delay_spread": delays.spread,
        "stock_columns": design.source.columns if design.source else None,
        "stock_columns_unused": design.source.unused_columns if design.source else None,
        "_given_parameters": given.parameters,
    }


def _moved_impedance(given: Case, layered: Result) -> Iterator[Notice]:
    """Warn if the layers have another impedance than what they replace."""
    before = leading_impedance(solve(given, tol=_COMPARING_TOL, comm=alone()))
    after = leading_impedance(layered)
    if abs(after / before - 1) > _TELLING_CHANGE:
        text = (
            f"The layers have moved the impedance from {before:.4g} to {after:.4g} Ω. `bendz tune` can bring it back; "
            "`bendz design` chooses the layers and a size together, for the impedance, the pulse and the voltage."
        )
        yield Notice(Code.IMPEDANCE_MOVED, text)


def _shared_losses(regions: list[Region], design: Design) -> list[float] | None:
    """Return each layer's loss tangent, unless that differs from one region to another."""
    first, *others = [loss_tangents(region, design) for region in regions]
    return first if all(other == first for other in others) else None


def _design_freely(section: Section, span: Span, count: int, allowed_spread: float | None) -> Design:
    """Return the best layers when any eps_r can be had.

    Across one layer the delay grows by the ratio of its edges, and those ratios multiply to outer / inner. The
    largest is least when all are equal, so the edges are in geometric progression. Each layer takes the grading's
    eps_r at the geometric mean of its edges, which gives them all the same range of delays.
    """
    if allowed_spread is not None:
        needed = math.log(span.outer / span.inner) / math.log(ratio_for_spread(allowed_spread))
        count = max(math.ceil(needed), 1)
        if count > limits.LAYERS:
            raise CaseError(
                f"spread: {allowed_spread:g} needs {count} layers, and the limit is {limits.LAYERS}; allow more spread"
            )
    edges = np.geomspace(span.inner, span.outer, count + 1)
    psi_max = _psi_max_of_grading(section, section.regions[span.regions[0]], edges)
    return Design(edges, eps_r=psi_max**2 / (edges[:-1] * edges[1:]))


def _psi_max_of_grading(section: Section, region: Region, edges: Reals) -> float:
    """Return the psi_max that a formula amounts to, or the case's own, or else the least that keeps eps_r above 1."""
    assert section.bend is not None
    assert region.shape is not None
    if formulas := region.material.formulas:
        lower_left, upper_right = region.shape.box
        mid_height = (lower_left.imag + upper_right.imag) / 2
        psi = np.sqrt(edges[:-1] * edges[1:])
        eps_r = region.material.at(psi + 1j * mid_height, key=next(iter(formulas)))
        return float(np.mean(psi * np.sqrt(eps_r)))
    return section.bend.psi_max or float(edges[-1])


def design_from_stock(listed: StockList, span: Span, count: int, allowed_spread: float | None) -> Design:
    """Return the best layers that the stock allows. If no choice meets the spread, return the closest."""
    warnings = list(listed.warnings)
    stock = _distinct_by_falling_eps_r(listed.materials)
    index = np.sqrt([item.eps_r for item in stock])
    if allowed_spread is not None:
        fewest = shortest_chain(index, span.outer / span.inner, ratio_for_spread(allowed_spread), limits.LAYERS)
        count = limits.LAYERS if fewest is None else len(fewest)
    choice = choose_stock(index, span.inner, span.outer, count)
    used = [stock[i] for i in choice.chain]
    if allowed_spread is None and len(used) < count:
        text = f"With this stock, {count} layers spread the delay no less than these {len(used)}."
        warnings.append(Notice(Code.FEWER_LAYERS, text))
    return Design(choice.edges, np.array([item.eps_r for item in used]), used, listed, tuple(warnings))


def _distinct_by_falling_eps_r(listed: list[Stock]) -> list[Stock]:
    """Return one material of each eps_r: the least lossy, and of those the first listed. An unknown loss comes last."""
    least_lossy: dict[float, Stock] = {}
    for item in sorted(listed, key=lambda item: math.inf if item.loss_tangent is None else item.loss_tangent):
        least_lossy.setdefault(item.eps_r, item)
    return sorted(least_lossy.values(), key=lambda item: -item.eps_r)
