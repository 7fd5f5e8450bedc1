"""Where a broker is and how to log in."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from hushnet.coordinator.errors import InputError

_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    """The only authority to trust; without it, the system's."""
    server_name: str | None = None
    """The name that the broker's certificate must hold, if that is not `host`."""

    def __str__(self) -> str:
        """The URL without the login, fit for a log."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_url(url: str) -> Address:
    """The error never repeats the URL, which may hold a password."""
    form = "write it as mqtt://[user:password@]host[:port], or mqtts:// for TLS"
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port
    except ValueError:
        raise InputError(f"the broker URL has a bad host or port; {form}") from None
    if parts.scheme not in _PORTS:
        raise InputError(f"the broker URL has an unknown scheme; {form}")
    if not parts.hostname or port == 0 or parts.path.strip("/") or parts.query or parts.fragment:
        raise InputError(f"the broker URL needs a host and takes no path; {form}")
    return Address(
        parts.hostname,
        port or _PORTS[parts.scheme],
        tls=_PORTS[parts.scheme] == _PORTS["mqtts"],
        username=unquote(parts.username) if parts.username else None,
        password=unquote(parts.password) if parts.password else None,
    )
