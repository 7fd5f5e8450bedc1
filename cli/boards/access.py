"""Where a node's broker is and how it logs in: from a credentials folder, or from board.toml."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from hushnet.cli.boards.board_file import Board
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.security import layout
from hushnet.coordinator.security.logins import Login, read_record

DEFAULT_FOLDER = Path("credentials")
PLAIN_PORT = 1883
TLS_PORT = 8883


@dataclass(frozen=True)
class Access:
    site: str
    node: str
    host: str
    port: int
    username: str | None
    password: str | None = field(repr=False)
    ca: bytes | None = field(repr=False)
    """The CA's certificate as DER, unless the broker has no TLS."""


def find_access(board: Board, node: str, folder: Path | None) -> Access:
    if board.broker_host and board.site:
        if folder is not None:
            raise InputError("give --credentials or the board file's broker_host, not both")
        port = board.broker_port or (TLS_PORT if board.ca_file else PLAIN_PORT)
        ca = _read_ca(board.ca_file) if board.ca_file else None
        return Access(board.site, node, board.broker_host, port, board.username, board.password, ca)
    folder = _credentials(folder)
    path = layout.login_file(folder, layout.node_login(node))
    if not path.exists():
        raise InputError(f"{folder}: node {node} has no login; is it in the table of nodes?")
    login = read_record(path, Login)
    if login.node != node:
        raise InputError(f"{path}: it is the login of node {login.node}, not {node}")
    if board.site not in (None, login.site):
        raise InputError(f"{folder}: it is for site {login.site}, but the board file says {board.site}")
    ca = _read_ca(folder / layout.CA_CERTIFICATE)
    return Access(login.site, node, login.host, login.port, login.username, login.password, ca)


def every_node(folder: Path | None) -> list[str]:
    """The ids that have a login, with numbers in order: n2 before n10."""
    logins = _credentials(folder) / layout.NODES
    ids = [node for path in logins.glob("[!.]*.json") if (node := read_record(path, Login).node)]
    if not ids:
        raise InputError(f"{logins}: it holds no logins")
    return sorted(ids, key=lambda node: re.sub(r"\d+", lambda digits: digits[0].zfill(20), node))


def _credentials(folder: Path | None) -> Path:
    folder = folder or DEFAULT_FOLDER
    if not (folder / layout.NODES).is_dir():
        raise InputError(
            f"{folder}: no logins here; run `hushnet credentials`, or set broker_host in the board file"
        )
    return folder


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
