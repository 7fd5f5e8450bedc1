"""Where a node's broker is and how it logs in: from a credentials folder, or from board.toml."""

import json
import re
import ssl
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from hushnet.cli.boards.board_file import Board, validated
from hushnet.coordinator.errors import InputError
from hushnet.protocol import topics

DEFAULT_FOLDER = Path("credentials")
PLAIN_PORT = 1883
TLS_PORT = 8883


class Login(BaseModel, frozen=True):
    version: Literal[1] = 1
    site: str
    node: str
    host: str
    port: int = Field(ge=1, le=65535)
    username: str | None
    password: str | None = Field(repr=False)


def find_login(board: Board, node: str, folder: Path | None) -> tuple[Login, bytes | None]:
    """The login, and the CA's certificate as DER unless the broker has no TLS."""
    if board.broker_host is None or board.site is None:
        folder = folder or DEFAULT_FOLDER
        login = _read_login(_logins(folder) / f"{topics.escape(node)}.json", node)
        if board.site not in (None, login.site):
            raise InputError(f"{folder}: it is for site {login.site}, but the board file says {board.site}")
        return login, _read_ca(folder / "ca.crt")
    if folder is not None:
        raise InputError("give --credentials or the board file's broker_host, not both")
    login = Login(
        site=board.site,
        node=node,
        host=board.broker_host,
        port=board.broker_port or (TLS_PORT if board.ca_file else PLAIN_PORT),
        username=board.username,
        password=board.password,
    )
    return login, _read_ca(board.ca_file) if board.ca_file else None


def every_node(folder: Path | None) -> list[str]:
    """The ids that have a login, with numbers in order: n2 before n10."""
    logins = _logins(folder or DEFAULT_FOLDER)
    ids = [_read_login(path, None).node for path in logins.glob("[!.]*.json")]
    if not ids:
        raise InputError(f"{logins}: it holds no logins")
    return sorted(ids, key=lambda node: re.sub(r"\d+", lambda digits: digits[0].zfill(20), node))


def _logins(folder: Path) -> Path:
    if not (folder / "nodes").is_dir():
        raise InputError(
            f"{folder}: no logins here; run `hushnet credentials`, or set broker_host in the board file"
        )
    return folder / "nodes"


def _read_login(path: Path, node: str | None) -> Login:
    try:
        login = validated(Login, json.loads(path.read_bytes()), str(path))
    except FileNotFoundError:
        raise InputError(
            f"{path.parent}: node {node} has no login; is it in the table that `hushnet credentials` read?"
        ) from None
    except (json.JSONDecodeError, UnicodeError):
        raise InputError(f"{path}: it is not JSON; run `hushnet credentials` again") from None
    if node not in (None, login.node):
        raise InputError(f"{path}: it is the login of node {login.node}, not {node}")
    return login


def _read_ca(path: Path) -> bytes:
    data = path.read_bytes()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    blocks = re.findall(rb"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", data, re.DOTALL)
    if len(blocks) > 1:
        raise InputError(f"{path}: it holds {len(blocks)} certificates; give only the broker's CA")
    try:
        der = ssl.PEM_cert_to_DER_cert(blocks[0].decode()) if blocks else data
        context.load_verify_locations(cadata=der)
    except (ssl.SSLError, ValueError):
        raise InputError(f"{path}: it is not a certificate") from None
    return der
