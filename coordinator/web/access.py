"""Who may read and who may change: the token, and the checks that keep other web sites out."""

import hmac
import ipaddress
import logging
import os
import re
import secrets
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import HttpVersion11, web

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.atomic import write_text

log = logging.getLogger(__name__)

TOKEN_FILE = "web-token"
OWNER_ONLY = 0o600
TOKEN_BYTES = 24
_TOKEN_FORM = re.compile(r"[A-Za-z0-9._~+/=-]{16,256}")
_PROXY_HEADER = re.compile(r"forwarded|via|x-forwarded-.*|x-real-ip|.*-(client|connecting)-ip", re.IGNORECASE)


def read_token(folder: Path) -> str:
    path = folder / TOKEN_FILE
    token = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    if not _TOKEN_FORM.fullmatch(token):
        raise InputError(f"{path}: a token needs 16 to 256 letters and digits; delete the file for a new one")
    return token


def ensure_token(folder: Path) -> str:
    path = folder / TOKEN_FILE
    if not path.exists():
        write_text(path, secrets.token_urlsafe(TOKEN_BYTES) + "\n", OWNER_ONLY)
    elif os.name == "posix" and path.stat().st_mode & 0o077:
        log.warning("%s was open to other users; delete it to get a new token", path)
        with suppress(OSError):  # Such as a secret that is mounted read-only.
            path.chmod(OWNER_ONLY)
    return read_token(folder)


def is_loopback(host: str | None) -> bool:
    try:
        address = ipaddress.ip_address(host or "")
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _host_of(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


def from_another_site(request: web.Request) -> bool:
    """Browsers say so outright on HTTPS and loopback; elsewhere the origin gives it away."""
    if relation := request.headers.get("Sec-Fetch-Site"):
        return relation not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    ours = {_host_of("//" + request.headers.get(name, "")) for name in ("Host", "X-Forwarded-Host")}
    return origin is not None and _host_of(origin) not in ours - {None}


def from_this_machine(request: web.Request) -> bool:
    """A loopback peer is not enough. A page that has pointed its own name at 127.0.0.1 shows in the Host
    header, and a reverse proxy in the headers it adds, or in the HTTP/1.0 that a bare nginx speaks.
    """
    return (
        is_loopback(request.remote)
        and is_loopback(_host_of("//" + request.headers.get("Host", "")))
        and request.version >= HttpVersion11
        and "Origin" not in request.headers
        and not any(_PROXY_HEADER.fullmatch(name) for name in request.headers)
    )


class Access:
    """The token travels in a header, never a cookie, which browsers would add to other sites' requests."""

    def __init__(self, token: str, token_always: bool) -> None:
        self._token, self._token_always = token.encode(), token_always

    def has_token(self, request: web.Request) -> bool:
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(errors="replace"), self._token)
        return matches and scheme.lower() == "bearer"

    def refusal(self, request: web.Request) -> web.HTTPException | None:
        if from_another_site(request):
            return web.HTTPForbidden(text="requests from other web sites are refused")
        if self.has_token(request):
            return None
        if "Authorization" in request.headers:
            cause = "that is not this gateway's token"
        elif request.method not in ("GET", "HEAD"):
            cause = "a change needs the token"
        elif self._token_always or not from_this_machine(request):
            cause = "this gateway needs its token"
        else:
            return None
        return web.HTTPUnauthorized(text=cause, headers={"WWW-Authenticate": 'Bearer realm="hushnet"'})
