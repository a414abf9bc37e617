"""What the near-identical solves of a sweep, and a result's further solves, gain by sharing a mesh."""

from __future__ import annotations

from functools import partial

import numpy as np

import bendz_fem as bz
from benchmarks.timing import medians, report

_RADII = np.linspace(0.5, 2, 20).tolist()


def _one_by_one() -> None:
    for radius in _RADII:
        bz.solve(bz.load("coax_bend", R=radius))


def reuse() -> None:
    """Print the rows."""
    sweep = partial(bz.sweep, "coax_bend", {"R": _RADII}, brief=True)
    swept, apart = medians(sweep, _one_by_one, rounds=9)
    report("A sweep of R, over its 20 solves", swept / apart, "", f"{swept:.2f} s against {apart:.2f} s")

    case = bz.load("coax_bend")
    full, bare = medians(lambda: bz.solve(case).to_dict(), partial(bz.solve, case), rounds=30)
    detail = f"{1e3 * full:.0f} ms against {1e3 * bare:.0f} ms"
    report("A result with its extras, over without", full / bare, "", detail)


if __name__ == "__main__":
    reuse()
