"""What the page may ask of the server."""

from __future__ import annotations

import secrets
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, asynccontextmanager
from dataclasses import asdict
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from bendz_fem.app.drafts import Draft, texts
from bendz_fem.app.exchange import Lines, content_of, message_of, reply, well_formed
from bendz_fem.app.live import Live
from bendz_fem.app.messages import Message, as_line, refusal
from bendz_fem.app.processes import Pool
from bendz_fem.app.runs import Run, Runs
from bendz_fem.app.shelf import Shelf, size_limit
from bendz_fem.app.tasks import TASKS
from bendz_fem.base import limits
from bendz_fem.base.errors import CaseError, choices, located, printable, quoted
from bendz_fem.reading.shipped import shipped
from bendz_fem.reading.text import check_filled, decode

_STATIC = Path(__file__).with_name("static")
_BAD_REQUEST = 400
_NOT_FOUND = 404


class Site:
    """The routes, and what they share. All that it writes is in `folder`. `first` is the command line's case."""

    _live: Live
    _runs: Runs

    def __init__(self, token: str, folder: Path, shelf: Shelf, first: Draft | None) -> None:
        self._token = token
        self._folder = folder
        self._shelf = shelf
        self._first = first
        self._launch = secrets.token_hex(8)  # The page keeps edits under this name, which need not be secret.

    def application(self) -> Starlette:
        """Return the application, without its guard."""
        routes = [
            Route("/start", self._start),
            Route("/gallery", self._gallery),
            Route("/gallery/{name}", self._shipped_case),
            Route("/case", self._upload_case, methods=["PUT"]),
            Route("/file", self._upload_file, methods=["PUT"]),
            Route("/describe", self._describe, methods=["POST"]),
            Route("/solve", self._solve, methods=["POST"]),
            Route("/runs", self._start_run, methods=["POST"]),
            Route("/runs/{number:int}", self._run_state, methods=["GET", "DELETE"]),
            Route("/runs/{number:int}/{name:path}", self._download),
            Mount("/static", StaticFiles(directory=_STATIC)),
        ]
        return Starlette(
            routes=[Route("/", self._page), Mount(f"/{self._token}", routes=routes)],
            exception_handlers={CaseError: _refuse},
            lifespan=self._with_workers,
        )

    @asynccontextmanager
    async def _with_workers(self, _: Starlette) -> AsyncIterator[None]:
        pool = Pool()
        self._live = Live(pool)
        self._runs = Runs(pool, self._shelf, self._folder / "runs")
        try:
            yield
        finally:
            await self._runs.close()
            await self._live.close()
            await pool.close()

    async def _page(self, _: Request) -> Response:
        page = (_STATIC / "index.html").read_text(encoding="utf-8")
        return HTMLResponse(page.replace("{token}", self._token))

    async def _start(self, _: Request) -> Response:
        draft = asdict(self._first) if self._first else None
        return reply({"launch": self._launch, "draft": draft, "tasks": [asdict(task) for task in TASKS.values()]})

    async def _gallery(self, _: Request) -> Response:
        answer = await self._live.gallery()
        if answer["kind"] == "refusal":
            raise CaseError(answer["text"])
        return reply(answer)

    async def _shipped_case(self, request: Request) -> Response:
        name = request.path_params["name"]
        paths = shipped()
        if name not in paths:
            raise CaseError(f"there is no shipped geometry {quoted(name)}; {choices(name, paths)}")
        return reply(asdict(Draft.from_disk(str(paths[name]), self._shelf)))

    async def _upload_case(self, request: Request) -> Response:
        name = request.query_params.get("name", "case.toml")
        with located(printable(name)):
            content = await content_of(request, limits.CASE_BYTES)
            check_filled(content)
            text, warnings = decode(content)
        return reply(asdict(Draft(name, text, text, notes=[warning.text for warning in warnings])))

    async def _upload_file(self, request: Request) -> Response:
        name = request.query_params.get("name", "")
        with located(printable(name)):
            content = await content_of(request, size_limit(name))
            check_filled(content)
            return reply({"digest": self._shelf.put(content)})

    async def _describe(self, request: Request) -> Response:
        draft = await _draft_in(await message_of(request))
        return reply(await run_in_threadpool(draft.describe))

    async def _solve(self, request: Request) -> Response:
        sent = await message_of(request)
        draft = await _draft_in(sent)
        return Lines(self._answers(draft, str(sent.get("drive", ""))))

    async def _answers(self, draft: Draft, drive: str) -> AsyncGenerator[bytes]:
        description = await run_in_threadpool(draft.describe)
        yield as_line({"kind": "draft", **description})
        async with aclosing(self._live.follow(draft.for_worker(self._shelf), drive)) as lines:
            async for line in lines:
                yield line

    async def _start_run(self, request: Request) -> Response:
        sent = await message_of(request)
        draft = await _draft_in(sent)
        with well_formed():
            task = TASKS[sent["command"]]
            typed = texts(sent["fields"])
            stock = texts(sent.get("stock", {}))
        return reply({"number": self._runs.start(task, draft, typed, stock)})

    async def _run_state(self, request: Request) -> Response:
        run = self._run_in(request)
        if request.method == "DELETE":
            run.cancel()
        return reply(run.state())

    async def _download(self, request: Request) -> Response:
        path = self._run_in(request).file(request.path_params["name"])
        if path is None:
            raise HTTPException(_NOT_FOUND, "the command wrote no such file")
        return FileResponse(path, filename=path.name)  # As an attachment, so that a report is no page of this site.

    def _run_in(self, request: Request) -> Run:
        run = self._runs.get(request.path_params["number"])
        if run is None:
            raise HTTPException(_NOT_FOUND, "this result is no longer kept; run the command again")
        return run


async def _draft_in(sent: Message) -> Draft:
    """Return the draft in a request, with the values that the sliders have since been given."""
    with well_formed():
        draft = Draft.from_page(sent["draft"])
        values = texts(sent.get("values", {}))
    return await run_in_threadpool(draft.with_values, values)


async def _refuse(_: Request, error: Exception) -> Response:
    return reply(refusal(error), _BAD_REQUEST)
