"""Be a worker: read jobs from standard input, and write their answers to standard output."""

from __future__ import annotations

import gc
import json
import logging
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO, NoReturn

from bendz_fem.app.messages import END, Message, as_line, refusal
from bendz_fem.app.worker import commands, previews
from bendz_fem.base import interruptions
from bendz_fem.base.errors import explanation, internal, printable
from bendz_fem.base.launch import pipe_to_parent

_COURTESY = 10  # The niceness of any work but a preview, so that the sliders keep their speed.

_JOBS: dict[str, Callable[[Message], Iterator[Message]]] = {
    "gallery": previews.gallery,
    "preview": previews.preview,
    "refine": previews.refine,
    "run": commands.run,
}


class _Progress(logging.Handler):
    """Passes on the steps that a terminal would show."""

    def __init__(self, answers: BinaryIO) -> None:
        super().__init__()
        self._answers = answers

    def emit(self, record: logging.LogRecord) -> None:
        _write(self._answers, as_line({"kind": "progress", "text": printable(record.getMessage())}))


def serve() -> NoReturn:
    """Work until the server ends this process, or has gone."""
    answers = pipe_to_parent()
    jobs: queue.SimpleQueue[Message] = queue.SimpleQueue()
    threading.Thread(target=_read_jobs, args=(jobs,), daemon=True).start()

    with suppress(Exception):  # The first job will meet the same fault, and tell of it.
        previews.warm_up()
    gc.freeze()  # Or the objects of every import would be searched for garbage, in the middle of some preview.
    log = logging.getLogger("bendz_fem")
    log.addHandler(_Progress(answers))
    log.setLevel(logging.INFO)
    interruptions.watch()

    while True:
        _write(answers, END)
        for line in _answer(jobs.get()):
            _write(answers, line)


def _read_jobs(jobs: queue.SimpleQueue[Message]) -> NoReturn:
    """The end of the input shows that the server has gone, however it died. No solve may outlive it."""
    try:
        for line in sys.stdin.buffer:
            jobs.put(json.loads(line))
    finally:
        os._exit(0)


def _answer(job: Message) -> Iterator[bytes]:
    if job["job"] in ("refine", "run") and os.nice(0) < _COURTESY:
        os.nice(_COURTESY)
    try:
        for message in _JOBS[job["job"]](job):
            yield as_line(message)
    except Exception as error:
        traceback.print_exc()  # The server shows it only with BENDZ_DEBUG.
        yield as_line(refusal(explanation(error) or internal(error)))


def _write(answers: BinaryIO, line: bytes) -> None:
    answers.write(line)
    answers.flush()
