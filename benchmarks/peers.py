"""bendz against other solvers, in one process and on one thread."""

from __future__ import annotations

import math
import shutil
import statistics
from collections.abc import Callable
from functools import partial

import bendz_fem as bz
from benchmarks import linear_peers, ngsolve_peer
from benchmarks.timing import medians, report, seconds
from bendz_fem.base.constants import Z0
from bendz_fem.reading.case import read

_ROUNDS = 60


def _solver(name: str) -> Callable[[], bz.Result]:
    """Return a call that solves a case already read. Each gets an unchecked copy, so laying out the shapes counts."""
    copies = iter([read(name) for _ in range(_ROUNDS + 2)])
    return lambda: bz.solve(next(copies))


def main() -> None:
    """Print the rows."""
    ratios, ours = [], {}
    for name, settings in ngsolve_peer.CHEAPEST.items():
        mine, theirs = _solver(name), partial(ngsolve_peer.impedances, name, settings)
        assert mine().converged and ngsolve_peer.is_confirmed(name, theirs())
        ours[name], rival = medians(mine, theirs, rounds=_ROUNDS)
        ratios.append(ours[name] / rival)
        report(f"`{name}`, over NGSolve", ratios[-1], "≤ 2", f"{1e3 * ours[name]:.1f} ms against {1e3 * rival:.1f} ms")
    report("Geometric mean over NGSolve", statistics.geometric_mean(ratios), "≤ 0.7", "")
    (time,) = medians(partial(linear_peers.scikit_fem, 640), rounds=1)
    error = abs(linear_peers.scikit_fem(640) / ngsolve_peer.EXACT["coax_bend"] - 1)
    report("scikit-fem, over bendz", time / ours["coax_bend"], "", f"{time:.1f} s for an error of {error:.0e}")
    if shutil.which("atlc"):
        values: list[float] = []
        time = seconds(lambda: values.append(linear_peers.atlc(600)))
        error = abs(values[0] / (Z0 / math.tau * math.log(10)) - 1)
        (straight,) = medians(_solver("coax_straight"), rounds=9)
        report("atlc, over bendz, straight coax", time / straight, "", f"{time:.1f} s for an error of {error:.0e}")
    else:
        print("| atlc | not measured | | run `sudo apt-get install atlc` |")


if __name__ == "__main__":
    main()
