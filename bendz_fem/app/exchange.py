"""Requests read within limits, and responses in JSON or in lines of it."""

from __future__ import annotations

import asyncio
import json
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, contextmanager

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from bendz_fem.app.messages import Message, as_line
from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, located
from bendz_fem.reading.text import check_size

# A request holds a case as it was opened and as it is. JSON may take six bytes for a character.
_JSON_BYTES = 16 * limits.CASE_BYTES


async def content_of(request: Request, limit: int) -> bytes:
    """Return a request's body. One that is too large is refused before the rest of it is read."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        check_size(int(declared), limit)
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        check_size(len(content), limit)
    return bytes(content)


async def message_of(request: Request) -> Message:
    """Return a request's JSON."""
    with located("the case"):
        content = await content_of(request, _JSON_BYTES)
    with well_formed():
        return dict(json.loads(content))


@contextmanager
def well_formed() -> Iterator[None]:
    """Refuse a request in which something is missing, or of the wrong type."""
    try:
        yield
    except CaseError:  # It is a ValueError too, but has its cure already.
        raise
    except (KeyError, TypeError, ValueError, RecursionError):
        raise CaseError("the request is not one that this page makes; reload the page") from None


def reply(message: Message, status: int = 200) -> Response:
    """Return a JSON response."""
    return Response(as_line(message), status, media_type="application/json")


class Lines(Response):
    """A response of lines, each sent as it comes. When the page hangs up, their source is cancelled at once."""

    def __init__(self, lines: AsyncGenerator[bytes]) -> None:
        self._lines = lines

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with asyncio.TaskGroup() as group:
            sending = group.create_task(self._send(send))
            while (await receive())["type"] != "http.disconnect":  # It comes at the end of a whole response too.
                pass
            sending.cancel()

    async def _send(self, send: Send) -> None:
        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        async with aclosing(self._lines) as lines:
            async for line in lines:
                await send({"type": "http.response.body", "body": line, "more_body": True})
        await send({"type": "http.response.body"})
