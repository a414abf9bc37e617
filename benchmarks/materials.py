"""What the current inside metal costs: a band against one frequency, and a board in a running process."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import bendz_fem as bz
from benchmarks.timing import command, medians, report

_BAND = "1kHz:10GHz:50:log"
_TRACE = {"shape": "rectangle", "corners": [[0.075, 0.1], [0.225, 0.118]]}
_BOARD_PAIR = {
    "title": "Two traces over a ground plane of real thickness",
    "units": "mm",
    "conductivity": 5.8e7,
    "domain": {"shape": "open"},
    "dielectric": [{"shape": "rectangle", "corners": [[-1, 0], [1, 0.1]], "eps_r": 4.2}],
    "conductor": [
        _TRACE | {"name": "p", "corners": [[-0.225, 0.1], [-0.075, 0.118]]},
        _TRACE | {"name": "n"},
        {"name": "plane", "role": "ground", "shape": "rectangle", "corners": [[-1, -0.018], [1, 0]]},
    ],
}


def materials() -> None:
    """Print the rows."""
    board = bz.Case(None, **_BOARD_PAIR)
    for name, case in (("a pair over a drawn plane", board), ("`rg58`", bz.load("rg58"))):
        many, one = medians(partial(bz.rlgc, case, _BAND), partial(bz.rlgc, case, "10GHz"), rounds=5)
        report(f"50 frequencies over one, {name}", many / one, "≤ 3", f"{many:.2f} s against {one:.2f} s")
        if case is board:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "board.toml")
                path.write_text(board.to_toml())
                megabytes = command(f"rlgc {path} --freq {_BAND}").megabytes
            report("That pair's 50 frequencies, s", many, "≤ 3, in 1 GB", f"{megabytes:.0f} MB as a whole command")
