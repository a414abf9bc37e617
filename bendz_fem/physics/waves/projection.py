"""A guide's forms on a basis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bendz_fem.base.arrays import Reals
from bendz_fem.fem.wave_spaces import Spaces
from bendz_fem.line.coupled import CoupledLines, Permittivity
from bendz_fem.line.dielectrics import Law
from bendz_fem.line.rlgc import Line
from bendz_fem.line.walls import Walls
from bendz_fem.physics.waves.guide import Guide
from bendz_fem.physics.waves.spans import Basis


def projected(guide: Guide, basis: Basis, lossy: Mapping[Law, Guide]) -> CoupledLines:
    """Return a guide as coupled lines, in perfect metal. `lossy` holds what each law's factor multiplies."""
    spaces = guide.spaces
    kinds = basis.kinds
    curl = np.zeros((len(kinds.cutoffs),) * 2)
    te = slice(kinds.gradients, None)
    c = basis.vectors[spaces.potentials :, te]
    curl[te, te] = c.T @ (guide.curl @ c)
    return CoupledLines(
        kinds=kinds,
        magnetic=basis.vectors.T @ (guide.magnetic @ basis.vectors),
        curl=curl,
        permittivity=_permittivity(guide, basis),
        lossy={law: _permittivity(part, basis) for law, part in lossy.items()},
        slowest=guide.slowest,
    )


def _permittivity(guide: Guide, basis: Basis) -> Permittivity:
    e = basis.vectors[: len(guide.spaces.off_metal), basis.kinds.tm_lines]
    return Permittivity(basis.vectors.T @ (guide.electric @ basis.vectors), e.T @ (guide.axial @ e))


def with_walls(lines: CoupledLines, spaces: Spaces, basis: Basis, line: Line | None, frequency: float) -> CoupledLines:
    """Give coupled lines the metal of a line, whose losses hold at this frequency among others."""
    if line is None or line.losses.series is None:
        return lines
    energy = static_energy(lines.magnetic, lines)
    voltages = signal_voltages(spaces, basis, on_pieces(energy, basis))
    inductance = np.linalg.inv(voltages.T @ energy @ voltages)
    return replace(lines, walls=Walls.of(line, frequency, voltages, inductance))


def static_energy(form: Reals, lines: CoupledLines) -> Reals:
    """Return the least energy of a gradient, for given voltages on the TEM lines."""
    kinds = lines.kinds
    inverse = np.linalg.inv(form[: kinds.gradients, : kinds.gradients])
    energy: Reals = np.linalg.inv(inverse[: kinds.tem, : kinds.tem])
    return energy


def on_pieces(energy: Reals, basis: Basis) -> Reals:
    """Return an energy of the TEM lines as one of the potentials of the pieces of metal."""
    to_lines = np.linalg.inv(basis.on_pieces)
    result: Reals = to_lines.T @ energy @ to_lines
    return result


def signal_voltages(spaces: Spaces, basis: Basis, energy: Reals) -> Reals:
    """Return the TEM lines' voltages for 1 V on each signal, with floating nets at the least `energy` of the pieces."""
    pieces = spaces.pieces
    signals = len(spaces.cells.patches.layout.section.signals)
    ground = signals
    by_net = (pieces.net[:, None] == np.setdiff1d(pieces.net, [ground])).astype(float)
    zero_of_part = [np.flatnonzero(pieces.part == part)[0] for part in pieces.part]
    relative = (by_net - by_net[zero_of_part])[spaces.lifted]
    for_unit_charge = np.linalg.inv(relative.T @ energy @ relative)[:, :signals]
    potentials = relative @ for_unit_charge @ np.linalg.inv(for_unit_charge[:signals])
    voltages: Reals = np.linalg.solve(basis.on_pieces, potentials)
    return voltages
