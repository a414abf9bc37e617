"""Share independent tasks over local processes or MPI ranks. Both yield (index, outcome) as tasks finish."""

from __future__ import annotations

import os
import pickle
import selectors
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from bendz_fem.base.errors import SolveError
from bendz_fem.base.launch import child_environment
from bendz_fem.base.parallel import finished

_ROW = 429  # A message tag.


def over_processes(work: Callable[[Any], Any], tasks: Sequence[Any], jobs: int) -> Iterator[tuple[int, Any]]:
    """Run tasks in fresh interpreters.

    `multiprocessing` would either fork a live MPI or import the user's script again, so the workers are plain
    subprocesses. They end when their input closes, even if this process is killed.
    """
    waiting = iter(enumerate(tasks))
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]

    def send(worker: Any, message: Any) -> None:
        pickle.dump(message, worker.stdin)
        worker.stdin.flush()

    with ExitStack() as stack, selectors.DefaultSelector() as busy:
        workers = []
        for _ in range(min(jobs, len(tasks))):
            worker = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=child_environment(), process_group=0
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        try:
            for worker in workers:
                assert worker.stdout is not None
                send(worker, work)
                send(worker, next(waiting))
                busy.register(worker.stdout, selectors.EVENT_READ, worker)
            while busy.get_map():
                for key, _ in busy.select():
                    outcome = pickle.load(key.data.stdout)
                    if task := next(waiting, None):
                        send(key.data, task)
                    else:
                        busy.unregister(key.fileobj)
                    yield outcome
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise SolveError("a worker process stopped; try with --jobs 1 to see why") from None


def serve() -> None:
    """Be a worker: read a function and then tasks, and write outcomes."""
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as outcomes:
        os.dup2(2, 1)  # Whatever a library prints must not mix with the outcomes.
        work = pickle.load(sys.stdin.buffer)
        while True:
            index, task = pickle.load(sys.stdin.buffer)
            pickle.dump((index, work(task)), outcomes)
            outcomes.flush()


def over_ranks(work: Callable[[Any], Any], tasks: Sequence[Any], comm: Any) -> Iterator[tuple[int, Any]]:
    """Deal the tasks round the ranks. Only rank 0 yields."""
    own = range(comm.rank, len(tasks), comm.size)
    if comm.rank:
        sent = []
        for index in own:
            sent.append(comm.isend((index, work(tasks[index])), 0, _ROW))
            sent = [request for request in sent if not request.Test()]
        finished(sent)
        return
    expected, mine = len(tasks) - len(own), iter(own)
    while True:
        if expected and comm.iprobe(tag=_ROW):
            expected -= 1
            yield comm.recv(tag=_ROW)
        elif (next_index := next(mine, None)) is not None:
            yield next_index, work(tasks[next_index])
        elif expected:
            time.sleep(0.002)
        else:
            return
