"""The job that calls a public function, in a folder of its own, and lists what it wrote."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import bendz_fem
from bendz_fem.app.messages import Message
from bendz_fem.app.worker.confinement import read_case
from bendz_fem.base.errors import CaseError
from bendz_fem.base.files import write_text
from bendz_fem.output.summary import summary
from bendz_fem.results.record import Charted, Record, has_converged
from bendz_fem.results.tuned import Tuned

_SHOWN_ENDINGS = (".png", ".gif", ".svg")
_TUNED_DIGITS = 12  # As many as the tightest tolerance can give.


def run(job: Message) -> Iterator[Message]:
    """Yield the outcome of a command. An interrupted one yields what it hands over, if anything."""
    os.chdir(job["folder"])
    inputs = set(_files())
    command = job["command"]
    study = getattr(bendz_fem, command)
    try:
        outcome = study(read_case(job["case"]), **job["keywords"])
        answer = _answer(command, outcome, inputs) | {"isPartial": False}
    except KeyboardInterrupt as interruption:
        if not hasattr(interruption, "partial"):
            return
        answer = _answer(command, interruption.partial, inputs, with_plot=False) | {"isPartial": True}
    yield answer


def _answer(command: str, outcome: object, inputs: set[str], *, with_plot: bool = True) -> Message:
    if isinstance(outcome, Record):
        write_text(Path(f"{command}.json"), outcome.to_json() + "\n")
    if with_plot and isinstance(outcome, Charted) and not _pictures(_files()):
        with suppress(CaseError):  # Not every outcome can be drawn, and nobody asked for this plot.
            outcome.plot(f"{command}.png")
    files = [name for name in _files() if name not in inputs]
    return {
        "kind": "outcome",
        "sheet": asdict(summary(outcome)) if isinstance(outcome, Record) else None,
        "isConverged": has_converged(outcome),
        "files": files,
        "pictures": _pictures(files),
        "tuned": _tuned(outcome) if isinstance(outcome, Tuned) else None,
    }


def _tuned(tuned: Tuned) -> Message:
    return {"name": tuned.varied, "value": f"{tuned.parameters[tuned.varied]:.{_TUNED_DIGITS}g}"}


def _files() -> list[str]:
    """Return the files in the working folder. A hidden one is scratch."""
    return sorted(str(path) for path in Path().rglob("[!.]*") if path.is_file())


def _pictures(files: list[str]) -> list[str]:
    return [name for name in files if name.endswith(_SHOWN_ENDINGS)]
