"""`modes`: cutoff frequencies and phase constants of a closed cross-section."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

import numpy as np

from bendz_fem.base import limits
from bendz_fem.base.arrays import Array
from bendz_fem.base.errors import CaseError, located
from bendz_fem.base.files import PICTURES, PathLike, target
from bendz_fem.reading.case import Case, CaseLike, inputs, label_of, load
from bendz_fem.results.modes import Modes
from bendz_fem.studies import arguments
from bendz_fem.studies.arguments import Quantity, Series

if TYPE_CHECKING:
    from bendz_fem.physics.waves.guide import Guide

log = logging.getLogger("bendz_fem")


def _lowest(guide: Guide, count: int) -> tuple[Array, list[str], Array]:
    (te, h), (tm, e) = (guide.cutoffs(kind, count + 3) for kind in ("TE", "TM"))  # The spares bring out close pairs.
    order = np.argsort(np.concatenate([te, tm]))[:count]
    return np.concatenate([te, tm])[order], ["TE" if i < len(te) else "TM" for i in order], np.hstack([h, e])[:, order]


def modes(
    case: CaseLike,
    *,
    count: int = 3,
    freq: Series | None = None,
    tol: Quantity | None = None,
    output: PathLike | None = None,
) -> Modes:
    """Find where a closed cross-section stops being single-mode, and how its modes disperse.

    Args:
        case: A case, a path or a shipped name.
        count: The number of higher modes.
        freq: Frequencies for the phase constants: a number, a list, or text such as "1MHz:200MHz:40".
        tol: The relative change between orders at which to stop; 1e-6 by default.
        output: A picture to write: dispersion curves if there are several frequencies, or else the modes.
    """
    case = load(case)
    count, wanted = arguments.count("count", count, 1, limits.MODES), arguments.tolerance(tol)
    frequencies = None if freq is None else arguments.frequencies(freq)
    if frequencies and len(frequencies) > limits.MODE_FREQUENCIES:
        raise CaseError(f"freq: each frequency takes an eigensolve, and the limit is {limits.MODE_FREQUENCIES}")
    path = target(output, PICTURES, inputs(case))
    with located(label_of(case._path)):
        if case._section.is_open:
            raise CaseError(
                "domain: an open domain radiates, and has no cutoffs; modes needs a closed one, so draw a shield"
            )
        study = _solve(case, count, frequencies, wanted)
    if path:
        study.plot(path)
    return study


def _solve(case: Case, count: int, frequencies: list[float] | None, tol: float) -> Modes:
    from bendz_fem.fem import elements
    from bendz_fem.fem.wave_spaces import Spaces
    from bendz_fem.physics.statics.sampling import mosaic
    from bendz_fem.physics.waves.guide import Guide, wave_cells, wavenumber

    per_hertz, section = abs(wavenumber(case, 1)), case._section
    top = per_hertz * frequencies[-1] if frequencies else 0.0
    cells = wave_cells(case, 5, max(tol, 1e-9) / 10, top, modes=count + 2)
    before, error = None, 1.0
    for order in range(3, limits.WAVE_ORDER + 1):
        guide = Guide.drawn(Spaces(cells, order))
        log.info("Finding modes with %s unknowns of order %d", f"{guide.spaces.size:,}", order)
        cutoffs, kinds, patterns = _lowest(guide, count)

        def phases(k: float, guide: Guide = guide, cutoffs: Array = cutoffs) -> list[float]:
            return guide.phases(k, len(guide.spaces.lifted) + int((cutoffs < k).sum())) if k else [0.0]

        at_top = phases(top)
        now = np.append(cutoffs, at_top[0] or 1)
        error = 1.0 if before is None else float(np.abs(now / before - 1).max())
        before = now
        if error <= tol or (error < 1 and cells.unknowns(order + 1) > 250_000):
            break
    metres = 1 if section.bend else section.metres
    table = None
    if frequencies:
        table = [
            [phase / metres for phase in row] for row in (*(phases(per_hertz * f) for f in frequencies[:-1]), at_top)
        ]
    warnings = [*cells.patches.layout.warnings]
    if error > tol:
        warnings.append(f"The last two orders differ by {error:.1e}, which is more than {tol:g}.")
    if frequencies and guide.has_idle_metal:
        warnings.append(
            "Each separate piece of metal adds a mode with no cutoff, as nothing in the cross-section ties it to its "
            "net. The fundamental is the one that travels mostly on the first signal."
        )
    if top > cutoffs[-1]:
        warnings.append(f"More than the {count} higher modes shown may propagate; raise the count to see them.")
    rows, points, geometry, triangles = mosaic(cells, int(np.clip(np.sqrt(20_000 / len(cells)), 1, 16)))
    values = patterns.T[:9, guide.spaces.dofs[rows]] @ elements.tabulate(guide.spaces.order, points)[0]
    return Modes(
        case=case,
        cutoffs_hz=(cutoffs / per_hertz).tolist(),
        kinds=kinds,
        frequencies_hz=frequencies,
        phases_rad=table,
        error_estimate=error,
        converged=error <= tol,
        warnings=warnings,
        _layout=cells.patches.layout,
        _points=geometry.x.ravel() + cells.patches.layout.origin,
        _triangles=triangles,
        _patterns=values.reshape(len(values), -1),
    )
