"""Run the benchmarks named on the command line, or all of them, and print a Markdown table."""

from __future__ import annotations

import os
import resource
import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import bendz_fem as bz
from benchmarks.design import design
from benchmarks.edges import edges
from benchmarks.materials import materials
from benchmarks.page import page
from benchmarks.reuse import reuse
from benchmarks.timing import BIN, command, medians, report
from bendz_fem.base.launch import use_one_thread


def _environment() -> dict[str, str]:
    return os.environ | {"UCX_TLS": "self,sm,tcp"}


def peers() -> None:
    python = Path(__file__).parents[1] / ".venv-peers/bin/python"
    subprocess.run([python, "-m", "benchmarks.peers"], check=True, env=_environment())


def start_up() -> None:
    bare = [sys.executable, "-c", "from mpi4py import MPI; import dolfinx, gmsh; from petsc4py import PETSc"]
    lines = [BIN / "bendz", "solve", "coax_bend"], bare

    runs = (partial(subprocess.run, line, check=True, capture_output=True, env=_environment()) for line in lines)
    whole, imports = medians(*runs, rounds=15)
    report(
        "`bendz solve coax_bend`, over the bare imports",
        whole / imports,
        "≤ 2",
        f"{whole:.2f} s against {imports:.2f} s",
    )


def scaling() -> None:
    line = "solve coax_bend --order 2 --mesh-size"
    rounds = [(command(f"{line} 0.003"), command(f"{line} 0.00095"), command(f"{line} 0.00095", 2)) for _ in range(3)]
    small, one, two = (sorted(runs, key=lambda run: run.seconds)[1] for runs in zip(*rounds, strict=True))
    few, many = small.document["dofs"], one.document["dofs"]
    report(
        "Speed of two ranks, over one",
        one.seconds / two.seconds,
        "≥ 1.5",
        f"{many:,} unknowns: {one.seconds:.1f} s against {two.seconds:.1f} s",
    )
    report(
        "Time for ten times the unknowns",
        one.seconds / small.seconds * 10 * few / many,
        "≤ 12",
        f"from {few:,} in {small.seconds:.1f} s",
    )
    report("GB per million unknowns", one.megabytes * 1e3 / many, "≤ 1.5", f"{one.megabytes / 1e3:.2f} GB on one rank")


def geometries() -> None:
    names = [row.name for row in bz.geometries().rows]
    time, slowest = max((medians(partial(bz.solve, name), rounds=3)[0], name) for name in names)
    report("Slowest shipped geometry to 1e-6, s", time, "≤ 1", f"`{slowest}`")
    memory, largest = max((command(f"solve {name}").megabytes, name) for name in names)
    report("Most memory for a shipped geometry, MB", memory, "≤ 500", f"`{largest}`, whole command")


def _cable(wires: int) -> bz.Result:
    circles: list[dict[str, object]] = [{"shape": "circle", "center": [50 * n, 0]} for n in range(wires)]
    conductors = [
        c | {"name": f"w{n}", "radius": 7.5, "role": "signal" if n else "ground"} for n, c in enumerate(circles)
    ]
    insulation = [c | {"radius": 17.5, "eps_r": 3.5} for c in circles]
    result = bz.solve(bz.Case(units="mil", domain={"shape": "open"}, dielectric=insulation, conductor=conductors))
    assert result.converged
    return result


def cable() -> None:
    few, many = medians(partial(_cable, 4), partial(_cable, 32), rounds=7)
    report("32 wires, over 4", many / few, "≤ 12", f"{many:.2f} s against {few:.3f} s")


def jobs() -> None:
    one, two = medians(
        *(partial(command, f"sweep coax_bend --vary R=0.3:0.7:200 --jobs {n}") for n in (1, 2)), rounds=3
    )
    report("Speed of `--jobs 2` on 200 points", one / two, "≥ 1.7", f"{one:.1f} s against {two:.1f} s")


def frequencies() -> None:
    rounds = [[command(f"network coax_bend --freq {band}") for band in ("80MHz", "1MHz:80MHz:200")] for _ in range(3)]
    one, many = (statistics.median(run.seconds for run in runs) for runs in zip(*rounds, strict=True))
    report(
        "200 frequencies, over one",
        many / one,
        "≤ 3",
        f"{many:.1f} s against {one:.1f} s, {rounds[0][1].megabytes:.0f} MB",
    )


def leaks() -> None:
    def resident() -> float:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6

    after = {}
    for number in range(1, 3001):
        bz.solve(bz.load("coax_bend", R=0.3 + number * 1e-4))
        after[number] = resident()
    report("Memory after 3,000 solves, over after 300", after[3000] / after[300], "flat", f"{after[3000]:.0f} MB")


_ALL = (peers, start_up, scaling, jobs, frequencies, edges, reuse, materials, design, page, geometries, cable, leaks)
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}

if __name__ == "__main__":
    use_one_thread()
    if set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"choose from {', '.join(BENCHMARKS)}")
    print("| Measure | Value | Target | Detail |\n|---|---|---|---|", flush=True)
    for chosen in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[chosen]()
