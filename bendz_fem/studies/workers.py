"""Share independent tasks over local processes or MPI ranks. Both yield (index, outcome) as tasks finish."""

from __future__ import annotations

import pickle
import selectors
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress

from bendz_fem.base.errors import SolveError, is_failed_allocation, out_of_memory
from bendz_fem.base.launch import child_environment, pipe_to_parent, worker_command
from bendz_fem.base.parallel import Comm, finished

type _Worker = subprocess.Popen[bytes]

_OUTCOME_TAG = 429  # Of MPI messages. It differs from the one that announces a failed rank.
_POLL_SECONDS = 0.002  # Rank 0 sleeps between looks, since waiting inside MPI keeps a core busy.
_STARVED = 12  # A worker's exit status when it has run out of memory, after the system's number for that error.
_SECONDS_TO_END = 2  # For a worker that has closed its pipes, and for a signal that is on its way to every process.


def over_processes[Task, Outcome](
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int
) -> Iterator[tuple[int, Outcome]]:
    """Run tasks in fresh interpreters, giving each the next task as it finishes one.

    `multiprocessing` would either fork a live MPI or import the user's script again, so the workers are plain
    subprocesses. They end when their input closes, even if this process is killed.
    """
    waiting = deque(enumerate(tasks))
    with ExitStack() as stack, selectors.DefaultSelector() as busy:
        workers = [_start_worker(stack) for _ in range(min(jobs, len(tasks)))]
        try:
            for worker in workers:
                assert worker.stdout is not None
                _send(worker, work)
                _send(worker, waiting.popleft())
                busy.register(worker.stdout, selectors.EVENT_READ, data=worker)
            while busy.get_map():
                for ready, _ in busy.select():
                    worker = ready.data
                    outcome = pickle.load(ready.data.stdout)
                    if waiting:
                        _send(worker, waiting.popleft())
                    else:
                        busy.unregister(ready.fileobj)
                    yield outcome
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise _why_it_stopped(worker) from None


def _why_it_stopped(worker: _Worker) -> SolveError:
    with suppress(subprocess.TimeoutExpired):
        worker.wait(_SECONDS_TO_END)
    if worker.returncode == _STARVED:
        return out_of_memory()
    if worker.returncode == -signal.SIGKILL:
        return out_of_memory("a worker process was killed, most likely because the machine or job ran out of memory")
    if worker.returncode == -signal.SIGTERM:
        # A batch system stops every process of a job. Wait for our turn, which keeps the rows as an interruption.
        time.sleep(_SECONDS_TO_END)
    return SolveError("a worker process stopped; try with --jobs 1 to see why")


def _start_worker(stack: ExitStack) -> _Worker:
    """Start a worker that is killed when the stack closes."""
    worker = subprocess.Popen(
        worker_command(__name__),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=child_environment(),
        process_group=0,  # So that Ctrl-C reaches only the process that keeps the rows.
    )
    stack.callback(_end_worker, worker)
    return worker


def _end_worker(worker: _Worker) -> None:
    # Closing the pipe of a dead worker fails if a task is still in it, which would hide why the worker died.
    with suppress(BrokenPipeError), worker:
        worker.kill()


def _send(worker: _Worker, message: object) -> None:
    assert worker.stdin is not None
    pickle.dump(message, worker.stdin)
    worker.stdin.flush()


def serve() -> None:
    """Be a worker: read a function and then tasks, and write outcomes."""
    try:
        _work_through_tasks()
    except Exception as error:
        if isinstance(error, MemoryError) or is_failed_allocation(error):
            sys.exit(_STARVED)
        raise


def _work_through_tasks() -> None:
    with suppress(EOFError, BrokenPipeError), pipe_to_parent() as outcomes:
        work = pickle.load(sys.stdin.buffer)
        while True:
            index, task = pickle.load(sys.stdin.buffer)
            pickle.dump((index, work(task)), outcomes)
            outcomes.flush()


def over_ranks[Task, Outcome](
    work: Callable[[Task], Outcome], tasks: Sequence[Task], comm: Comm
) -> Iterator[tuple[int, Outcome]]:
    """Deal the tasks round the ranks. Only rank 0 yields, and it gathers the others' outcomes between its own tasks."""
    own = deque(range(comm.rank, len(tasks), comm.size))
    if comm.rank != 0:
        in_flight = []
        for index in own:
            # The send does not wait, because rank 0 may be in the middle of a task.
            in_flight.append(comm.isend((index, work(tasks[index])), 0, _OUTCOME_TAG))
            in_flight = [request for request in in_flight if not request.Test()]
        finished(in_flight)
        return

    expected = len(tasks) - len(own)
    while expected or own:
        if expected and comm.iprobe(tag=_OUTCOME_TAG):
            expected -= 1
            yield comm.recv(tag=_OUTCOME_TAG)
        elif own:
            index = own.popleft()
            yield index, work(tasks[index])
        else:
            time.sleep(_POLL_SECONDS)
