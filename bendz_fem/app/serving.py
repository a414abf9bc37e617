"""Start the server, say where it is, and clean up when it is interrupted."""

from __future__ import annotations

import errno
import ipaddress
import logging
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import uvicorn

from bendz_fem.app.drafts import Draft
from bendz_fem.app.guards import Guard
from bendz_fem.app.routes import Site
from bendz_fem.app.shelf import Shelf
from bendz_fem.base.errors import CaseError, quoted
from bendz_fem.studies.arguments import count

log = logging.getLogger("bendz_fem")

_LOOPBACK = "127.0.0.1"
_HIGHEST_PORT = 65_535
_TOKEN_BYTES = 24
_SECONDS_FOR_REQUESTS = 1  # To end, once the server is interrupted.
_DESKTOP_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")


def serve(case: str | None, host: str | None, port: int | None, *, opens_browser: bool) -> None:
    """Serve the page until interrupted. Without a port, the system chooses a free one."""
    host = host or _LOOPBACK
    port = count("--port", port or 0, 0, _HIGHEST_PORT)
    token = secrets.token_hex(_TOKEN_BYTES)
    _stop_on_hang_up()
    with tempfile.TemporaryDirectory(prefix="bendz-", ignore_cleanup_errors=True) as scratch:
        shelf = Shelf(Path(scratch, "shelf"))
        first = None if case is None else Draft.from_disk(case, shelf)
        site = Site(token, Path(scratch), shelf, first)
        server = _server(Guard(site.application(), token, host))
        with _listen(host, port) as listener, suppress(KeyboardInterrupt):  # That is the usual way to end.
            address = _announce(listener, token)
            if opens_browser:
                _open_browser(address)
            server.run([listener])


def _server(application: Guard) -> uvicorn.Server:
    settings = uvicorn.Config(
        application,
        loop="asyncio",
        http="h11",
        ws="none",
        lifespan="on",
        log_level="warning" if os.environ.get("BENDZ_DEBUG") else "critical",
        access_log=False,  # Every path holds the token.
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SECONDS_FOR_REQUESTS,
    )
    return uvicorn.Server(settings)


def _listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EADDRINUSE, errno.EACCES):
            reason = "is in use" if code == errno.EADDRINUSE else "is kept for the system"
            raise CaseError(f"--port: {port} {reason}; choose another, or leave it out") from None
        raise CaseError(f"--host: {quoted(host)} is not an address of this machine; leave it out") from None
    # Connections inherit this. Without it, a short line may wait 40 ms for the one before to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(listener: socket.socket, token: str) -> str:
    """Print the page's address on standard output, and return it."""
    host, port, *_ = listener.getsockname()
    bound = ipaddress.ip_address(host)
    if bound.is_unspecified:
        host = _LOOPBACK if bound.version == 4 else "::1"
    name = host if bound.version == 4 else f"[{host}]"
    address = f"http://{name}:{port}/?token={token}"
    print(address, flush=True)
    if not bound.is_loopback:
        log.warning("Other machines may reach this port. They need the token, but nothing is encrypted.")
    log.warning("Open that address in a browser. Ctrl-C ends the app.")
    return address


def _open_browser(address: str) -> None:
    """Without a desktop, a browser for text would take over the terminal."""
    if sys.platform == "darwin" or any(map(os.environ.get, _DESKTOP_VARIABLES)):
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()


def _stop_on_hang_up() -> None:
    """Clean up when the terminal is closed too, unless `nohup` says to carry on."""
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
