"""What follows the user's edits: a loose bracket and its picture at once, and then the result that `solve` gives."""

from __future__ import annotations

import asyncio
import json
from collections.abc import AsyncGenerator
from contextlib import aclosing

from bendz_fem.app.lanes import Lane
from bendz_fem.app.messages import Message
from bendz_fem.app.processes import Pool

_SECONDS_AT_REST = 0.15  # A slider that is being dragged moves again sooner, and is not refined.
_REFUSAL = b'{"kind": "refusal"'  # How such a line starts. The others are long, and are passed on unread.


class Live:
    """The two steps have a worker each, so that a refinement never holds up the next quick answer."""

    def __init__(self, pool: Pool) -> None:
        self._quick = Lane(pool)
        self._fine = Lane(pool)
        self._gallery: Message | None = None

    async def follow(self, case: Message, drive: str) -> AsyncGenerator[bytes]:
        """Yield the lines of both answers. `case` is a draft as a worker needs it."""
        job = {"case": case, "drive": drive}
        is_refused = False
        async with aclosing(self._quick.do(job | {"job": "preview"})) as lines:
            async for line in lines:
                is_refused = line.startswith(_REFUSAL)
                yield line
        if is_refused:
            return
        await asyncio.sleep(_SECONDS_AT_REST)
        async with aclosing(self._fine.do(job | {"job": "refine"})) as lines:
            async for line in lines:
                yield line

    async def gallery(self) -> Message:
        """Return the shipped geometries with their shapes, or else a refusal."""
        if self._gallery:
            return self._gallery
        lines = [line async for line in self._quick.do({"job": "gallery"})]
        answer: Message = json.loads(lines[-1])
        if answer["kind"] == "gallery":
            self._gallery = answer
        return answer

    async def close(self) -> None:
        """Stop looking after the workers."""
        await self._quick.close()
        await self._fine.close()
