"""Timers. Rivals take turns, so that a busy moment on the machine hits them alike."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

BIN = Path(sys.executable).parent
# A child's peak memory starts at its parent's, so a small process in between launches the command.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def seconds(action: Callable[[], object]) -> float:
    """Time one call."""
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def medians(*actions: Callable[[], object], rounds: int) -> list[float]:
    """Return each action's median time, after one round to warm up."""
    times = [[seconds(action) for action in actions] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    document: Any


def command(line: str, ranks: int = 1) -> Run:
    """Run `bendz LINE --json`, and return its time, the peak memory of its largest process, and its output."""
    words: list[str | Path] = [
        *([str(BIN / "mpirun"), "-n", str(ranks)] if ranks > 1 else []),
        BIN / "bendz",
        *line.split(),
        "--json",
    ]
    done = subprocess.run([sys.executable, "-S", "-c", _WATCHER, *words], capture_output=True, text=True, check=True)
    elapsed, kilobytes = map(float, done.stderr.split())
    return Run(elapsed, kilobytes / 1000, json.loads(done.stdout))


def report(measure: str, value: float, target: str, detail: str) -> None:
    """Print one row of a Markdown table."""
    print(f"| {measure} | {value:.3g} | {target} | {detail} |", flush=True)
