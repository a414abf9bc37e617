"""Who may be served: a request with the token, to this machine's own name, from no other site's page.

The token is in the query of the page's address, and leads the path of everything else. A cookie would not do, as
browsers send it to every port of a host.
"""

from __future__ import annotations

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_HOST = r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?"
_FORBIDDEN = 403

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Refuses every other request, and gives every response its headers. `host` is what the server was bound to."""

    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self._app = app
        self._token = token
        self._host = host.lower()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        fault = self._fault(scope)
        app = PlainTextResponse(f"bendz: {fault}\n", _FORBIDDEN) if fault else self._app
        await app(scope, receive, send_with_headers)

    def _fault(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._is_own(host, scope):
            return "the request names another host; use the address that `bendz app` printed"
        if any(origin.lower() != f"http://{host}" for origin in headers.getlist("origin")):
            return "the request comes from another site's page"
        if not secrets.compare_digest(_token_in(scope).encode(errors="replace"), self._token.encode()):
            return "the token is missing or out of date; use the whole address that `bendz app` printed"
        return None

    def _is_own(self, host: str, scope: Scope) -> bool:
        """Any other name may be one that a foreign site has pointed here. The port is free: a container maps it."""
        parts = re.fullmatch(_HOST, host)
        if parts is None:
            return False
        reached_at, _ = scope["server"]
        return (parts["address"] or parts["name"]) in (*_LOOPBACK_NAMES, self._host, reached_at)


def _token_in(scope: Scope) -> str:
    path: str = scope["path"]
    if path == "/":
        return QueryParams(scope["query_string"]).get("token", "")
    return path.removeprefix("/").partition("/")[0]
