"""Serves a session on loopback, to its own page and to no other."""

import asyncio
import json
import os
import socket
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from ...diagram.errors import InputError
from ..render.html import asset, plotly_script
from .session import Json, Session

_LOOPBACK = "127.0.0.1"
_LONGEST_REQUEST = 1 << 20
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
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


async def _settings(request: Request) -> dict[str, object]:
    length = request.headers.get("content-length", "")
    if request.headers.get("content-type") == "application/json" and length.isdecimal():
        try:
            if int(length) <= _LONGEST_REQUEST and isinstance(found := await request.json(), dict):
                return found
        except (ValueError, RecursionError):
            pass
    raise InputError("the request must be one JSON object of slider values")


def _routes(session: Session, worker: ThreadPoolExecutor) -> list[Route]:
    async def answer(work: Callable[[], Json]) -> Response:
        result = await asyncio.get_running_loop().run_in_executor(worker, work)
        return Response(json.dumps(result), 200, _HEADERS, "application/json")

    def fixed(path: str, text: str, kind: str) -> Route:
        return Route(path, lambda _: Response(text, 200, _HEADERS, kind))

    def posted(method: Callable[[Any], Json]) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                settings = await _settings(request)
                return await answer(lambda: method(settings))
            except InputError as error:
                # An answer like any other: a browser logs each failed status as a fault.
                return JSONResponse({"error": str(error)}, 200, _HEADERS)

        return endpoint

    async def outline(request: Request) -> Response:
        def work() -> Json:
            session.follow_files()
            version = f"{os.getpid()}-{id(session)}-{session.version}"
            known = request.query_params.get("known") == version
            return {"version": version, **({} if known else session.outline())}

        return await answer(work)

    return [
        fixed("/", asset("view.html"), "text/html"),
        fixed("/page.css", asset("page.css") + asset("view.css"), "text/css"),
        fixed("/plotly.js", plotly_script(), "text/javascript"),
        fixed(
            "/view.js",
            asset("plots.js") + asset("sliders.js") + asset("view.js"),
            "text/javascript",
        ),
        Route("/outline", outline),
        Route("/run", posted(session.run), methods=["POST"]),
        Route("/stability", posted(session.stability), methods=["POST"]),
    ]


class LivePage:
    """A page that is being served at `url`, until `close` or the end of a `with` block."""

    def __init__(self, session: Session, port: int) -> None:
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except (OSError, OverflowError) as error:
            why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            hint = "choose another, or leave `--port` out for a free one"
            raise InputError(f"cannot listen on port {port}: {why}", None, hint) from None
        port = listener.getsockname()[1]
        self.url = f"http://{_LOOPBACK}:{port}/"
        self._session = session
        self._worker = ThreadPoolExecutor(1)  # CasADi's expressions are not safe in two threads
        app = _only_own_page(Starlette(routes=_routes(session, self._worker)), port)
        options: Json = {"lifespan": "off", "ws": "none", "proxy_headers": False}
        self._server = uvicorn.Server(uvicorn.Config(app, log_level="error", **options))
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Until Ctrl-C."""
        while self._thread.is_alive():
            self._thread.join(0.2)  # Windows cannot interrupt an endless wait

    def close(self) -> None:
        self._session.closing.set()
        self._server.should_exit = True
        self._thread.join()
        self._worker.shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"LivePage({self.url!r})"
