"""Commands that the page has started. Each has a process and a folder of its own, and outlives a reload."""

from __future__ import annotations

import asyncio
import itertools
import json
import re
import shutil
import time
from collections.abc import Mapping
from pathlib import Path

from bendz_fem.app.drafts import Draft
from bendz_fem.app.messages import Message
from bendz_fem.app.processes import Pool, Worker
from bendz_fem.app.shelf import Shelf
from bendz_fem.app.tasks import Field, Task, keywords
from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, explanation, internal, printable

_MOST_KEPT = 50  # Older runs are forgotten, with their files.
_SECONDS_TO_HAND_OVER = 5  # For a cancelled study to give what it has, before its process is killed.
_LONGEST_NAME = 60  # In characters, which may take four bytes each.


class Run:
    """One command. Its `status` is "running", "cancelling", "done", "cancelled" or "failed"."""

    def __init__(self, pool: Pool, folder: Path, job: Message, command: str) -> None:
        self.folder = folder
        self._status = "running"
        self._command = command
        self._progress = ""
        self._refusal = ""
        self._outcome: Message | None = None
        self._started = time.monotonic()
        self._ended: float | None = None
        self._worker: Worker | None = None
        self._task = asyncio.create_task(self._work(pool, job))
        self._task.add_done_callback(self._end)

    @property
    def is_going(self) -> bool:
        """Whether it has yet to end."""
        return self._ended is None

    def state(self) -> Message:
        """Return what the page shows of it."""
        return {
            "status": self._status,
            "command": self._command,
            "progress": self._progress,
            "refusal": self._refusal,
            "outcome": self._outcome,
            "seconds": (self._ended or time.monotonic()) - self._started,
        }

    def file(self, name: str) -> Path | None:
        """Return a file that the command wrote. No other name is looked up on the disk."""
        is_listed = self._outcome is not None and name in self._outcome["files"]
        return self.folder / name if is_listed else None

    def cancel(self) -> None:
        """Interrupt it. The second time, or if it does not answer, kill it."""
        if not self.is_going:
            return
        if self._worker and self._status == "running":
            self._worker.interrupt()
            asyncio.get_running_loop().call_later(_SECONDS_TO_HAND_OVER, self._task.cancel)
        else:
            self._task.cancel()
        self._status = "cancelling"

    async def close(self) -> None:
        """End it at once."""
        self._task.cancel()
        await asyncio.gather(self._task, return_exceptions=True)

    async def _work(self, pool: Pool, job: Message) -> None:
        self._worker = await pool.take()
        try:
            self._worker.give(job)
            async for line in self._worker.answer():
                self._note(json.loads(line))
        finally:
            pool.discard(self._worker)  # A study may have left it large.

    def _note(self, message: Message) -> None:
        if message["kind"] == "progress":
            self._progress = message["text"]
        elif message["kind"] == "outcome":
            self._outcome = message
        elif self._status == "running":
            self._refusal = message["text"]

    def _end(self, task: asyncio.Task[None]) -> None:
        self._ended = time.monotonic()
        error = None if task.cancelled() else task.exception()
        if error:
            self._refusal = printable(explanation(error) or internal(error))
        if self._outcome and not self._outcome["isPartial"]:
            self._status = "done"
        else:
            self._status = "failed" if self._refusal else "cancelled"


class Runs:
    """The latest runs, by number."""

    def __init__(self, pool: Pool, shelf: Shelf, folder: Path) -> None:
        self._pool = pool
        self._shelf = shelf
        self._folder = folder
        self._numbers = itertools.count(1)
        self._runs: dict[int, Run] = {}

    def start(self, task: Task, draft: Draft, typed: Mapping[str, str], stock: Mapping[str, str]) -> int:
        """Start a command, and return its number. `stock` holds the digest of the list that `typed` names."""
        given = task.given(typed)
        command = task.command_line(draft.describe()["case"], given)
        arguments = keywords(given)
        copies = {}
        for field, name in given.items():
            if field.kind == "stock":
                plain = _plain_name(name)
                arguments[field.keyword] = plain
                copies[plain] = self._uploaded(field, name, stock)
        self._make_room()

        number = next(self._numbers)
        folder = self._folder / str(number)
        folder.mkdir(parents=True)
        for name, path in copies.items():
            shutil.copyfile(path, folder / name)
        case = draft.for_worker(self._shelf)
        job = {"job": "run", "command": task.command, "case": case, "keywords": arguments, "folder": str(folder)}
        self._runs[number] = Run(self._pool, folder, job, command)
        return number

    def get(self, number: int) -> Run | None:
        """Return a run, unless it has been forgotten."""
        return self._runs.get(number)

    async def close(self) -> None:
        """End them all."""
        await asyncio.gather(*(run.close() for run in self._runs.values()))

    def _uploaded(self, field: Field, name: str, stock: Mapping[str, str]) -> str:
        path = self._shelf.paths(stock).get(name)
        if path is None:
            raise CaseError(f"{field.label}: {printable(name)} has not been uploaded; choose the file again")
        return path

    def _make_room(self) -> None:
        if sum(run.is_going for run in self._runs.values()) >= limits.RUNS_AT_ONCE:
            raise CaseError(f"{limits.RUNS_AT_ONCE} commands are running, which is the limit; wait, or cancel one")
        ended = [number for number, run in self._runs.items() if not run.is_going]
        for number in ended[:-_MOST_KEPT]:
            shutil.rmtree(self._runs.pop(number).folder, ignore_errors=True)


def _plain_name(name: str) -> str:
    """Return a name that can only mean a file in the working folder."""
    plain = re.sub(r"[^\w .()+-]", "_", name)[-_LONGEST_NAME:]
    return plain.lstrip(". ") or "stock"
