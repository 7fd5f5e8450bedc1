"""What every answer has in common: its headers, and errors as JSON."""

import asyncio
import gzip
import json
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from hushnet.coordinator.errors import InputError, StoreError
from hushnet.coordinator.web.locator import RUN_HEADER

COMPRESS_FROM_BYTES = 4096
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def to_json(body: Any) -> str:
    return json.dumps(body, allow_nan=False, separators=(",", ":"))


def reply(body: Any, status: int = 200) -> web.Response:
    return web.json_response(body, status=status, dumps=to_json)


async def large_reply(request: web.Request, body: bytes, content_type: str) -> web.Response:
    """Compressed off the loop: 2,000 nodes shrink to a tenth, which a phone on a weak link notices."""
    headers = {"Content-Type": content_type, "Vary": "Accept-Encoding"}
    if len(body) >= COMPRESS_FROM_BYTES and "gzip" in request.headers.get("Accept-Encoding", ""):
        body = await asyncio.to_thread(gzip.compress, body, 1)
        headers["Content-Encoding"] = "gzip"
    return web.Response(body=body, headers=headers)


async def add_headers(run: str, _request: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers.update({"Server": "hushnet", RUN_HEADER: run})


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPError as error:
        response = reply({"error": error.text}, error.status)
        for name in ("Allow", "WWW-Authenticate"):
            if name in error.headers:
                response.headers[name] = error.headers[name]
        return response
    except InputError as error:
        return reply({"error": str(error)}, 400)
    except StoreError as error:
        return reply({"error": str(error)}, 503)
