"""Puts the page and its API on a port."""

import errno
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from importlib import resources
from pathlib import PurePath

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.web.access import TOKEN_FILE, Access, ensure_token, is_loopback
from hushnet.coordinator.web.coverage import Coverage
from hushnet.coordinator.web.floor_plan import Picture, read_floor_plan
from hushnet.coordinator.web.locator import Location, announced, new_run
from hushnet.coordinator.web.orders import Orders
from hushnet.coordinator.web.reads import Reads
from hushnet.coordinator.web.replies import add_headers, errors_as_json

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 16_384
IDLE_S = 30.0
SHUTDOWN_S = 1.0
_CLIENT_FAULTS = (HttpProcessingError, web.RequestPayloadError, ConnectionError)
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@dataclass(frozen=True)
class Page:
    url: str
    token: str = field(repr=False)


def _page_files() -> dict[str, Picture]:
    """By route. Held in memory, so no request ever names a path on disk."""
    files = {
        f"/static/{file.name}": Picture(file.read_bytes(), _CONTENT_TYPES[suffix])
        for file in (resources.files(__package__) / "static").iterdir()
        if (suffix := PurePath(file.name).suffix) in _CONTENT_TYPES
    }
    files["/"] = files.pop("/static/index.html")
    return files


def _application(access: Access, routes: list[web.RouteDef], run: str) -> web.Application:
    files = _page_files()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        refusal = access.refusal(request)
        if request.path in files and request.method in ("GET", "HEAD"):
            # These hold nothing of the site, and a stranger needs them in order to be asked for the token.
            data, content_type = files[request.path]
            response = web.Response(body=data, content_type=content_type, charset="utf-8")
            if refusal is not None and request.path == "/":
                response.set_status(refusal.status)
                response.headers["WWW-Authenticate"] = "Bearer"
            return response
        if refusal is not None:
            raise refusal
        return await handler(request)

    application = web.Application(middlewares=[errors_as_json, guard], client_max_size=MAX_BODY_BYTES)
    application.on_response_prepare.append(partial(add_headers, run))
    application.add_routes(routes)
    return application


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        if port and getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            log.warning("port %d is taken or not allowed, so the page gets another; set web_port", port)
            return _listen(host, 0)
        raise InputError(f"web_host: can't listen on {host!r}: {getattr(error, 'strerror', error)}") from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _floor_plan(settings: Settings) -> Picture | None:
    try:
        return read_floor_plan(settings.floor_plan) if settings.floor_plan else None
    except (InputError, OSError) as error:
        log.warning("the map goes without its floor plan: %s", error)
        return None


def _quiet_log() -> logging.Logger:
    """aiohttp logs a malformed request with its bytes, which may hold the token and can flood the log."""
    logger = logging.getLogger(f"{__name__}.http")
    logger.filters = [lambda record: not (record.exc_info and isinstance(record.exc_info[1], _CLIENT_FAULTS))]
    return logger


@asynccontextmanager
async def serve_page(gateway: Gateway) -> AsyncIterator[Page]:
    settings, run = gateway.settings, new_run()
    token = ensure_token(settings.data_dir)
    access, coverage = Access(token, settings.web_token_always), Coverage(gateway)
    routes = Reads(gateway, access, run, _floor_plan(settings), coverage).routes() + Orders(gateway).routes()
    runner = web.AppRunner(
        _application(access, routes, run),
        access_log=None,
        logger=_quiet_log(),
        keepalive_timeout=IDLE_S,
        shutdown_timeout=SHUTDOWN_S,
        auto_decompress=False,
    )
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(_listen(settings.web_host, settings.web_port))
        stack.push_async_callback(coverage.close)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, listener).start()
        url = _url(listener)
        stack.enter_context(announced(settings.data_dir, Location(url, run)))
        log.info("the page is at %s; its token is in %s", url, settings.data_dir / TOKEN_FILE)
        if not is_loopback(listener.getsockname()[0]):
            log.warning("the page is open to the network over plain HTTP; for TLS, put a proxy in front")
        yield Page(url, token)
