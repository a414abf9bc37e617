"""`layers`: the layers of uniform dielectric that best stand in for the grading.

A ray at radius psi in a layer of index n takes n psi / c per radian. The grading makes that the same everywhere.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PathLike, target, write_text
from bendz_fem.base.launch import launched_ranks
from bendz_fem.base.notices import Code, Notice
from bendz_fem.base.parallel import alone
from bendz_fem.model.materials import Formula, Graded
from bendz_fem.reading.case import Case, CaseLike, layout_of, load, source_of
from bendz_fem.reading.keys import as_toml
from bendz_fem.reading.stock import Stock, read_stock, stock_item
from bendz_fem.results.layered import Layered
from bendz_fem.results.result import fields_of, warnings_of
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity
from bendz_fem.studies.solving import solve


def delay_range(edges: Array, eps_r: Array) -> tuple[float, float]:
    """Return the least and the greatest psi √eps_r over some layers."""
    return float((edges[:-1] * np.sqrt(eps_r)).min()), float((edges[1:] * np.sqrt(eps_r)).max())


def _spread(ratio: float) -> float:
    return (ratio - 1) / (ratio + 1)


def _shortest_chain(index: Array, width: float, ratio: float, most: int) -> list[int] | None:
    """Return the fewest materials, in falling index, that keep slowest / fastest within `ratio`.

    That holds when no step in index exceeds the ratio, and the first and last are at least `width` / ratio apart.
    So from every first material, take the longest steps allowed.
    """
    reach = np.searchsorted(-index, -index / ratio, side="right") - 1
    chains = [np.arange(len(index))]
    for _ in range(most):
        if len(enough := np.flatnonzero(width * index[chains[-1]] / index <= ratio)):
            return [int(chain[enough[-1]]) for chain in chains]  # Of equals, the lightest is single-mode for longest.
        chains.append(reach[chains[-1]])
    return None


def choose_stock(index: Array, inner: float, outer: float, most: int) -> tuple[list[int], Array]:
    """Return the best choice of at most so many falling indices, and the edges of their layers."""
    low, high = 1.0, outer / inner * (1 + 1e-12)
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _shortest_chain(index, outer / inner, middle, most) else (middle, high)
    chosen = _shortest_chain(index, outer / inner, high * (1 + 1e-12), most)
    assert chosen is not None
    n = index[chosen]
    return chosen, np.array([inner, *np.sqrt(n[0] * inner * n[-1] * outer / (n[:-1] * n[1:])), outer])


def _to_layer(case: Case) -> tuple[list[int], float, float]:
    """Return which regions to layer (0 is the domain), and the psi that they span."""
    section = layout_of(case).section
    regions = (section.domain, *section.dielectrics)
    if section.bend is None:
        raise CaseError("layers stand in for a bend's grading; add [bend]")
    chosen = [i for i, region in enumerate(regions) if isinstance(region.material.eps_r, Graded) or region.edges]
    chosen = chosen or [i for i, region in enumerate(regions) if callable(region.material.eps_r)]
    chosen = chosen or ([len(regions) - 1] if len(regions) == 1 + section.is_open else [])
    shapes = [regions[i].shape for i in chosen]
    if not shapes or None in shapes:
        raise CaseError('mark the drawn shape that is to be layered with eps_r = "graded"')
    inner, outer = (f(shape.box[k].real for shape in shapes if shape) for k, f in enumerate((min, max)))
    if domain := section.domain.shape:
        inner, outer = max(inner, domain.box[0].real), min(outer, domain.box[1].real)
    if not 0 < inner < outer:
        raise CaseError("the shape to be layered reaches the axis or lies outside the domain; move it")
    return chosen, inner, outer


def _psi_max(case: Case, region: int, edges: Array) -> float:
    """Return the psi_max that a formula amounts to, or the case's own, or else the least that keeps eps_r above 1."""
    section = layout_of(case).section
    chosen = (section.domain, *section.dielectrics)[region]
    assert section.bend is not None and chosen.shape is not None
    if isinstance(chosen.material.eps_r, Formula):
        psi = np.sqrt(edges[:-1] * edges[1:])
        return float(np.mean(psi * np.sqrt(chosen.material.at(psi + 0.5j * sum(chosen.shape.box).imag))))
    return section.bend.psi_max or float(edges[-1])


def _stock(materials: PathLike | Mapping[str, float], warnings: list[Notice]) -> list[Stock]:
    """Return one material of each eps_r, the least lossy, in falling order."""
    if isinstance(materials, Mapping):
        arguments.count("the number of materials", len(materials), 1, limits.MATERIALS)
        with located("materials"):
            listed = [stock_item(str(name), str(value)) for name, value in materials.items()]
    else:
        listed, notes = read_stock(Path(os.path.expanduser(materials)))
        warnings += notes
    distinct = {item.eps_r: item for item in sorted(listed, key=lambda item: item.loss_tangent or 0)[::-1]}
    return sorted(distinct.values(), key=lambda item: -item.eps_r)


def layers(
    case: CaseLike,
    *,
    count: int | None = None,
    spread: Quantity | None = None,
    materials: PathLike | Mapping[str, float] | None = None,
    tol: Quantity | None = None,
    output: PathLike | None = None,
) -> Layered:
    """Replace a bend's graded dielectric by the layers with the least spread of delay, and solve the outcome.

    Args:
        case: A case, a path or a shipped name.
        count: The number of layers; 5 if there is no `spread`.
        spread: Instead, the spread to reach with the fewest layers, as 0.1 or "10%".
        materials: A CSV file with columns name and eps_r, or a dict of the same, to choose from. psi_max is then free.
        tol: As for `solve`.
        output: A case file to write.
    """
    case = load(case)
    if count is not None and spread is not None:
        raise CaseError("give count or spread, not both")
    most = arguments.count("count", 5 if count is None else count, 1, limits.LAYERS)
    allowed = arguments.positive("spread", spread, {"%": 0.01})
    if allowed is not None and allowed >= 1:
        raise CaseError("spread: must be below 1; write ten per cent as 0.1 or 10%")
    arguments.tolerance(tol)
    if not isinstance(materials, Mapping | str | os.PathLike | None):
        raise CaseError('materials: give a CSV file, or a dict such as {"PTFE": 2.1}')
    from_file = [] if materials is None or isinstance(materials, Mapping) else [Path(materials)]
    path = target(output, (".toml",), [*source_of(case).files, *from_file])
    with located(source_of(case).label):
        regions, inner, outer = _to_layer(case)
    ratio, used, warnings = allowed and (1 + allowed) / (1 - allowed) * (1 + 1e-12), None, list[Notice]()
    if materials is None:
        most = max(math.ceil(math.log(outer / inner) / math.log(ratio)), 1) if ratio else most
        if most > limits.LAYERS:
            raise CaseError(
                f"spread: {allowed:g} needs {most} layers, and the limit is {limits.LAYERS}; allow more spread"
            )
        edges = np.geomspace(inner, outer, most + 1)
        eps_r = _psi_max(case, regions[0], edges) ** 2 / (edges[:-1] * edges[1:])
    else:
        stock = _stock(materials, warnings)
        index = np.sqrt([item.eps_r for item in stock])
        if ratio:
            most = len(_shortest_chain(index, outer / inner, ratio, limits.LAYERS) or range(limits.LAYERS))
        chosen, edges = choose_stock(index, inner, outer, most)
        used = [stock[i] for i in chosen]
        eps_r = np.array([item.eps_r for item in used])
        if not ratio and len(used) < most:
            warnings.append(
                Notice(
                    Code.FEWER_LAYERS,
                    f"With this stock, {most} layers spread the delay no less than these {len(used)}.",
                )
            )
    fastest, slowest = delay_range(edges, eps_r)
    if ratio and slowest / fastest > ratio * (1 + 1e-9):
        raise CaseError(
            f"spread: this stock gets no lower than {_spread(slowest / fastest):.4g}; allow that, or add materials"
        )
    psi_max = math.sqrt(fastest * slowest)
    layered = _with_layers(case, regions, edges, eps_r, used, psi_max)

    result = solve(layered, tol=tol, comm=alone())
    if path:
        write_text(path, as_toml(source_of(layered).portable_keys(saved_in=path.parent)))
    metres = layout_of(case).section.metres
    return Layered(
        **fields_of(result, _warnings=(*warnings_of(result), *warnings), ranks=launched_ranks()[1]),
        edges_m=(edges * metres).tolist(),
        eps_r=eps_r.tolist(),
        materials=[item.name for item in used] if used else None,
        psi_max_m=psi_max * metres,
        delay_spread=_spread(slowest / fastest),
    )


def _with_layers(
    case: Case, regions: list[int], edges: Array, eps_r: Array, used: list[Stock] | None, psi_max: float
) -> Case:
    keys: dict[str, Any] = case.to_dict()
    keys["title"] = f"{case.title[:900]}, as {len(eps_r)} layer{'s' * (len(eps_r) > 1)}"
    if used or "psi_max" not in keys["bend"]:
        keys["bend"]["psi_max"] = psi_max
    section = layout_of(case).section
    for i in regions:
        table, own = (
            [keys["domain"], *keys.get("dielectric", [])][i],
            (section.domain, *section.dielectrics)[i].material,
        )
        losses = [own.loss_tangent if item.loss_tangent is None else item.loss_tangent for item in used or ()]
        table |= {"layers": edges.tolist(), "eps_r": eps_r.tolist()}
        table |= {"loss_tangent": (losses if used else own.loss_tangent) if any(losses) or own.loss_tangent else None}
    return Case(source_of(case).with_keys(keys))
