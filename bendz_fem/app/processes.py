"""Worker processes, seen from the server: started ahead of need, given one job at a time, and stopped at will."""

from __future__ import annotations

import asyncio
import os
import signal
from collections.abc import AsyncGenerator
from contextlib import suppress

from bendz_fem.app.messages import END, Message, as_line, refusal
from bendz_fem.base.launch import child_environment, worker_command

_LONGEST_LINE = 1 << 30  # In bytes. A picture is one line.
_STOPPED = "the solver's process stopped; try again, or run the command in a terminal to see why"
_KILLED = "the solver's process was killed, most likely because the machine ran out of memory; try again"


class Worker:
    """One process. It `is_busy` from when it is given a job until the last line of the answer has been read."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self._process = process
        self.is_busy = True  # It is loading the solver.
        self._has_ended = False

    @property
    def is_alive(self) -> bool:
        """Whether it can take another job."""
        return self._process.returncode is None and not self._has_ended

    def give(self, job: Message) -> None:
        """Start a job."""
        assert self._process.stdin is not None
        self._process.stdin.write(as_line(job))
        self.is_busy = True

    async def answer(self) -> AsyncGenerator[bytes]:
        """Yield what is left of the answer, line by line. If the process dies, the last line says so."""
        assert self._process.stdout is not None
        while self.is_busy:
            line = await self._process.stdout.readline()
            if line == END:
                self.is_busy = False
            elif line.endswith(END):
                yield line
            else:
                self.is_busy = False
                self._has_ended = True
                status = await self._process.wait()
                yield as_line(refusal(_KILLED if status == -signal.SIGKILL else _STOPPED))

    async def finish(self) -> None:
        """Wait for the end of a job whose answer is not wanted."""
        async for _ in self.answer():
            pass

    def interrupt(self) -> None:
        """Do as Ctrl-C does, which lets a long study hand over what it has."""
        with suppress(ProcessLookupError):
            self._process.terminate()

    def kill(self) -> None:
        """End the process at once, with any compiler that it has started."""
        self._has_ended = True
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    async def wait(self) -> None:
        """Wait until a killed process has gone, and its pipes are closed."""
        await self._process.communicate()


class Pool:
    """Hands out workers that have loaded the solver, which takes a second or two. One is always kept in reserve."""

    def __init__(self) -> None:
        self._workers: set[Worker] = set()
        self._ending: set[asyncio.Task[None]] = set()
        self._turn = asyncio.Lock()
        self._spare = asyncio.create_task(self._start())

    async def take(self) -> Worker:
        """Return a free worker, which the caller must `discard` in the end."""
        async with self._turn:
            worker = await self._take_spare()
            if worker.is_alive:
                return worker
            self.discard(worker)  # It died in reserve. If the next has too, its job will say so.
            return await self._take_spare()

    def discard(self, worker: Worker) -> None:
        """End a worker. Nothing else may be reading its answer."""
        worker.kill()
        self._workers.discard(worker)
        ending = asyncio.create_task(worker.wait())
        self._ending.add(ending)
        ending.add_done_callback(self._ending.discard)

    async def close(self) -> None:
        """End every worker."""
        self._spare.cancel()
        await asyncio.gather(self._spare, return_exceptions=True)
        for worker in list(self._workers):
            self.discard(worker)
        await asyncio.gather(*self._ending, return_exceptions=True)

    async def _take_spare(self) -> Worker:
        await asyncio.wait([self._spare])  # If the caller gives up meanwhile, the spare stays for the next.
        started = self._spare
        self._spare = asyncio.create_task(self._start())
        return started.result()

    async def _start(self) -> Worker:
        process = await asyncio.create_subprocess_exec(
            *worker_command("bendz_fem.app.worker.main"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=None if os.environ.get("BENDZ_DEBUG") else asyncio.subprocess.DEVNULL,
            env=child_environment(),
            limit=_LONGEST_LINE,
            process_group=0,  # So that Ctrl-C reaches only the server.
        )
        worker = Worker(process)
        self._workers.add(worker)
        await worker.finish()
        return worker
