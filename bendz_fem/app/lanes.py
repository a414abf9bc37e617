"""A worker that is kept for short jobs, and is replaced if one that nobody waits for goes on too long."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

from bendz_fem.app.messages import Message
from bendz_fem.app.processes import Pool, Worker

_SECONDS_OF_GRACE = 1.0  # For an abandoned job to end by itself. Starting another worker costs more than this.


class Lane:
    """Jobs take their turns. One that is cancelled while it waits is never started."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._worker: Worker | None = None
        self._turn = asyncio.Lock()
        self._tidying = asyncio.create_task(self._replace_worker())

    async def do(self, job: Message) -> AsyncGenerator[bytes]:
        """Yield the lines of a job's answer. To abandon the job, cancel the caller or close the generator."""
        async with self._turn:
            worker = await self._free_worker()
            worker.give(job)
            try:
                async with aclosing(worker.answer()) as lines:
                    async for line in lines:
                        yield line
            finally:
                if worker.is_busy:
                    self._tidying = asyncio.create_task(self._wind_down(worker))

    async def close(self) -> None:
        """Stop looking after the worker, which the pool will end."""
        self._tidying.cancel()
        await asyncio.gather(self._tidying, return_exceptions=True)

    async def _free_worker(self) -> Worker:
        """Wait for a worker that can take a job. If the caller is cancelled, the tidying goes on for the next."""
        await asyncio.wait([self._tidying])
        if self._worker is None or not self._worker.is_alive:
            self._tidying = asyncio.create_task(self._replace_worker())
            await asyncio.shield(self._tidying)
        assert self._worker is not None
        return self._worker

    async def _wind_down(self, worker: Worker) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(worker.finish(), _SECONDS_OF_GRACE)
        if worker.is_busy:
            await self._replace_worker()

    async def _replace_worker(self) -> None:
        if self._worker:
            self._pool.discard(self._worker)
            self._worker = None
        self._worker = await self._pool.take()
