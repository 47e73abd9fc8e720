"""Serves a session on loopback, to its own page and to no other."""

import asyncio
import json
import os
import re
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from ...diagram.errors import InputError
from ..render.html import asset, plotly_script
from .page_parts import Json
from .session import Session

_LOOPBACK = "127.0.0.1"
_LONGEST_REQUEST = 1 << 20
_SECRET_IN_PATH = re.compile(r"/key-([0-9a-f]+)(/.*)?")
_SCRIPTS = ("plots.js", "sliders.js", "live_plots.js", "blocks.js", "saving.js", "view.js")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _only_own_page(app: ASGIApp, port: int) -> ASGIApp:
    """Another site reaches loopback under its own name (Host), or from its own page (Origin)."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        own_origin = f"http://{headers.get('host')}"
        allowed = headers.get("host") in hosts and headers.get("origin", own_origin) == own_origin
        refusal = PlainTextResponse(f"Open http://{_LOOPBACK}:{port}/ instead.", 403)
        await (app if allowed else refusal)(scope, receive, send)

    return guarded


def _with_secret(app: ASGIApp, secret: str) -> ASGIApp:
    """Every route also answers under `/key-SECRET/`, and only there may it save."""

    async def unlocked(scope: Scope, receive: Receive, send: Send) -> None:
        found = _SECRET_IN_PATH.fullmatch(scope["path"])
        if found and not found[2]:
            await RedirectResponse(f"{found[0]}/")(scope, receive, send)
            return
        may_save = bool(found and secrets.compare_digest(found[1], secret))
        path = found[2] if found else scope["path"]
        await app({**scope, "path": path, "may_save": may_save}, receive, send)

    return unlocked


class _StreamedUpdate(Response):
    """Sends a line of JSON for each stage of an update, and cancels it once nobody listens."""

    def __init__(self, session: Session, request: Json, worker: ThreadPoolExecutor) -> None:
        super().__init__(None, 200, _HEADERS, "application/x-ndjson")
        del self.headers["content-length"]
        self._session, self._request, self._worker = session, request, worker

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop, cancelled = asyncio.get_running_loop(), threading.Event()
        lines: asyncio.Queue[bytes] = asyncio.Queue()

        def put(stage: Json) -> None:
            loop.call_soon_threadsafe(lines.put_nowait, json.dumps(stage).encode() + b"\n")

        def work() -> None:
            try:
                with suppress(CancelledError):
                    self._session.update(self._request, put, cancelled)
            except InputError as error:
                put({"error": str(error)})
            except Exception:
                put({"error": "The server failed. Its terminal says why."})
                raise
            finally:
                loop.call_soon_threadsafe(lines.put_nowait, b"")

        async def watch() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            cancelled.set()

        watching, working = loop.create_task(watch()), loop.run_in_executor(self._worker, work)
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            while line := await lines.get():
                await send({"type": "http.response.body", "body": line, "more_body": True})
            await send({"type": "http.response.body", "body": b""})
        finally:
            cancelled.set()
            watching.cancel()
        await working


async def _settings(request: Request) -> dict[str, object]:
    length = request.headers.get("content-length", "")
    if request.headers.get("content-type") == "application/json" and length.isdecimal():
        try:
            if int(length) <= _LONGEST_REQUEST and isinstance(found := await request.json(), dict):
                return found
        except (ValueError, RecursionError):
            pass
    raise InputError("the request must be one JSON object of slider values")


def _routes(session: Session, runs: ThreadPoolExecutor, files: ThreadPoolExecutor) -> list[Route]:
    async def answer(worker: ThreadPoolExecutor, work: Callable[[], Json]) -> Response:
        def finished() -> Json:
            with suppress(CancelledError):
                return work()
            return {"error": "the server is closing"}

        result = await asyncio.get_running_loop().run_in_executor(worker, finished)
        return Response(json.dumps(result), 200, _HEADERS, "application/json")

    def fixed(path: str, text: str, kind: str) -> Route:
        return Route(path, lambda _: Response(text, 200, _HEADERS, kind))

    def posted(
        path: str, respond: Callable[[Json], Awaitable[Response]], needs_secret: bool = False
    ) -> Route:
        async def endpoint(request: Request) -> Response:
            if needs_secret and not request.scope["may_save"]:
                refusal = "to save, open the whole address that `hybridsim view` printed"
                return JSONResponse({"error": refusal}, 403, _HEADERS)
            try:
                return await respond(await _settings(request))
            except InputError as error:
                # An answer like any other: a browser logs each failed status as a fault.
                return JSONResponse({"error": str(error)}, 200, _HEADERS)

        return Route(path, endpoint, methods=["POST"])

    def by(
        worker: ThreadPoolExecutor, method: Callable[[Any], Json]
    ) -> Callable[[Json], Awaitable[Response]]:
        return lambda body: answer(worker, lambda: method(body))

    async def update(body: Json) -> Response:
        return _StreamedUpdate(session, body, runs)

    async def outline(request: Request) -> Response:
        def work() -> Json:
            session.follow_files()
            version = f"{os.getpid()}-{id(session)}-{session.version}"
            if request.query_params.get("known") == version:
                return {"version": version}
            return {"version": version, "may_save": request.scope["may_save"], **session.outline()}

        return await answer(files, work)

    return [
        fixed("/", asset("view.html"), "text/html"),
        fixed("/page.css", asset("page.css") + asset("view.css"), "text/css"),
        fixed("/plotly.js", plotly_script(), "text/javascript"),
        fixed("/view.js", "".join(map(asset, _SCRIPTS)), "text/javascript"),
        Route("/outline", outline),
        posted("/update", update),
        posted("/run", by(runs, session.run)),
        posted("/stability", by(runs, session.stability)),
        posted("/preview", by(files, session.preview), needs_secret=True),
        posted("/save", by(files, session.save), needs_secret=True),
    ]


class LivePage:
    """A page that is being served at `url`, until `close` or the end of a `with` block.

    The address ends in a secret. Without that part the page works, but cannot save.
    """

    def __init__(self, session: Session, port: int) -> None:
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except (OSError, OverflowError) as error:
            why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            hint = "choose another, or leave `--port` out for a free one"
            raise InputError(f"cannot listen on port {port}: {why}", None, hint) from None
        port = listener.getsockname()[1]
        secret = secrets.token_hex(16)
        self.url = f"http://{_LOOPBACK}:{port}/key-{secret}/"
        self._session = session
        # A long run must not keep the page from following or saving the files.
        self._workers = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        app: ASGIApp = Starlette(routes=_routes(session, *self._workers))
        app = _only_own_page(_with_secret(app, secret), port)
        options: Json = {"lifespan": "off", "ws": "none", "proxy_headers": False}
        self._server = uvicorn.Server(uvicorn.Config(app, log_level="error", **options))
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Until Ctrl-C."""
        while self._thread.is_alive():
            self._thread.join(0.2)  # Windows cannot interrupt an endless wait

    def close(self) -> None:
        self._session.close()
        self._server.should_exit = True
        self._thread.join()
        for worker in self._workers:
            worker.shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"LivePage({self.url!r})"
